//! The tasks of every stage, and the loops that run them.
//!
//! A task is a pure function from the job and committed objects to new objects, so running it twice
//! is harmless. Its I/O is async, and its arithmetic runs on rayon's threads.
//!
//! The calls on `Context`, and `run_locally`, stay compatible. All else is internal: it is public for the
//! workspace's other crates only.

mod compute;
mod holding;
mod local;
mod patience;
mod remote;
mod repair;
mod stage;
mod stall;
mod verify;

pub use holding::{Share, holding};
pub use local::{Count, Progress, run_locally, run_slice};
pub use patience::{DEFAULT_PATIENCE_SECONDS, patience, retrying, set_patience};
pub use remote::{Settings, Stop, serve};
pub use stage::{Context, Replication, Sweeper, ordered_paths, price_trade};
pub use stall::Stall;
pub use verify::{Verdict, Verifier};
