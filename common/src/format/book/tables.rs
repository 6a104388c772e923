//! A book's rows and its totals, as Parquet.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::Int64Array;
use parquet::file::metadata::KeyValue;
use serde_json::json;

use super::risk::{Measure, THIN_TAIL};
use super::sheet::{Sheet, reals, texts, write};
use super::{Figures, Group, Ledger, TARGET_MISSED};
use crate::Result;
use crate::format::results::metadata;
use crate::job::{Book, Estimator, Origin, Slot, Trade, WARNING_SEPARATOR};

/// A total's warning names this many of the trades that it lacks.
const NAMED: usize = 5;

/// One of the rows that each point has.
struct Entry<'a> {
    place: usize,
    trade: &'a Trade,
    slot: Slot,
    column: Option<usize>,
}

/// One row of the totals.
struct Sum<'a> {
    /// It has either a point or a measure.
    point: Option<u64>,
    measure: Option<&'a Measure<'a>>,
    cells: &'a [String],
    slot: Slot,
    figures: Figures,
    warning: Option<String>,
}

fn joined(warnings: Vec<String>) -> Option<String> {
    (!warnings.is_empty()).then(|| warnings.join(WARNING_SEPARATOR))
}

impl Group {
    fn warning(&self, book: &Book, warned: u32, own: [Option<&str>; 2]) -> Option<String> {
        let Self { skipped, .. } = self;
        let ids = skipped.iter().take(NAMED).map(|&place| book.trades[place].id.as_str());
        let ids = ids.collect::<Vec<_>>().join(", ").replace('|', "/");
        let lack = match skipped.len() {
            0 => None,
            1 => Some(format!("it lacks the skipped trade {ids}")),
            all @ ..=NAMED => Some(format!("it lacks {all} skipped trades: {ids}")),
            all => Some(format!("it lacks {all} skipped trades: {ids} and others")),
        };
        let doubt = (warned > 0).then(|| {
            format!("{warned} of its trades {} a warning", if warned == 1 { "has" } else { "have" })
        });
        joined(
            lack.into_iter()
                .chain(doubt)
                .chain(own.into_iter().flatten().map(Into::into))
                .collect(),
        )
    }
}

impl Ledger {
    fn metadata(&self) -> Result<Vec<KeyValue>> {
        let book = self.book();
        metadata(&json!({
            "date": book.date,
            "trades": book.trades.len(),
            "group_by": book.group_by,
            "database": book.database,
            "outputs": book.outputs,
            "points": book.moves.points,
            "digest": self.plan.sweep.rsplit('/').next(),
        }))
    }

