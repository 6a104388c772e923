//! The rate and the yield, step by step. The vol follows the spot, so it matters when the spot drifts.

use crate::arithmetic::{Real, Sloped};
use crate::market::Interval;
use crate::model::interest::Interest;
use crate::terms::Directions;

#[derive(Clone, Copy)]
pub(super) struct Rates<'a> {
    pub rate: &'a Interest,
    pub dividend: Sloped<f64>,
    pub directions: &'a Directions,
}

impl Rates<'_> {
    pub fn interest(self, interval: &Interval) -> Sloped<f64> {
        self.rate.over(&interval.times, self.directions) * interval.length
    }

    /// The carry over a step.
    pub fn drift(self, start: Sloped<f64>, length: Sloped<f64>) -> Sloped<f64> {
        (self.rate.over(&(start..start + length), self.directions) - self.dividend) * length
    }

    /// The same for one of an interval's equal steps.
    pub fn even_drift(self, interval: &Interval, number: usize) -> Sloped<f64> {
        self.drift(interval.times.start + interval.step.times(number as f64), interval.step)
    }
}
