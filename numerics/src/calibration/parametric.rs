//! Heston's and Merton's models, by least squares in vol.

use num_complex::Complex64;

use super::expiry::Expiry;
use super::fourier::{Transform, exp, ln, sqrt};
use super::least_squares::{Patience, Residuals, minimise, solve};
use crate::arithmetic::{Matrix, dot};
use crate::terms::{Quote, Response, Solution, Value};

/// The miss in vol that counts as much as one unit of an unknown does. It settles what the quotes leave open.
const RIDGE: f64 = 1e-5;

/// How closely a search works.
#[derive(Clone, Copy)]
struct Care {
    patience: Patience,
    /// As [`Transform::prices`] takes it.
    last_term: f64,
    /// The step of the differences for the slopes.
    nudge: f64,
}

const SCOUTING: Care = Care { patience: Patience(3e-4, 12), last_term: 1e-8, nudge: 1e-3 };
const FINISHING: Care = Care { patience: Patience(1e-7, 100), last_term: 1e-12, nudge: 1e-6 };

/// The step of the differences for a response. They are of the second order.
const BENDING: f64 = 2e-3;

pub(super) trait Parametric {
    /// Each key with its bounds. One that must be positive is sought by its logarithm.
    const KEYS: &[(&str, f64, f64)];

    /// From how many of the guesses it is sought.
    const TRIES: usize;

    /// Values to start from, given the variances at the money of the first expiry and the last.
    fn guesses(first: f64, last: f64) -> Vec<Vec<f64>>;

    /// As [`Transform::prices`] takes it.
    fn exponent(values: &[f64], years: f64, u: f64) -> Complex64;
}

pub(super) struct Heston;

impl Parametric for Heston {
    const KEYS: &[(&str, f64, f64)] = &[
        ("variance", 1e-6, 10.0),
        ("variance_mean", 1e-6, 10.0),
        ("variance_reversion", 1e-3, 100.0),
        ("vol_of_vol", 1e-3, 10.0),
        ("correlation", -0.999, 0.999),
    ];
    const TRIES: usize = 2;

    fn guesses(first: f64, last: f64) -> Vec<Vec<f64>> {
        let shapes = [(0.5, 1.5), (1.5, 2.0), (3.0, 4.5), (8.0, 8.0)];
        let guess = |(reversion, spread): (f64, f64)| {
            [-0.7, -0.3, 0.3]
                .map(|link| vec![first, 1.2 * last, reversion, spread * last.sqrt(), link])
        };
        shapes.into_iter().flat_map(guess).collect()
    }

    /// In the form whose logarithm has no cut to cross (Albrecher and others, 2007).
    fn exponent(values: &[f64], years: f64, u: f64) -> Complex64 {
        let &[variance, mean, reversion, spread, link] = values else { return Complex64::ZERO };
        let (square, pull) = (u * u + 0.25, Complex64::new(0.5, u) * (-link * spread) + reversion);
        let root = sqrt(pull * pull + spread * spread * square);
        let per_sum = (pull + root).inv();
        let (lower, decay) = (per_sum * -square, exp(root * -years));
        let ratio = lower * per_sum * (spread * spread);
        let rest = 1.0 - ratio * decay;
        let level = lower * years - ln(rest / (1.0 - ratio)) * (2.0 / (spread * spread));
        level * (reversion * mean) + lower * (1.0 - decay) / rest * variance
    }
}

pub(super) struct Merton;

impl Parametric for Merton {
    const KEYS: &[(&str, f64, f64)] = &[
        ("vol", 1e-2, 5.0),
        ("jump_intensity", 1e-3, 20.0),
        ("jump_mean", -2.0, 1.0),
        ("jump_vol", 1e-3, 1.0),
    ];
    const TRIES: usize = 3;

    fn guesses(first: f64, last: f64) -> Vec<Vec<f64>> {
        let vol = first.min(last).sqrt();
        let guess = |intensity: f64| {
            let size = 0.6 * vol / intensity.sqrt();
            [-0.9, -0.4, 0.4].map(|lean| vec![0.7 * vol, intensity, lean * size, 0.7 * size])
        };
        [0.15, 0.6, 3.0].into_iter().flat_map(guess).collect()
    }

    fn exponent(values: &[f64], years: f64, u: f64) -> Complex64 {
        let &[vol, intensity, mean, spread] = values else { return Complex64::ZERO };
        let (power, half) = (Complex64::new(0.5, u), 0.5 * spread * spread);
        let jumps =
            exp(power * mean + power * power * half) - 1.0 - power * libm::expm1(mean + half);
        (jumps * intensity - 0.5 * vol * vol * (u * u + 0.25)) * years
    }
}

/// The values that some unknowns stand for. They stay within their bounds wherever the search goes.
fn values<M: Parametric>(unknowns: &[f64]) -> Vec<f64> {
    let value = |(unknown, &(_, low, high)): (&f64, &(&str, f64, f64))| {
        let share = 1.0 / (1.0 + libm::exp(-unknown));
        if low > 0.0 { low * libm::pow(high / low, share) } else { low + share * (high - low) }
    };
    unknowns.iter().zip(M::KEYS).map(value).collect()
}

fn unknowns<M: Parametric>(values: Vec<f64>) -> Vec<f64> {
    let unknown = |(value, &(_, low, high)): (f64, &(&str, f64, f64))| {
        let share = if low > 0.0 {
            libm::log(value / low) / libm::log(high / low)
        } else {
            (value - low) / (high - low)
        };
        -libm::log(1.0 / share.clamp(0.02, 0.98) - 1.0)
    };
    values.into_iter().zip(M::KEYS).map(unknown).collect()
}

