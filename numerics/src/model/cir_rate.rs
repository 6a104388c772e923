//! A lognormal spot whose short rate follows Cox, Ingersoll and Ross:
//! dr = `rate_reversion` (`rate_mean` − r) dt + `rate_vol` √r dW.
//!
//! The first scheme is Euler's with full truncation (Lord, Koekkoek and van Dijk, 2010): the state may
//! go below zero, but only its positive part is ever used. The second is Ninomiya and Victoir's
//! splitting (Alfonsi, 2010). In both the pull to the mean is integrated exactly, so no reversion makes
//! a step overshoot, and the spot grows by the same trapezoid sum that discounts it.

use super::factor::{self, Factor, Transition, independent_weight, phi};
use super::keys::{
    self, CORRELATION, DIVIDEND, RATE_REVERSION, RATE_VOL, SPOT, STEPS, VOL, check_sizes, is_euler,
    moves,
};
use super::piecewise::Piecewise;
use super::{Directions, Draws, Driver, Dynamics, Holding, PathNumber, Sloped, Walker, root};
use crate::Contract;
use crate::dual::Real;
use crate::output::Variable;
use crate::product::{Dates, Interval};
use crate::simd::{Pack, Vector};
use crate::terms::{Fault, Key, Kind, Shape};

const RATE: Key = keys::RATE.shaped(Shape::Real(0.0, 100.0));
const RATE_MEAN: Key = keys::RATE_MEAN.shaped(Shape::Real(0.0, 100.0));
const SCHEME: Key = keys::SCHEME.shaped(Shape::Word(&["euler", "second-order"]));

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
    is_euler: bool,
}

struct Coefficients {
    is_euler: bool,
    /// The drift takes r to `decay` · r + `inflow`: over a step for Euler, and otherwise over half of one.
    decay: Sloped<f64>,
    inflow: Sloped<f64>,
    diffusion: Sloped<f64>,
    half_step: Sloped<f64>,
    /// Of ln S: its drift beside the rate, the factor of the rate's draws, and its own deviation.
    drift: Sloped<f64>,
    shared: Sloped<f64>,
    deviation: Sloped<f64>,
    variance: Sloped<f64>,
}

impl Dynamics for CirRate {
    const KIND: Kind = Kind {
        name: "cir-rate",
        keys: &[
            SPOT,
            VOL,
            RATE,
            DIVIDEND,
            RATE_MEAN,
            RATE_REVERSION,
            RATE_VOL,
            CORRELATION,
            STEPS,
            SCHEME,
        ],
    };

    fn new(contract: &Contract) -> Result<Self, Fault> {
        check_sizes(contract, &[(RATE_MEAN, 20.0, 1.0), (RATE_VOL, 10.0, 1.0)])?;
        let terms = &contract.model;
        let [vol, rate, dividend, mean, reversion, rate_vol, correlation] =
            [VOL, RATE, DIVIDEND, RATE_MEAN, RATE_REVERSION, RATE_VOL, CORRELATION]
                .map(|key| terms.real(&key));
        let (steps, is_euler) = (terms.count(&STEPS), is_euler(terms));
        if !is_euler && rate_vol * rate_vol > 4.0 * reversion * mean {
            return Err(Fault::new(
                &[RATE_VOL.name, RATE_REVERSION.name, RATE_MEAN.name],
                "the second-order scheme needs `rate_vol`^2 to be at most 4 * `rate_reversion` * `rate_mean`",
                "use `scheme = \"euler\"`",
            ));
        }
        Ok(Self { vol, rate, dividend, mean, reversion, rate_vol, correlation, steps, is_euler })
    }

    fn walker(&self, dates: &Dates, directions: &Directions) -> Walker {
        let (vol, rate_vol) =
            (directions.of(&VOL, self.vol), directions.of(&RATE_VOL, self.rate_vol));
        let correlation = directions.of(&CORRELATION, self.correlation);
        let reversion = directions.of(&RATE_REVERSION, self.reversion);
        let loss = directions.of(&DIVIDEND, self.dividend) + (vol * vol).times(0.5);
        // The splitting's drift is Stratonovich's.
        let (share, correction) = if self.is_euler { (1.0, 0.0) } else { (0.5, 0.25) };
        let supply = reversion * directions.of(&RATE_MEAN, self.mean)
            - (rate_vol * rate_vol).times(correction);
        let coefficients = |&Interval { length, step, .. }: &Interval| Coefficients {
            is_euler: self.is_euler,
            decay: (reversion * step).times(-share).exp(),
            inflow: supply * step.times(share) * phi(1, (reversion * step).times(share)),
            diffusion: rate_vol * root(step).times(share),
            half_step: step.times(0.5),
            drift: (loss * length).times(-1.0),
            shared: vol * correlation * root(step),
            deviation: vol * independent_weight(correlation) * root(length),
            variance: vol * vol * length,
        };
        let today = directions.of(&RATE, self.rate);
        factor::walker(
            &dates.intervals(self.steps, directions),
            today,
            Sloped::fixed(0.0),
            coefficients,
        )
    }

    fn drivers(&self, dates: &Dates) -> Vec<Driver> {
        factor::drivers(dates, self.steps)
    }

    fn vol(&self, _years: f64) -> f64 {
        self.vol
    }

    fn holding(&self) -> Holding {
        Holding::single(Piecewise::Flat(self.dividend))
    }

    fn discounted_forward(&self, dates: &Dates) -> Option<f64> {
        Some(libm::exp(-self.dividend * dates.times().pop()?))
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(self.steps)
    }

    fn order(&self) -> Option<u32> {
        Some(if self.is_euler { 1 } else { 2 })
    }

    fn has_random_rate(&self) -> bool {
        true
    }

    fn own_noise(&self) -> f64 {
        1.0 - self.correlation * self.correlation
    }

    /// √r has no slope at zero, which the rate meets if it starts there or Feller's condition fails.
    fn roughness(&self, variable: Variable) -> Option<&'static str> {
        let variance = self.rate_vol * self.rate_vol;
        let meets_zero = variance > 2.0 * self.reversion * self.mean || self.rate < 0.01 * variance;
        (meets_zero && moves(variable, &[RATE, RATE_MEAN, RATE_REVERSION, RATE_VOL]))
            .then_some("the rate can reach zero, where a path's derivative has no finite variance")
    }
}

impl Factor for Coefficients {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        _: Pack<V>,
    ) -> Transition<T> {
        let Draws { zero, rows, part } = draws;
        let (decay, inflow) = (T::broadcast(zero, &self.decay), T::broadcast(zero, &self.inflow));
        let floor = state.constant(0.0);
        let (mut rate, mut ends, mut noise) = (floor.larger(*state), floor, zero);
        for row in rows {
            let draw = zero.load(row, part);
            let (drifted, shock) =
                (rate.mul_add(decay, inflow), T::broadcast(zero, &self.diffusion).scale(draw));
            *state = if self.is_euler {
                root(rate).mul_add(shock, drifted + (*state - rate))
            } else {
                let root = root(drifted) + shock;
                (root * root).mul_add(decay, inflow)
            };
            let next = floor.larger(*state);
            (rate, ends, noise) = (next, ends + rate + next, noise + draw);
        }
        let interest = ends * T::broadcast(zero, &self.half_step);
        let drift = interest + T::broadcast(zero, &self.drift);
        Transition {
            mean: T::broadcast(zero, &self.shared).scale_add(noise, drift),
            deviation: T::broadcast(zero, &self.deviation),
            variance: T::broadcast(zero, &self.variance),
            interest,
        }
    }
}
