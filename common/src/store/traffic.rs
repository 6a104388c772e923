//! How much a process has asked of its store: on a cloud's, requests and bytes are the bill.

use std::fmt;
use std::ops::Sub;
use std::sync::{Mutex, PoisonError};

use super::Store;

/// Requests for records and data, and their bytes. Listings and deletions, at 1,000
/// objects a request, are left out.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The number of reads, and their bytes.
    pub read: (u64, u64),
    /// The same of writes.
    pub written: (u64, u64),
    /// The requests of any kind that failed.
    pub failures: u64,
}

#[derive(Debug, Default)]
pub(super) struct Meter(Mutex<Traffic>);

impl Meter {
    fn count(&self, side: fn(&mut Traffic) -> &mut (u64, u64), bytes: usize) {
        let mut traffic = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (requests, total) = side(&mut traffic);
        (*requests, *total) = (*requests + 1, *total + bytes as u64);
    }

    pub fn read(&self, bytes: usize) {
        self.count(|traffic| &mut traffic.read, bytes);
    }

    pub fn failed(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).failures += 1;
    }

    pub fn wrote(&self, bytes: usize) {
        self.count(|traffic| &mut traffic.written, bytes);
    }
}

impl Store {
    /// The traffic of this handle and its clones so far.
    pub fn traffic(&self) -> Traffic {
        *self.meter.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        let since = |now: (u64, u64), then: (u64, u64)| (now.0 - then.0, now.1 - then.1);
        Self {
            read: since(self.read, earlier.read),
            written: since(self.written, earlier.written),
            failures: self.failures - earlier.failures,
        }
    }
}

impl fmt::Display for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { read, written, .. } = self;
        write!(
            f,
            "{} reads of {} bytes, {} writes of {} bytes",
            read.0, read.1, written.0, written.1
        )
    }
}
