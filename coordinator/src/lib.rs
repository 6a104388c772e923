//! The coordinator, which leases the tasks of jobs to workers: a synchronous [`scheduler`], and the
//! gRPC service around it. Its only lasting state is in the store.
//!
//! This crate is internal to `sdmc`: its items are public for the workspace's other crates only.

pub mod scheduler;
mod service;

pub use service::{Access, Coordinator, Listeners};
