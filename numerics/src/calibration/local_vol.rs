//! A table of local vols, fitted one expiry after another through the forward equation.
//!
//! Between two expiries the vol is constant in time, and linear in the spot between knots at the later one's strikes.
//! That is just the table that paths are walked on. Any such vol is free of arbitrage, whatever the quotes are.

use super::Fit;
use super::expiry::{Expiry, Forwards};
use super::forward_equation::{Passage, Prices};
use super::least_squares::{Patience, Residuals, minimise};
use crate::terms::{Fault, Surface, Value};

/// The most knots of one expiry, and of all. A step's time grows with the first.
const MOST_KNOTS: usize = 32;
const MOST_SPOTS: usize = 500;

/// The nodes reach so many deviations past the furthest strike, and at most so far in ln K.
const REACH: (f64, f64) = (7.0, 30.0);

/// The weights of the vol's bends against the misses, which are tried in turn. The last all but interpolates.
const STIFFNESS: [f64; 4] = [1e-3, 1e-4, 1e-5, LOOSEST];
const LOOSEST: f64 = 3e-7;

/// A looser fit is taken if no knot's ln σ is further than this from the line through its neighbours. It is also taken
/// while a quote is missed by more than the second, if it leaves less than the third of the squares.
const ROUGH: f64 = 0.25;
const CLOSE: f64 = 1e-3;
const WORTH: f64 = 0.6;

/// A knot's ln σ meets a wall this far from that of the vol at the money, of this weight.
const WALL: (f64, f64) = (2.3, 0.02);

const SCOUTING: Patience = Patience(3e-5, 12);
const AT_ONCE: Patience = Patience(FINISHING.0, 8);
const FINISHING: Patience = Patience(1e-7, 40);

/// The vol changes over this time after an expiry.
const INSTANT: f64 = 1e-8;

/// Up to `most` of some ascending numbers, evenly by their places, with the first and the last.
fn thinned(mut all: Vec<f64>, most: usize) -> Vec<f64> {
    all.dedup_by(|later, earlier| *later - *earlier < 1e-6 * *earlier);
    match all.len() {
        count if count <= most => all,
        count => {
            (0..most).map(|place| all[(place * (count - 1) + most / 2) / (most - 1)]).collect()
        }
    }
}

/// Linear between `knots`, and flat beyond them.
fn interpolate(knots: &[f64], values: &[f64], at: f64) -> f64 {
    match knots.partition_point(|&knot| knot < at) {
        0 => values[0],
        above if above == knots.len() => values[above - 1],
        above => {
            let share = (at - knots[above - 1]) / (knots[above] - knots[above - 1]);
            values[above - 1] + share * (values[above] - values[above - 1])
        }
    }
}

/// The fit of one expiry. Its unknowns are the logarithms of the vols at its knots.
struct Slice<'a> {
    expiry: &'a Expiry,
    passage: Passage,
    start: &'a Prices,
    knots: Vec<f64>,
    /// From each knot to the next, in deviations of ln S.
    gaps: Vec<f64>,
    log_vol: f64,
}

