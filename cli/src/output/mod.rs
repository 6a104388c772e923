//! The files that commands write for the user.

mod csv;
mod inputs;
mod sink;

pub use csv::parquet_to_csv;
pub use inputs::InputFiles;
pub use sink::{Purpose, Sink, default_name};
