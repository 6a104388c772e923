//! Geometric Brownian motion with flat parameters. Its steps are exact.

mod walker;

use super::{DIVIDEND, Directions, Dynamics, Lognormal, RATE, SPOT, Sloped, VOL, check_sizes};
use crate::dual::Real;
use crate::product::Dates;
use crate::statistic::Summary;
use crate::terms::{Fault, Kind, Terms};
use walker::Walker;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct BlackScholes {
    vol: f64,
    rate: f64,
    dividend: f64,
}

/// The mean of discount × S / spot at the last date, under a flat rate.
pub(super) fn discounted_forward(rate: f64, dividend: f64, dates: &Dates) -> f64 {
    let last = dates.times().pop().unwrap_or_default();
    libm::exp((rate - dividend) * last - rate * dates.maturity)
}

impl BlackScholes {
    /// The vol, the drift of ln S, and the logarithm of the discount.
    fn sloped(&self, dates: &Dates, directions: &Directions) -> [Sloped<f64>; 3] {
        let (vol, rate) = (directions.of(&VOL, self.vol), directions.of(&RATE, self.rate));
        let growth = rate - directions.of(&DIVIDEND, self.dividend) - (vol * vol).times(0.5);
        [vol, growth, (rate * dates.until_maturity(directions)).times(-1.0)]
    }
}

impl Dynamics for BlackScholes {
    const KIND: Kind = Kind { name: "black-scholes", keys: &[SPOT, VOL, RATE, DIVIDEND] };
    type Walker = Walker;

    fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault> {
        check_sizes(terms, maturity, &[])?;
        let [vol, rate, dividend] = [VOL, RATE, DIVIDEND].map(|key| terms.real(&key));
        Ok(Self { vol, rate, dividend })
    }

    fn walker(&self, dates: &Dates, directions: &Directions) -> Self::Walker {
        Walker::new(self.sloped(dates, directions), dates, directions)
    }

    fn drivers(&self, dates: &Dates) -> Vec<Vec<f64>> {
        vec![dates.times()]
    }

    fn vol(&self, _years: f64) -> f64 {
        self.vol
    }

    fn discounted_forward(&self, dates: &Dates) -> f64 {
        discounted_forward(self.rate, self.dividend, dates)
    }

    /// Kemna and Vorst, 1990. An interval's noise enters every fixing from its end on.
    fn geometric(
        &self,
        dates: &Dates,
        directions: &Directions,
        exponent: f64,
    ) -> Option<Lognormal> {
        let [vol, growth, log_discount] = self.sloped(dates, directions);
        let [mut years, mut mean_years, mut variance_years] = [Sloped::fixed(0.0); 3];
        for (passed, length) in dates.lengths(directions).into_iter().enumerate() {
            let weight = exponent * (dates.fixings() - passed) as f64;
            years = years + length;
            mean_years = mean_years + length.times(weight);
            variance_years = variance_years + length.times(weight * weight);
        }
        let mean = |drift_years, variance_years: Sloped<f64>| {
            (growth * drift_years + (vol * vol * variance_years).times(0.5)).exp()
        };
        let path = Summary {
            level: mean(mean_years, variance_years),
            terminal: mean(years, years),
            discount: log_discount.exp(),
        };
        Some((path, vol * variance_years.sqrt()))
    }
}
