//! From paths to estimates with both their errors. `docs/method.md` derives the formulas.
//!
//! Every estimator but `full` is [`Sampled`], with its own choice of three parts: a [`Partition`] of
//! the database's order, an [`Allocation`] of the sample, and [`Controls`].

mod allocation;
mod anchors;
mod basis;
mod conclusion;
mod controls;
mod index;
mod interval;
mod partition;
mod sampled;
mod strata;
mod target;
mod totals;

pub use allocation::Allocation;
pub use anchors::spread_out;
pub use conclusion::{Estimate, Warning};
pub use controls::{ControlKind, Controls};
pub use index::{CELLS, Cell, cell_start};
pub use partition::Partition;
pub use sampled::{Fitted, Sampled};
pub use strata::{Stratification, Stratum, draw_ranks, fresh_ids};
pub use target::Target;
pub use totals::{Totals, full, totals};
