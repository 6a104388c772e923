//! Early exercise: a policy fitted by regression (Longstaff and Schwartz, 2001), its value on other
//! paths, and the dual bound on what a better one could gain (Andersen and Broadie, 2004).
//!
//! The regression fits a hedge beside the value of holding on (Potters, Bouchaud and Sestovic, 2001). The
//! hedge's gains have a mean of zero, so taking them off a payoff changes only its variance.

mod duality;
mod guard;
mod policy;
mod quote;
mod regression;
mod rule;
mod stopping;

pub(crate) use duality::gaps;
pub(crate) use policy::LazyPolicy;
pub(crate) use quote::{Positions, Quoter};
pub(crate) use stopping::Stopped;
