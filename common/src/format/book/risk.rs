//! The tails of a book's totals, and what a run and a report say of them.

use sdmc_numerics::estimator::{Tail, TailFigure};
use serde::{Deserialize, Serialize};

use super::overview::{Figure, MOST_TOTALS, MOST_TRADES, line};
use super::{Figures, Group, Ledger, Total};
use crate::format::Line;
use crate::job::{Asked, Origin, Risk, Slot, Trade};

/// With fewer drawn scenarios in the tail, intervals held as little as 77% of the time.
const FEW_SCENARIOS: usize = 5;
pub(super) const THIN_TAIL: &str =
    "fewer than 5 of the drawn scenarios are in the tail, so the error is rough; raise `count`";

const MOST_BINS: usize = 40;
const MOST_SCENARIOS: usize = 10;
const MOST_CURRENCIES: usize = 12;

/// A book's risk in short.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exposure {
    /// The whole book's value at risk and shortfall, at each confidence.
    pub whole: Vec<Figure>,
    /// The first of its groups'.
    pub groups: Vec<Figure>,
    /// The whole book's P&L, in each of its first currencies.
    pub spreads: Vec<Spread>,
}

/// A total's P&L over the scenarios.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// Its currency, if the book has several.
    pub of: String,
    /// The least and the greatest P&L.
    pub range: (f64, f64),
    /// The number of scenarios in each equal part of that.
    pub counts: Vec<u64>,
    /// The worst points, each with its label and its P&L.
    pub worst: Vec<(u64, String, Line)>,
    /// The first confidence, with the value at risk and the shortfall there.
    pub tail: Option<[f64; 3]>,
    /// The trades that lose most in that tail, each with its mean loss there. All trades' add up to the shortfall.
    pub contributions: Vec<(String, f64)>,
}

/// One of the figures of one total, at one confidence.
pub(super) struct Measure<'a> {
    pub cells: &'a [String],
    pub group: &'a Group,
    pub confidence: f64,
    /// Its place among [`Risk::OUTPUTS`].
    pub output: usize,
    pub figure: TailFigure,
    /// The tail's points, from the worst on.
    pub points: Vec<usize>,
    /// The most trades that have a warning at one of those.
    pub warned: u32,
    pub is_thin: bool,
}

impl Measure<'_> {
    fn as_figure(&self) -> Figure {
        let percent = (self.confidence * 1e12).round() / 1e10;
        Figure {
            of: self.cells.join(", "),
            output: format!("{} {percent}%", Risk::OUTPUTS[self.output]),
            line: Figures::of(&self.figure.estimate).line(),
        }
    }
}

impl Ledger {
    pub(super) fn pnl(&self) -> Option<Slot> {
        self.book().outputs.iter().position(|asked| *asked == Asked::PNL).map(Slot::of)
    }

    /// For each group, each confidence and, fastest, each figure.
    pub(super) fn measures(&self) -> Vec<Measure<'_>> {
        let Some((risk, slot)) = self.book().risk.as_ref().zip(self.pnl()) else {
            return Vec::new();
        };
        let (are_drawn, mut all) = (risk.origin == Origin::MonteCarlo, Vec::new());
        for (cells, group) in self.ordered_groups() {
            let Some(total) = group.totals.get(&slot) else { continue };
            let gains: Vec<_> = total.iter().map(|(position, _)| position).collect();
            for (confidence, depth) in risk.depths() {
                let Tail { scenarios, figures, .. } = Tail::new(&gains, depth, are_drawn);
                all.extend(figures.into_iter().enumerate().map(|(output, figure)| Measure {
                    cells,
                    group,
                    confidence,
                    output,
                    figure,
                    points: scenarios.clone(),
                    warned: scenarios.iter().map(|&point| total[point].1).max().unwrap_or(0),
                    is_thin: are_drawn && scenarios.len() < FEW_SCENARIOS,
                }));
            }
        }
        all
    }

    /// A measure's output counts on from the book's own.
    pub(super) fn slot_of(&self, measure: &Measure) -> Slot {
        Slot::of(self.book().outputs.len() + measure.output)
    }

    /// Its `target_error`, if the pricing's error is above that. No paths would cut the scenarios' own.
    pub(super) fn missed_by(&self, measure: &Measure) -> Option<f64> {
        self.missed_target(self.slot_of(measure), measure.figure.pricing_error)
    }

    pub(super) fn exposure(&self, measures: &[Measure]) -> Option<Exposure> {
        let (book, slot) = (self.book(), self.book().risk.as_ref().and(self.pnl())?);
        let figures = |is_whole: bool| {
            let own = measures.iter().filter(|measure| book.is_whole(measure.cells) == is_whole);
            own.take(MOST_TOTALS).map(Measure::as_figure).collect()
        };
        let wholes = self.ordered_groups().into_iter().filter(|(cells, _)| book.is_whole(cells));
        let spread = |(cells, group): (&[String], &Group)| {
            let first = measures.chunks(2).find(|pair| pair[0].cells == cells);
            Some(self.spread(cells, group.totals.get(&slot)?, first))
        };
        let spreads = wholes.take(MOST_CURRENCIES).filter_map(spread).collect();
        Some(Exposure { whole: figures(true), groups: figures(false), spreads })
    }

    /// `tail` has the two figures at one confidence.
    fn spread(&self, cells: &[String], total: &Total, tail: Option<&[Measure]>) -> Spread {
        let mut gains: Vec<(u64, Line)> =
            (0..total.len() as u64).map(|point| (point, line(total, point))).collect();
        gains.sort_by(|a, b| a.1.estimate.total_cmp(&b.1.estimate));
        let (least, most) = (gains[0].1.estimate, gains[gains.len() - 1].1.estimate);
        let bins = (2 * gains.len().isqrt()).min(MOST_BINS);
        let mut counts = vec![0; bins];
        for (_, gain) in &gains {
            counts[(((gain.estimate - least) / (most - least) * bins as f64) as usize)
                .min(bins - 1)] += 1;
        }
        let labelled = |(point, gain): (u64, Line)| {
            (point, self.book().moves.label(point).unwrap_or_default(), gain)
        };
        let value = |measure: &Measure| measure.figure.estimate.value;
        Spread {
            of: cells.join(", "),
            range: (least, most),
            counts,
            worst: gains.into_iter().take(MOST_SCENARIOS).map(labelled).collect(),
            tail: tail.map(|pair| [pair[0].confidence, value(&pair[0]), value(&pair[1])]),
            contributions: tail.map_or(Vec::new(), |pair| self.contributions(&pair[1])),
        }
    }

    fn contributions(&self, Measure { cells, points, .. }: &Measure) -> Vec<(String, f64)> {
        let (book, slot) = (self.book(), self.pnl());
        let mean_loss = |trade: &Trade| {
            let &(_, column) = trade.slots.iter().find(|(own, _)| Some(*own) == slot)?;
            let gain = |&point: &usize| Some(self.figures_of(trade, column, point as u64)?.value);
            Some((
                trade.id.clone(),
                -points.iter().map(gain).sum::<Option<f64>>()? / points.len() as f64,
            ))
        };
        let own = book.trades.iter().filter(|trade| book.totals_of(trade).contains(cells));
        let mut losses: Vec<_> =
            own.filter_map(mean_loss).filter(|(_, loss)| *loss > 0.0).collect();
        losses.sort_by(|a, b| b.1.total_cmp(&a.1));
        losses.truncate(MOST_TRADES);
        losses
    }
}
