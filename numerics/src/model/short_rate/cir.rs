//! The rate of Cox, Ingersoll and Ross, whose noise is `rate_vol` √r dW.
//!
//! The first scheme is Euler's with full truncation (Lord, Koekkoek and van Dijk, 2010): the state may
//! go below zero, but only its positive part is ever used. The second is Ninomiya and Victoir's
//! splitting (Alfonsi, 2010). In both the pull to the mean is integrated exactly, so no reversion makes
//! a step overshoot, and the spot grows by the same trapezoid sum that discounts it.
//!
//! Where the rate often meets zero, the first converges slowly and the second fails. So a job that names neither
//! gets [quadratic-exponential steps](crate::model::square_root).

use super::spot::{self, RATE_REVERSION, RATE_VOL, RateProcess, RateSteps, Reverting};
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, MATURITY, Stepping};
use crate::model::dynamics::Scope;
use crate::model::factor::phi;
use crate::model::keys::{self, CORRELATION, DIVIDEND, DIVIDENDS, SPOT, STEPS, VOL, is_euler};
use crate::model::square_root::{SquareRoot, along};
use crate::model::walk::Draws;
use crate::terms::{Fault, Key, Kind, Shape, Terms};

const RATE: Key = keys::RATE.shaped(Shape::Real(0.0, 100.0));
const RATE_MEAN: Key = spot::RATE_MEAN.shaped(Shape::Real(0.0, 100.0));
const SCHEME: Key = keys::SCHEME.shaped(Shape::Word(&["euler", "second-order"]));

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Cir {
    steps: usize,
    is_euler: bool,
}

pub(crate) enum CirSteps {
    Named(Named),
    Matched(SquareRoot),
}

/// The steps of a `scheme`.
pub(crate) struct Named {
    is_euler: bool,
    /// The drift takes r to `decay` · r + `inflow`: over a step for Euler, and otherwise over half of one.
    decay: Sloped<f64>,
    inflow: Sloped<f64>,
    diffusion: Sloped<f64>,
    half_step: Sloped<f64>,
}

impl RateProcess for Cir {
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
            DIVIDENDS,
        ],
    };
    type Steps = CirSteps;

    fn new(terms: &Terms, scope: &Scope, rate: Reverting<f64>) -> Result<Self, Fault> {
        // The chance that the rate's integral passes x falls at least as e^(−x (κ² + π² / T²) / 2ξ²). Within this
        // bound, about one path in a million grows the spot beyond the range of `exp`. A discount only vanishes.
        let most = 10.0 * libm::hypot(1.0 / scope.maturity, rate.reversion / std::f64::consts::PI);
        if scope.reads_the_spot && rate.vol > most {
            return Err(Fault::new(
                &[RATE_VOL.name, MATURITY.name, RATE_REVERSION.name],
                format!(
                    "`rate_vol` is {}, too large to simulate a spot over {} years",
                    rate.vol, scope.maturity
                ),
                format!("use at most {most:.3}; it is a fraction a year, so 5% is 0.05"),
            ));
        }
        let (steps, is_euler) = (terms.count(&STEPS), is_euler(terms));
        if !is_euler && rate.vol * rate.vol > 4.0 * rate.reversion * rate.mean {
            return Err(Fault::new(
                &[RATE_VOL.name, RATE_REVERSION.name, RATE_MEAN.name],
                "the second-order scheme needs `rate_vol`^2 to be at most 4 * `rate_reversion` * `rate_mean`",
                "use `scheme = \"euler\"`",
            ));
        }
        Ok(Self { steps, is_euler })
    }

    fn steps_over(
        &self,
        rate: Reverting<Sloped<f64>>,
        interval @ &Interval { step, .. }: &Interval,
        stepping: Stepping,
    ) -> CirSteps {
        if stepping == Stepping::Free {
            return CirSteps::Matched(SquareRoot::new(
                [rate.mean, rate.reversion, rate.vol],
                interval,
            ));
        }
        // The splitting's drift is Stratonovich's.
        let (share, correction) = if self.is_euler { (1.0, 0.0) } else { (0.5, 0.25) };
        let supply = rate.reversion * rate.mean - (rate.vol * rate.vol).times(correction);
        CirSteps::Named(Named {
            is_euler: self.is_euler,
            decay: (rate.reversion * step).times(-share).exp(),
            inflow: supply * step.times(share) * phi(1, (rate.reversion * step).times(share)),
            diffusion: rate.vol * root(step).times(share),
            half_step: step.times(0.5),
        })
    }

    fn scheme(&self, stepping: Stepping) -> Option<(usize, u32)> {
        Some((self.steps, if self.is_euler && stepping != Stepping::Free { 1 } else { 2 }))
    }

    /// √r has no slope at zero, which the rate meets if it starts there or Feller's condition fails.
    fn roughness(&self, rate: Reverting<f64>) -> Option<&'static str> {
        let variance = rate.vol * rate.vol;
        (variance > 2.0 * rate.reversion * rate.mean || rate.today < 0.01 * variance)
            .then_some("the rate can reach zero, where a path's derivative has no finite variance")
    }
}

impl RateSteps for CirSteps {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        _: Pack<V>,
    ) -> (T, Pack<V>) {
        let steps = match self {
            Self::Named(steps) => return steps.cross(state, draws),
            Self::Matched(steps) => steps,
        };
        let (mut ends, mut noise) = (state.constant(0.0), draws.zero);
        for row in draws.rows {
            let draw = draws.zero.load(row, draws.part);
            let next = steps.step(*state, draw).next;
            (ends, noise) = (ends + *state + next, noise + draw);
            *state = next;
        }
        (along(&steps.integral, ends), noise)
    }
}

impl Named {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(&self, state: &mut T, draws: Draws<V>) -> (T, Pack<V>) {
        let Draws { zero, rows, part } = draws;
        let (decay, inflow) = (T::broadcast(zero, &self.decay), T::broadcast(zero, &self.inflow));
        let floor = state.constant(0.0);
        let (mut rate, mut ends, mut noise) = (floor.larger(*state), floor, zero);
        for row in rows {
            let draw = zero.load(row, part);
            let (drifted, kick) =
                (rate.mul_add(decay, inflow), T::broadcast(zero, &self.diffusion).scale(draw));
            *state = if self.is_euler {
                root(rate).mul_add(kick, drifted + (*state - rate))
            } else {
                let root = root(drifted) + kick;
                (root * root).mul_add(decay, inflow)
            };
            let next = floor.larger(*state);
            (rate, ends, noise) = (next, ends + rate + next, noise + draw);
        }
        (ends * T::broadcast(zero, &self.half_step), noise)
    }
}
