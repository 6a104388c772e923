//! The fit of one expiry's local vols.

use std::cell::RefCell;

use crate::arithmetic::{Real, dot};
use crate::calibration::expiry::Expiry;
use crate::calibration::forward_equation::{Passage, Prices};
use crate::calibration::least_squares::{Patience, Residuals, minimise};
use crate::terms::bracket;

/// The weights of the vol's bends against the misses. The first are tried in turn until the vol is not restless. If it
/// never was, the others are, and the last all but interpolates.
const STIFFER: [f64; 4] = [1e-3, 3e-3, 1e-2, 3e-2];
const LOOSER: [f64; 3] = [1e-4, 1e-5, LOOSEST];
pub(super) const LOOSEST: f64 = 3e-7;

/// A looser fit is taken if no knot's ln σ is further than this from the line through its neighbours. It is also taken
/// while a quote is missed by more than the second, if it leaves less than the third of the squares.
const ROUGH: f64 = 0.25;
const CLOSE: f64 = 1e-3;
const WORTH: f64 = 0.6;

/// The most variance that ln σ may gather between two expiries.
const RESTLESS: f64 = 2.0;

/// Paths could not follow a wild vol, so ln σ meets walls, of this weight. One is so far from the vol at the money. The
/// other is so far from the next knot's, and one further for each deviation of ln S between them.
const WALL: f64 = 0.02;
const WIDEST: f64 = 2.3;
const STEEPEST: f64 = 1.5;

const SCOUTING: Patience = Patience(1e-4, 12);
const AT_ONCE: Patience = Patience(1e-5, 8);
pub(super) const FINISHING: Patience = Patience(1e-7, 40);

/// Linear between `knots`, and flat beyond them.
pub(super) fn interpolate(knots: &[f64], values: &[f64], at: f64) -> f64 {
    let (below, above, share) = bracket(knots, at);
    values[below] + share * (values[above] - values[below])
}

pub(super) fn vols(unknowns: &[f64]) -> Vec<f64> {
    unknowns.iter().copied().map(libm::exp).collect()
}

/// Its unknowns are the logarithms of the vols at its knots.
pub(super) struct Slice<'a> {
    pub expiry: &'a Expiry,
    pub passage: Passage,
    /// Its share of the time from today.
    pub share: f64,
    pub knots: Vec<f64>,
    pub shape: Shape,
    /// What was last tried from its one start.
    pub tried: RefCell<Option<Attempt>>,
    /// Unknowns within this of the last attempt's are priced by its slopes. A search's last step is that short.
    pub near: f64,
}

pub(super) struct Attempt {
    unknowns: Vec<f64>,
    prices: Prices,
    misses: Residuals,
    is_first: bool,
}

/// That on a true passage and on a rough one. What a line leaves out is then about a tenth of their tolerances.
pub(super) const NEAR: [f64; 2] = [3e-4, 1e-2];

/// What keeps the vol smooth.
pub(super) struct Shape {
    /// From each knot to the next, in deviations of ln S.
    gaps: Vec<f64>,
    log_vol: f64,
}

impl Shape {
    /// For this vol at the money.
    pub fn new(knots: &[f64], vol: f64, years: f64) -> Self {
        let gap = |pair: &[f64]| libm::log(pair[1] / pair[0]) / (vol * years.sqrt());
        Self { gaps: knots.windows(2).map(gap).collect(), log_vol: libm::log(vol) }
    }

