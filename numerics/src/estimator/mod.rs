//! From paths to estimates with both their errors. `docs/method.md` derives the formulas.

mod anchors;
mod basis;
mod conclusion;
mod interval;
mod matrix;
mod strata;
mod structured;
mod totals;

pub use anchors::spread_out;
pub use conclusion::{Estimate, Warning};
pub use strata::{CELLS, MIN_STRATUM_SAMPLES, Stratum, cell_start, draw_ranks, stratify};
pub use structured::Structured;
pub use totals::{Totals, full, totals};

use crate::REPLICATES;

/// How many of a database's paths are in each replicate.
fn replicate_sizes(paths: u64) -> [u64; REPLICATES] {
    std::array::from_fn(|replicate| {
        (paths + (REPLICATES - 1 - replicate) as u64) / REPLICATES as u64
    })
}
