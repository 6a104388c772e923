//! A contract under a model: from a tile's draws to each path's payoff and its slopes.

mod adjoint;
mod black;
mod buckets;
mod character;
mod column;
mod evaluate;
mod exercised;
mod expiry;
mod fenced;
mod formula;
mod inputs;
mod member;
mod nearby;
mod nominal;
mod number;
mod pass;
mod point;
mod script;
mod settle;
mod tilt;
mod twinned;

pub(crate) use column::{Column, Reading, Technique, Term, weighted};
pub use evaluate::Pricer;
pub(crate) use evaluate::{batches, fit_policies};
pub(crate) use fenced::Fencing;
pub(crate) use formula::exact_mean;
pub use inputs::Inputs;
pub use nominal::{NominalPath, fixing_spots, nominal_paths};
pub use point::Point;
pub(crate) use tilt::Aim;
pub use tilt::Tilt;
