//! The independent paths of early exercise. No database or fresh sample reaches their ids.

use crate::arithmetic::Row;

/// The first paths of the regression, of the mesh that is a policy, of a policy's trial, and of the dual bound.
pub(super) const TRAINING_IDS: u64 = 1 << 59;
pub(super) const MESH_IDS: u64 = 5 << 57;
pub(super) const TRIAL_IDS: u64 = 3 << 58;
pub(super) const OUTER_IDS: u64 = 1 << 60;
pub(super) const INNER_IDS: u64 = 1 << 61;

/// The first of the paths that one of a database's paths leads to, as a tree's branches or a mesh's nodes. It is a hash of that
/// path's draws (SplitMix64's), so they follow the job's seed, and are the same at every point.
pub(super) fn offspring(draws: &[Row], lane: usize) -> u64 {
    let mix = |hash: u64, row: &Row| {
        let hash = hash.wrapping_add(row.0[lane].to_bits()).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        hash ^ (hash >> 31)
    };
    (1 << 62) + (draws.iter().take(2).fold(0, mix) >> 8 << 6)
}
