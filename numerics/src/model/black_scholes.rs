//! Geometric Brownian motion with flat parameters. Its steps are exact.

use super::{Draws, Dynamics, Ending, PathNumber, SPOT, Shock, Sloped, Walk, direction};
use crate::dual::Real;
use crate::elementary::{exp_of_short_step, is_short_step};
use crate::product::Dates;
use crate::simd::{Pack, Vector};
use crate::statistic::Observer;
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};

const VOL: Key = Key::required("vol", Shape::Real(0.0, 100.0), "0.2");
const RATE: Key = Key::required("rate", Shape::Real(-100.0, 100.0), "0.05");
const DIVIDEND: Key =
    Key::required("dividend", Shape::Real(-100.0, 100.0), "0.02").or(|| Value::Real(0.0));

/// The most of the time to the last fixing that Greeks integrate over. With a single fixing, all of
/// it would give the closed form and leave nothing to simulate.
const SMOOTHED_SHARE: f64 = 0.25;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct BlackScholes {
    vol: f64,
    rate: f64,
    dividend: f64,
}

pub(crate) struct Walker {
    vol: Sloped<f64>,
    steps: Vec<Step>,
    fixings: usize,
    /// Whether the spot can be carried forward by cheap factors, in place of a full `exp`.
    short_steps: bool,
    discount: Sloped<f64>,
    shock_deviation: Sloped<f64>,
    /// The part of the first draw's coefficient that the walk leaves out.
    shock_weight: f64,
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

impl Dynamics for BlackScholes {
    const KIND: Kind = Kind { name: "black-scholes", keys: &[SPOT, VOL, RATE, DIVIDEND] };
    type Walker = Walker;

    fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault> {
        let model = Self {
            vol: terms.real(&VOL),
            rate: terms.real(&RATE),
            dividend: terms.real(&DIVIDEND),
        };
        // Past these sizes the spot's moments leave the range of a float.
        let sizes = [
            (VOL.name, model.vol, maturity.sqrt() / 10.0),
            (RATE.name, model.rate, maturity / 20.0),
            (DIVIDEND.name, model.dividend, maturity / 20.0),
        ];
        match sizes.into_iter().find(|(_, value, scale)| value.abs() * scale > 1.0) {
            None => Ok(model),
            Some((name, value, _)) => Err(Fault::new(
                &[name, "maturity"],
                format!("`{name}` is {value}, too large to simulate over {maturity} years"),
                "write a fraction a year: 5% is 0.05",
            )),
        }
    }

    fn walker(&self, dates: &Dates) -> Self::Walker {
        let vol = Sloped::variable(self.vol, direction::VOL);
        let rate = Sloped::variable(self.rate, direction::RATE);
        let until = |time: f64| Sloped::fixed(time) - Sloped::variable(0.0, direction::CLOCK);
        let growth = rate - Sloped::fixed(self.dividend) - (vol * vol).times(0.5);

        // The shock stands for the first `smoothed` years, so only it shrinks as time passes.
        let times = dates.times();
        let smoothed = self.smoothed_years(dates);
        let step = |(start, &end): (&f64, &f64)| {
            let root_length = (end - start.max(smoothed)).sqrt();
            let (mean, deviation) = (growth.value * (end - start), self.vol * root_length);
            Step { drift: growth * until(end), root_length, mean, deviation }
        };
        let steps: Vec<Step> = std::iter::once(&0.0).chain(&times).zip(&times).map(step).collect();
        Walker {
            vol,
            fixings: dates.fixings(),
            short_steps: steps.iter().all(|step| is_short_step(step.mean, step.deviation)),
            discount: (rate * until(dates.maturity)).times(-1.0).exp(),
            shock_deviation: vol * until(smoothed).sqrt(),
            shock_weight: self.vol * (times[0].sqrt() - steps[0].root_length),
            steps,
        }
    }

    fn smoothed_years(&self, dates: &Dates) -> f64 {
        dates.fixing(0).min(SMOOTHED_SHARE * dates.fixing(dates.fixings() - 1))
    }

    fn vol(&self) -> f64 {
        self.vol
    }
}

impl Walk for Walker {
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
                let log_spot = step.log_spot(vol, brownian);
                observer.fix(log_spot, log_spot.exp());
            }
        }
        for (step, row) in self.steps.iter().zip(rows).skip(self.fixings) {
            brownian = zero.load(row, part).fused(zero.splat(step.root_length), brownian);
        }
        let log_terminal = self.steps[self.steps.len() - 1].log_spot(vol, brownian);
        let shock = Shock {
            realised: zero.load(&rows[0], part).times(self.shock_weight),
            deviation: T::broadcast(zero, &self.shock_deviation),
        };
        Ending { log_terminal, discount: T::broadcast(zero, &self.discount), shock }
    }
}
