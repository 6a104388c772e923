//! The few figures of a book that a run prints, and that its report draws.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::risk::{Exposure, THIN_TAIL};
use super::{Figures, Ledger, TARGET_MISSED, Total};
use crate::format::{Line, Maker, Summary};
use crate::job::{Move, Slot};

pub(super) const MOST_TOTALS: usize = 400;
const MOST_LADDERS: usize = 48;
const MOST_MAPS: usize = 12;
const MOST_STEPS: usize = 101;
pub(super) const MOST_TRADES: usize = 10;
const MOST_SKIPPED: usize = 1000;

/// A book in short. All but its ladders are at the point nearest to today's market.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overview {
    /// The first of the whole book's totals.
    pub whole: Vec<Figure>,
    /// The first of its groups' totals.
    pub groups: Vec<Figure>,
    /// The first of the whole book's totals along each axis.
    pub ladders: Vec<Ladder>,
    /// The first of the whole book's vega buckets: for each asset, their expiries, strikes and estimates.
    pub buckets: BTreeMap<String, Vec<[f64; 3]>>,
    /// The trades whose first output is largest.
    pub largest: Vec<Figure>,
    /// Those in which it has the largest error.
    pub least_certain: Vec<Figure>,
    /// For each warning, the first trades that have it at any point.
    pub warned: BTreeMap<String, Vec<String>>,
    /// The number of trades that are left out.
    pub skipped: u64,
    /// The first of those, each with the cause.
    pub faults: Vec<(String, String)>,
    /// Under `[risk]`, its tails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub risk: Option<Exposure>,
}

/// One row of the results or of the totals.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figure {
    /// Its trade or its group. It is empty for the whole of a book in one currency.
    pub of: String,
    /// Its output, with any asset.
    pub output: String,
    /// Its numbers.
    pub line: Line,
}

impl Figure {
    /// One with no output.
    pub fn new(of: String, line: Line) -> Self {
        Self { of, line, ..Self::default() }
    }
}

/// A total along one axis.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ladder {
    /// What it is the total of.
    pub title: String,
    /// The axis' column.
    pub axis: String,
    /// Its amounts in ascending order, each with the total there.
    pub steps: Vec<(f64, Line)>,
}

pub(super) fn line(total: &Total, point: u64) -> Line {
    Figures::of(&total[point as usize].0.estimate()).line()
}

impl Ledger {
    fn output_name(&self, slot: Slot) -> String {
        let book = self.book();
        let assets = [slot.asset, slot.other_asset].into_iter().flatten();
        let assets: String = assets.map(|asset| format!(" {}", book.assets[asset])).collect();
        let expiry = slot.expiry().map(|years| format!(" at {years:.4}"));
        let strike = slot.strike().map(|strike| format!(", {strike}")).unwrap_or_default();
        format!("{}{assets}{}{strike}", book.outputs[slot.output], expiry.unwrap_or_default())
    }

