//! One module for each family of commands.

mod calibrate;
mod compare;
mod describe;
mod detached;
mod engine;
mod example;
mod export;
mod gc;
mod inspect;
mod report;
mod run;
mod serve;
mod status;
mod trial;
mod tune;
mod verify;

pub use calibrate::calibrate;
pub use compare::compare;
pub use describe::{check, schema};
pub use detached::{cancel, fetch, submit};
pub use engine::{plan, task};
pub use example::{completions, example};
pub use export::export;
pub use gc::gc;
pub use inspect::inspect;
pub use report::report;
pub use run::{build, run};
pub use serve::{coordinator, worker};
pub use status::status;
pub use tune::tune;
pub use verify::verify;
