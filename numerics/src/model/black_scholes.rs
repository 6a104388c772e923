//! Geometric Brownian motion, with flat or piecewise-constant parameters. Its steps are exact.

use std::ops::Range;

use super::dynamics::{Dynamics, Growth, Lognormal, ModelKind, Scope};
use super::factor::{self, Factor, Transition};
use super::fused::Fused;
use super::interest::RATE;
use super::keys::{self, DIVIDENDS, SPOT, WATCH_STEPS, check_sizes};
use super::observed::Summary;
use super::walk::{Draws, Walker};
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, Piecewise, Timeline};
use crate::sampler::{Driver, Noise};
use crate::terms::{Directions, Fault, Key, Kind, Shape, Terms};

const VOL: Key = keys::VOL.shaped(Shape::Curve(0.0, 100.0));
const DIVIDEND: Key = keys::DIVIDEND.shaped(Shape::Curve(-100.0, 100.0));

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct BlackScholes {
    vol: Piecewise,
    rate: Piecewise,
    dividend: Piecewise,
}

impl BlackScholes {
    fn flat(&self) -> Option<[f64; 3]> {
        Some([self.vol.flat()?, self.rate.flat()?, self.dividend.flat()?])
    }

    fn law(&self, times: Range<Sloped<f64>>, directions: &Directions) -> Transition<Sloped<f64>> {
        let square = |vol| directions.of(&VOL, vol) * directions.of(&VOL, vol);
        let variance = self.vol.integral(times.clone(), square);
        let interest = self.rate.integral(times.clone(), |rate| directions.of(&RATE, rate));
        let paid = self.dividend.integral(times, |dividend| directions.of(&DIVIDEND, dividend));
        let deviation = root(variance);
        Transition { mean: interest - paid - variance.times(0.5), deviation, variance, interest }
    }

    fn interval_law(
        &self,
        interval: &Interval,
        directions: &Directions,
    ) -> Transition<Sloped<f64>> {
        let law = self.law(interval.times.clone(), directions);
        match law.variance.value {
            // The root of the variance has no slope there, but the deviation has.
            0.0 => {
                Transition { deviation: directions.of(&VOL, 0.0) * root(interval.length), ..law }
            }
            _ => law,
        }
    }
}

impl ModelKind for BlackScholes {
    const KIND: Kind =
        Kind { name: "black-scholes", keys: &[SPOT, VOL, RATE, DIVIDEND, DIVIDENDS] };

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        check_sizes(terms, scope, &[])?;
        let [vol, rate, dividend] = [VOL, RATE, DIVIDEND].map(|key| Piecewise::new(terms, &key));
        Ok(Self { vol, rate, dividend })
    }
}

impl Dynamics for BlackScholes {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let last = self.law(timeline.wait(directions), directions).interest.times(-1.0);
        let law = |interval: &Interval| self.interval_law(interval, directions);
        factor::walker(&timeline.exact_intervals(directions), Sloped::fixed(0.0), last, law)
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        vec![Driver { noise: Noise::Spot, times: timeline.times() }]
    }

    fn vol(&self, years: f64) -> f64 {
        self.vol.flat().unwrap_or_else(|| {
            let times = Sloped::fixed(0.0)..Sloped::fixed(years);
            (self.law(times, &Directions::default()).variance.value / years).sqrt()
        })
    }

    fn yields(&self) -> Vec<Piecewise> {
        vec![self.dividend.clone()]
    }

    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        let last = timeline.last_time();
        Some(libm::exp(
            -self.dividend.total(0.0..last) - self.rate.total(last..timeline.payment().max(last)),
        ))
    }

    /// The bridge is exact while the drift keeps its ratio to the variance.
    fn watch_steps(&self) -> Option<usize> {
        self.flat().is_none().then_some(WATCH_STEPS)
    }

    /// A first piece with no vol leaves nothing to integrate out.
    fn smoothable_share(&self) -> f64 {
        match &self.vol {
            Piecewise::Curve(curve) if curve.values[0] == 0.0 => 0.0,
            _ => 1.0,
        }
    }

    fn has_density(&self) -> bool {
        !matches!(&self.vol, Piecewise::Curve(curve) if curve.values.contains(&0.0))
    }

    fn step_time(&self) -> f64 {
        if self.flat().is_some() { 0.7 } else { 2.5 }
    }

    fn lognormal(&self, years: Range<f64>) -> Option<Growth> {
        let law =
            self.law(Sloped::fixed(years.start)..Sloped::fixed(years.end), &Directions::default());
        let (interest, variance) = (law.interest.value, law.variance.value);
        Some(Growth { interest, paid: self.dividend.total(years), variance })
    }

    fn fixed_laws(
        &self,
        timeline: &Timeline,
        directions: &Directions,
    ) -> Option<Vec<Transition<Sloped<f64>>>> {
        let intervals = timeline.exact_intervals(directions);
        Some(intervals.iter().map(|interval| self.interval_law(interval, directions)).collect())
    }

    fn fused(&self, timeline: &Timeline, directions: &Directions) -> Option<Fused> {
        let [vol, rate, dividend] = self.flat()?;
        let (vol, rate) = (directions.of(&VOL, vol), directions.of(&RATE, rate));
        let growth = rate - directions.of(&DIVIDEND, dividend) - (vol * vol).times(0.5);
        let log_discount = (rate * timeline.until_payment(directions)).times(-1.0);
        Some(Fused::new([vol, growth, log_discount], timeline, directions))
    }

    /// Kemna and Vorst, 1990. An interval's noise enters every fixing from its end on.
    fn geometric(
        &self,
        timeline: &Timeline,
        directions: &Directions,
        exponent: f64,
    ) -> Option<Lognormal> {
        let [mut mean, mut variance, mut log_forward] = [Sloped::fixed(0.0); 3];
        let mut interest = self.law(timeline.wait(directions), directions).interest;
        for (passed, interval) in timeline.exact_intervals(directions).into_iter().enumerate() {
            let (law, weight) = (
                self.law(interval.times, directions),
                exponent * (timeline.fixings() - passed) as f64,
            );
            mean = mean + law.mean.times(weight);
            variance = variance + law.variance.times(weight * weight);
            log_forward = log_forward + law.mean + law.variance.times(0.5);
            interest = interest + law.interest;
        }
        let path = Summary {
            level: (mean + variance.times(0.5)).exp(),
            terminal: log_forward.exp(),
            discount: interest.times(-1.0).exp(),
        };
        Some((path, root(variance)))
    }
}

impl Factor for Transition<Sloped<f64>> {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        _: &mut T,
        Draws { zero, .. }: Draws<V>,
        _: Pack<V>,
    ) -> Transition<T> {
        Transition {
            mean: T::broadcast(zero, &self.mean),
            deviation: T::broadcast(zero, &self.deviation),
            variance: T::broadcast(zero, &self.variance),
            interest: T::broadcast(zero, &self.interest),
        }
    }
}
