//! A book's rows and its totals, as Parquet.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::Int64Array;
use parquet::file::metadata::KeyValue;
use serde_json::json;

use super::sheet::{Sheet, reals, texts, write};
use super::{Figures, Group, Ledger};
use crate::Result;
use crate::format::results::metadata;
use crate::job::{Estimator, Trade, WARNING_SEPARATOR};

/// A total's warning names this many of the trades that it lacks.
const NAMED: usize = 5;

/// One of the rows that each point has.
struct Entry<'a> {
    place: usize,
    trade: &'a Trade,
    slot: usize,
    output: &'static str,
    asset: Option<&'a str>,
}

fn joined(warnings: Vec<String>) -> Option<String> {
    (!warnings.is_empty()).then(|| warnings.join(WARNING_SEPARATOR))
}

impl Group {
    fn warning(&self, warned: u32) -> Option<String> {
        let Self { skipped, .. } = self;
        let ids = skipped[..skipped.len().min(NAMED)].join(", ").replace('|', "/");
        let lack = match skipped.len() {
            0 => None,
            1 => Some(format!("it lacks the skipped trade {ids}")),
            all @ ..=NAMED => Some(format!("it lacks {all} skipped trades: {ids}")),
            all => Some(format!("it lacks {all} skipped trades: {ids} and others")),
        };
        let doubt = (warned > 0).then(|| {
            format!("{warned} of its trades {} a warning", if warned == 1 { "has" } else { "have" })
        });
        joined(lack.into_iter().chain(doubt).collect())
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
            entries.extend(trade.slots(&book.outputs).into_iter().enumerate().map(
                |(slot, (output, asset))| {
                    let asset = asset.map(|asset| book.assets[trade.assets[asset]].as_str());
                    Entry { place, trade, slot, output: book.outputs[output].into(), asset }
                },
            ));
        }
        write(book.rows(), self.metadata()?, |rows| self.rows(&entries, rows), take)
    }

    fn rows(&self, all: &[Entry], rows: Range<u64>) -> Result<Sheet> {
        let each = all.len() as u64;
        let (points, entries): (Vec<u64>, Vec<&Entry>) =
            rows.map(|row| (row / each, &all[(row % each) as usize])).unzip();
        let figures: Vec<Option<Figures>> = entries
            .iter()
            .zip(&points)
            .map(|(entry, &point)| self.figures_of(entry.trade, entry.slot, point))
            .collect();
        let pairs = || entries.iter().map(|entry| entry.trade).zip(figures.iter().copied());
        let samples = |trade: &Trade| {
            trade.pricing.as_ref().map(|pricing| match &pricing.sweep.estimator {
                Estimator::Sampled(design) => (design.samples, true),
                Estimator::Full => (pricing.database.paths, false),
            })
        };
        let ratio = |(trade, figures): (&Trade, Option<Figures>)| {
            let ((samples, _), figures) =
                (samples(trade).filter(|(_, is_sampled)| *is_sampled)?, figures?);
            let crude =
                f64::from(figures.path_variance) * trade.quantity * trade.quantity / samples as f64;
            (crude > 0.0).then(|| crude / (figures.errors[0] * figures.errors[0]))
        };
        let warning = |(trade, figures): (&Trade, Option<Figures>)| match &trade.fault {
            Some(fault) => Some(format!("the trade is skipped: {fault}")),
            None => joined(self.warnings(trade, figures).map(Into::into).collect()),
        };
        let method = |row: &Option<Figures>| {
            row.filter(|row| row.method != 0).map(|row| &self.texts[usize::from(row.method)])
        };

        let mut sheet = Sheet::of_points(&points);
        sheet.add("trade_id", texts(entries.iter().map(|entry| Some(&entry.trade.id))));
        sheet.carry_all(&self.book().carried, entries.iter().map(|entry| entry.place as u64))?;
        sheet.add_moves(&self.book().moves, &points)?;
        sheet.add("output", texts(entries.iter().map(|entry| Some(entry.output))));
        sheet.add("asset", texts(entries.iter().map(|entry| entry.asset)));
        sheet.add_figures(&figures);
        sheet.add("variance_ratio", reals(pairs().map(ratio)));
        sheet.add(
            "estimator",
            texts(pairs().map(|(trade, _)| {
                trade.pricing.as_ref().map(|pricing| pricing.sweep.estimator.name())
            })),
        );
        sheet.add("method", texts(figures.iter().map(method)));
        sheet.add(
            "samples",
            Arc::new(
                pairs()
                    .map(|(trade, _)| samples(trade).map(|(samples, _)| samples as i64))
                    .collect::<Int64Array>(),
            ),
        );
        sheet.add("warning", texts(pairs().map(warning)));
        Ok(sheet)
    }

    /// The same with a row for each point, group and output.
    pub fn write_totals(&self, take: impl FnMut(Vec<u8>) -> Result<()>) -> Result<()> {
        let (book, groups) = (self.book(), self.ordered_groups());
        let all: Vec<_> = groups
            .iter()
            .flat_map(|&(cells, group)| {
                group.totals.iter().map(move |(key, total)| (cells, group, *key, total))
            })
            .collect();
        let each = all.len() as u64;
        let sheet = |rows: Range<u64>| {
            let (points, entries): (Vec<u64>, Vec<_>) =
                rows.map(|row| (row / each, all[(row % each) as usize])).unzip();
            let totals = || {
                entries
                    .iter()
                    .zip(&points)
                    .map(|((_, group, _, total), &point)| (group, &total[point as usize]))
            };
            let mut sheet = Sheet::of_points(&points);
            for (column, name) in book.group_by.iter().enumerate() {
                sheet.carry(name, texts(entries.iter().map(|(cells, ..)| cells.get(column))));
            }
            sheet.add_moves(&book.moves, &points)?;
            sheet.add(
                "output",
                texts(
                    entries
                        .iter()
                        .map(|(_, _, (output, _), _)| Some(<&str>::from(book.outputs[*output]))),
                ),
            );
            sheet.add(
                "asset",
                texts(
                    entries
                        .iter()
                        .map(|(_, _, (_, asset), _)| asset.map(|asset| &book.assets[asset])),
                ),
            );
            sheet.add_figures(
                &totals()
                    .map(|(_, (position, _))| Some(Figures::of(&position.estimate())))
                    .collect::<Vec<_>>(),
            );
            sheet
                .add("warning", texts(totals().map(|(group, (_, warned))| group.warning(*warned))));
            Ok(sheet)
        };
        write(each * book.moves.points, self.metadata()?, sheet, take)
    }
}
