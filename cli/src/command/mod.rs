//! One module for each family of commands.

mod describe;
mod detached;
mod engine;
mod run;
mod serve;
mod status;

pub use describe::{check, inspect};
pub use detached::{cancel, fetch, submit};
pub use engine::{plan, task};
pub use run::{build, run};
pub use serve::{coordinator, worker};
pub use status::status;