    /// The warnings of a trade's row.
    pub(super) fn warnings<'a>(
        &'a self,
        trade: &'a Trade,
        figures: Option<Figures>,
    ) -> impl Iterator<Item = &'a str> {
        let numerical = figures
            .filter(|figures| figures.warning != 0)
            .map(|figures| self.texts[usize::from(figures.warning)].as_str());
        trade.note.into_iter().chain(trade.caveats.iter().map(String::as_str)).chain(numerical)
    }

    /// Writes a row for each point, trade and output, and hands the file's bytes to `take`.
    pub fn write_rows(&self, take: impl FnMut(Vec<u8>) -> Result<()>) -> Result<()> {
        let (book, mut entries) = (self.book(), Vec::new());
        for (place, trade) in book.trades.iter().enumerate() {
            let entry = |&(slot, column): &_| Entry { place, trade, slot, column };
            entries.extend(trade.slots.iter().map(entry));
        }
        write(book.rows(), self.metadata()?, |rows| self.rows(&entries, rows), take)
    }

    fn rows<'a>(&self, all: &[Entry<'a>], rows: Range<u64>) -> Result<Sheet> {
        let each = all.len() as u64;
        let (points, entries): (Vec<u64>, Vec<&Entry>) =
            rows.map(|row| (row / each, &all[(row % each) as usize])).unzip();
        let figures: Vec<Option<Figures>> = entries
            .iter()
            .zip(&points)
            .map(|(entry, &point)| self.figures_of(entry.trade, entry.column, point))
            .collect();
        let pairs = || entries.iter().map(|entry| entry.trade).zip(figures.iter().copied());
        let estimator = |trade: &'a Trade| Some(&trade.pricing.as_ref()?.sweep.estimator);
        let samples = |trade: &Trade| Some(self.entered(trade)?.samples);
        let ratio = |(trade, figures): (&'a Trade, Option<Figures>)| {
            let figures =
                figures.filter(|_| matches!(estimator(trade), Some(Estimator::Sampled(_))))?;
            let variance = f64::from(figures.path_variance) * trade.quantity * trade.quantity;
            let crude = variance / samples(trade)? as f64;
            (crude > 0.0).then(|| crude / (figures.errors[0] * figures.errors[0]))
        };
        let warning = |(trade, figures): (&Trade, Option<Figures>)| match self.fault_of(trade) {
            Some(fault) => Some(format!("the trade is skipped: {fault}")),
            None => joined(self.warnings(trade, figures).map(Into::into).collect()),
        };
        let asset = |Entry { trade, slot, .. }: &&Entry| match trade.assets[..] {
            [only] => Some(only),
            _ => slot.asset,
        };
        let method = |row: &Option<Figures>| {
            row.filter(|row| row.method != 0).map(|row| &self.texts[usize::from(row.method)])
        };

        let (book, points): (_, Vec<_>) = (self.book(), points.into_iter().map(Some).collect());
        let mut sheet = Sheet::of_points(&points);
        sheet.add("trade_id", texts(entries.iter().map(|entry| Some(&entry.trade.id))));
        sheet.carry_all(&book.carried, entries.iter().map(|entry| Some(entry.place as u64)))?;
        let assets: Vec<_> = entries.iter().map(asset).collect();
        match book.risk.as_ref().is_some_and(|risk| risk.origin != Origin::File) {
            true => sheet.add_own_spots(&book.moves, &points, &assets)?,
            false => sheet.add_moves(&book.moves, &points, &assets)?,
        }
        sheet.add_slots(book, entries.iter().map(|entry| entry.slot));
        sheet.add_figures(&figures);
        sheet.add("variance_ratio", reals(pairs().map(ratio)));
        sheet.add(
            "estimator",
            texts(pairs().map(|(trade, _)| estimator(trade).map(Estimator::name))),
        );
        sheet.add("method", texts(figures.iter().map(method)));
        let samples = pairs().map(|(trade, _)| samples(trade).map(|samples| samples as i64));
        sheet.add("samples", Arc::new(samples.collect::<Int64Array>()));
        sheet.add("warning", texts(pairs().map(warning)));
        Ok(sheet)
    }

    /// The same with a row for each point, group and output, and then those of its risk.
    pub fn write_totals(&self, take: impl FnMut(Vec<u8>) -> Result<()>) -> Result<()> {
        let (book, measures, mut all) = (self.book(), self.measures(), Vec::new());
        for (cells, group) in self.ordered_groups() {
            all.extend(group.totals.iter().map(|(&slot, total)| (cells, group, slot, total)));
        }
        let (each, at_points) = (all.len() as u64, all.len() as u64 * book.moves.points);
        let sum = |row: u64| match row.checked_sub(at_points) {
            Some(place) => self.of_measure(&measures[place as usize]),
            None => {
                let (point, (cells, group, slot, total)) = (row / each, all[(row % each) as usize]);
                let (position, warned) = &total[point as usize];
                let estimate = position.estimate();
                let misses = self.missed_target(slot, estimate.std_error).map(|_| TARGET_MISSED);
                let warning = group.warning(book, *warned, [misses, None]);
                Sum {
                    point: Some(point),
                    cells,
                    slot,
                    measure: None,
                    figures: Figures::of(&estimate),
                    warning,
                }
            }
        };
        let rows = at_points + measures.len() as u64;
        write(rows, self.metadata()?, |rows| self.totals(rows.map(sum).collect()), take)
    }

    fn of_measure<'a>(&self, measure: &'a Measure) -> Sum<'a> {
        let own =
            [self.missed_by(measure).map(|_| TARGET_MISSED), measure.is_thin.then_some(THIN_TAIL)];
        Sum {
            point: None,
            cells: measure.cells,
            slot: self.slot_of(measure),
            measure: Some(measure),
            figures: Figures::of(&measure.figure.estimate),
            warning: measure.group.warning(self.book(), measure.warned, own),
        }
    }

    fn totals(&self, sums: Vec<Sum>) -> Result<Sheet> {
        let (book, points): (_, Vec<_>) = (self.book(), sums.iter().map(|sum| sum.point).collect());
        let mut sheet = Sheet::of_points(&points);
        for (column, name) in book.group_by.iter().enumerate() {
            sheet.carry(name, texts(sums.iter().map(|sum| sum.cells.get(column))));
        }
        let assets: Vec<_> = sums.iter().map(|sum| sum.slot.asset).collect();
        sheet.add_moves(&book.moves, &points, &assets)?;
        sheet.add_slots(book, sums.iter().map(|sum| sum.slot));
        let of_risk = |of: fn(&Measure) -> f64| reals(sums.iter().map(|sum| sum.measure.map(of)));
        if book.risk.is_some() {
            sheet.add("confidence", of_risk(|measure| measure.confidence));
        }
        sheet.add_figures(&sums.iter().map(|sum| Some(sum.figures)).collect::<Vec<_>>());
        if book.risk.is_some() {
            sheet.add("scenario_error", of_risk(|measure| measure.figure.scenario_error));
        }
        sheet.add("warning", texts(sums.iter().map(|sum| sum.warning.as_ref())));
        Ok(sheet)
    }
}
