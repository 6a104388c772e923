//! A spot whose variance follows a square-root process (Heston, 1993):
//! dv = `variance_reversion` (`variance_mean` − v) dt + `vol_of_vol` √v dW.

mod euler;
mod quadratic_exponential;

use super::factor::{self, phi};
use super::keys::{
    self, CORRELATION, DIVIDEND, RATE, SPOT, STEPS, VOL_OF_VOL, check_sizes, is_euler, moves,
};
use super::piecewise::Piecewise;
use super::{Directions, Driver, Dynamics, Holding, Sloped, Walker};
use crate::Contract;
use crate::dual::Real;
use crate::output::Variable;
use crate::product::{Dates, Interval, MATURITY};
use crate::terms::{Fault, Key, Kind, Shape, Value};
use euler::Euler;
use quadratic_exponential::QuadraticExponential;

pub(crate) const VARIANCE: Key = Key::required("variance", Shape::Real(0.0, 1e4), "0.04");
const MEAN: Key = Key::required("variance_mean", Shape::Real(0.0, 1e4), "0.04");
const REVERSION: Key = Key::required("variance_reversion", Shape::Real(0.0, 1000.0), "1.5");
const SCHEME: Key = keys::SCHEME.shaped(Shape::Word(&["qe", "euler"])).or(|| Value::Word("qe"));

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Heston {
    variance: f64,
    rate: f64,
    dividend: f64,
    mean: f64,
    reversion: f64,
    vol_of_vol: f64,
    correlation: f64,
    steps: usize,
    is_euler: bool,
}

/// The parameters with their slopes.
#[derive(Clone, Copy)]
struct Parameters {
    rate: Sloped<f64>,
    dividend: Sloped<f64>,
    mean: Sloped<f64>,
    reversion: Sloped<f64>,
    vol_of_vol: Sloped<f64>,
    correlation: Sloped<f64>,
}

impl Dynamics for Heston {
    const KIND: Kind = Kind {
        name: "heston",
        keys: &[
            SPOT,
            RATE,
            DIVIDEND,
            VARIANCE,
            MEAN,
            REVERSION,
            VOL_OF_VOL,
            CORRELATION,
            STEPS,
            SCHEME,
        ],
    };

    fn new(contract: &Contract) -> Result<Self, Fault> {
        check_sizes(contract, &[VARIANCE, MEAN, VOL_OF_VOL].map(|key| (key, 100.0, 1.0)))?;
        let terms = &contract.model;
        let [variance, rate, dividend, mean, reversion, vol_of_vol, correlation] =
            [VARIANCE, RATE, DIVIDEND, MEAN, REVERSION, VOL_OF_VOL, CORRELATION]
                .map(|key| terms.real(&key));
        let (steps, is_euler) = (terms.count(&STEPS), is_euler(terms));
        // Past twice this, the spot has no mean over one step (Andersen, 2008, section 4.3).
        let needed = (2.0 * correlation * vol_of_vol * contract.product.real(&MATURITY)).ceil();
        if !is_euler && (steps as f64) < needed {
            return Err(Fault::new(
                &[STEPS.name, CORRELATION.name, VOL_OF_VOL.name, MATURITY.name],
                format!("{steps} `steps` are too few for so high a `correlation` and `vol_of_vol`"),
                format!("use at least {needed}"),
            ));
        }
        Ok(Self {
            variance,
            rate,
            dividend,
            mean,
            reversion,
            vol_of_vol,
            correlation,
            steps,
            is_euler,
        })
    }

    fn walker(&self, dates: &Dates, directions: &Directions) -> Walker {
        let of = Parameters {
            rate: directions.of(&RATE, self.rate),
            dividend: directions.of(&DIVIDEND, self.dividend),
            mean: directions.of(&MEAN, self.mean),
            reversion: directions.of(&REVERSION, self.reversion),
            vol_of_vol: directions.of(&VOL_OF_VOL, self.vol_of_vol),
            correlation: directions.of(&CORRELATION, self.correlation),
        };
        // Vega is by today's vol, the root of the variance.
        let today = directions.of(&VARIANCE, self.variance)
            + directions.seed(Variable::VOL, 0.0).times(2.0 * self.variance.sqrt());
        let (intervals, last) = (
            dates.intervals(self.steps, directions),
            factor::last_log_discount(of.rate, dates, directions),
        );
        match self.is_euler {
            true => factor::walker(&intervals, today, last, |each: &Interval| Euler::new(of, each)),
            false => factor::walker(&intervals, today, last, |each: &Interval| {
                QuadraticExponential::new(of, each)
            }),
        }
    }

    fn drivers(&self, dates: &Dates) -> Vec<Driver> {
        factor::drivers(dates, self.steps)
    }

    fn vol(&self, years: f64) -> f64 {
        let kept = phi(1, Sloped::fixed(self.reversion * years)).value;
        (self.variance * kept + self.mean * (1.0 - kept)).sqrt()
    }

    /// The spot's variance is infinite from some date on (Andersen and Piterbarg, 2007).
    fn tail_vol(&self, years: f64) -> f64 {
        let growth = 2.0 * self.correlation * self.vol_of_vol - self.reversion;
        let discriminant = growth * growth - 2.0 * self.vol_of_vol * self.vol_of_vol;
        let root = discriminant.abs().sqrt();
        let explodes_at = match (discriminant < 0.0, growth > 0.0) {
            (true, _) => 2.0 * libm::atan2(root, growth) / root,
            (false, true) => 2.0 * libm::atanh(root / growth) / root,
            (false, false) => f64::INFINITY,
        };
        if years >= explodes_at && self.vol(years) > 0.0 { f64::INFINITY } else { self.vol(years) }
    }

    fn holding(&self) -> Holding {
        Holding::single(Piecewise::Flat(self.dividend))
    }

    fn discounted_forward(&self, dates: &Dates) -> Option<f64> {
        Some(factor::discounted_forward(self.rate, self.dividend, dates))
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(self.steps)
    }

    /// The quadratic-exponential scheme often does better, but has no proven order.
    fn order(&self) -> Option<u32> {
        Some(1)
    }

    fn own_noise(&self) -> f64 {
        // From a variance of zero, Euler's first step has no noise at all.
        if self.is_euler && self.variance == 0.0 {
            0.0
        } else {
            1.0 - self.correlation * self.correlation
        }
    }

    fn has_density(&self) -> bool {
        self.roughness(Variable::VOL).is_none()
    }

    fn step_time(&self) -> f64 {
        if self.is_euler { 2.0 } else { 8.0 }
    }

    /// Only where Feller's condition fails does a step ever take its exponential form, and so jump.
    fn roughness(&self, variable: Variable) -> Option<&'static str> {
        let noise = self.vol_of_vol * self.vol_of_vol;
        let meets_zero = noise > 2.0 * self.reversion * self.mean || self.variance <= 0.01 * noise;
        let moves_it =
            variable == Variable::VOL || moves(variable, &[VARIANCE, MEAN, REVERSION, VOL_OF_VOL]);
        (meets_zero && moves_it).then_some(
            "the variance can reach zero, where a path's derivative has no finite variance",
        )
    }
}