pub(super) fn parameters<M: Parametric>(unknowns: &[f64]) -> Vec<(&'static str, Value)> {
    M::KEYS
        .iter()
        .zip(values::<M>(unknowns))
        .map(|(&(name, ..), value)| (name, Value::Real(value)))
        .collect()
}

fn quotes(expiries: &[Expiry]) -> impl Iterator<Item = (&Expiry, &Quote)> {
    expiries.iter().flat_map(|expiry| expiry.quotes.iter().map(move |quote| (expiry, quote)))
}

fn prices<M: Parametric>(transforms: &[Transform], unknowns: &[f64], care: Care) -> Vec<f64> {
    let values = &values::<M>(unknowns);
    transforms
        .iter()
        .flat_map(|own| own.prices(care.last_term, |years, u| M::exponent(values, years, u)))
        .collect()
}

/// The gradient of the squares stays zero as the quotes move. Its slopes include the bends of the misses.
pub(super) fn response<M: Parametric>(expiries: &[Expiry], unknowns: &[f64]) -> Response {
    let transforms: Vec<Transform> = expiries.iter().map(Transform::new).collect();
    let misses = |steps: &[(usize, f64)]| -> Vec<f64> {
        let mut moved = unknowns.to_vec();
        steps.iter().for_each(|&(place, sign)| moved[place] += sign * BENDING);
        let priced = quotes(expiries).zip(prices::<M>(&transforms, &moved, FINISHING));
        priced.map(|((expiry, quote), price)| expiry.vol(quote, price).0 - quote.vol).collect()
    };
    let slope = |place: usize| -> Vec<f64> {
        let [up, down] = [1.0, -1.0].map(|sign| misses(&[(place, sign)]));
        up.iter().zip(down).map(|(up, down)| (up - down) / (2.0 * BENDING)).collect()
    };
    let (here, size) = (misses(&[]), unknowns.len());
    let (slopes, mut rows): (Vec<_>, _) =
        ((0..size).map(slope).collect(), vec![vec![0.0; size]; size]);
    for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let corners = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)];
        let bend: f64 =
            corners.iter().map(|&(x, y)| x * y * dot(&here, &misses(&[(a, x), (b, y)]))).sum();
        let entry = dot(&slopes[a], &slopes[b]) + bend / (4.0 * BENDING * BENDING);
        (rows[a][b], rows[b][a]) = (entry, entry);
    }
    for (row, slopes) in rows.iter_mut().zip(&slopes) {
        row.extend(
            quotes(expiries)
                .zip(slopes)
                .map(|((expiry, quote), slope)| -slope * expiry.miss_slope(quote)),
        );
    }
    solve(Matrix::of_rows(&rows, size + here.len()), size, RIDGE * RIDGE)
}

/// Its state is its unknowns.
pub(super) fn search<M: Parametric>(expiries: &[Expiry], today: Option<&[f64]>) -> Solution {
    let transforms: Vec<Transform> = expiries.iter().map(Transform::new).collect();
    let prices = |unknowns: &[f64], care: Care| prices::<M>(&transforms, unknowns, care);
    let residuals = |unknowns: &[f64], is_sloped: bool, care: Care| {
        let nudged = |place: usize| {
            let mut moved = unknowns.to_vec();
            moved[place] += care.nudge;
            prices(&moved, care)
        };
        let moved: Vec<Vec<f64>> = (0..unknowns.len()).filter(|_| is_sloped).map(nudged).collect();
        let mut found = Residuals::default();
        for (row, ((expiry, quote), price)) in
            quotes(expiries).zip(prices(unknowns, care)).enumerate()
        {
            let (vol, slope) = expiry.vol(quote, price);
            found.values.push(vol - quote.vol);
            found.slopes.extend(is_sloped.then(|| {
                moved.iter().map(|moved| slope * (moved[row] - price) / care.nudge).collect()
            }));
        }
        for (place, unknown) in unknowns.iter().enumerate() {
            found.values.push(RIDGE * unknown);
            let slope = |other: usize| if other == place { RIDGE } else { 0.0 };
            found.slopes.extend(is_sloped.then(|| (0..unknowns.len()).map(slope).collect()));
        }
        found
    };
    let settle = |unknowns: &mut Vec<f64>, care: Care| {
        minimise(unknowns, care.patience, |at, is_sloped| residuals(at, is_sloped, care))
    };
    let search = || {
        let variance = |expiry: &Expiry| expiry.at_the_money() * expiry.at_the_money();
        let guesses = M::guesses(variance(&expiries[0]), variance(&expiries[expiries.len() - 1]));
        let judged = guesses
            .into_iter()
            .map(unknowns::<M>)
            .map(|at| (residuals(&at, false, SCOUTING).squares(), at));
        let mut starts: Vec<(f64, Vec<f64>)> = judged.collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        starts.truncate(M::TRIES);
        starts.iter_mut().for_each(|(squares, at)| *squares = settle(at, SCOUTING).squares());
        starts.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    };
    let mut state = today.map_or_else(search, Vec::from);
    let mut misses = settle(&mut state, FINISHING).values;
    misses.truncate(misses.len() - state.len());
    Solution { state, misses }
}
