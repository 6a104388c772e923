//! One module for each family of commands.

mod describe;
mod run;

pub use describe::{check, inspect};
pub use run::{build, run};
