//! A spot whose variance follows a square-root process (Heston, 1993):
//! dv = `variance_reversion` (`variance_mean` − v) dt + `vol_of_vol` √v dW.

mod euler;
mod parameters;
mod quadratic_exponential;

use super::dynamics::{Dynamics, ModelKind, Scope};
use super::factor::{self, phi};
use super::interest::{Interest, RATE};
use super::keys::{
    self, CORRELATION, DIVIDEND, DIVIDENDS, SPOT, STEPS, VOL_OF_VOL, check_sizes, is_euler, moves,
};
use super::walk::Walker;
use crate::arithmetic::{Real, Sloped};
use crate::market::{Interval, MATURITY, Piecewise, Stepping, Timeline};
use crate::sampler::Driver;
use crate::terms::{Directions, Fault, Key, Kind, Role, Shape, Terms, Value, Variable};
use euler::Euler;
use parameters::Parameters;
use quadratic_exponential::QuadraticExponential;

const VARIANCE: Key = Key::required("variance", Shape::Real(0.0, 1e4), "0.04")
    .playing(Role::Variance)
    .in_percent_beyond(2.0);
const MEAN: Key =
    Key::required("variance_mean", Shape::Real(0.0, 1e4), "0.04").in_percent_beyond(2.0);
const REVERSION: Key = Key::required("variance_reversion", Shape::Real(0.0, 1000.0), "1.5");
pub(crate) const SCHEME: Key =
    keys::SCHEME.shaped(Shape::Word(&["qe", "euler"])).or(|| Value::Word("qe"));

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Heston {
    variance: f64,
    rate: Interest,
    dividend: f64,
    mean: f64,
    reversion: f64,
    vol_of_vol: f64,
    correlation: f64,
    steps: usize,
    is_euler: bool,
}

impl ModelKind for Heston {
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
            DIVIDENDS,
        ],
    };

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        check_sizes(terms, scope, &[VARIANCE, MEAN, VOL_OF_VOL].map(|key| (key, 100.0, 1.0)))?;
        let [variance, dividend, mean, reversion, vol_of_vol, correlation] =
            [VARIANCE, DIVIDEND, MEAN, REVERSION, VOL_OF_VOL, CORRELATION]
                .map(|key| terms.real(&key));
        let (steps, is_euler) = (terms.count(&STEPS), is_euler(terms));
        // Past twice this, the spot has no mean over one step (Andersen, 2008, section 4.3).
        let needed = (2.0 * correlation * vol_of_vol * scope.maturity).ceil();
        if !is_euler && (steps as f64) < needed {
            return Err(Fault::new(
                &[STEPS.name, CORRELATION.name, VOL_OF_VOL.name, MATURITY.name],
                format!("{steps} `steps` are too few for so high a `correlation` and `vol_of_vol`"),
                format!("use at least {needed}"),
            ));
        }
        Ok(Self {
            variance,
            rate: Interest::new(terms),
            dividend,
            mean,
            reversion,
            vol_of_vol,
            correlation,
            steps,
            is_euler,
        })
    }
}

impl Dynamics for Heston {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let of = |interval: &Interval| Parameters {
            rate: self.rate.over(&interval.times, directions),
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
            timeline.intervals(self.steps, directions),
            self.rate.last_log_discount(timeline, directions),
        );
        match self.is_euler {
            true => factor::walker(&intervals, today, last, |each: &Interval| {
                Euler::new(of(each), each)
            }),
            false => factor::walker(&intervals, today, last, |each: &Interval| {
                QuadraticExponential::new(of(each), each)
            }),
        }
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        factor::drivers(timeline, self.steps)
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

    /// Where the variance reaches zero, many paths stay near that.
    fn calm_vol(&self, years: f64) -> f64 {
        self.vol(years) * if self.has_density() { 1.0 } else { 0.5 }
    }

    /// From near zero, the variance gets away with a chance of about twice its supply over ξ² T (Feller, 1951).
    fn moving_share(&self, years: f64) -> f64 {
        match self.variance + self.reversion * self.mean * years {
            0.0 => 1.0,
            supply => (2.0 * supply / (self.vol_of_vol * self.vol_of_vol * years)).min(1.0),
        }
    }

    fn yields(&self) -> Vec<Piecewise> {
        vec![Piecewise::Flat(self.dividend)]
    }

    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        Some(self.rate.discounted_forward(self.dividend, timeline))
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(self.steps)
    }

    /// The quadratic-exponential scheme often does better, but has no proven order.
    fn order(&self, _: Stepping) -> Option<u32> {
        Some(1)
    }

    fn own_years(&self, years: f64) -> f64 {
        let ratio = self.vol(years).max(1e-100) / self.vol_of_vol;
        ratio * ratio
    }

    fn link(&self) -> Option<f64> {
        Some(self.correlation)
    }

    fn smoothable_share(&self) -> f64 {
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
