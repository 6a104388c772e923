//! A model run over a timeline: its draws, its dividends, and the prices that are kept of its paths.

mod lognormal;
mod observe;
mod paths;
mod record;
mod score;
mod stepper;

pub(crate) use observe::Observer;
pub(crate) use paths::Simulation;
pub(crate) use record::{Recorder, Watch};
pub(crate) use score::Scores;
pub(crate) use stepper::Stepper;
