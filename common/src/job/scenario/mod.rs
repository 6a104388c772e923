//! Scenario files: one point of a sweep a row.
//!
//! Each format's reader yields a [`Sheet`] of named columns. What the columns mean is then decided
//! in one place, so a book gives the same results whichever way it was saved.

mod attachment;
mod cells;
mod census;
mod columns;
mod contain;
mod delimited;
mod dialect;
mod digest;
mod escapes;
mod folder;
mod meaning;
mod number;
mod packing;
mod pandas;
mod parameters;
mod parquet;
mod parts;
mod quantities;
mod sheet;
mod times;
mod totals;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, UInt64Array};
use bytes::Bytes;
use sdmc_numerics::Inputs;
use serde::ser::{Serialize, SerializeMap, Serializer};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Caveat;
use super::field::{Field, Table};
use crate::Result;
pub(super) use attachment::{attachment, fetch, open, unreadable};
pub(super) use cells::{as_text, is_numeric, value_of};
pub(super) use columns::{Axes, name as column_name};
pub(super) use digest::of as digest_of;
use meaning::{Meaning, WordColumn};
pub(super) use meaning::{is_among, words_of};
pub(super) use number::{Mark, Reading};
pub(super) use parameters::read as read_numbers;
pub(super) use sheet::{MAX_BYTES, Room, Sheet, fold, refusal, shown};
use sheet::{Origin, no_rows};
pub(super) use totals::refuse as refuse_totals;

impl Sheet {
    /// Reads a CSV or Parquet file, or a folder's parts. The sheet has at least one row.
    pub fn read(name: &str, bytes: &Bytes, room: Room) -> Result<Self> {
        let sheet = match folder::unbundle(name, bytes)? {
            Some(parts) => parts::join(name, &parts, room)?,
            None => Self::read_file(name, bytes, room)?,
        };
        if sheet.rows() == 0 { Err(no_rows(name)) } else { Ok(sheet) }
    }

    fn read_file(name: &str, bytes: &Bytes, room: Room) -> Result<Self> {
        let bytes = packing::unpacked(name, bytes, room)?;
        match parquet::is_parquet(name, &bytes) {
            true => parquet::read(name, &bytes, room),
            false => delimited::read(name, &bytes, room),
        }
    }
}

