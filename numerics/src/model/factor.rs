//! The walk of a model whose rate or volatility is a second factor.
//!
//! Given the factor's path, the change in ln S between two dates is normal. So only the factor takes
//! small steps, and the spot needs one draw for each date of the product. The law is that of stepping
//! both, with fewer dimensions for the sampler and a density for likelihood ratios.

use super::slopes::root;
use super::{
    Directions, Draws, Ending, PathNumber, Shock, Sloped, Transition, Walk, smoothed_years,
};
use crate::dual::Real;
use crate::product::Dates;
use crate::simd::{Pack, Vector};
use crate::statistic::Observer;
use crate::terms::{Key, Shape, Value};

pub(super) const STEPS: Key =
    Key::required("steps", Shape::Count(1, 20_000), "64").or(|| Value::Count(64));
pub(super) const CORRELATION: Key =
    Key::required("correlation", Shape::Real(-1.0, 1.0), "-0.5").or(|| Value::Real(0.0));

/// One interval between two dates of the product.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub length: Sloped<f64>,
    /// The length of each of its steps.
    pub step: Sloped<f64>,
}

/// A factor's coefficients over one interval.
pub(crate) trait Factor {
    /// Takes the factor's `state` through the interval, one step for each row of `draws`. Gives the
    /// spot's transition, and the integral of the rate where that is random.
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
    ) -> (Transition<T>, T);
}

/// The spot's dates, then the factor's.
pub(super) fn drivers(dates: &Dates, steps: usize) -> Vec<Vec<f64>> {
    let (times, mut fine) = (dates.times(), Vec::new());
    for (&end, count) in times.iter().zip(dates.steps_by_interval(steps)) {
        let start = fine.last().copied().unwrap_or(0.0);
        fine.extend((1..count).map(|i| start + (end - start) * i as f64 / count as f64));
        fine.push(end);
    }
    vec![times, fine]
}

/// √(1 − ρ²): the weight of the spot's own noise.
pub(super) fn independent_weight(correlation: Sloped<f64>) -> Sloped<f64> {
    root(Sloped::fixed(1.0) - correlation * correlation)
}

pub(crate) struct Walker<F> {
    start: Sloped<f64>,
    legs: Vec<Leg<F>>,
    fixings: usize,
    /// The logarithm of the part of the discount that is not random.
    log_discount: Sloped<f64>,
    /// The shock's share of the first interval's variance.
    smoothed: f64,
}

struct Leg<F> {
    factor: F,
    steps: usize,
    is_empty: bool,
}

impl<F> Walker<F> {
    /// `start` is the factor's state today.
    pub(super) fn new(
        (dates, directions): (&Dates, &Directions),
        steps: usize,
        start: Sloped<f64>,
        known_rate: Sloped<f64>,
        factor: impl Fn(Interval) -> F,
    ) -> Self {
        let leg = |(length, steps): (Sloped<f64>, usize)| Leg {
            factor: factor(Interval { length, step: length.times(1.0 / steps as f64) }),
            steps,
            is_empty: length.value == 0.0,
        };
        let lengths = dates.lengths(directions).into_iter();
        Self {
            start,
            legs: lengths.zip(dates.steps_by_interval(steps)).map(leg).collect(),
            fixings: dates.fixings(),
            log_discount: (known_rate * dates.until_maturity(directions)).times(-1.0),
            smoothed: smoothed_years(dates) / dates.fixing(0),
        }
    }
}

impl<F: Factor> Walk for Walker<F> {
    #[inline(always)]
    fn walk<V: Vector, T: PathNumber<V>, O: Observer<T>>(
        &self,
        draws: Draws<V>,
        observer: &mut O,
    ) -> Ending<T> {
        let Draws { zero, rows, part } = draws;
        let (own, mut ahead) = rows.split_at(self.legs.len());
        let mut state = T::broadcast(zero, &self.start);
        let mut log_discount = T::broadcast(zero, &self.log_discount);
        let mut log_spot = state.constant(0.0);
        let mut first_deviation = log_spot;
        let kept = (1.0 - self.smoothed).sqrt();
        for (number, (leg, row)) in self.legs.iter().zip(own).enumerate() {
            let rows;
            (rows, ahead) = ahead.split_at(leg.steps);
            let (law, interest) = leg.factor.cross(&mut state, Draws { rows, ..draws });
            let mut draw = zero.load(row, part);
            if number == 0 {
                (first_deviation, draw) = (law.deviation, draw.times(kept));
            }
            log_spot = law.deviation.scale_add(draw, log_spot + law.mean);
            log_discount = log_discount - interest;
            if number < self.fixings {
                observer.fix(log_spot);
            }
        }
        let shock = Shock {
            realised: first_deviation.scale(zero.load(&own[0], part).times(1.0 - kept)),
            deviation: first_deviation.times(self.smoothed.sqrt()),
        };
        Ending { log_terminal: log_spot, discount: log_discount.exp(), shock }
    }

    #[inline(always)]
    fn score<V: Vector>(&self, draws: Draws<V>) -> (Sloped<Pack<V>>, Pack<V>) {
        let Draws { zero, rows, part } = draws;
        let (own, mut ahead) = rows.split_at(self.legs.len());
        let mut state = Sloped::broadcast(zero, &self.start);
        let mut weight = Sloped::broadcast(zero, &self.log_discount);
        let mut first_deviation = None;
        for (leg, row) in self.legs.iter().zip(own).filter(|(leg, _)| !leg.is_empty) {
            let rows;
            (rows, ahead) = ahead.split_at(leg.steps);
            let (law, interest) = leg.factor.cross(&mut state, Draws { rows, ..draws });
            first_deviation.get_or_insert(law.deviation.value);
            weight = weight + law.score(zero.load(row, part)) - interest;
        }
        (weight, first_deviation.unwrap_or(zero))
    }
}
