//! The bound on a price with early exercise that a policy's value is not.

use std::ops::Range;

use rayon::prelude::*;

use super::interval::ErrorPart;
use super::totals::Totals;
use crate::arithmetic::{Level, Row, TILE};
use crate::exercise::{LazyPolicy, Lean, gaps, usual_outer_paths};
use crate::greeks::OuterPaths;
use crate::sampler::{PathId, PathSource, REPLICATES, replicate_sizes};

/// A dual bound takes at most this many times its usual outer paths.
const MOST_MULTIPLE: u64 = 256;

/// What the dual bound adds to the policy's value, and the error of that.
pub(super) fn dual_gap(
    policy: &LazyPolicy,
    OuterPaths { multiple, error }: OuterPaths,
) -> (f64, ErrorPart) {
    let (level, sign) = (Level::best(), if policy.deal.lean() == Lean::High { -1.0 } else { 1.0 });
    let usual = usual_outer_paths(policy, level);
    let (mut found, mut paths) = (Vec::new(), usual * multiple.min(MOST_MULTIPLE));
    while paths > 0 {
        found.extend(
            gaps(policy, found.len() as u64..paths, level).into_iter().map(|gap| sign * gap),
        );
        let (mean, part) = ErrorPart::of_mean(&found);
        let excess = error.map_or(0.0, |error| part.variance / (error * error));
        if excess <= 1.0 || excess.is_nan() || paths == usual * MOST_MULTIPLE {
            return (mean, part);
        }
        // Most gaps are zero, so a few paths say little of how many are needed.
        paths = ((paths as f64 * excess.clamp(1.5, 4.0)) as u64)
            .next_multiple_of(TILE as u64)
            .min(usual * MOST_MULTIPLE);
    }
    Default::default()
}

/// A bound that never ends the contract today, given that its side may.
pub(super) fn or_today(policy: &LazyPolicy, bound: f64) -> f64 {
    let today = policy.best_today(Level::best()).unwrap_or(bound);
    if policy.deal.lean() == Lean::High { bound.min(today) } else { bound.max(today) }
}

/// The sums over the paths `ids`, if each has the value of its mesh. A replicate's paths make one mesh for every so many `nodes`.
pub(super) fn mesh_totals(
    policy: &LazyPolicy,
    nodes: u32,
    source: &PathSource,
    ids: Range<u64>,
) -> Totals {
    let ([before, until], nodes) = ([ids.start, ids.end].map(replicate_sizes), u64::from(nodes));
    let of_replicate = |replicate: usize| {
        let firsts = (before[replicate]..until[replicate]).step_by(nodes as usize);
        firsts.map(move |first| (replicate, first, nodes.min(until[replicate] - first)))
    };
    let meshes: Vec<(usize, u64, u64)> = (0..REPLICATES).flat_map(of_replicate).collect();
    let value = |&(replicate, first, _): &(usize, u64, u64)| {
        let mut draws = vec![Row::default(); source.draws()];
        source.fill(&[PathId(first * REPLICATES as u64 + replicate as u64)], &mut draws);
        policy.mesh_value(&draws, nodes as usize, source.level())
    };
    let (values, mut totals): (Vec<f64>, _) =
        (meshes.par_iter().map(value).collect(), Totals::default());
    for ((replicate, _, paths), value) in meshes.into_iter().zip(values) {
        totals.add_alike(replicate, paths as f64, value);
    }
    totals
}
