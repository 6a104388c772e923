//! The columns that a book's two tables share, and the writing of both.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use sdmc_numerics::Output;

use super::Figures;
use crate::Result;
use crate::format::properties;
use crate::format::results::GROUP_ROWS;
use crate::job::{Asked, Book, Moves, RESULT_COLUMNS, Slot};

/// Columns under names that differ in more than their letter case.
#[derive(Default)]
pub(super) struct Sheet(Vec<(String, ArrayRef)>);

pub(super) fn texts<T: AsRef<str>>(cells: impl Iterator<Item = Option<T>>) -> ArrayRef {
    Arc::new(cells.collect::<StringArray>())
}

pub(super) fn reals(cells: impl Iterator<Item = Option<f64>>) -> ArrayRef {
    Arc::new(cells.collect::<Float64Array>())
}

impl Sheet {
    /// Adds a column of ours, whose name gives way to an earlier one's.
    pub fn add(&mut self, name: &str, cells: ArrayRef) {
        let mut name = name.to_string();
        while self.0.iter().any(|(other, _)| other.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        self.0.push((name, cells));
    }

    /// Adds one of the user's, which cannot have the name of a column that all results have.
    pub fn carry(&mut self, name: &str, cells: ArrayRef) {
        let is_ours = RESULT_COLUMNS
            .iter()
            .chain(&["trade_id", "asset"])
            .any(|ours| ours.eq_ignore_ascii_case(name));
        self.add(&if is_ours { format!("book_{name}") } else { name.into() }, cells);
    }

    pub fn carry_all(
        &mut self,
        columns: &[(String, ArrayRef)],
        rows: impl Iterator<Item = Option<u64>>,
    ) -> Result<()> {
        let rows = UInt64Array::from_iter(rows);
        for (name, cells) in columns {
            self.carry(name, arrow_select::take::take(cells, &rows, None)?);
        }
        Ok(())
    }

    /// A figure of all the scenarios has no point.
    pub fn of_points(points: &[Option<u64>]) -> Self {
        let points = points.iter().map(|point| point.map(|point| point as i64));
        Self(vec![("point".into(), Arc::new(points.collect::<Int64Array>()))])
    }

    /// `assets` has the one that each row is about, if any.
    pub fn add_moves(
        &mut self,
        moves: &Moves,
        points: &[Option<u64>],
        assets: &[Option<usize>],
    ) -> Result<()> {
        self.carry_scenarios(moves, points)?;
        for each in &moves.all {
            self.add(
                &each.column(),
                reals(points.iter().map(|&point| Some(each.amounts[each.step(point?)]))),
            );
        }
        for (name, value) in moves.shocked() {
            self.add(
                name,
                reals(points.iter().zip(assets).map(|(&point, &asset)| value(point?, asset))),
            );
        }
        Ok(())
    }

    /// The same where each of many assets has its own move, of which a trade's row shows its own asset's alone.
    pub fn add_own_spots(
        &mut self,
        moves: &Moves,
        points: &[Option<u64>],
        assets: &[Option<usize>],
    ) -> Result<()> {
        self.carry_scenarios(moves, points)?;
        let spots =
            || points.iter().zip(assets).map(|(&point, &asset)| moves.spot_of(asset?, point?));
        self.add("spot_scale", reals(spots().map(|own| Some(own?.0))));
        self.add("spot", reals(spots().map(|own| Some(own?.1))));
        Ok(())
    }

    fn carry_scenarios(&mut self, moves: &Moves, points: &[Option<u64>]) -> Result<()> {
        let rows = points.iter().map(|&point| Some(point? / moves.points_per_row));
        self.carry_all(&moves.carried, rows)
    }

    /// The outputs of a book's risk count on from its own.
    pub fn add_slots(&mut self, book: &Book, slots: impl Iterator<Item = Slot> + Clone) {
        let names = book.output_names();
        self.add("output", texts(slots.clone().map(|slot| Some(&names[slot.output]))));
        self.add("asset", texts(slots.clone().map(|slot| Some(&book.assets[slot.asset?]))));
        if book.outputs.contains(&Asked::CrossGamma) {
            self.add(
                "other_asset",
                texts(slots.clone().map(|slot| Some(&book.assets[slot.other_asset?]))),
            );
        }
        let is_dated = |asked: &Asked| {
            matches!(
                asked,
                Asked::Named(Output::CashFlow(_)) | Asked::VegaBuckets | Asked::RhoBuckets
            )
        };
        if book.outputs.iter().any(is_dated) {
            self.add("bucket_expiry", reals(slots.clone().map(Slot::expiry)));
            self.add("bucket_strike", reals(slots.map(Slot::strike)));
        }
    }

    pub fn add_figures(&mut self, rows: &[Option<Figures>]) {
        let mut add = |name, of: fn(&Figures) -> f64| {
            self.add(name, reals(rows.iter().map(|row| row.as_ref().map(of))))
        };
        add("estimate", |row| row.value);
        add("std_error", |row| row.std_error);
        add("sampling_error", |row| row.errors[0]);
        add("database_error", |row| row.errors[1]);
        add("step_error", |row| row.errors[2]);
        add("ci_low", |row| row.line().interval.0);
        add("ci_high", |row| row.line().interval.1);
    }
}

/// Writes a table of so many `rows`, a few at a time, and hands its bytes to `take` as they are ready.
pub(super) fn write(
    rows: u64,
    metadata: Vec<KeyValue>,
    sheet: impl Fn(std::ops::Range<u64>) -> Result<Sheet>,
    mut take: impl FnMut(Vec<u8>) -> Result<()>,
) -> Result<()> {
    /// The most rows, and the most cells.
    const AT_ONCE: (usize, usize) = (16_384, 1 << 22);
    let batch = |rows| -> Result<RecordBatch> {
        Ok(RecordBatch::try_from_iter_with_nullable(
            sheet(rows)?.0.into_iter().map(|(name, cells)| (name, cells, true)),
        )?)
    };
    let schema = batch(0..0)?.schema();
    let at_once = (AT_ONCE.1 / schema.fields().len()).clamp(1, AT_ONCE.0);
    let mut settings = properties()
        .set_compression(Compression::SNAPPY)
        .set_max_row_group_row_count(Some(GROUP_ROWS));
    for field in schema.fields().iter().filter(|field| !field.data_type().is_floating()) {
        settings = settings.set_column_dictionary_enabled(field.name().as_str().into(), true);
    }
    let mut writer = ArrowWriter::try_new(
        Vec::new(),
        schema,
        Some(settings.set_key_value_metadata(Some(metadata)).build()),
    )?;
    for first in (0..rows).step_by(at_once) {
        writer.write(&batch(first..rows.min(first + at_once as u64))?)?;
        take(std::mem::take(writer.inner_mut()))?;
    }
    take(writer.into_inner()?)
}
