//! The bound on a price with early exercise that a policy's value is not.

use std::ops::Range;

use rayon::prelude::*;

use super::interval::ErrorPart;
use super::totals::Totals;
use crate::arithmetic::{Level, Row, TILE};
use crate::exercise::{LazyPolicy, Lean, blind_paths, gaps, usual_outer_paths};
use crate::greeks::OuterPaths;
use crate::sampler::{PathId, PathSource, REPLICATES, replicate_sizes};

/// A dual bound takes at most this many times its usual outer paths.
const MOST_MULTIPLE: u64 = 256;

/// For each outer path, so many are looked through for the rare ones that the policy is blind to. Those then add up to one
/// path for every so many.
const SCREENED: (u64, u64) = (128, 4);
const MOST_SCREENED: u64 = 1 << 20;

/// The mean gap of the first `paths`, which are `found`. Paths that the policy is blind to count apart, over far more.
fn mean_gap(policy: &LazyPolicy, found: &[f64], level: Level) -> (f64, ErrorPart) {
    let paths = found.len() as u64;
    let looked_at = (SCREENED.0 * paths).min(MOST_SCREENED);
    let mut blind = blind_paths(policy, looked_at, level);
    let known = blind.partition_point(|&path| path < paths);
    let taken = known.max((paths / SCREENED.1) as usize);
    let screened = blind.get(taken).map_or(looked_at, |&next| next.max(paths));
    blind.truncate(taken);
    let (mut usual, mut rare) = (found.to_vec(), vec![0.0; screened as usize]);
    for &path in &blind[..known] {
        rare[path as usize] = std::mem::take(&mut usual[path as usize]);
    }
    for (&path, gap) in blind[known..].iter().zip(gaps(policy, &blind[known..], level)) {
        rare[path as usize] = policy.deal.lean().sign() * gap;
    }
    let [usual, rare] = [usual, rare].map(|gaps| ErrorPart::of_mean(&gaps));
    (usual.0 + rare.0, usual.1.plus(rare.1))
}

/// What the dual bound adds to the policy's value, and the error of that.
pub(super) fn dual_gap(
    policy: &LazyPolicy,
    OuterPaths { multiple, error }: OuterPaths,
) -> (f64, ErrorPart) {
    let (level, sign) = (Level::best(), policy.deal.lean().sign());
    let usual = usual_outer_paths(policy, level);
    let (mut found, mut paths) = (Vec::new(), usual * multiple.min(MOST_MULTIPLE));
    while paths > 0 {
        let further = Vec::from_iter(found.len() as u64..paths);
        found.extend(gaps(policy, &further, level).into_iter().map(|gap| sign * gap));
        let (mean, part) = mean_gap(policy, &found, level);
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
