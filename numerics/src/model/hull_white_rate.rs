//! A lognormal spot whose short rate is Gaussian (Vasicek, 1977; Hull and White, 1990):
//! dr = `rate_reversion` (`rate_mean` − r) dt + `rate_vol` dW.
//!
//! Over an interval, the change in W and the rate's integral are jointly normal, and the equation
//! itself then gives the rate. So two draws sample all three exactly.

use super::factor::{self, Factor, Transition, independent_weight, phi};
use super::keys::{
    CORRELATION, DIVIDEND, RATE, RATE_MEAN, RATE_REVERSION, RATE_VOL, SPOT, VOL, WATCH_STEPS,
    check_sizes,
};
use super::piecewise::Piecewise;
use super::{Directions, Draws, Driver, Dynamics, Holding, PathNumber, Role, Sloped, Walker, root};
use crate::Contract;
use crate::dual::Real;
use crate::product::{Dates, Interval, MATURITY};
use crate::simd::{Pack, Vector};
use crate::terms::{Fault, Kind};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct HullWhiteRate {
    vol: f64,
    rate: f64,
    dividend: f64,
    mean: f64,
    reversion: f64,
    rate_vol: f64,
    correlation: f64,
}

/// Each quantity is linear in 1, the rate at the start, W's draw and the spare one.
struct Coefficients {
    rate: [Sloped<f64>; 4],
    interest: [Sloped<f64>; 4],
    /// Of ln S: its drift beside the rate, the factor of W's draw, and its own deviation.
    drift: Sloped<f64>,
    shared: Sloped<f64>,
    deviation: Sloped<f64>,
    variance: Sloped<f64>,
}

/// With J = ∫ (1 − e^(−κ(h − u))) / κ dW and y = κh: Cov(J, ΔW) / h², and Var(J) / h³.
fn moments(y: Sloped<f64>) -> (Sloped<f64>, Sloped<f64>) {
    (phi(2, y), phi(3, y.times(2.0)).times(4.0) - phi(3, y).times(2.0))
}

impl HullWhiteRate {
    /// The standard deviation of the rate's integral, over √`years`.
    fn interest_vol(&self, years: f64) -> f64 {
        self.rate_vol * years * root(moments(Sloped::fixed(self.reversion * years)).1).value
    }
}

impl Dynamics for HullWhiteRate {
    const KIND: Kind = Kind {
        name: "hull-white-rate",
        keys: &[SPOT, VOL, RATE, DIVIDEND, RATE_MEAN, RATE_REVERSION, RATE_VOL, CORRELATION],
    };

    fn new(contract: &Contract) -> Result<Self, Fault> {
        check_sizes(contract, &[(RATE_MEAN, 20.0, 1.0)])?;
        let [vol, rate, dividend, mean, reversion, rate_vol, correlation] =
            [VOL, RATE, DIVIDEND, RATE_MEAN, RATE_REVERSION, RATE_VOL, CORRELATION]
                .map(|key| contract.model.real(&key));
        let model = Self { vol, rate, dividend, mean, reversion, rate_vol, correlation };
        let maturity = contract.product.real(&MATURITY);
        if model.interest_vol(maturity) * maturity.sqrt() > 10.0 {
            return Err(Fault::new(
                &[RATE_VOL.name, MATURITY.name],
                format!("`rate_vol` is {rate_vol}, too large to simulate over {maturity} years"),
                "write the rate's own deviation in a year: 100 basis points are 0.01",
            ));
        }
        Ok(model)
    }

    fn walker(&self, dates: &Dates, directions: &Directions) -> Walker {
        let (vol, rate_vol) =
            (directions.of(&VOL, self.vol), directions.of(&RATE_VOL, self.rate_vol));
        let (mean, reversion) =
            (directions.of(&RATE_MEAN, self.mean), directions.of(&RATE_REVERSION, self.reversion));
        let correlation = directions.of(&CORRELATION, self.correlation);
        let loss = directions.of(&DIVIDEND, self.dividend) + (vol * vol).times(0.5);
        let coefficients = |&Interval { length, .. }: &Interval| {
            let (y, noise) = (reversion * length, rate_vol * root(length));
            let (kept, (covariance, variance)) = (phi(1, y), moments(y));
            let apart = noise * root(variance - covariance * covariance);
            Coefficients {
                rate: [mean * y * kept, y.times(-1.0).exp(), noise * kept, (apart * y).times(-1.0)],
                interest: [mean * y * covariance, kept, noise * covariance, apart]
                    .map(|x| x * length),
                drift: (loss * length).times(-1.0),
                shared: vol * correlation * root(length),
                deviation: vol * independent_weight(correlation) * root(length),
                variance: vol * vol * length,
            }
        };
        let today = directions.of(&RATE, self.rate);
        factor::walker(&dates.exact_intervals(directions), today, Sloped::fixed(0.0), coefficients)
    }

    fn drivers(&self, dates: &Dates) -> Vec<Driver> {
        [Role::Spot, Role::Factor, Role::Spare]
            .map(|role| Driver { role, times: dates.times() })
            .into()
    }

    fn vol(&self, years: f64) -> f64 {
        libm::hypot(self.vol, self.interest_vol(years))
    }

    fn holding(&self) -> Holding {
        Holding::single(Piecewise::Flat(self.dividend))
    }

    fn discounted_forward(&self, dates: &Dates) -> Option<f64> {
        Some(libm::exp(-self.dividend * dates.times().pop()?))
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(WATCH_STEPS)
    }

    fn has_random_rate(&self) -> bool {
        true
    }

    fn own_noise(&self) -> f64 {
        // With no vol the rate still moves the spot, and none of that noise is the spot's own.
        if self.vol == 0.0 { 0.0 } else { 1.0 - self.correlation * self.correlation }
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

impl Factor for Coefficients {
    const HAS_SPARE: bool = true;

    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        spare: Pack<V>,
    ) -> Transition<T> {
        let Draws { zero, rows, part } = draws;
        let draw = zero.load(&rows[0], part);
        let interest = linear(&self.interest, *state, draw, spare);
        *state = linear(&self.rate, *state, draw, spare);
        let drift = interest + T::broadcast(zero, &self.drift);
        Transition {
            mean: T::broadcast(zero, &self.shared).scale_add(draw, drift),
            deviation: T::broadcast(zero, &self.deviation),
            variance: T::broadcast(zero, &self.variance),
            interest,
        }
    }
}