    /// Adds its penalties to some residuals.
    pub fn penalise(&self, mut found: Residuals, unknowns: &[f64], stiffness: f64) -> Residuals {
        let blend = |first: usize, weights: &[f64]| dot(weights, &unknowns[first..]);
        let mut penalise = |first: usize, weights: &[f64], offset: f64| {
            found.values.push(offset + blend(first, weights));
            let mut slopes = vec![0.0; unknowns.len()];
            slopes[first..first + weights.len()].copy_from_slice(weights);
            found.slopes.push(slopes);
        };
        for (first, gaps) in self.gaps.windows(2).enumerate() {
            let [left, right] = [gaps[0], gaps[1]]
                .map(|gap| stiffness / (gap * (0.5 * (gaps[0] + gaps[1])).sqrt()));
            penalise(first, &[left, -left - right, right], 0.0);
        }
        for (first, gap) in self.gaps.iter().enumerate() {
            penalise(first, &[-1.0, 1.0].map(|sign| sign * 0.3 * stiffness / gap.sqrt()), 0.0);
        }
        let mut wall = |first: usize, signs: &[f64], middle: f64, room: f64| {
            let sum = blend(first, signs);
            let edge = sum.clamp(middle - room, middle + room);
            if edge != sum {
                penalise(first, &[signs[0] * WALL, WALL][..signs.len()], -WALL * edge);
            }
        };
        (0..unknowns.len()).for_each(|knot| wall(knot, &[1.0], self.log_vol, WIDEST));
        for (first, gap) in self.gaps.iter().enumerate() {
            wall(first, &[-1.0, 1.0], 0.0, STEEPEST + gap);
        }
        found
    }

    fn is_rough(&self, unknowns: &[f64]) -> bool {
        unknowns.windows(3).zip(self.gaps.windows(2)).any(|(at, gaps)| {
            (at[1] - (at[0] * gaps[1] + at[2] * gaps[0]) / (gaps[0] + gaps[1])).abs() > ROUGH
        })
    }
}

