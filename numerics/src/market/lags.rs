//! How long a contract's payments wait, where it may pay on several dates.

use std::sync::Arc;

use super::piecewise::Piecewise;
use super::timeline::{Purpose, Timeline};
use crate::arithmetic::{Real, Sloped};
use crate::terms::{Directions, Variable};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Lags {
    pub rate: Piecewise,
    /// The years from today to its payment, and from each fixing. Any other date has the maturity's lag.
    pub years: Arc<[f64]>,
}

impl Timeline {
    /// For today and each interval's end: the logarithm of the discount from then to the payment. There are none if
    /// nothing waits.
    pub fn waits(&self, directions: &Directions) -> Vec<Sloped<f64>> {
        let Some(Lags { rate, years }) = &self.lags else { return Vec::new() };
        let today = (directions.seed(Variable::Clock, self.elapsed), Purpose::Fixing);
        let ends = self.exact_intervals(directions).into_iter().map(|interval| interval.times.end);
        let dates = ends.zip(self.dates(0).into_iter().map(|date| date.purpose));
        let mut years = years.iter().copied();
        let wait = |(start, purpose): (Sloped<f64>, Purpose)| {
            let lag = (purpose == Purpose::Fixing).then(|| years.next()).flatten();
            let times = start..start + Sloped::fixed(lag.unwrap_or(self.lag));
            rate.integral(times, |rate| directions.seed(Variable::RATE, rate)).times(-1.0)
        };
        std::iter::once(today).chain(dates).map(wait).collect()
    }
}
