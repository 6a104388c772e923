//! From paths to estimates with all their errors. `docs/method.md` derives the formulas.
//!
//! Every estimator but `full` is [`Sampled`], with its own choice of three parts: a [`Partition`] of
//! the database's order, an [`Allocation`] of the sample, and [`Controls`].

mod allocation;
mod anchors;
mod basis;
mod bounds;
mod conclusion;
mod controls;
mod evidence;
mod full;
mod index;
mod interval;
mod partition;
mod position;
mod sampled;
mod steps;
mod strata;
mod tail;
mod taper;
mod target;
mod totals;
mod unseen;

pub use allocation::Allocation;
pub use anchors::spread_out;
pub use conclusion::{Estimate, Warning};
pub use controls::{ControlKind, Controls};
pub use full::Full;
pub use index::{CELLS, Cell, cell_start};
pub use partition::Partition;
pub use position::{Leaning, Position};
pub use sampled::{Fitted, Sampled};
pub use steps::{Budget, Differences, Ladder};
pub use strata::{Stratification, Stratum, draw_ranks, fresh_ids};
pub use tail::{Depth, Tail, TailFigure};
pub use target::Target;
pub use totals::{Totals, totals};
