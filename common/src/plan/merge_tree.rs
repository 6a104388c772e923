//! The shape of the merge sort.
//!
//! Level 0 is the runs. Each later level has fewer *groups* (sorted sequences), each cut into more
//! *pieces* (key ranges), until one group is left whose pieces are the shards. A task makes one
//! piece from one piece of each of a few groups, so its size and fan-in are bounded at any scale.
//!
//! A group takes every n-th run, not neighbouring ones. When all keys tie, the order is that of
//! the path ids, and neighbouring runs would all fall into one piece.

use std::ops::Range;

use super::Blocks;
use crate::job::FAN_IN;

/// A shard holds four chunks, unless that is more than this.
const SHARD_PATHS: u64 = 1 << 21;

/// The levels of the merge sort of one database.
#[derive(Clone, Copy, Debug)]
pub struct MergeTree {
    runs: u64,
    shards: u64,
    levels: u32,
    fan_in: u64,
}

/// What one merge task does.
#[derive(Clone, Debug, PartialEq)]
pub struct Merge {
    /// The tasks of the level before whose pieces it reads.
    pub inputs: Vec<u64>,
    /// It keeps the rows that belong to these shards.
    pub shards: Range<u64>,
}

impl MergeTree {
    pub(super) fn new(paths: u64, chunks: Blocks) -> Self {
        let runs = chunks.count();
        let levels = (1..).find(|&levels| FAN_IN.pow(levels) >= runs).unwrap_or(1);
        let fan_in = (1..FAN_IN).find(|fan_in| fan_in.pow(levels) >= runs).unwrap_or(FAN_IN);
        let shard_paths = (4 * chunks.size()).min(SHARD_PATHS).max(chunks.size());
        Self { runs, shards: paths.div_ceil(shard_paths), levels, fan_in }
    }

    /// The number of shards.
    pub fn shards(&self) -> u64 {
        self.shards
    }

    /// The last level, which writes the shards.
    pub fn levels(&self) -> u32 {
        self.levels
    }

    /// At a level, runs this far apart share a group, and a piece spans this many shards.
    fn stride(&self, level: u32) -> u64 {
        self.fan_in.pow(self.levels - level)
    }

    fn groups(&self, level: u32) -> u64 {
        self.stride(level).min(self.runs)
    }

    fn pieces(&self, level: u32) -> u64 {
        self.shards.div_ceil(self.stride(level))
    }

    pub(super) fn tasks(&self, level: u32) -> u64 {
        self.groups(level) * self.pieces(level)
    }

    /// One task of a level from 1 on.
    pub fn merge(&self, level: u32, index: u64) -> Merge {
        let (group, piece) = (index / self.pieces(level), index % self.pieces(level));
        let stride = self.stride(level);
        let members = (group..self.groups(level - 1)).step_by(stride as usize);
        Merge {
            inputs: members
                .map(|member| member * self.pieces(level - 1) + piece / self.fan_in)
                .collect(),
            shards: piece * stride..self.shards.min((piece + 1) * stride),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn runs_under(tree: &MergeTree, level: u32, index: u64, shard: u64, found: &mut Vec<u64>) {
        if level == 0 {
            return found.push(index);
        }
        let merge = tree.merge(level, index);
        assert!(merge.inputs.len() as u64 <= FAN_IN && merge.shards.contains(&shard));
        for input in merge.inputs {
            assert!(input < tree.tasks(level - 1));
            runs_under(tree, level - 1, input, shard, found);
        }
    }

    #[test]
    fn every_shard_draws_on_every_run_once_at_any_depth() {
        for (runs, levels) in [(1, 1), (128, 1), (129, 2), (1000, 2), (16_385, 3), (23_842, 3)] {
            let tree = MergeTree::new(runs * 10, Blocks::of_size(runs * 10, 10));
            assert_eq!((tree.levels(), tree.tasks(levels)), (levels, tree.shards()));
            for shard in [0, tree.shards() / 2, tree.shards() - 1] {
                let mut found = Vec::new();
                runs_under(&tree, levels, shard, shard, &mut found);
                assert_eq!(found.len() as u64, runs);
                assert_eq!(found.into_iter().collect::<BTreeSet<_>>(), (0..runs).collect());
            }
        }
    }
}