impl Slice<'_> {
    pub fn prices(&self, start: &Prices, unknowns: &[f64]) -> Prices {
        self.passage.cross(start, &self.knots, &vols(unknowns))
    }

    /// Reads an attempt at some unknowns or near them, given the way from it to them.
    fn attempt<T>(
        &self,
        start: &Prices,
        unknowns: &[f64],
        read: impl Fn(&Attempt, &[f64]) -> T,
    ) -> T {
        let mut tried = self.tried.borrow_mut();
        if let Some(last) = &*tried {
            let way: Vec<f64> =
                unknowns.iter().zip(&last.unknowns).map(|(to, from)| to - from).collect();
            // One attempt alone would miss the bends of the misses, which a fit to moved quotes must follow.
            let near = if last.is_first { 0.0 } else { self.near };
            if way.iter().all(|by| by.abs() <= near) {
                return read(last, &way);
            }
        }
        let is_first = tried.take().is_none();
        let prices = self.prices(start, unknowns);
        let misses = self.misses(&prices).0;
        read(tried.insert(Attempt { unknowns: unknowns.into(), prices, misses, is_first }), &[])
    }

    /// The prices at its end, where a search has ended.
    pub fn last_prices(&self, start: &Prices, unknowns: &[f64]) -> Prices {
        self.attempt(start, unknowns, |Attempt { prices: Prices { values, slopes }, .. }, way| {
            let moved = |(node, value): (usize, &f64)| value + dot(&slopes[node], way);
            Prices::bare(values.iter().enumerate().map(moved).collect())
        })
    }

    /// The misses that some prices leave. Then each one's slope by its price.
    pub fn misses(&self, prices: &Prices) -> (Residuals, Vec<f64>) {
        let (expiry, mut found, mut by_price) = (self.expiry, Residuals::default(), Vec::new());
        for quote in &expiry.quotes {
            let (price, mut slopes) = self.passage.read(prices, quote.strike / expiry.forward);
            let (vol, slope) = expiry.vol(quote, expiry.forward * price);
            found.values.push(vol - quote.vol);
            by_price.push(slope * expiry.forward);
            slopes.iter_mut().for_each(|by| *by *= slope * expiry.forward);
            found.slopes.push(slopes);
        }
        (found, by_price)
    }

    /// The misses.
    pub fn settle(
        &self,
        start: &Prices,
        unknowns: &mut Vec<f64>,
        stiffness: f64,
        patience: Patience,
    ) -> Vec<f64> {
        let residuals = |at: &[f64], _| {
            let misses = self.attempt(start, at, |Attempt { misses, .. }, way| {
                let mut misses = misses.clone();
                let pairs = misses.values.iter_mut().zip(&misses.slopes);
                pairs.for_each(|(miss, slopes)| *miss += dot(slopes, way));
                misses
            });
            self.shape.penalise(misses, at, stiffness)
        };
        let mut misses = minimise(unknowns, patience, residuals).values;
        misses.truncate(self.expiry.quotes.len());
        misses
    }

    /// A local vol's skew is about twice the implied vol's. It takes the years and the variance of the expiry before.
    pub fn guess(&self, (years, variance): (f64, f64)) -> Vec<f64> {
        let Expiry { quotes, years: end, .. } = self.expiry;
        let (strikes, vols): (Vec<f64>, Vec<f64>) =
            quotes.iter().map(|quote| (quote.strike, quote.vol)).unzip();
        let forward = (end - variance * libm::exp(-2.0 * self.shape.log_vol)) / (end - years);
        let level = self.shape.log_vol + 0.5 * libm::log(forward.clamp(0.25, 4.0));
        let skew = |knot: f64| libm::log(interpolate(&strikes, &vols, knot)) - self.shape.log_vol;
        self.knots.iter().map(|&knot| level + (1.7 * skew(knot)).clamp(-1.5, 1.5)).collect()
    }

    /// The unknowns, if a smooth vol meets the quotes at once.
    pub fn interpolated(&self, start: &Prices, mut unknowns: Vec<f64>) -> Option<Vec<f64>> {
        let misses = self.settle(start, &mut unknowns, LOOSEST, AT_ONCE);
        let is_met = misses.iter().all(|miss| miss.abs() < 2.0 * AT_ONCE.0);
        (is_met && !self.shape.is_rough(&unknowns) && !self.is_restless(&unknowns))
            .then_some(unknowns)
    }

    /// Whether ln σ gathers too much variance over its time, on paths that are taken as lognormal.
    fn is_restless(&self, unknowns: &[f64]) -> bool {
        let deviation = libm::exp(self.shape.log_vol) * self.expiry.years.sqrt();
        let of_gap = |((knots, at), gap): ((&[f64], &[f64]), &f64)| {
            let [from, to] = [knots[0], knots[1]]
                .map(|knot| (libm::log(knot / self.expiry.forward) / deviation).normal().0);
            (to - from) * (at[1] - at[0]) * (at[1] - at[0]) / (gap * gap)
        };
        let gaps = self.knots.windows(2).zip(unknowns.windows(2)).zip(&self.shape.gaps);
        self.share * gaps.map(of_gap).sum::<f64>() > RESTLESS
    }

    /// A stiffness, and the unknowns nearly at their best for it. Quotes with noise would give a wild vol if they were
    /// met exactly, and paths could not follow that.
    pub fn search(&self, start: &Prices, mut best: Vec<f64>) -> (f64, Vec<f64>) {
        let (mut chosen, mut misses) = (0.0, Vec::new());
        for stiffness in STIFFER {
            (chosen, misses) = (stiffness, self.settle(start, &mut best, stiffness, SCOUTING));
            if !self.is_restless(&best) {
                break;
            }
        }
        let squares = |misses: &[f64]| misses.iter().map(|miss| miss * miss).sum::<f64>();
        for stiffness in
            LOOSER.into_iter().take(if chosen == STIFFER[0] { LOOSER.len() } else { 0 })
        {
            let mut looser = best.clone();
            let left = self.settle(start, &mut looser, stiffness, SCOUTING);
            let is_needed = misses.iter().any(|miss| miss.abs() > CLOSE)
                && squares(&left) < WORTH * squares(&misses);
            if self.is_restless(&looser) || (self.shape.is_rough(&looser) && !is_needed) {
                break;
            }
            (chosen, best, misses) = (stiffness, looser, left);
        }
        (chosen, best)
    }
}
