//! A model run over a timeline: its draws, its dividends, and the prices that are kept of its paths.

mod dividends;
mod observe;
mod paths;
mod score;
mod stepper;

pub(crate) use observe::Observer;
pub(crate) use paths::Simulation;
pub(crate) use score::Scores;
pub(crate) use stepper::Stepper;
