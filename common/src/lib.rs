//! What every process agrees on: the job, its plan of tasks, and the store's layout and formats.
//!
//! The calls that load and plan a job, on `Source`, `Job`, `Plan` and `Store`, stay compatible. Their fields
//! and all else are internal: they are public for the workspace's other crates only.

mod error;
pub mod format;
pub mod job;
pub mod plan;
pub mod store;

pub use error::{Error, ErrorKind, Outage, Result, is_bad_certificate, root_cause};

/// The program's version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The version of the store's layout and formats, which `docs/store.md` describes.
pub const STORE_FORMAT: u32 = 1;
