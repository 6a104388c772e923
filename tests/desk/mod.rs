//! The commands around a run: results, reports, examples and the upkeep of a store.

mod built_in;
mod csv_results;
mod export;
mod files;
mod gc;
#[cfg(unix)]
mod inputs;
mod report;
mod verify;
