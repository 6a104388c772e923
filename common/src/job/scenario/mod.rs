//! Scenario files: one point of a sweep a row.
//!
//! Each format's reader yields a [`Sheet`] of named columns. What the columns mean is then decided
//! in one place, so a book gives the same results whichever way it was saved.

mod attachment;
mod census;
mod columns;
mod contain;
mod delimited;
mod dialect;
mod digest;
mod number;
mod parameters;
mod parquet;
mod sheet;
mod totals;

use arrow_array::{ArrayRef, UInt64Array};
use bytes::Bytes;
use sdmc_numerics::Contract;
use serde::ser::{Serialize, SerializeMap, Serializer};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::field::Table;
use super::grid::moves_the_walk;
use crate::Result;
pub(super) use attachment::{attachment, open, unreadable};
pub(super) use columns::fold;
pub(super) use parameters::read as read_numbers;
use sheet::Origin;
pub(super) use sheet::{MAX_BYTES, Sheet, refusal};

impl Sheet {
    /// Reads a CSV or Parquet file of at most `room` rows.
    pub fn read(name: &str, bytes: &Bytes, room: u64) -> Result<Self> {
        match parquet::is_parquet(name, bytes) {
            true => parquet::read(name, bytes, room),
            false => delimited::read(name, bytes, room),
        }
    }
}

/// The checked contents of a scenario file.
#[derive(Debug)]
pub struct Scenarios {
    rows: usize,
    parameters: Vec<(&'static str, Vec<f64>)>,
    carried: Vec<(String, ArrayRef)>,
    walks: u64,
    digest: u128,
}

impl Scenarios {
    /// Reads the file that came with the job, if `[sweep]` names one. It may have `room` rows.
    pub(super) fn read(
        sweep: &Table,
        contract: &Contract,
        room: u64,
    ) -> Result<Option<(Self, Origin)>> {
        let Some(field) = sweep.get("scenarios") else {
            return sweep.get("labels").map_or(Ok(None), |labels| {
                Err(labels.invalid(
                    "names columns of a scenario file, and there is none",
                    "add `scenarios = \"book.csv\"`, or remove it",
                ))
            });
        };
        let name = field.text()?;
        let labels = sweep.get("labels").map_or(Ok(Vec::new()), |labels| labels.list())?;
        let bytes = field.source().scenarios.as_ref().ok_or_else(|| {
            field.invalid(
                "names a file that did not come with the job",
                "send the job with `sdmc submit`, which attaches the file",
            )
        })?;
        let sheet = Sheet::read(name, bytes, room)?;

        let roles = columns::assign(&sheet, contract, &labels)?;
        let parameters = parameters::read(&sheet, &roles.parameters)?;
        totals::refuse(&sheet, &parameters)?;
        let rows = sheet.rows();
        let scenarios = Self {
            rows,
            walks: count_walks(&parameters, rows),
            digest: digest::of(&parameters, &roles.carried),
            parameters,
            carried: roles.carried,
        };
        Ok(Some((scenarios, sheet.origin)))
    }

    /// The number of scenarios.
    pub fn rows(&self) -> u64 {
        self.rows as u64
    }

    /// The columns that set parameters, each with its value in every row.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        self.parameters.iter().map(|(name, values)| (*name, values.as_slice()))
    }

    /// The names of the columns that only pass through to the results.
    pub fn carried(&self) -> impl Iterator<Item = &str> {
        self.carried.iter().map(|(name, _)| name.as_str())
    }

    /// About how many bytes it takes.
    pub fn memory(&self) -> usize {
        let carried = self.carried.iter().map(|(_, cells)| cells.get_buffer_memory_size());
        carried.sum::<usize>() + size_of::<f64>() * self.rows * self.parameters.len()
    }

    pub(super) fn carried_at(&self, rows: &UInt64Array) -> Result<Vec<(&str, ArrayRef)>> {
        (self.carried.iter())
            .map(|(name, cells)| Ok((name.as_str(), arrow_select::take::take(cells, rows, None)?)))
            .collect()
    }

    pub(super) fn walks(&self) -> u64 {
        self.walks
    }

    /// The row nearest to θ₀, with each parameter scaled to its greatest distance from there.
    pub(super) fn nearest(&self, nominal: &Contract) -> u64 {
        let mut distances = vec![0.0; self.rows];
        for (name, values) in self.parameters() {
            let centre = nominal.parameter(name).unwrap_or_default();
            let gaps = values.iter().map(|value| (value - centre).abs());
            let widest = gaps.clone().fold(f64::MIN_POSITIVE, f64::max);
            distances.iter_mut().zip(gaps).for_each(|(sum, gap)| *sum += gap / widest);
        }
        (0..self.rows).min_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap_or(0) as u64
    }
}

/// The resolved job holds a digest in place of the rows, and not the file's name or format.
impl Serialize for Scenarios {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parameters: Vec<&str> = self.parameters().map(|(name, _)| name).collect();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("rows", &self.rows)?;
        map.serialize_entry("parameters", &parameters)?;
        map.serialize_entry("carried", &self.carried().collect::<Vec<_>>())?;
        map.serialize_entry("digest", &format!("{:032x}", self.digest))?;
        map.end()
    }
}

fn count_walks(parameters: &[(&str, Vec<f64>)], rows: usize) -> u64 {
    let mut walks = vec![0; rows];
    for (_, values) in parameters.iter().filter(|(name, _)| moves_the_walk(name)) {
        for (walk, value) in walks.iter_mut().zip(values) {
            *walk = xxh3_64_with_seed(&value.to_le_bytes(), *walk);
        }
    }
    walks.sort_unstable();
    walks.dedup();
    walks.len() as u64
}
