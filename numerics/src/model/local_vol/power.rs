//! Steps of dS = μS dt + a(S) dW, where a is a power β of the spot, that stay sound as the spot reaches zero.
//!
//! A step takes a(S) as its tangent, and so is a shifted lognormal. One factor on its variance allows for the
//! curvature, which gives weak order two. Where it would end below zero the spot is absorbed, and the rest of
//! its law is scaled down to keep the mean. So the discounted spot is a martingale at any length of step, which
//! is nearly all that a price asks of paths near zero.

use std::ops::Range;

use super::rates::Rates;
use crate::arithmetic::{PathNumber, Real, Sloped, Vector, root};
use crate::market::Interval;
use crate::model::factor::phi;
use crate::model::walk::{Draws, LOG_OF_NOTHING, State, Walk};

/// The formulas divide by β, so one that is nearer to zero than this is moved away.
const LEAST_POWER: f64 = 1e-5;

/// A step that needs a draw further out than this to reach zero does not.
const REACH: f64 = 9.0;

pub(super) struct PowerSteps {
    /// β, its inverse, and β − 1.
    power: Sloped<f64>,
    per_power: Sloped<f64>,
    exponent: Sloped<f64>,
    /// The deviation's factor is 1 + `curvature` · its square, up to this square.
    curvature: Sloped<f64>,
    most_curved: f64,
    /// The deviation at which zero comes within reach, and the most that a step may have.
    reaching: f64,
    widest: f64,
    /// ln(1 − β), where β is below one.
    log_shift: Sloped<f64>,
    legs: Vec<Leg>,
}

struct Leg {
    rows: Range<usize>,
    steps: Vec<Step>,
    interest: Sloped<f64>,
}

struct Step {
    /// As a share of the spot, at today's spot.
    deviation: Sloped<f64>,
    drift: Sloped<f64>,
}

impl PowerSteps {
    /// `vol` is that at today's spot.
    pub fn new(
        vol: Sloped<f64>,
        elasticity: Sloped<f64>,
        rates: Rates,
        intervals: &[Interval],
    ) -> Self {
        let (one, mut power) = (Sloped::fixed(1.0), elasticity);
        if power.value.abs() < LEAST_POWER {
            power.value = LEAST_POWER;
        }
        let (exponent, mut row) = (elasticity - one, 0);
        let leg = |interval: &Interval| {
            let step = |number: usize| {
                // The carry only changes the clock of the discounted spot.
                let drift = rates.even_drift(interval, number);
                let years = interval.step * phi(1, (exponent * drift).times(-2.0));
                Step { deviation: vol * root(years), drift }
            };
            row += interval.steps;
            let steps = (0..interval.steps).map(step).collect();
            Leg { rows: row - interval.steps..row, steps, interest: rates.interest(interval) }
        };
        let curvature = (power * exponent).times(0.25);
        let log_shift = (one - power).larger(Sloped::fixed(1e-300)).ln();
        Self {
            power,
            per_power: power.recip(),
            exponent,
            curvature,
            most_curved: (0.25 / curvature.value.abs()).min(4.0),
            reaching: if power.value < 1.0 {
                -log_shift.value / power.value / REACH
            } else {
                f64::MAX
            },
            // Below a power of zero, the law of a wider step would shrink to one value.
            widest: if power.value < -0.15 { -1.5 / power.value } else { 10.0 },
            log_shift,
            legs: intervals.iter().map(leg).collect(),
        }
    }

    /// The mean of a step's factor, once its part below zero is cut off. `skew` is β times its deviation.
    #[inline(always)]
    fn surviving_mean<V: Vector, T: PathNumber<V>>(&self, skew: T) -> T {
        let (like, one) = (skew.base(), skew.constant(1.0));
        let edge = T::broadcast(like, &self.log_shift).mul_add(skew.recip(), skew.times(0.5));
        let (absorbed, lost) = (edge.normal().0, (edge - skew).normal().0);
        (absorbed - lost).mul_add(T::broadcast(like, &self.per_power), one - absorbed)
    }
}

impl Walk for PowerSteps {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    ) {
        let (Draws { zero, rows, part }, leg) = (draws, &self.legs[interval]);
        let mut x = T::fetch(zero, &state.log_spot, part);
        let (one, least, mut variance) = (x.constant(1.0), x.constant(1e-100), x.constant(0.0));
        let (exponent, reaching) = (T::broadcast(zero, &self.exponent), zero.splat(self.reaching));
        for (step, row) in leg.steps.iter().zip(&rows[leg.rows.clone()]) {
            let local = T::broadcast(zero, &step.deviation) * (x * exponent).exp();
            let local = local.smaller(one.times(self.widest));
            let square = local * local;
            let curved = square.smaller(one.times(self.most_curved));
            let deviation = local * curved.mul_add(T::broadcast(zero, &self.curvature), one);
            let skew = deviation * T::broadcast(zero, &self.power);
            let lognormal = skew.scale_add(zero.load(row, part), (skew * skew).times(-0.5)).exp();
            let mut factor = (lognormal - one).mul_add(T::broadcast(zero, &self.per_power), one);
            if reaching.any_less(deviation.base()) {
                let scaled = factor * self.surviving_mean(skew).recip();
                factor = T::if_less(reaching, deviation.base(), scaled, factor);
            }
            let change = factor.larger(least).ln();
            let moved = x + change + T::broadcast(zero, &step.drift);
            x = T::if_less(least.base(), factor.base(), moved, one.times(LOG_OF_NOTHING));
            // That of the step's middle.
            let growth =
                change.mul_add(exponent, one).larger(one.times(0.5)).smaller(one.times(2.0));
            variance = square.mul_add(growth, variance);
        }
        state.arrive(x, variance, &leg.interest, part);
    }
}
