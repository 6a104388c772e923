//! A Gaussian rate (Vasicek, 1977; Hull and White, 1990), whose noise is `rate_vol` dW.
//!
//! Over an interval, the change in W and the rate's integral are jointly normal, and the equation
//! itself then gives the rate. So two draws sample all three exactly.

use super::spot::{RATE_MEAN, RATE_REVERSION, RATE_VOL, RateProcess, RateSteps, Reverting};
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, MATURITY, Stepping};
use crate::model::dynamics::Scope;
use crate::model::factor::phi;
use crate::model::keys::{CORRELATION, DIVIDEND, DIVIDENDS, RATE, SPOT, VOL};
use crate::model::walk::Draws;
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct HullWhite;

/// Each quantity is linear in 1, the rate at the start, W's draw and the spare one.
pub(crate) struct ExactStep {
    rate: [Sloped<f64>; 4],
    interest: [Sloped<f64>; 4],
}

/// With J = ∫ (1 − e^(−κ(h − u))) / κ dW and y = κh: Cov(J, ΔW) / h², and Var(J) / h³.
fn moments(y: Sloped<f64>) -> (Sloped<f64>, Sloped<f64>) {
    (phi(2, y), phi(3, y.times(2.0)).times(4.0) - phi(3, y).times(2.0))
}

impl RateProcess for HullWhite {
    const KIND: Kind = Kind {
        name: "hull-white-rate",
        keys: &[
            SPOT,
            VOL,
            RATE,
            DIVIDEND,
            RATE_MEAN,
            RATE_REVERSION,
            RATE_VOL,
            CORRELATION,
            DIVIDENDS,
        ],
    };
    type Steps = ExactStep;

    fn new(
        _: &Terms,
        &Scope { maturity, .. }: &Scope,
        rate: Reverting<f64>,
    ) -> Result<Self, Fault> {
        if Self.interest_vol(rate, maturity).is_some_and(|vol| vol * maturity.sqrt() > 10.0) {
            return Err(Fault::new(
                &[RATE_VOL.name, MATURITY.name],
                format!("`rate_vol` is {}, too large to simulate over {maturity} years", rate.vol),
                "write the rate's own deviation in a year: 100 basis points are 0.01",
            ));
        }
        Ok(Self)
    }

    fn steps_over(
        &self,
        rate: Reverting<Sloped<f64>>,
        &Interval { length, .. }: &Interval,
        _: Stepping,
    ) -> ExactStep {
        let (mean, y, noise) = (rate.mean, rate.reversion * length, rate.vol * root(length));
        let (kept, (covariance, variance)) = (phi(1, y), moments(y));
        let apart = noise * root(variance - covariance * covariance);
        ExactStep {
            rate: [mean * y * kept, y.times(-1.0).exp(), noise * kept, (apart * y).times(-1.0)],
            interest: [mean * y * covariance, kept, noise * covariance, apart].map(|x| x * length),
        }
    }

    fn scheme(&self, _: Stepping) -> Option<(usize, u32)> {
        None
    }

    fn interest_vol(&self, rate: Reverting<f64>, years: f64) -> Option<f64> {
        Some(rate.vol * years * root(moments(Sloped::fixed(rate.reversion * years)).1).value)
    }
}

#[inline(always)]
fn linear<V: Vector, T: PathNumber<V>>(
    of: &[Sloped<f64>; 4],
    rate: T,
    draw: Pack<V>,
    spare: Pack<V>,
) -> T {
    let known = rate.mul_add(T::broadcast(draw, &of[1]), T::broadcast(draw, &of[0]));
    T::broadcast(draw, &of[3]).scale_add(spare, T::broadcast(draw, &of[2]).scale_add(draw, known))
}

impl RateSteps for ExactStep {
    const HAS_SPARE: bool = true;

    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        spare: Pack<V>,
    ) -> (T, Pack<V>) {
        let draw = draws.zero.load(&draws.rows[0], draws.part);
        let interest = linear(&self.interest, *state, draw, spare);
        *state = linear(&self.rate, *state, draw, spare);
        (interest, draw)
    }
}
