//! Strata, and the ranks that a sample draws from them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::allocation::Allocation;
use super::index::Cell;
use super::partition::Partition;
use super::totals::Totals;
use crate::arithmetic::add_scaled;
use crate::sampler::{REPLICATES, Reserved, replicate_sizes};

/// A stratum with fewer samples gets no slope of its own for its ranks: fitting one would more than
/// double the variance where the payoff bends. Such strata share a control, each with the slope that
/// its payoffs have at θ₀.
const OWN_SLOPE_SAMPLES: u64 = 32;

/// A range of ranks, and its share of the sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stratum {
    /// How many of its paths each replicate holds.
    pub by_replicate: [u64; REPLICATES],
    /// How many of its paths are drawn.
    pub samples: u64,
    /// The rank control that it feeds, and the factor of its ranks there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) rank_control: Option<(usize, f64)>,
}

impl Stratum {
    /// A whole database. It needs no order: any numbering of its paths will do for ranks.
    pub fn whole(paths: u64, samples: u64) -> Self {
        Self { by_replicate: replicate_sizes(paths), samples, rank_control: None }
    }

    /// The number of its paths.
    pub fn paths(&self) -> u64 {
        self.by_replicate.iter().sum()
    }
}

/// How an estimator uses the database's order.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Stratification {
    /// The most strata.
    pub strata: u64,
    /// Where they are cut.
    pub partition: Partition,
    /// How they share the sample.
    pub allocation: Allocation,
    /// The fewest samples in one.
    pub least_samples: u64,
    /// Whether a path's rank is a control within each.
    pub rank_control: bool,
}

impl Stratification {
    /// The strata, and the sums of any rank controls over the database.
    pub fn apply(&self, cells: &[Cell], samples: u64) -> (Vec<Stratum>, Vec<Totals>) {
        let runs = self.partition.cut(cells, self.strata as usize);
        let joined: Vec<Cell> = runs.iter().map(|run| Cell::joined(&cells[run.clone()])).collect();
        let shares = self.allocation.share_out(&joined, samples, self.least_samples);
        let mut strata: Vec<Stratum> = (joined.iter().zip(shares))
            .map(|(whole, samples)| Stratum {
                by_replicate: whole.by_replicate,
                samples,
                rank_control: None,
            })
            .collect();
        // The first is the shared one.
        let mut controls = Vec::from_iter(self.rank_control.then(Totals::default));
        for (stratum, run) in strata.iter_mut().zip(runs).filter(|_| self.rank_control) {
            let (sums, slope) = rank_sums(&cells[run]);
            let (control, factor) = if stratum.samples < OWN_SLOPE_SAMPLES {
                (0, slope)
            } else {
                (controls.len(), 1.0)
            };
            controls.resize(controls.len().max(control + 1), Totals::default());
            add_scaled(&mut controls[control].by_replicate, factor, &sums);
            stratum.rank_control = Some((control, factor));
        }
        (strata, controls)
    }
}

/// The rank control: a place within a stratum of `paths`, from −½ to ½. Its mean is zero.
pub(super) fn centred(offset: f64, paths: u64) -> f64 {
    (offset + 0.5) / paths as f64 - 0.5
}

/// Each replicate's sum of the control over a stratum's cells, and the slope of the payoff at θ₀ on
/// it. Paths count as at the middles of their cells.
fn rank_sums(cells: &[Cell]) -> ([f64; REPLICATES], f64) {
    let (mut sums, mut products, mut offset) = ([0.0; REPLICATES], 0.0, 0.0);
    let paths = cells.iter().map(Cell::paths).sum();
    for cell in cells {
        let middle = centred(offset + 0.5 * (cell.paths() as f64 - 1.0), paths);
        add_scaled(&mut sums, middle, &cell.by_replicate.map(|count| count as f64));
        products += middle * cell.payoff_sum;
        offset += cell.paths() as f64;
    }
    (sums, 12.0 * products / paths as f64)
}

