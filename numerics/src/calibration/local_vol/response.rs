//! How fitted local vols follow their quotes, by the implicit function theorem.
//!
//! The gradient of an expiry's squares stays zero as its own quotes move, and as earlier ones move the prices that it starts
//! from. That gradient's slopes include the bends of the misses, which matter where the quotes are noisy.

use super::slice::{Shape, Slice, vols};
use super::{slices, spots};
use crate::arithmetic::{Level, Matrix, add_scaled};
use crate::calibration::expiry::{Expiry, Forwards};
use crate::calibration::forward_equation::Prices;
use crate::calibration::least_squares::{Residuals, solve};
use crate::terms::Response;

/// The step of the differences by an unknown, and by the logarithm of the vol at the money.
const NUDGE: f64 = 1e-6;

/// `state` is the fit's.
pub(in crate::calibration) fn response(
    expiries: &[Expiry],
    forwards: &Forwards,
    state: &[f64],
) -> Response {
    let mut rows = Vec::new();
    // Their slopes are by all the quotes so far.
    let (mut prices, mut rest) = (Prices::today(), &state[1..]);
    for slice in slices(expiries, forwards, &spots(expiries), state[0], 1) {
        let (stiffness, unknowns) = (rest[0], &rest[1..=slice.knots.len()]);
        let slopes = slice.slopes(&prices, unknowns, stiffness);
        prices = by_quotes(slice.prices(&prices, unknowns), &slopes);
        rest = &rest[1 + unknowns.len()..];
        rows.extend((0..slopes.rows()).map(|row| slopes[row].to_vec()));
    }
    Matrix::of_rows(&rows, prices.slopes.columns())
}

/// Turns the slopes by a slice's unknowns into slopes by the quotes.
fn by_quotes(Prices { values, slopes }: Prices, of_unknowns: &Matrix) -> Prices {
    let size = of_unknowns.rows();
    let mut all = slopes.select(&Vec::from_iter(0..size)).times(of_unknowns, Level::best());
    (0..values.len()).for_each(|node| add_scaled(&mut all[node], 1.0, &slopes[node][size..]));
    Prices { values, slopes: all }
}

impl Slice<'_> {
    /// The slopes of its unknowns: by the quotes that `start` has slopes by, and then by its own.
    fn slopes(&self, start: &Prices, unknowns: &[f64], stiffness: f64) -> Matrix {
        let (size, expiry) = (unknowns.len(), self.expiry);
        let bare = Prices::bare(start.values.clone());
        // The residuals, and the gradient of their squares by the prices at the start.
        let at = |unknowns: &[f64]| {
            let (misses, by_price) = self.misses(&self.prices(&bare, unknowns));
            let weight = |place: usize| {
                (
                    expiry.quotes[place].strike / expiry.forward,
                    misses.values[place] * by_price[place],
                )
            };
            let blend: Vec<_> = (0..by_price.len()).map(weight).collect();
            let by_start = self.passage.back(&bare, &self.knots, &vols(unknowns), &blend);
            (self.shape.penalise(misses, unknowns, stiffness), by_start)
        };
        let change = |after: Vec<f64>, before: &[f64]| -> Vec<f64> {
            after.iter().zip(before).map(|(after, before)| (after - before) / NUDGE).collect()
        };
        let (here, by_start) = at(unknowns);
        let gradient = here.gradient(size);
        let nudged = |place: usize| {
            let mut moved = unknowns.to_vec();
            moved[place] += NUDGE;
            let (there, by_start_there) = at(&moved);
            (change(there.gradient(size), &gradient), change(by_start_there, &by_start))
        };
        let (mut rows, mixed): (Vec<_>, Vec<_>) = (0..size).map(nudged).unzip();
        let earlier = Matrix::of_rows(&mixed, by_start.len()).times(&start.slopes, Level::best());

        let vol = expiry.at_the_money();
        let penalties = |factor: f64| {
            let shape = Shape::new(&self.knots, factor * vol, expiry.years);
            shape.penalise(Residuals::default(), unknowns, stiffness).gradient(size)
        };
        let by_vol = change(penalties(1.0 + NUDGE), &penalties(1.0));
        let pulls: Vec<_> = expiry
            .quotes
            .iter()
            .map(|quote| expiry.miss_slope(quote))
            .zip(expiry.at_the_money_slopes())
            .collect();
        for (place, row) in rows.iter_mut().enumerate() {
            let own = pulls.iter().zip(&here.slopes).map(|((of_miss, of_vol), slopes)| {
                slopes[place] * of_miss + by_vol[place] * of_vol / vol
            });
            row.extend(earlier[place].iter().copied().chain(own).map(|slope| -slope));
        }
        solve(Matrix::of_rows(&rows, rows[0].len()), size, 0.0)
    }
}
