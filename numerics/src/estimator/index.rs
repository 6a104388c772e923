//! The stratum index: the database's order cut into cells, of which every sweep's strata are runs.

use serde::{Deserialize, Serialize};

use crate::pricer::NominalPath;
use crate::sampler::REPLICATES;

/// The number of cells.
pub const CELLS: usize = 2048;

/// The first rank of a cell, or the number of paths for `cell == CELLS`.
///
/// The cuts lie at the quantiles 3v² − 2v³ of an even grid v, so cells narrow toward both ends.
/// With equal cells the two end ones hold most of the variance, and an error bar that rests on a
/// few skewed samples is too short.
pub fn cell_start(cell: usize, paths: u64) -> u64 {
    let (v, whole) = (cell as u128, CELLS as u128);
    (u128::from(paths) * v * v * (3 * whole - 2 * v) / whole.pow(3)) as u64
}

/// A range of ranks, in short.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// How many of its paths each replicate holds.
    pub by_replicate: [u64; REPLICATES],
    /// Its lowest and its highest key, unless it is empty.
    pub keys: Option<(f64, f64)>,
    /// The same of its payoffs at θ₀.
    pub payoffs: Option<(f64, f64)>,
    /// The sum of those payoffs.
    pub payoff_sum: f64,
    /// The sum of their squares.
    pub payoff_squares: f64,
}

fn widened(range: Option<(f64, f64)>, other: Option<(f64, f64)>) -> Option<(f64, f64)> {
    range.into_iter().chain(other).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Cell {
    /// The cell of some paths that are in order.
    pub fn of(paths: &[NominalPath]) -> Self {
        let mut cell = Self::default();
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for path in paths {
            cell.by_replicate[path.id.replicate()] += 1;
            cell.payoff_sum += path.payoff;
            cell.payoff_squares += path.payoff * path.payoff;
            (least, most) = (least.min(path.payoff), most.max(path.payoff));
        }
        cell.keys = paths.first().zip(paths.last()).map(|(first, last)| (first.key, last.key));
        cell.payoffs = cell.keys.map(|_| (least + 0.0, most + 0.0));
        cell
    }

    /// Takes in the ranks that follow.
    pub fn extend(&mut self, next: &Self) {
        self.by_replicate
            .iter_mut()
            .zip(next.by_replicate)
            .for_each(|(total, count)| *total += count);
        self.keys = widened(self.keys, next.keys);
        self.payoffs = widened(self.payoffs, next.payoffs);
        self.payoff_sum += next.payoff_sum;
        self.payoff_squares += next.payoff_squares;
    }

    /// A run of cells as one.
    pub(super) fn joined(cells: &[Self]) -> Self {
        let mut whole = Self::default();
        cells.iter().for_each(|cell| whole.extend(cell));
        whole
    }

    pub(super) fn paths(&self) -> u64 {
        self.by_replicate.iter().sum()
    }

    /// The standard deviation of its payoffs.
    pub(super) fn payoff_deviation(&self) -> f64 {
        let (paths, sum) = (self.paths().max(1) as f64, self.payoff_sum);
        ((self.payoff_squares - sum * sum / paths).max(0.0) / paths).sqrt()
    }
}
