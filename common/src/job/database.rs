//! `[database]`: which paths there are.

use sdmc_numerics::Sampler;
use serde::Serialize;

use super::field::Field;
use super::keys::{CHUNK_PATHS, DATABASE, MAX_PATHS, PATHS, SAMPLER, SEED, names};
use crate::Result;

const DEFAULT_PATHS: u64 = 1 << 22;

/// A chunk is sorted in memory, at 24 bytes a path.
const MAX_CHUNK_PATHS: u64 = 1 << 22;
const MAX_CHUNKS: u64 = 1 << 20;

/// With θ₀, all that determines a database.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Database {
    /// The number of paths.
    pub paths: u64,
    /// The seed of the paths and of the sample.
    pub seed: u64,
    /// How paths are drawn.
    pub sampler: Sampler,
    /// The paths of one generation task.
    pub chunk_paths: u64,
}

impl Database {
    pub(super) fn read(field: Option<&Field>) -> Result<Self> {
        let table = field.map(|field| field.table_of(&names(&[DATABASE]))).transpose()?;
        let table = table.as_ref();
        let paths = PATHS.count(table)?.unwrap_or(DEFAULT_PATHS);
        // As long as it fits in memory, a chunk is large enough for one level of merging.
        let default_chunk =
            paths.div_ceil(crate::plan::FAN_IN).next_power_of_two().clamp(1 << 16, MAX_CHUNK_PATHS);
        let least = paths.div_ceil(MAX_CHUNKS);
        let chunk_paths = match CHUNK_PATHS.find(table) {
            None => default_chunk,
            // A chunk larger than a small database is harmless.
            Some(field) if paths <= MAX_CHUNK_PATHS => {
                field.count(least..=MAX_PATHS)?.min(MAX_CHUNK_PATHS)
            }
            Some(field) => field.count(least..=MAX_CHUNK_PATHS)?,
        };
        Ok(Self {
            paths,
            seed: SEED.count(table)?.unwrap_or(1),
            sampler: SAMPLER.choice(table, Sampler::NAMED)?.unwrap_or(Sampler::Sobol),
            chunk_paths,
        })
    }
}