    /// What a run says of it.
    pub fn summary(&self) -> Summary {
        let (book, mut overview, mut misses) = (self.book(), Overview::default(), 0);
        for (cells, group) in self.ordered_groups() {
            let is_whole = book.is_whole(cells);
            for (&slot, total) in &group.totals {
                let errors = total.iter().map(|(position, _)| position.estimate().std_error);
                misses += errors.filter_map(|error| self.missed_target(slot, error)).count() as u64;
                if let (Some(asset), Some(expiry), Some(strike)) =
                    (slot.asset, slot.expiry(), slot.strike())
                {
                    let title =
                        format!("{} {}", book.assets[asset], cells.join(", ")).trim_end().into();
                    if is_whole
                        && (overview.buckets.len() < MOST_MAPS
                            || overview.buckets.contains_key(&title))
                    {
                        let estimate = line(total, book.moves.base).estimate;
                        overview.buckets.entry(title).or_default().push([expiry, strike, estimate]);
                    }
                    continue;
                }
                let figure = Figure {
                    of: cells.join(", "),
                    output: self.output_name(slot),
                    line: line(total, book.moves.base),
                };
                let axes = book
                    .moves
                    .all
                    .iter()
                    .filter(|axis| is_whole && axis.is_axis && axis.amounts.len() > 1);
                let room = MOST_LADDERS.saturating_sub(overview.ladders.len());
                overview
                    .ladders
                    .extend(axes.take(room).map(|axis| self.ladder(&figure, total, axis)));
                let figures = if is_whole { &mut overview.whole } else { &mut overview.groups };
                figures.extend((figures.len() < MOST_TOTALS).then_some(figure));
            }
        }
        let mut trades = self.first_outputs();
        for (list, size) in [
            (&mut overview.largest, (|line| line.estimate.abs()) as fn(&Line) -> f64),
            (&mut overview.least_certain, |line| line.std_error),
        ] {
            trades.sort_by(|a, b| size(&b.line).total_cmp(&size(&a.line)));
            list.extend(trades.iter().take(MOST_TRADES).cloned());
        }
        let faults =
            || book.trades.iter().filter_map(|trade| Some((&trade.id, self.fault_of(trade)?)));
        overview.skipped = faults().count() as u64;
        overview
            .faults
            .extend(faults().take(MOST_SKIPPED).map(|(id, fault)| (id.clone(), fault.into())));
        let mut warnings = self.count_warnings(&mut overview.warned);
        let measures = self.measures();
        overview.risk = self.exposure(&measures);
        misses += measures.iter().filter_map(|measure| self.missed_by(measure)).count() as u64;
        let thin = measures.iter().filter(|measure| measure.is_thin).count() as u64;
        let of_totals = [(TARGET_MISSED, misses), (THIN_TAIL, thin)].into_iter();
        warnings.extend(
            of_totals.filter(|(_, rows)| *rows > 0).map(|(text, rows)| (text.into(), rows)),
        );
        Summary {
            maker: Maker::ours(),
            point: book.moves.base,
            samples: 0,
            outputs: Vec::new(),
            warnings,
            book: Some(overview),
        }
    }

    fn ladder(&self, figure: &Figure, total: &Total, axis: &Move) -> Ladder {
        let base = self.book().moves.base;
        let first = base - axis.step(base) as u64 * axis.stride;
        let steps = (0..).zip(&axis.amounts).step_by(axis.amounts.len().div_ceil(MOST_STEPS));
        let mut steps: Vec<(f64, Line)> = steps
            .map(|(step, &amount)| (amount, line(total, first + step * axis.stride)))
            .collect();
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ladder {
            title: format!("{} {}", figure.output, figure.of).trim_end().into(),
            axis: axis.column(),
            steps,
        }
    }

    fn first_outputs(&self) -> Vec<Figure> {
        let (book, mut figures) = (self.book(), Vec::new());
        for trade in &book.trades {
            for &(slot, column) in trade.slots.iter().filter(|(slot, _)| slot.output == 0) {
                figures.extend(self.figures_of(trade, column, book.moves.base).map(|figures| {
                    let output = self.output_name(slot);
                    Figure { of: trade.id.clone(), output, line: figures.line() }
                }));
            }
        }
        figures
    }

    /// The rows that have each warning.
    fn count_warnings(&self, warned: &mut BTreeMap<String, Vec<String>>) -> BTreeMap<String, u64> {
        let (book, mut counts) = (self.book(), BTreeMap::<&str, (u64, Vec<String>)>::new());
        for trade in &book.trades {
            let rows = (0..book.moves.points).flat_map(|point| {
                trade.slots.iter().map(move |&(_, column)| self.figures_of(trade, column, point))
            });
            let skip = self.fault_of(trade).map(|_| "the trade is skipped, and the totals lack it");
            for warning in rows.flat_map(|figures| self.warnings(trade, figures).chain(skip)) {
                let (rows, ids) = counts.entry(warning).or_default();
                *rows += 1;
                if ids.len() < MOST_TRADES && ids.last() != Some(&trade.id) {
                    ids.push(trade.id.clone());
                }
            }
        }
        warned.extend(counts.iter().map(|(warning, (_, ids))| (warning.to_string(), ids.clone())));
        counts.into_iter().map(|(warning, (rows, _))| (warning.into(), rows)).collect()
    }
}
