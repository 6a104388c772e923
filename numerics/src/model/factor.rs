//! The walk of a model with a second factor: its rate, its volatility or its jumps.
//!
//! Given the factor's path, the change in ln S between two dates is normal. So only the factor takes
//! small steps, and the spot needs one draw for each date of the product. The law is that of stepping
//! both, with fewer dimensions for the sampler and a density for likelihood ratios.

use std::ops::Range;

use super::walk::{Draws, State, Walk, Walker};
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, Timeline};
use crate::sampler::{Driver, Noise};

/// The law of the change in ln S over one interval, given the factor's path.
pub(crate) struct Transition<T> {
    pub mean: T,
    pub deviation: T,
    /// The quadratic variation of its continuous part, that in `mean` included.
    pub variance: T,
    /// The integral of the rate.
    pub interest: T,
}

/// A factor's coefficients over one interval.
pub(crate) trait Factor: Send + Sync + 'static {
    /// Whether it takes a further draw for each interval, from a last driver.
    const HAS_SPARE: bool = false;

    /// Takes the factor's `state` through the interval, one step for each row of `draws`.
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        spare: Pack<V>,
    ) -> Transition<T>;
}

/// The spot's dates, then the factor's.
pub(super) fn drivers(timeline: &Timeline, steps: usize) -> Vec<Driver> {
    vec![
        Driver { noise: Noise::Spot, times: timeline.times() },
        Driver { noise: Noise::Factor, times: timeline.step_times(steps) },
    ]
}

/// √(1 − ρ²): the weight of the spot's own noise.
pub(super) fn independent_weight(correlation: Sloped<f64>) -> Sloped<f64> {
    root(Sloped::fixed(1.0) - correlation * correlation)
}

/// (1 − e^−y) / y and its kin: φₖ(y) = Σ (−y)ⁿ / (n + k)!. Near zero the closed forms cancel.
pub(super) fn phi(k: u32, y: Sloped<f64>) -> Sloped<f64> {
    let per_factorial = |k: u32| 1.0 / (1..=k).map(f64::from).product::<f64>();
    let one = Sloped::fixed(1.0);
    if y.value.abs() < 0.25 {
        let nest = |sum: Sloped<f64>, n: u32| one - (y * sum).times(1.0 / f64::from(n + k));
        return (1..14).rev().fold(one, nest).times(per_factorial(k));
    }
    (0..k)
        .fold(y.times(-1.0).exp(), |lower, k| (Sloped::fixed(per_factorial(k)) - lower) * y.recip())
}

struct Legs<F> {
    /// Each with the rows of its steps.
    legs: Vec<(F, Range<usize>)>,
    first_spare: usize,
}

/// `today` is the factor's first state.
pub(super) fn walker<F: Factor>(
    intervals: &[Interval],
    today: Sloped<f64>,
    last_log_discount: Sloped<f64>,
    factor: impl Fn(&Interval) -> F,
) -> Walker {
    let mut row = intervals.len();
    let leg = |interval: &Interval| {
        row += interval.steps;
        (factor(interval), row - interval.steps..row)
    };
    let legs = intervals.iter().map(leg).collect();
    Walker::new(Legs { legs, first_spare: row }, today, last_log_discount)
}

impl<F: Factor> Walk for Legs<F> {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    ) {
        let Draws { zero, rows, part } = draws;
        let (factor, steps) = &self.legs[interval];
        let spare =
            if F::HAS_SPARE { zero.load(&rows[self.first_spare + interval], part) } else { zero };
        let mut level = T::fetch(zero, &state.factor, part);
        // A model with no factor has no rows for one.
        let steps = rows.get(steps.clone()).unwrap_or_default();
        let law = factor.cross(&mut level, Draws { rows: steps, ..draws }, spare);
        let draw = zero.load(&rows[interval], part);
        let drifted = T::fetch(zero, &state.log_spot, part) + law.mean;
        law.deviation.scale_add(draw, drifted).keep(&mut state.log_spot, part);
        (T::fetch(zero, &state.log_discount, part) - law.interest)
            .keep(&mut state.log_discount, part);
        level.keep(&mut state.factor, part);
        law.deviation.keep(&mut state.deviation, part);
        level.constant(0.0).with_value(draw).keep(&mut state.draw, part);
        law.variance.keep(&mut state.variance, part);
    }
}
