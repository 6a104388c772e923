//! `[database]`: which paths there are.

use sdmc_numerics::{Point, Sampler, Tilt};
use serde::Serialize;

use super::field::{Field, Table};
use super::keys::{CHUNK_PATHS, DATABASE, MAX_PATHS, MAX_TILT, PATHS, SAMPLER, SEED, TILT, names};
use crate::Result;

/// The most pieces that one task of the merge reads.
pub const FAN_IN: u64 = 128;

const DEFAULT_PATHS: u64 = 1 << 22;
const DEFAULT_HELD_PATHS: u64 = 1 << 16;

/// A chunk is sorted in memory, at 24 bytes a path.
const MAX_CHUNK_PATHS: u64 = 1 << 22;
/// The most paths of a trade, which are sorted as one chunk is.
pub const MAX_HELD_PATHS: u64 = MAX_CHUNK_PATHS;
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
    /// How they are shifted toward those that pay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tilt: Option<Tilt>,
    /// The paths of one generation task.
    pub chunk_paths: u64,
    /// Whether one task builds it in memory and stores none of it, as for a trade of a book.
    #[serde(skip)]
    pub is_held: bool,
}

impl Database {
    pub(super) fn read(field: Option<&Field>, nominal: &Point) -> Result<Self> {
        let table = field.map(|field| field.table_of(&names(&[DATABASE]))).transpose()?;
        let tilt = TILT.find(table.as_ref()).map(|field| read_tilt(field, nominal));
        let database = Self::sized(table.as_ref(), DEFAULT_PATHS)?;
        Ok(Self { tilt: tilt.transpose()?.flatten(), ..database })
    }

    /// That of each trade of a book.
    pub(super) fn held(field: Option<&Field>) -> Result<Self> {
        let table = field
            .map(|field| field.table_of(&[PATHS.name, SEED.name, SAMPLER.name]))
            .transpose()?;
        PATHS.find(table.as_ref()).map(|field| field.count(1..=MAX_HELD_PATHS)).transpose()?;
        Ok(Self { is_held: true, ..Self::sized(table.as_ref(), DEFAULT_HELD_PATHS)? })
    }

    fn sized(table: Option<&Table>, default: u64) -> Result<Self> {
        let paths = PATHS.count(table)?.unwrap_or(default);
        let least = paths.div_ceil(MAX_CHUNKS);
        let chunk_paths = match CHUNK_PATHS.find(table) {
            None => default_chunk(paths),
            // A chunk larger than a small database is harmless.
            Some(field) if paths <= MAX_CHUNK_PATHS => {
                field.count(least..=MAX_PATHS)?.min(MAX_CHUNK_PATHS)
            }
            Some(field) => field.count(least..=MAX_CHUNK_PATHS)?,
        };
        Ok(Self {
            paths,
            seed: SEED.count(table)?.unwrap_or(1),
            sampler: SAMPLER.variant(table)?.unwrap_or(Sampler::Sobol),
            tilt: None,
            is_held: false,
            chunk_paths,
        })
    }

    /// The same with another number of paths.
    pub(super) fn resized(self, paths: u64) -> Self {
        Self { paths, chunk_paths: default_chunk(paths), ..self }
    }
}

/// As long as it fits in memory, a chunk is large enough for one level of merging.
fn default_chunk(paths: u64) -> u64 {
    paths.div_ceil(FAN_IN).next_power_of_two().clamp(1 << 16, MAX_CHUNK_PATHS)
}

fn read_tilt(field: &Field, nominal: &Point) -> Result<Option<Tilt>> {
    let tilt = match field.is_text() {
        true => field.choice([("auto", Tilt::Auto)])?,
        false => match field.real()? {
            0.0 => return Ok(None),
            deviations if deviations.abs() <= MAX_TILT => Tilt::Fixed(deviations),
            deviations => {
                let remedy =
                    format!("give standard deviations from -{MAX_TILT} to {MAX_TILT}, or \"auto\"");
                return Err(field.invalid(format!("is {deviations:?}"), remedy));
            }
        },
    };
    if nominal.is_exercisable() {
        let problem = "cannot be used with early exercise, whose policy and bounds come from paths with no tilt";
        return Err(field.invalid(problem, "remove it"));
    }
    Ok(Some(tilt))
}
