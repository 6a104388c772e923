//! The numbers of paths, and the random streams that they stand for.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::arithmetic::TILE;

/// A database is this many independent parts, whose spread gives its error. Path `i` is in part
/// `i % REPLICATES`, so each lane of an aligned tile belongs to one.
pub const REPLICATES: usize = TILE;

/// How many of a database's paths are in each replicate.
pub(crate) fn replicate_sizes(paths: u64) -> [u64; REPLICATES] {
    std::array::from_fn(|replicate| {
        (paths + (REPLICATES - 1 - replicate) as u64) / REPLICATES as u64
    })
}

/// A path's number in its database. Not its rank, which is its place in the order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PathId(pub u64);

impl PathId {
    /// The independent part of the database that holds this path.
    pub fn replicate(self) -> usize {
        (self.0 % REPLICATES as u64) as usize
    }
}

/// The ChaCha8 streams of a seed that no path uses: path ids stay below 2^63.
#[derive(Clone, Copy)]
pub(crate) enum Reserved {
    Scrambles,
    Lines,
    /// The ranks of one replication's sample in one stratum.
    Stratum {
        replication: u32,
        stratum: usize,
    },
}

impl Reserved {
    pub(crate) fn generator(self, seed: u64) -> ChaCha8Rng {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(match self {
            Self::Scrambles => 1 << 63,
            Self::Lines => (1 << 63) + 1,
            Self::Stratum { replication, stratum } => {
                (3 << 62) + (u64::from(replication) << 16) + stratum as u64
            }
        });
        generator
    }
}

/// One 32-bit uniform for each path of a tile.
pub(super) type Words = [u32; TILE];

/// How many coordinates a generator makes at once: one block of ChaCha.
pub(super) const SPAN: usize = 16;
