//! The tasks of every stage, and the loops that run them.
//!
//! A task is a pure function from the job and committed objects to new objects, so running it twice
//! is harmless. Its I/O is async, and its arithmetic runs on rayon's threads.
//!
//! This crate is internal to `sdmc`: its items are public for the workspace's other crates only.

mod compute;
mod local;
mod stage;

pub use local::{Progress, run_locally};
pub use stage::Context;