impl Slice<'_> {
    fn prices(&self, unknowns: &[f64], is_sloped: bool) -> Prices {
        let vols: Vec<f64> = unknowns.iter().map(|&unknown| libm::exp(unknown)).collect();
        self.passage.cross(self.start, &self.knots, &vols, is_sloped)
    }

    /// The misses, and then the penalties.
    fn residuals(&self, unknowns: &[f64], stiffness: f64, is_sloped: bool) -> Residuals {
        let (expiry, prices, mut found) =
            (self.expiry, self.prices(unknowns, is_sloped), Residuals::default());
        for quote in &expiry.quotes {
            let read = self.passage.read(&prices, quote.strike / expiry.forward);
            let (vol, slope) = expiry.vol(quote, expiry.forward * read[0]);
            found.values.push(vol - quote.vol);
            found.slopes.extend(
                is_sloped.then(|| read[1..].iter().map(|by| slope * expiry.forward * by).collect()),
            );
        }
        let mut penalise = |first: usize, weights: &[f64], offset: f64| {
            let mut slopes = vec![0.0; unknowns.len()];
            slopes[first..first + weights.len()].copy_from_slice(weights);
            found.values.push(
                offset
                    + weights
                        .iter()
                        .zip(&unknowns[first..])
                        .map(|(weight, at)| weight * at)
                        .sum::<f64>(),
            );
            found.slopes.extend(is_sloped.then_some(slopes));
        };
        for (first, gaps) in self.gaps.windows(2).enumerate() {
            let [left, right] = [gaps[0], gaps[1]]
                .map(|gap| stiffness / (gap * (0.5 * (gaps[0] + gaps[1])).sqrt()));
            penalise(first, &[left, -left - right, right], 0.0);
        }
        for (first, gap) in self.gaps.iter().enumerate() {
            penalise(first, &[-1.0, 1.0].map(|sign| sign * 0.3 * stiffness / gap.sqrt()), 0.0);
        }
        for (knot, unknown) in unknowns.iter().enumerate() {
            let wall = unknown.clamp(self.log_vol - WALL.0, self.log_vol + WALL.0);
            let weight = if wall == *unknown { 0.0 } else { WALL.1 };
            penalise(knot, &[weight], -weight * wall);
        }
        found
    }

    /// The misses.
    fn settle(&self, unknowns: &mut Vec<f64>, stiffness: f64, patience: Patience) -> Vec<f64> {
        let mut misses =
            minimise(unknowns, patience, |at, is_sloped| self.residuals(at, stiffness, is_sloped))
                .values;
        misses.truncate(self.expiry.quotes.len());
        misses
    }

    fn is_rough(&self, unknowns: &[f64]) -> bool {
        unknowns.windows(3).zip(self.gaps.windows(2)).any(|(at, gaps)| {
            (at[1] - (at[0] * gaps[1] + at[2] * gaps[0]) / (gaps[0] + gaps[1])).abs() > ROUGH
        })
    }

    /// A local vol's skew is about twice the implied vol's. It takes the years and the variance of the expiry before.
    fn guess(&self, (years, variance): (f64, f64)) -> Vec<f64> {
        let Expiry { quotes, years: end, .. } = self.expiry;
        let (strikes, vols): (Vec<f64>, Vec<f64>) =
            quotes.iter().map(|quote| (quote.strike, quote.vol)).unzip();
        let forward = (end - variance * libm::exp(-2.0 * self.log_vol)) / (end - years);
        let level = self.log_vol + 0.5 * libm::log(forward.clamp(0.25, 4.0));
        let skew = |knot: f64| libm::log(interpolate(&strikes, &vols, knot)) - self.log_vol;
        self.knots.iter().map(|&knot| level + (1.7 * skew(knot)).clamp(-1.5, 1.5)).collect()
    }

    /// The unknowns and the misses, if a smooth vol meets the quotes at once.
    fn interpolated(&self, mut unknowns: Vec<f64>) -> Option<(Vec<f64>, Vec<f64>)> {
        let misses = self.settle(&mut unknowns, LOOSEST, AT_ONCE);
        let is_met = misses.iter().all(|miss| miss.abs() < 2.0 * AT_ONCE.0);
        (is_met && !self.is_rough(&unknowns)).then_some((unknowns, misses))
    }

    /// A stiffness, and the unknowns nearly at their best for it. Quotes with noise would give a wild vol if they were
    /// met exactly, and paths would then need far more steps.
    fn search(&self, mut best: Vec<f64>) -> (f64, Vec<f64>) {
        let (mut chosen, mut misses) =
            (STIFFNESS[0], self.settle(&mut best, STIFFNESS[0], SCOUTING));
        let squares = |misses: &[f64]| misses.iter().map(|miss| miss * miss).sum::<f64>();
        for stiffness in STIFFNESS.into_iter().skip(1) {
            let mut looser = best.clone();
            let left = self.settle(&mut looser, stiffness, SCOUTING);
            let is_needed = misses.iter().any(|miss| miss.abs() > CLOSE)
                && squares(&left) < WORTH * squares(&misses);
            if self.is_rough(&looser) && !is_needed {
                break;
            }
            (chosen, best, misses) = (stiffness, looser, left);
        }
        (chosen, best)
    }
}

