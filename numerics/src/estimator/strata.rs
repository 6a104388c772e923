//! Cuts the database's order into cells and strata, and draws the sample's ranks.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::REPLICATES;
use crate::sampler::Reserved;

/// The stratum index has this many cells. A sweep's strata are runs of them.
pub const CELLS: usize = 2048;

/// With fewer samples, a stratum's variance is too uncertain for an honest interval.
pub const MIN_STRATUM_SAMPLES: u64 = 16;

/// The first rank of a cell, or the number of paths for `cell == CELLS`.
///
/// The cuts lie at the quantiles 3v² − 2v³ of an even grid v, so cells narrow toward both ends.
/// With equal cells the two end ones hold most of the variance, and an error bar that rests on a
/// few skewed samples is too short.
pub fn cell_start(cell: usize, paths: u64) -> u64 {
    let (v, whole) = (cell as u128, CELLS as u128);
    (u128::from(paths) * v * v * (3 * whole - 2 * v) / whole.pow(3)) as u64
}

/// A range of ranks, and its share of the sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stratum {
    /// How many of its paths each replicate holds.
    pub by_replicate: [u64; REPLICATES],
    /// How many of its paths are drawn.
    pub samples: u64,
}

impl Stratum {
    /// The number of its paths.
    pub fn paths(&self) -> u64 {
        self.by_replicate.iter().sum()
    }
}

/// The cells at which strata start: evenly spaced, but for the two end strata, which are halved
/// again and again. With few strata the ends reach far into the tails, where the controls bend away
/// from the output and a sample sees too little of that.
fn cuts(strata: usize) -> BTreeSet<usize> {
    let halvings = ((CELLS / strata).ilog2() as usize).min(strata / 4);
    let even = strata - 2 * halvings;
    let ends =
        (1..=halvings).map(|halving| (CELLS / even) >> halving).flat_map(|cut| [cut, CELLS - cut]);
    (1..even).map(|stratum| stratum * CELLS / even).chain(ends).collect()
}

/// Joins cells into at most `strata` strata, and shares out `samples` equally among them. A stratum
/// too small for its share is taken whole.
pub fn stratify(cells: &[[u64; REPLICATES]], strata: usize, samples: u64) -> Vec<Stratum> {
    let cuts = cuts(strata);
    let mut ahead: u64 = cells.iter().flatten().sum();
    let empty = Stratum { by_replicate: [0; REPLICATES], samples: 0 };
    let (mut closed, mut open) = (Vec::new(), empty.clone());
    for (cell, counts) in cells.iter().enumerate() {
        for (total, count) in open.by_replicate.iter_mut().zip(counts) {
            *total += count;
            ahead -= count;
        }
        if cuts.contains(&(cell + 1)) && open.paths().min(ahead) >= MIN_STRATUM_SAMPLES {
            closed.push(std::mem::replace(&mut open, empty.clone()));
        }
    }
    closed.push(open);

    let count = closed.len() as u64;
    let mut smallest_first: Vec<&mut Stratum> = closed.iter_mut().collect();
    smallest_first.sort_by_key(|stratum| stratum.paths());
    let mut left = samples;
    for (stratum, sharing) in smallest_first.into_iter().zip((1..=count).rev()) {
        stratum.samples = stratum.paths().min(left.div_ceil(sharing));
        left -= stratum.samples;
    }
    closed
}

/// The sample's ranks, stratum by stratum. Within one they are distinct and in random order.
pub fn draw_ranks(strata: &[Stratum], seed: u64) -> Vec<u64> {
    let mut first = 0;
    let mut ranks = Vec::new();
    for (number, stratum) in strata.iter().enumerate() {
        let mut generator = Reserved::Stratum(number).generator(seed);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sample_has_the_size_asked_for_and_no_thin_stratum() {
        for (paths, strata, samples) in
            [(65, 2, 64), (1000, 31, 999), (1 << 18, 512, 16_384), (10u64.pow(12), 2048, 40_000)]
        {
            let cells: Vec<[u64; REPLICATES]> = (0..CELLS)
                .map(|cell| {
                    std::array::from_fn(|r| {
                        if r == 0 {
                            cell_start(cell + 1, paths) - cell_start(cell, paths)
                        } else {
                            0
                        }
                    })
                })
                .collect();
            let cut = stratify(&cells, strata, samples);
            assert!(cut.len() <= strata && cut.len() > strata / 2);
            assert_eq!(cut.iter().map(Stratum::paths).sum::<u64>(), paths);
            assert!(cut.iter().all(|stratum| stratum.samples >= MIN_STRATUM_SAMPLES));
            let ranks: BTreeSet<u64> = draw_ranks(&cut, 0).into_iter().collect();
            assert_eq!(ranks.len() as u64, samples);
            assert!(ranks.last() < Some(&paths));
        }
    }
}
