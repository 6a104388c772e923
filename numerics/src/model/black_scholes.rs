//! Geometric Brownian motion with flat parameters. Its steps are exact.

use super::slopes::root;
use super::{
    DIVIDEND, Directions, Draws, Dynamics, Ending, Lognormal, PathNumber, RATE, SPOT, Shock,
    Sloped, Transition, VOL, Walk, check_sizes, smoothed_years,
};
use crate::dual::Real;
use crate::elementary::{exp_of_short_step, is_short_step};
use crate::product::Dates;
use crate::simd::{Pack, Vector};
use crate::statistic::{Observer, Summary};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct BlackScholes {
    vol: f64,
    rate: f64,
    dividend: f64,
}

pub(crate) struct Walker {
    /// The factor of the Brownian motion, which a longer maturity stretches.
    vol: Sloped<f64>,
    steps: Vec<Step>,
    fixings: usize,
    /// Whether the spot can be carried forward by cheap factors, in place of a full `exp`.
    short_steps: bool,
    log_discount: Sloped<f64>,
    discount: Sloped<f64>,
    shock_deviation: Sloped<f64>,
    /// The part of the first draw's coefficient that the walk leaves out.
    shock_weight: Sloped<f64>,
    /// Of each step that is not empty.
    laws: Vec<Transition<Sloped<f64>>>,
}

struct Step {
    /// The mean of ln(S / spot) at the step's end.
    drift: Sloped<f64>,
    root_length: f64,
    /// The law of the step's change in ln S.
    mean: f64,
    deviation: f64,
}

impl Step {
    #[inline(always)]
    fn log_spot<V: Vector, T: PathNumber<V>>(&self, vol: T, brownian: Pack<V>) -> T {
        vol.scale_add(brownian, T::broadcast(brownian, &self.drift))
    }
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
        let [vol, growth, log_discount] = self.sloped(dates, directions);
        let until = |time: f64| dates.until(time, directions);

        // The shock stands for the first `smoothed` years, so only it shrinks as time passes.
        let (times, smoothed) = (dates.times(), smoothed_years(dates));
        let step = |(start, &end): (&f64, &f64)| {
            let root_length = (end - start.max(smoothed)).sqrt();
            let (mean, deviation) = (growth.value * (end - start), self.vol * root_length);
            Step { drift: growth * until(end), root_length, mean, deviation }
        };
        let steps: Vec<Step> = std::iter::once(&0.0).chain(&times).zip(&times).map(step).collect();
        let stretched = vol * dates.stretch(directions).sqrt();
        let law = |length| Transition { mean: growth * length, deviation: vol * root(length) };
        let lengths = dates.lengths(directions).into_iter();
        Walker {
            vol: stretched,
            fixings: dates.fixings(),
            short_steps: steps.iter().all(|step| is_short_step(step.mean, step.deviation)),
            log_discount,
            discount: log_discount.exp(),
            shock_deviation: vol * until(smoothed).sqrt(),
            shock_weight: vol * until(times[0]).sqrt() - stretched.times(steps[0].root_length),
            laws: lengths.filter(|length| length.value > 0.0).map(law).collect(),
            steps,
        }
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

impl Walk for Walker {
    const IS_LIGHT: bool = true;

    #[inline(always)]
    fn walk<V: Vector, T: PathNumber<V>, O: Observer<T>>(
        &self,
        draws: Draws<V>,
        observer: &mut O,
    ) -> Ending<T> {
        let Draws { zero, rows, part } = draws;
        let vol = T::broadcast(zero, &self.vol);
        let mut brownian = zero;
        let fixings = self.steps[..self.fixings].iter().zip(rows);
        if O::READS_SPOT && self.short_steps {
            let mut spot = zero.splat(1.0);
            for (step, row) in fixings {
                let draw = zero.load(row, part);
                brownian = draw.fused(zero.splat(step.root_length), brownian);
                spot = spot
                    * exp_of_short_step(
                        draw.fused(zero.splat(step.deviation), zero.splat(step.mean)),
                    );
                let log_spot = step.log_spot(vol, brownian);
                observer.fix(log_spot, log_spot.known_exp(spot));
            }
        } else {
            for (step, row) in fixings {
                brownian = zero.load(row, part).fused(zero.splat(step.root_length), brownian);
                observer.fix_log(step.log_spot(vol, brownian));
            }
        }
        for (step, row) in self.steps.iter().zip(rows).skip(self.fixings) {
            brownian = zero.load(row, part).fused(zero.splat(step.root_length), brownian);
        }
        let log_terminal = self.steps[self.steps.len() - 1].log_spot(vol, brownian);
        let shock = Shock {
            realised: T::broadcast(zero, &self.shock_weight).scale(zero.load(&rows[0], part)),
            deviation: T::broadcast(zero, &self.shock_deviation),
        };
        Ending { log_terminal, discount: T::broadcast(zero, &self.discount), shock }
    }

    #[inline(always)]
    fn score<V: Vector>(&self, draws: Draws<V>) -> (Sloped<Pack<V>>, Pack<V>) {
        let Draws { zero, rows, part } = draws;
        let mut weight = Sloped::broadcast(zero, &self.log_discount);
        for (law, row) in self.laws.iter().zip(rows) {
            let mean = Sloped::broadcast(zero, &law.mean);
            let deviation = Sloped::broadcast(zero, &law.deviation);
            weight = weight + Transition { mean, deviation }.score(zero.load(row, part));
        }
        (weight, zero.splat(self.laws[0].deviation.value))
    }
}
