//! A spot whose volatility is lognormal (Hull and White, 1987):
//! dσ = σ (`vol_drift` dt + `vol_of_vol` dW).
//!
//! The volatility's steps are exact. The spot's are Euler's in ln S, with the volatility of each
//! step's start, which keeps the discounted spot a martingale.

use super::dynamics::{Dynamics, ModelKind, Scope};
use super::factor::{self, Factor, Transition, independent_weight};
use super::interest::{Interest, RATE};
use super::keys::{
    CORRELATION, DIVIDEND, DIVIDENDS, SCHEME, SPOT, STEPS, VOL, VOL_OF_VOL, check_sizes,
};
use super::walk::{Draws, Walker};
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, Piecewise, Stepping, Timeline};
use crate::sampler::Driver;
use crate::terms::{Directions, Fault, Key, Kind, Shape, Terms, Value};

const VOL_DRIFT: Key =
    Key::required("vol_drift", Shape::Real(-100.0, 100.0), "-0.1").or(|| Value::Real(0.0));

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct StochasticVol {
    vol: f64,
    rate: Interest,
    dividend: f64,
    vol_drift: f64,
    vol_of_vol: f64,
    correlation: f64,
    steps: usize,
}

/// The state is ln(σ / today's σ), so that a vol of zero is no special case.
struct Coefficients {
    state_drift: Sloped<f64>,
    state_deviation: Sloped<f64>,
    interest: Sloped<f64>,
    /// Of ln S: its drift, and the factors of Σ σ², of Σ σ · draw and of √(Σ σ²).
    drift: Sloped<f64>,
    variance: Sloped<f64>,
    shared: Sloped<f64>,
    deviation: Sloped<f64>,
}

impl ModelKind for StochasticVol {
    const KIND: Kind = Kind {
        name: "stochastic-vol",
        keys: &[
            SPOT,
            VOL,
            RATE,
            DIVIDEND,
            VOL_DRIFT,
            VOL_OF_VOL,
            CORRELATION,
            STEPS,
            SCHEME,
            DIVIDENDS,
        ],
    };

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        check_sizes(terms, scope, &[(VOL_DRIFT, 10.0, 1.0), (VOL_OF_VOL, 5.0, 0.5)])?;
        let [vol, dividend, vol_drift, vol_of_vol, correlation] =
            [VOL, DIVIDEND, VOL_DRIFT, VOL_OF_VOL, CORRELATION].map(|key| terms.real(&key));
        let (rate, steps) = (Interest::new(terms), terms.count(&STEPS));
        Ok(Self { vol, rate, dividend, vol_drift, vol_of_vol, correlation, steps })
    }
}

impl Dynamics for StochasticVol {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let vol = directions.of(&VOL, self.vol);
        let vol_of_vol = directions.of(&VOL_OF_VOL, self.vol_of_vol);
        let correlation = directions.of(&CORRELATION, self.correlation);
        let growth =
            directions.of(&VOL_DRIFT, self.vol_drift) - (vol_of_vol * vol_of_vol).times(0.5);
        let coefficients = |&Interval { ref times, length, step, .. }: &Interval| Coefficients {
            state_drift: growth * step,
            state_deviation: vol_of_vol * root(step),
            interest: self.rate.over(times, directions) * length,
            drift: (self.rate.over(times, directions) - directions.of(&DIVIDEND, self.dividend))
                * length,
            variance: vol * vol * step,
            shared: vol * correlation * root(step),
            deviation: vol * independent_weight(correlation) * root(step),
        };
        let last = self.rate.last_log_discount(timeline, directions);
        factor::walker(
            &timeline.intervals(self.steps, directions),
            Sloped::fixed(0.0),
            last,
            coefficients,
        )
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        factor::drivers(timeline, self.steps)
    }

    /// The root of the mean of σ² over the years.
    fn vol(&self, years: f64) -> f64 {
        let growth = (2.0 * self.vol_drift + self.vol_of_vol * self.vol_of_vol) * years;
        self.vol * if growth == 0.0 { 1.0 } else { (libm::expm1(growth) / growth).sqrt() }
    }

    /// The spot has no variance unless the correlation is below −0.7, and above zero it is not even a
    /// martingale (Jourdain, 2004). That shows once paths whose mean ln σ is some 3.5 deviations high
    /// are wild, and sooner where the spot rises with them.
    fn tail_vol(&self, years: f64) -> f64 {
        let deviation = self.vol_of_vol * (years / 3.0).sqrt();
        self.vol(years) * libm::exp((3.5 + 1.5 * self.correlation) * deviation)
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

    fn order(&self, _: Stepping) -> Option<u32> {
        Some(1)
    }

    fn link(&self) -> Option<f64> {
        Some(self.correlation)
    }

    fn smoothable_share(&self) -> f64 {
        1.0 - self.correlation * self.correlation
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
        let [mut squares, mut noise] = [state.constant(0.0); 2];
        for row in rows {
            let (draw, vol) = (zero.load(row, part), state.exp());
            (squares, noise) = (vol.mul_add(vol, squares), vol.scale_add(draw, noise));
            let drifted = *state + T::broadcast(zero, &self.state_drift);
            *state = T::broadcast(zero, &self.state_deviation).scale_add(draw, drifted);
        }
        let variance = squares * T::broadcast(zero, &self.variance);
        let drift = T::broadcast(zero, &self.drift) - variance.times(0.5);
        Transition {
            mean: noise.mul_add(T::broadcast(zero, &self.shared), drift),
            deviation: squares.sqrt() * T::broadcast(zero, &self.deviation),
            variance,
            interest: T::broadcast(zero, &self.interest),
        }
    }
}