/// Its state is the nodes' core, and then each expiry's stiffness and unknowns.
pub(super) fn fit(
    expiries: &[Expiry],
    forwards: &Forwards,
    today: Option<&[f64]>,
) -> Result<(Fit, Vec<f64>), Fault> {
    let mut strikes: Vec<f64> =
        expiries.iter().flat_map(|expiry| &expiry.quotes).map(|quote| quote.strike).collect();
    strikes.sort_by(f64::total_cmp);
    let spots = thinned(strikes, MOST_SPOTS);
    let deviation = |expiry: &Expiry| expiry.at_the_money() * expiry.years.sqrt();
    let core = today.map_or_else(|| deviation(&expiries[0]), |state| state[0]);

    let (mut state, mut quotes, mut times, mut rows) =
        (vec![core], Vec::new(), Vec::new(), Vec::new());
    let (mut prices, mut now, mut reach) = (Prices::today(), 0.0, core);
    let (mut before, mut was_loosest) = ((0.0, 0.0), true);
    for expiry in expiries {
        for quote in &expiry.quotes {
            let own = expiry.vanilla(quote.strike).log_moneyness().abs()
                + REACH.0 * quote.vol * expiry.years.sqrt();
            reach = reach.max(own.min(REACH.1));
        }
        let on_a_spot =
            |strike: f64| spots[spots.partition_point(|&spot| spot <= strike).saturating_sub(1)];
        let knots = thinned(
            expiry.quotes.iter().map(|quote| on_a_spot(quote.strike)).collect(),
            MOST_KNOTS,
        );
        let slice = Slice {
            expiry,
            passage: Passage::new(now, expiry.years, forwards, core, reach),
            start: &prices,
            gaps: knots
                .windows(2)
                .map(|pair| libm::log(pair[1] / pair[0]) / deviation(expiry))
                .collect(),
            knots,
            log_vol: libm::log(expiry.at_the_money()),
        };
        let guess = || slice.guess(before);
        let may_be_met = today.is_none() && was_loosest && slice.knots.len() == expiry.quotes.len();
        let (stiffness, unknowns, misses) =
            match may_be_met.then(|| slice.interpolated(guess())).flatten() {
                Some((unknowns, misses)) => (LOOSEST, unknowns, misses),
                None => {
                    let (stiffness, mut unknowns) = match today.map(|today| &today[state.len()..]) {
                        Some(rest) => (rest[0], rest[1..=slice.knots.len()].to_vec()),
                        None => slice.search(guess()),
                    };
                    let misses = slice.settle(&mut unknowns, stiffness, FINISHING);
                    (stiffness, unknowns, misses)
                }
            };
        (before, was_loosest) =
            ((expiry.years, deviation(expiry) * deviation(expiry)), stiffness == LOOSEST);
        quotes.extend(
            expiry.quotes.iter().zip(misses).map(|(quote, miss)| (*quote, quote.vol + miss)),
        );
        let vols: Vec<f64> = unknowns.iter().map(|&unknown| libm::exp(unknown)).collect();
        let row: Vec<f64> =
            spots.iter().map(|&spot| interpolate(&slice.knots, &vols, spot)).collect();
        times.extend([if now == 0.0 { 0.0 } else { now + INSTANT }, expiry.years]);
        rows.extend([row.clone(), row]);
        (prices, now) = (slice.prices(&unknowns, false), expiry.years);
        state.extend([stiffness].into_iter().chain(unknowns));
    }
    let parameters = vec![("surface", Value::Surface(Surface::new(times, spots, rows)?))];
    Ok((Fit { parameters, quotes }, state))
}
