//! The gRPC API, and what both its ends need: ids, the token, versions and the channel.
//!
//! The `.proto` files and all of this crate are a public interface, and stay compatible.

mod connection;
mod id;
mod status;
mod token;

use std::time::Duration;

pub use connection::{Connection, Transport};
pub use id::{check_id, new_job_id, random_id};
pub use status::{brief, from_status, to_status};
pub use token::Token;

/// The generated messages, clients and servers.
#[allow(missing_docs)]
pub mod v1 {
    tonic::include_proto!("sdmc.v1");
}

/// The encoded descriptors, for the reflection service.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The key and the value of the metadata with which `Fetch` gives a book's totals.
pub const FETCH_TOTALS: (&str, &str) = ("sdmc-file", "totals");

/// Those with which `Report` says that a task's error comes from an outage of the store.
pub const REPORT_OUTAGE: (&str, &str) = ("sdmc-cause", "outage");

/// Cuts a file into the parts of a stream, each well under gRPC's limit of 4 MiB for a message.
pub fn parts(bytes: bytes::Bytes) -> impl Iterator<Item = bytes::Bytes> + Send {
    const PART: usize = 1 << 20;
    (0..bytes.len())
        .step_by(PART)
        .map(move |start| bytes.slice(start..bytes.len().min(start + PART)))
}

/// How often a worker beats: several times in a lease, and soon enough to drop a cancelled task.
pub fn heartbeat_period(lease: Duration) -> Duration {
    (lease / 5).clamp(Duration::from_millis(20), Duration::from_secs(3))
}

impl v1::Versions {
    /// This program's.
    pub fn ours() -> Self {
        Self {
            protocol: 2,
            numerics: sdmc_numerics::VERSION,
            store_format: sdmc_common::STORE_FORMAT,
            program: sdmc_common::VERSION.into(),
        }
    }

    /// Why a worker cannot serve a coordinator, unless it can.
    pub fn mismatch(worker: &Self, coordinator: &Self) -> Option<String> {
        let describe = |Self { protocol, numerics, store_format, program }: &Self| {
            format!(
                "sdmc {} (protocol {protocol}, numerics {numerics}, store format {store_format})",
                brief(program, 40)
            )
        };
        (worker != coordinator).then(|| {
            format!(
                "the worker is {} and the coordinator is {}: run one version on both",
                describe(worker),
                describe(coordinator)
            )
        })
    }
}
