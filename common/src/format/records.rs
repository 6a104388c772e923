//! The bodies of the commit records.

pub use sdmc_numerics::estimator::Cell;
use sdmc_numerics::estimator::{Stratum, Totals};
use serde::{Deserialize, Serialize};

use super::{Position, RunFile, ShardFile};
use crate::store::Blob;

/// What `generate` commits, and each level of the merge but the last.
#[derive(Clone, Serialize, Deserialize)]
pub struct Run {
    /// A chunk, or one key range of a group of runs.
    pub file: RunFile,
    /// How many of the group's paths come before it.
    pub before: u64,
    /// For a chunk: evenly spaced positions from it.
    pub probes: Vec<Position>,
}

/// What `merge` commits.
#[derive(Serialize, Deserialize)]
pub struct Piece {
    /// The shard.
    pub file: ShardFile,
    /// Its first rank.
    pub before: u64,
    /// Its part of each cell that it meets, with the cell's number.
    pub cells: Vec<(usize, Cell)>,
}

/// What `index` commits.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// The model, product and database settings, for people who browse the store.
    pub definition: serde_json::Value,
    /// The shards, in order.
    pub shards: Vec<Shard>,
    /// The stratum index.
    pub cells: Vec<Cell>,
}

/// A shard, as the manifest lists it.
#[derive(Serialize, Deserialize)]
pub struct Shard {
    /// Its name in the store.
    pub name: String,
    /// The rank of its first path.
    pub first_rank: u64,
    /// Its paths.
    pub rows: u64,
    /// Its size.
    pub bytes: u64,
}

/// What `pilot` commits.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct SampleSize {
    /// The paths to evaluate at each point.
    pub samples: u64,
    /// The sample size whose default strata and anchors it has.
    pub designed_for: u64,
}

/// What `sample` commits.
#[derive(Serialize, Deserialize)]
pub struct Sample {
    /// The path ids, stratum by stratum.
    pub ids: Blob,
    /// The strata.
    pub strata: Vec<Stratum>,
    /// The controls' sums over the whole database, with those of any rank controls last.
    pub controls: Vec<Totals>,
    /// The sums of what `refine` committed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rungs: Vec<Totals>,
}