/// The sample's ranks, stratum by stratum. Within one they are distinct and in random order.
pub fn draw_ranks(strata: &[Stratum], seed: u64, replication: u32) -> Vec<u64> {
    let mut first = 0;
    let mut ranks = Vec::new();
    for (number, stratum) in strata.iter().enumerate() {
        let mut generator = Reserved::Stratum { replication, stratum: number }.generator(seed);
        let drawn = rand::seq::index::sample(
            &mut generator,
            stratum.paths() as usize,
            stratum.samples as usize,
        );
        ranks.extend(drawn.iter().map(|offset| first + offset as u64));
        first += stratum.paths();
    }
    ranks
}

/// Paths of the `pseudo` sampler that no database holds, and no other replication.
pub fn fresh_ids(samples: u64, replication: u32) -> Range<u64> {
    let first = (1 << 62) + (u64::from(replication) << 28);
    first..first + samples
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use strum::IntoEnumIterator;

    use super::*;
    use crate::estimator::{CELLS, cell_start};

    /// A database whose payoff at the quantile u is `payoff(u)`.
    fn cells(paths: u64, payoff: fn(f64) -> f64) -> Vec<Cell> {
        let cell = |number: usize| {
            let [start, end] = [number, number + 1].map(|cell| cell_start(cell, paths));
            let [low, high] = [start, end].map(|rank| payoff(rank as f64 / paths as f64));
            let count = (end - start) as f64;
            let mut cell = Cell {
                payoffs: (end > start).then_some((low, high)),
                payoff_sum: count * (low + high) / 2.0,
                payoff_squares: count * (low * low + low * high + high * high) / 3.0,
                ..Cell::default()
            };
            cell.by_replicate[0] = end - start;
            cell
        };
        (0..CELLS).map(cell).collect()
    }

    fn stratify(
        cells: &[Cell],
        strata: u64,
        partition: Partition,
        allocation: Allocation,
        samples: u64,
    ) -> Vec<Stratum> {
        let rule = Stratification {
            strata,
            partition,
            allocation,
            least_samples: 16,
            rank_control: false,
        };
        rule.apply(cells, samples).0
    }

    #[test]
    fn the_sample_has_the_size_asked_for_and_no_thin_stratum() {
        let sizes =
            [(65, 2, 64), (1000, 31, 999), (1 << 18, 512, 16_384), (10u64.pow(12), 2048, 40_000)];
        for (paths, strata, samples) in sizes {
            let cells = cells(paths, |u| (u - 0.5).max(0.0));
            for partition in Partition::iter() {
                for allocation in Allocation::iter() {
                    let cut = stratify(&cells, strata, partition, allocation, samples);
                    assert!(cut.len() as u64 <= strata && cut.len() as u64 > strata / 2);
                    assert_eq!(cut.iter().map(Stratum::paths).sum::<u64>(), paths);
                    assert!(cut.iter().all(|stratum| stratum.samples >= 16));
                    let ranks: BTreeSet<u64> = draw_ranks(&cut, 0, 0).into_iter().collect();
                    assert_eq!(ranks.len() as u64, samples);
                    assert!(ranks.last() < Some(&paths));
                }
            }
        }
    }

    #[test]
    fn adaptive_strata_and_neyman_shares_are_those_worked_out_by_hand() {
        // For u², width × range is 3/8 on [½, 1], then 1/8 on [0, ½], then 7/64 on [¾, 1].
        let cells = cells(1_000_000, |u| u * u);
        let cut = stratify(&cells, 5, Partition::Adaptive, Allocation::Proportional, 8000);
        for (stratum, eighths) in cut.iter().zip([2, 2, 2, 1, 1]) {
            assert!(stratum.paths().abs_diff(125_000 * eighths) < 800);
            assert!(stratum.samples.abs_diff(1000 * eighths) < 8);
        }
        // The variance of u² is 1/180 on [0, ½] and 17/360 on [½, 1].
        let cut = stratify(&cells, 2, Partition::Equal, Allocation::Neyman, 10_000);
        let ratio = cut[1].samples as f64 / cut[0].samples as f64;
        assert!((ratio - 8.5f64.sqrt()).abs() < 0.005, "{ratio}");
    }
}