/// The checked contents of a scenario file.
#[derive(Debug)]
pub struct Scenarios {
    rows: usize,
    parameters: Vec<(&'static str, Vec<f64>)>,
    /// Only those in which some row differs from θ₀.
    words: Vec<WordColumn>,
    carried: Vec<(String, ArrayRef)>,
    /// For each parameter, the rows that write it with a percent sign, if any does.
    percentages: Vec<(&'static str, Vec<bool>)>,
    caveats: Vec<Caveat>,
    walks: u64,
    digest: u128,
}

impl Scenarios {
    /// Reads the file that came with the job, if `[sweep]` names one. It may have `room` rows.
    pub(super) fn read(
        sweep: &Table,
        inputs: &Inputs,
        axes: Axes,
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
        let sheet = Sheet::read(name, bytes, Room::for_scenarios(room))?;
        Ok(Some((Self::of(&sheet, inputs, &labels, axes)?, sheet.origin)))
    }

    fn of(sheet: &Sheet, inputs: &Inputs, labels: &[Field], axes: Axes) -> Result<Self> {
        let mut roles = columns::assign(sheet, inputs, labels, axes)?;
        let (parameters, mark) = parameters::read(sheet, &roles.parameters)?;
        totals::refuse(sheet, &parameters)?;
        if sheet.is_delimited() {
            quantities::make_plain(&mut roles.carried, mark, sheet.presumes_point);
        }
        let Meaning { mut words, caveats, disputed } =
            meaning::read(&roles.carried, inputs, &parameters);
        if let Some(&(place, row)) =
            disputed.iter().find(|(place, _)| roles.carried[*place].must_agree)
        {
            return Err(columns::disagreement(sheet, &roles.carried[place], row));
        }
        if parameters.is_empty() && words.is_empty() {
            return Err(columns::none_sets_anything(sheet, inputs));
        }
        let rows = sheet.rows();
        words.retain(|column| !(0..rows).all(|row| column.is_nominal(row)));

        let carried: Vec<_> =
            roles.carried.into_iter().map(|column| (column.name, column.cells)).collect();
        let digest = digest::of(&parameters, &carried);
        let for_spark = |(name, cells)| (name, times::without_idle_nanoseconds(cells));
        Ok(Self {
            rows,
            walks: count_walks(inputs, &parameters, rows),
            digest,
            parameters,
            words,
            carried: carried.into_iter().map(for_spark).collect(),
            percentages: percentages(sheet, &roles.parameters),
            caveats: [roles.caveats, caveats].concat(),
        })
    }

    /// Rows that come from no file. There is at least one parameter.
    pub(super) fn of_values(inputs: &Inputs, parameters: Vec<(&'static str, Vec<f64>)>) -> Self {
        let rows = parameters[0].1.len();
        Self {
            rows,
            walks: count_walks(inputs, &parameters, rows),
            digest: digest::of(&parameters, &[]),
            parameters,
            words: Vec::new(),
            carried: Vec::new(),
            percentages: Vec::new(),
            caveats: Vec::new(),
        }
    }

    /// The number of scenarios.
    pub fn rows(&self) -> u64 {
        self.rows as u64
    }

    /// The columns that set parameters, each with its value in every row.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        self.parameters.iter().map(|(name, values)| (*name, values.as_slice()))
    }

    /// The keys, such as `side`, in which some rows have another word than θ₀, each with its column's name.
    pub fn words(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.words.iter().map(|column| (column.key, column.name.as_str()))
    }

    /// The words in which a row differs from θ₀.
    pub(super) fn words_at(&self, row: usize) -> Vec<(&'static str, &'static str)> {
        let differing = self.words.iter().filter(|column| !column.is_nominal(row));
        differing.map(|column| (column.key, column.at(row))).collect()
    }

    pub(super) fn is_percentage(&self, parameter: &str, row: usize) -> bool {
        self.percentages.iter().any(|(name, rows)| *name == parameter && rows[row])
    }

    pub(super) fn caveats(&self) -> &[Caveat] {
        &self.caveats
    }

    /// The names of the columns that pass through to the results.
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

    /// The row nearest to θ₀, with each parameter scaled to its greatest distance from there. One
    /// with θ₀'s words comes before any other.
    pub(super) fn nearest(&self, nominal: &Inputs) -> u64 {
        let apart = |row| (self.words_at(row).len() * (self.parameters.len() + 1)) as f64;
        let mut distances: Vec<f64> = (0..self.rows).map(apart).collect();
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
        if !self.words.is_empty() {
            map.serialize_entry("words", &self.words().collect::<Vec<_>>())?;
        }
        map.serialize_entry("carried", &self.carried().collect::<Vec<_>>())?;
        map.serialize_entry("digest", &format!("{:032x}", self.digest))?;
        map.end()
    }
}

fn percentages(sheet: &Sheet, columns: &[(&'static str, usize)]) -> Vec<(&'static str, Vec<bool>)> {
    let of_column = |&(name, place): &(&'static str, usize)| {
        let cells = sheet.columns[place].1.as_string_opt::<i32>()?.iter();
        let rows: Vec<bool> =
            cells.map(|cell| cell.is_some_and(|cell| cell.contains('%'))).collect();
        rows.contains(&true).then_some((name, rows))
    };
    columns.iter().filter_map(of_column).collect()
}

fn count_walks(inputs: &Inputs, parameters: &[(&str, Vec<f64>)], rows: usize) -> u64 {
    let mut walks = vec![0; rows];
    for (_, values) in parameters.iter().filter(|(name, _)| inputs.moves_the_walk(name)) {
        for (walk, value) in walks.iter_mut().zip(values) {
            *walk = xxh3_64_with_seed(&value.to_le_bytes(), *walk);
        }
    }
    walks.sort_unstable();
    walks.dedup();
    walks.len() as u64
}
