//! A lognormal spot whose short rate follows Cox, Ingersoll and Ross:
//! dr = `rate_reversion` (`rate_mean` − r) dt + `rate_vol` √r dW.
//!
//! The step is Euler's with full truncation (Lord, Koekkoek and van Dijk, 2010): the state may go
//! below zero, but only its positive part is ever used. The pull to the mean is integrated exactly, so
//! no reversion makes a step overshoot. The spot grows by the same trapezoid sum that discounts it.

use super::factor::{self, CORRELATION, Factor, Interval, STEPS, independent_weight};
use super::slopes::root;
use super::{
    DIVIDEND, Directions, Draws, Dynamics, PathNumber, SPOT, Sloped, Transition, VOL, check_sizes,
};
use crate::dual::Real;
use crate::output::Variable;
use crate::product::Dates;
use crate::simd::Vector;
use crate::terms::{Fault, Key, Kind, Shape, Terms};

const RATE: Key = Key::required("rate", Shape::Real(0.0, 100.0), "0.05");
const MEAN: Key = Key::required("rate_mean", Shape::Real(0.0, 100.0), "0.05");
const REVERSION: Key = Key::required("rate_reversion", Shape::Real(0.0, 1000.0), "0.5");
const RATE_VOL: Key = Key::required("rate_vol", Shape::Real(0.0, 10.0), "0.1");

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct CirRate {
    vol: f64,
    rate: f64,
    dividend: f64,
    mean: f64,
    reversion: f64,
    rate_vol: f64,
    correlation: f64,
    steps: usize,
}

pub(crate) struct Coefficients {
    mean: Sloped<f64>,
    /// The share of the gap to the mean that one step closes.
    pull: Sloped<f64>,
    diffusion: Sloped<f64>,
    half_step: Sloped<f64>,
    /// Of ln S: its drift beside the rate, the factor of the rate's draws, and its own deviation.
    drift: Sloped<f64>,
    shared: Sloped<f64>,
    deviation: Sloped<f64>,
}

impl Dynamics for CirRate {
    const KIND: Kind = Kind {
        name: "cir-rate",
        keys: &[SPOT, VOL, RATE, DIVIDEND, MEAN, REVERSION, RATE_VOL, CORRELATION, STEPS],
    };
    const HAS_RANDOM_RATE: bool = true;
    type Walker = factor::Walker<Coefficients>;

    fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault> {
        check_sizes(terms, maturity, &[(MEAN, 20.0 / maturity), (RATE_VOL, 10.0 / maturity)])?;
        let [vol, rate, dividend, mean, reversion, rate_vol, correlation] =
            [VOL, RATE, DIVIDEND, MEAN, REVERSION, RATE_VOL, CORRELATION]
                .map(|key| terms.real(&key));
        let steps = terms.count(&STEPS);
        Ok(Self { vol, rate, dividend, mean, reversion, rate_vol, correlation, steps })
    }

    fn walker(&self, dates: &Dates, directions: &Directions) -> Self::Walker {
        let vol = directions.of(&VOL, self.vol);
        let correlation = directions.of(&CORRELATION, self.correlation);
        let reversion = directions.of(&REVERSION, self.reversion);
        let loss = directions.of(&DIVIDEND, self.dividend) + (vol * vol).times(0.5);
        let coefficients = |Interval { length, step }| Coefficients {
            mean: directions.of(&MEAN, self.mean),
            pull: Sloped::fixed(1.0) - (reversion * step).times(-1.0).exp(),
            diffusion: directions.of(&RATE_VOL, self.rate_vol) * root(step),
            half_step: step.times(0.5),
            drift: (loss * length).times(-1.0),
            shared: vol * correlation * root(step),
            deviation: vol * independent_weight(correlation) * root(length),
        };
        let today = directions.of(&RATE, self.rate);
        factor::Walker::new(
            (dates, directions),
            self.steps,
            today,
            Sloped::fixed(0.0),
            coefficients,
        )
    }

    fn drivers(&self, dates: &Dates) -> Vec<Vec<f64>> {
        factor::drivers(dates, self.steps)
    }

    fn vol(&self, _years: f64) -> f64 {
        self.vol
    }

    fn discounted_forward(&self, dates: &Dates) -> f64 {
        libm::exp(-self.dividend * dates.maturity.max(dates.last_fixing()))
    }

    fn own_noise(&self) -> f64 {
        1.0 - self.correlation * self.correlation
    }

    /// √r has no slope at zero, which the rate meets if it starts there or Feller's condition fails.
    fn is_rough(&self, variable: Variable) -> bool {
        let variance = self.rate_vol * self.rate_vol;
        let meets_zero = variance > 2.0 * self.reversion * self.mean || self.rate < 0.01 * variance;
        let moves_the_rate =
            [RATE, MEAN, REVERSION, RATE_VOL].map(|key| Variable::Parameter(key.name));
        meets_zero
            && moves_the_rate
                .iter()
                .chain(&[Variable::Clock, Variable::MATURITY])
                .any(|own| *own == variable)
    }
}

impl Factor for Coefficients {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
    ) -> (Transition<T>, T) {
        let Draws { zero, rows, part } = draws;
        let floor = state.constant(0.0);
        let (mut rate, mut ends, mut noise) = (floor.larger(*state), floor, zero);
        for row in rows {
            let draw = zero.load(row, part);
            let gap = T::broadcast(zero, &self.mean) - rate;
            let pulled = gap.mul_add(T::broadcast(zero, &self.pull), *state);
            *state = root(rate).mul_add(T::broadcast(zero, &self.diffusion).scale(draw), pulled);
            let next = floor.larger(*state);
            (rate, ends, noise) = (next, ends + rate + next, noise + draw);
        }
        let interest = ends * T::broadcast(zero, &self.half_step);
        let drift = interest + T::broadcast(zero, &self.drift);
        let mean = T::broadcast(zero, &self.shared).scale_add(noise, drift);
        (Transition { mean, deviation: T::broadcast(zero, &self.deviation) }, interest)
    }
}
