//! A table of local vols, fitted one expiry after another through the forward equation.
//!
//! Between two expiries the vol is constant in time, and linear in the spot between knots at the later one's strikes.
//! That is just the table that paths are walked on. Any such vol is free of arbitrage, whatever the quotes are.

mod response;
mod slice;

use super::expiry::{Expiry, Forwards};
use super::forward_equation::{Passage, Prices, ROUGHLY};
use crate::terms::{Fault, Solution, Surface, Value};
pub(super) use response::response;
use slice::{FINISHING, LOOSEST, NEAR, Shape, Slice, interpolate, vols};

/// The most knots of one expiry, and of all. A step's time grows with the first.
const MOST_KNOTS: usize = 32;
const MOST_SPOTS: usize = 500;

/// The nodes reach so many deviations past the furthest strike, and at most so far in ln K.
const REACH: (f64, f64) = (6.0, 30.0);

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

/// The spots of the table.
fn spots(expiries: &[Expiry]) -> Vec<f64> {
    let mut strikes: Vec<f64> =
        expiries.iter().flat_map(|expiry| &expiry.quotes).map(|quote| quote.strike).collect();
    strikes.sort_by(f64::total_cmp);
    thinned(strikes, MOST_SPOTS)
}

fn knots(expiry: &Expiry, spots: &[f64]) -> Vec<f64> {
    let on_a_spot =
        |strike: f64| spots[spots.partition_point(|&spot| spot <= strike).saturating_sub(1)];
    thinned(expiry.quotes.iter().map(|quote| on_a_spot(quote.strike)).collect(), MOST_KNOTS)
}

/// `core` and `thinning` are as [`Passage::new`] takes them.
fn slices<'a>(
    expiries: &'a [Expiry],
    forwards: &Forwards,
    spots: &[f64],
    core: f64,
    thinning: usize,
) -> impl Iterator<Item = Slice<'a>> {
    let (mut now, mut reach) = (0.0, core);
    expiries.iter().map(move |expiry| {
        for quote in &expiry.quotes {
            let own = expiry.vanilla(quote.strike).log_moneyness().abs()
                + REACH.0 * quote.vol * expiry.years.sqrt();
            reach = reach.max(own.min(REACH.1));
        }
        let knots = knots(expiry, spots);
        let start = std::mem::replace(&mut now, expiry.years);
        let passage = Passage::new(start..now, forwards, (core, reach), thinning);
        Slice {
            expiry,
            passage,
            share: 1.0 - start / now,
            shape: Shape::new(&knots, expiry.at_the_money(), expiry.years),
            knots,
            tried: Default::default(),
            near: NEAR[usize::from(thinning > 1)],
        }
    })
}

/// Its state is the nodes' core, and then each expiry's stiffness and unknowns.
pub(super) fn search(expiries: &[Expiry], forwards: &Forwards, today: Option<&[f64]>) -> Solution {
    let deviation = |expiry: &Expiry| expiry.at_the_money() * expiry.years.sqrt();
    let (spots, core) =
        (spots(expiries), today.map_or_else(|| deviation(&expiries[0]), |state| state[0]));

    let (mut state, mut misses) = (vec![core], Vec::new());
    let (mut prices, mut before, mut was_loosest) = (Prices::today(), (0.0, 0.0), true);
    // A search is made on rough passages, and only its end on the true ones.
    let [fine, rough] =
        [1, ROUGHLY].map(|thinning| slices(expiries, forwards, &spots, core, thinning));
    for (slice @ Slice { expiry, .. }, rough) in fine.zip(rough) {
        let (stiffness, mut unknowns) = match today.map(|today| &today[state.len()..]) {
            Some(rest) => (rest[0], rest[1..=slice.knots.len()].to_vec()),
            None => {
                let (start, guess) = (prices.roughly(), rough.guess(before));
                let may_be_met = was_loosest && slice.knots.len() == expiry.quotes.len();
                let met = may_be_met.then(|| rough.interpolated(&start, guess.clone())).flatten();
                met.map_or_else(|| rough.search(&start, guess), |unknowns| (LOOSEST, unknowns))
            }
        };
        misses.extend(slice.settle(&prices, &mut unknowns, stiffness, FINISHING));
        (before, was_loosest) =
            ((expiry.years, deviation(expiry) * deviation(expiry)), stiffness == LOOSEST);
        prices = slice.last_prices(&prices, &unknowns);
        state.extend([stiffness].into_iter().chain(unknowns));
    }
    Solution { state, misses }
}

/// The table that a state stands for.
pub(super) fn parameters(
    expiries: &[Expiry],
    state: &[f64],
) -> Result<Vec<(&'static str, Value)>, Fault> {
    let (spots, mut rest, mut start) = (spots(expiries), &state[1..], 0.0);
    let (mut times, mut rows, mut slices) = (Vec::new(), Vec::new(), Vec::new());
    for expiry in expiries {
        let knots = knots(expiry, &spots);
        let vols = vols(&rest[1..=knots.len()]);
        let row: Vec<f64> = spots.iter().map(|&spot| interpolate(&knots, &vols, spot)).collect();
        times.extend([start, expiry.years]);
        rows.extend([row.clone(), row]);
        (rest, start) = (&rest[1 + knots.len()..], expiry.years + INSTANT);
        slices.push((expiry.years, knots.into()));
    }
    let mut surface = Surface::new(times, spots, rows)?;
    surface.slices = Some(slices.into());
    Ok(vec![("surface", Value::Surface(surface))])
}
