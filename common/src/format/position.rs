//! The database's order.

use std::cmp::Ordering;

use sdmc_numerics::NominalPath;
use serde::{Deserialize, Serialize};

/// A place in the database's order: a key, then a path id to break ties.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Position(f64, u64);

impl Position {
    /// A path's place.
    #[inline]
    pub fn of(path: &NominalPath) -> Self {
        Self(path.key, path.id.0)
    }

    /// An integer with the order of the keys.
    #[inline]
    pub(super) fn key_ordinal(self) -> u64 {
        let bits = self.0.to_bits();
        bits ^ (((bits as i64 >> 63) as u64) | 1 << 63)
    }

    /// One integer with the same order, which compares without a branch.
    #[inline]
    fn ordinal(self) -> u128 {
        u128::from(self.key_ordinal()) << 64 | u128::from(self.1)
    }
}

impl Ord for Position {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.ordinal().cmp(&other.ordinal())
    }
}

impl PartialOrd for Position {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        self.ordinal() == other.ordinal()
    }
}

impl Eq for Position {}
