//! Where the database's order is cut into strata.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::Serialize;

use super::index::{CELLS, Cell};

/// No stratum has fewer paths, so that each can give its least share of a sample.
const MIN_PATHS: u64 = 16;

/// A rule for the cuts. They fall on the nearest boundaries of the index's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Partition {
    /// Strata that narrow toward both ends of the order.
    Graded,
    /// Strata of one size.
    Equal,
    /// Halves the stratum with the largest width × range of payoffs at θ₀, again and again (Zhao, Zhou
    /// and Vakili, 2006).
    Adaptive,
}

impl Partition {
    /// At most `count` runs of cells, in order.
    pub(super) fn cut(self, cells: &[Cell], count: usize) -> Vec<Range<usize>> {
        let mut starts = vec![0];
        cells.iter().for_each(|cell| starts.push(starts[starts.len() - 1] + cell.paths()));
        let paths = starts[cells.len()];
        let cuts = match self {
            Self::Graded => graded(count),
            Self::Equal => {
                let rank = |cut: usize| (u128::from(paths) * cut as u128 / count as u128) as u64;
                (1..count).map(|cut| nearest(&starts, rank(cut))).collect()
            }
            Self::Adaptive => adaptive(cells, &starts, count),
        };
        let (mut runs, mut open) = (Vec::new(), 0);
        for cut in cuts {
            if (starts[cut] - starts[open]).min(paths - starts[cut]) >= MIN_PATHS {
                runs.push(std::mem::replace(&mut open, cut)..cut);
            }
        }
        runs.push(open..cells.len());
        runs
    }
}

/// The cell whose first rank is nearest to `rank`.
fn nearest(starts: &[u64], rank: u64) -> usize {
    let above = starts.partition_point(|&start| start < rank).clamp(1, starts.len() - 1);
    if rank - starts[above - 1] < starts[above] - rank { above - 1 } else { above }
}

/// Evenly spaced cells, but for the two end strata, which are halved again and again. With few
/// strata the ends reach far into the tails, where the controls bend away from the output and a
/// sample sees too little of that.
fn graded(count: usize) -> BTreeSet<usize> {
    let halvings = ((CELLS / count).ilog2() as usize).min(count / 4);
    let even = count - 2 * halvings;
    let ends =
        (1..=halvings).map(|halving| (CELLS / even) >> halving).flat_map(|cut| [cut, CELLS - cut]);
    (1..even).map(|stratum| stratum * CELLS / even).chain(ends).collect()
}

fn adaptive(cells: &[Cell], starts: &[u64], count: usize) -> BTreeSet<usize> {
    // A stratum that can be halved: its claim to be, and its first, middle and last cuts.
    let candidate = |low: usize, high: usize| {
        let middle = nearest(starts, starts[low].midpoint(starts[high])).clamp(low, high);
        let (least, most) = Cell::joined(&cells[low..high]).payoffs?;
        let width = (starts[high] - starts[low]) as f64;
        let halves = [starts[middle] - starts[low], starts[high] - starts[middle]];
        let claim = (width * (most - least), width);
        halves.iter().all(|&paths| paths >= MIN_PATHS).then_some((claim, [low, middle, high]))
    };
    let (mut cuts, mut open) = (BTreeSet::new(), Vec::from_iter(candidate(0, cells.len())));
    while cuts.len() + 1 < count {
        open.sort_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let Some((_, [low, middle, high])) = open.pop() else { break };
        cuts.insert(middle);
        open.extend(candidate(low, middle).into_iter().chain(candidate(middle, high)));
    }
    cuts
}
