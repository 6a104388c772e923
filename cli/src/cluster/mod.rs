//! The command line's side of a cluster: the client, and the workers of `run --workers`.

mod client;
mod local;
pub mod snapshot;

pub use client::Client;
pub use local::LocalCluster;
