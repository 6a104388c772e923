//! A model run over a timeline: its draws, its dividends, and the prices that are kept of its paths.

mod line;
mod lognormal;
mod observe;
mod paths;
mod record;
mod score;
mod steering;
mod stepper;
mod twin;

pub(crate) use line::{Ending, Line, Lined, line_shares};
pub(crate) use observe::Observer;
pub(crate) use paths::Simulation;
pub(crate) use record::{DateByDate, Recorder, Watch};
pub(crate) use score::Scores;
pub(crate) use steering::{Helm, Steering};
pub(crate) use stepper::Stepper;
pub(crate) use twin::Twin;
