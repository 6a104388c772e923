//! Counter-based paths: path `i` is a pure function of the seed, the sampler and `i`. It knows no model and
//! no contract.

mod bridge;
mod latin;
mod layout;
mod line;
mod pseudo;
mod sobol;
mod source;
mod split;
mod stream;
mod tilt;

pub(crate) use layout::{Driver, Layout, Noise, count_draws};
pub(crate) use line::LINES;
pub use source::{PathSource, Sampler, normal_draws};
pub(crate) use split::{SAME_DATE, Splitter, step_at};
pub use stream::{PathId, REPLICATES};
pub(crate) use stream::{Reserved, replicate_sizes};
pub(crate) use tilt::{Drift, Shift, drifts};
