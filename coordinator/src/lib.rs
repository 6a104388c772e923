//! The coordinator, which leases the tasks of jobs to workers.
//!
//! This crate is internal to `sdmc`: its items are public for the workspace's other crates only.

pub mod scheduler;
