//! A rate that is known today: flat, or a curve.

use std::ops::Range;

use super::keys;
use crate::arithmetic::Sloped;
use crate::market::{Piecewise, Timeline};
use crate::terms::{Directions, Key, Shape, Terms};

pub(crate) const RATE: Key = keys::RATE.shaped(Shape::Curve(-100.0, 100.0));

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) struct Interest(Piecewise);

impl Interest {
    pub const NONE: Self = Self(Piecewise::Flat(0.0));

    pub fn new(terms: &Terms) -> Self {
        Self(Piecewise::new(terms, &RATE))
    }

    /// The mean rate over some times.
    pub fn over(&self, times: &Range<Sloped<f64>>, directions: &Directions) -> Sloped<f64> {
        self.0.mean(times.clone(), |rate| directions.of(&RATE, rate))
    }

    /// The logarithm of the discount from the last date to the payment.
    pub fn last_log_discount(&self, timeline: &Timeline, directions: &Directions) -> Sloped<f64> {
        let wait = timeline.wait(directions);
        self.over(&wait, directions) * (wait.start - wait.end)
    }

    /// The mean of discount × S / spot at the last date.
    pub fn discounted_forward(&self, dividend: f64, timeline: &Timeline) -> f64 {
        let last = timeline.last_time();
        libm::exp(-dividend * last - self.0.total(last..timeline.payment().max(last)))
    }
}
