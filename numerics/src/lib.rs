//! Random numbers, paths, models, payoffs, Greeks and estimators.
//!
//! Everything here is a pure function with no I/O, and gives the same bits at every SIMD level and
//! thread count. Parallel loops run on the caller's rayon pool.
//!
//! This crate is internal to `sdmc`: its items are public for the workspace's other crates only.
//!
//! Its folders are layers, and each imports only from those before it: `arithmetic`, `terms`, `sampler`,
//! `market`, `model`, `calibration`, `simulation`, `contract`, `exercise`, `pricer`, `greeks`, `estimator`.

mod arithmetic;
mod calibration;
mod contract;
pub mod estimator;
mod exercise;
mod greeks;
mod market;
mod model;
mod pricer;
mod sampler;
mod simulation;
pub mod terms;

pub use arithmetic::{Level, Row, TILE};
pub use calibration::{Fit, QUOTED_MODELS, calibrate};
pub use contract::{DATE_ARGUMENTS, Dating, PRODUCTS, SCRIPT_KEYS};
pub use exercise::Lean;
pub use greeks::{Exercise, Greeks, Method, OuterPaths, Output, Request};
pub use model::{MODELS, joined};
pub use pricer::{Inputs, NominalPath, Point, Pricer, Tilt, fixing_spots, nominal_paths};
pub use sampler::{PathId, PathSource, REPLICATES, Sampler, normal_draws};

/// The version of a database's paths, keys and payoffs. It is part of every database's name, so it stays
/// as it is: a released job keeps those bits, and users keep their databases.
pub const DATABASE_VERSION: u32 = 2;

/// The version of all that is computed from a database. Raise it whenever a control or an estimate
/// would get other bits, so that stored ones are not reused.
pub const VERSION: u32 = 9;
