//! Early exercise: a policy fitted by regression (Longstaff and Schwartz, 2001), its value on other
//! paths, and the dual bound on what a better one could gain (Andersen and Broadie, 2004). Broadie and Glasserman's tree and
//! mesh give two more pairs of bounds.
//!
//! The regression fits a hedge beside the value of holding on (Potters, Bouchaud and Sestovic, 2001). The
//! hedge's gains have a mean of zero, so taking them off a payoff changes only its variance.
//!
//! A contract is a course of *turns*: today, each right to end it, and its end.

mod deal;
mod duality;
mod follow;
mod gauge;
mod guard;
mod law;
mod mesh;
mod policy;
mod products;
mod quote;
mod regression;
mod rule;
mod scripted;
mod spline;
mod streams;
mod survey;
mod training;
mod tree;

pub(crate) use deal::Deal;
pub use deal::Lean;
pub(crate) use duality::{blind_paths, gaps, usual_outer_paths};
pub(crate) use follow::Stopped;
pub(crate) use mesh::MOST_MESH_NODES;
pub(crate) use policy::LazyPolicy;
pub(crate) use quote::{Positions, Quoter};
