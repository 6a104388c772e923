//! Random numbers, paths, models, payoffs, Greeks and estimators.
//!
//! Everything here is a pure function with no I/O, and gives the same bits at every SIMD level and
//! thread count. Parallel loops run on the caller's rayon pool.
//!
//! This crate is internal to `sdmc`: its items are public for the workspace's other crates only.

mod contract;
mod dual;
mod elementary;
pub mod estimator;
mod exercise;
mod greeks;
mod matrix;
mod model;
mod output;
mod point;
mod pricer;
mod product;
mod sampler;
mod simd;
mod statistic;
pub mod terms;

pub use contract::Contract;
pub use greeks::{Greeks, Method, Request};
pub use model::MODELS;
pub use output::Output;
pub use point::Point;
pub use pricer::{NominalPath, Pricer, fixing_spots, nominal_paths};
pub use product::PRODUCTS;
pub use sampler::{PathId, PathSource, REPLICATES, Sampler, Tilt};
pub use simd::{Level, Row, TILE};

/// The version of a database's paths, keys and payoffs. It is part of every database's name, so it stays
/// as it is: a released job keeps those bits, and users keep their databases.
pub const DATABASE_VERSION: u32 = 2;

/// The version of all that is computed from a database. Raise it whenever a control or an estimate
/// would get other bits, so that stored ones are not reused.
pub const VERSION: u32 = 3;

/// The name of `value` in a table of a job file's words.
pub fn name_in<T: PartialEq>(named: &[(&'static str, T)], value: &T) -> &'static str {
    named.iter().find(|(_, other)| other == value).map_or("", |(name, _)| name)
}
