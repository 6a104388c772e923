//! Steps of dS = μS dt + a(S) dW, where a is a power β of the spot, that stay sound as the spot reaches zero.
//!
//! A step takes a(S) as its tangent, and so is a shifted lognormal. One factor on its variance allows for the
//! curvature, which gives weak order two. Where it would end below zero the spot is absorbed, and the rest of
//! its law is scaled down to keep the mean. So the discounted spot is a martingale at any length of step, which
//! is nearly all that a price asks of paths near zero.

use super::rates::Rates;
use super::scheme::{Leg, Scheme, Surviving};
use crate::arithmetic::{Level, Pack, PathNumber, Real, Row, Sloped, Vector, root};
use crate::market::Interval;
use crate::model::factor::phi;
use crate::model::survival::Corridor;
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
    steps: Vec<Step>,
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
        let (exponent, mut steps) = (elasticity - one, Vec::new());
        let leg = |interval: &Interval| {
            let step = |number: usize| {
                // The carry only changes the clock of the discounted spot.
                let drift = rates.even_drift(interval, number);
                let years = interval.step * phi(1, (exponent * drift).times(-2.0));
                Step { deviation: vol * root(years), drift }
            };
            steps.extend((0..interval.steps).map(step));
            let rows = steps.len() - interval.steps..steps.len();
            Leg { rows, interest: rates.interest(interval) }
        };
        let legs = intervals.iter().map(leg).collect();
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
            legs,
            steps,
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
    fn survive(
        &self,
        level: Level,
        interval: usize,
        draws: &[Row],
        corridor: Corridor,
        state: &mut State,
    ) {
        level.dispatch(Surviving { scheme: self, interval, draws, corridor, state });
    }

    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    ) {
        self.take_steps::<V, T>(interval, draws, state);
    }
}

/// A law is the end if the factor is 1, the square of the local deviation, the skew, and what scales the factor.
impl Scheme for PowerSteps {
    #[inline(always)]
    fn leg(&self, interval: usize) -> &Leg {
        &self.legs[interval]
    }

    #[inline(always)]
    fn law<V: Vector, T: PathNumber<V>>(&self, step: usize, x: T) -> [T; 4] {
        let (like, one, step) = (x.base(), x.constant(1.0), &self.steps[step]);
        let growth = (x * T::broadcast(like, &self.exponent)).exp();
        let local = (T::broadcast(like, &step.deviation) * growth).smaller(one.times(self.widest));
        let square = local * local;
        let curved = square.smaller(one.times(self.most_curved));
        let deviation = local * curved.mul_add(T::broadcast(like, &self.curvature), one);
        let (skew, reaching) =
            (deviation * T::broadcast(like, &self.power), like.splat(self.reaching));
        let mut scale = one;
        if reaching.any_less(deviation.base()) {
            scale = T::if_less(reaching, deviation.base(), self.surviving_mean(skew).recip(), one);
        }
        [x + T::broadcast(like, &step.drift), square, skew, scale]
    }

    #[inline(always)]
    fn end<V: Vector, T: PathNumber<V>>(&self, _: usize, law: [T; 4], draw: Pack<V>) -> (T, T) {
        let [drifted, square, skew, scale] = law;
        let (one, least) = (skew.constant(1.0), skew.constant(1e-100));
        let lognormal = skew.scale_add(draw, (skew * skew).times(-0.5)).exp();
        let factor = (lognormal - one).mul_add(T::broadcast(draw, &self.per_power), one) * scale;
        let change = factor.larger(least).ln();
        let x =
            T::if_less(least.base(), factor.base(), drifted + change, one.times(LOG_OF_NOTHING));
        // That of the step's middle.
        let growth = change.mul_add(T::broadcast(draw, &self.exponent), one);
        (x, square * growth.larger(one.times(0.5)).smaller(one.times(2.0)))
    }

    #[inline(always)]
    fn draw_to<V: Vector>(&self, _: usize, law: [Pack<V>; 4], bound: Pack<V>) -> Pack<V> {
        let ([drifted, _, skew, scale], one) = (law, bound.splat(1.0));
        let factor = (bound - drifted).exp() / scale;
        let lognormal = (factor - one).fused(bound.splat(self.power.value), one);
        let skew = skew + bound.splat(1e-200f64.copysign(self.power.value));
        lognormal.max(bound.splat(1e-300)).ln() / skew + skew.times(0.5)
    }
}
