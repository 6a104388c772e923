//! A spot whose volatility is a function of the time and of the spot itself: a power (Cox, 1975), or
//! a table.

mod power;
mod rates;
mod retrace;
mod scheme;
mod walk;

use super::dynamics::{Dynamics, ModelKind, Scope};
use super::interest::{Interest, RATE};
use super::keys::{self, DIVIDEND, DIVIDENDS, SPOT, STEPS, check_sizes, is_euler, moves};
use super::walk::Walker;
use crate::arithmetic::{Real, Sloped};
use crate::market::{Clock, Piecewise, Stepping, Timeline};
use crate::sampler::{Driver, Noise};
use crate::terms::{Directions, Fault, Key, Kind, Shape, Surface, Terms, Value, Variable};
use power::PowerSteps;
use rates::Rates;
use walk::{Steps, VolFunction};

const VOL: Key = keys::VOL.optional();
const ELASTICITY: Key = Key::required("elasticity", Shape::Real(-5.0, 5.0), "0.5").optional();
const REFERENCE_SPOT: Key =
    Key::required("reference_spot", SPOT.shape, SPOT.example).or_copied(&SPOT, &ELASTICITY);
const SURFACE: Key =
    Key::required("surface", Shape::Surface, "\"surface.csv\"").optional().standing_for(&VOL);
pub(crate) const SCHEME: Key =
    keys::SCHEME.shaped(Shape::Word(&["second-order", "euler"])).or(|| Value::Word("second-order"));

/// A path's derivative is about lognormal, with its table's [unrest](Surface::unrest) as the variance. Past this, rare
/// paths carry the mean.
const RESTLESS: f64 = 4.0;

/// A second-order step turns back at a draw of one over the slope of its deviation along ln S. Up to this slope, no draw is
/// that far out.
const GENTLE: f64 = 0.125;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct LocalVol {
    spot: f64,
    rate: Interest,
    dividend: f64,
    form: Form,
    steps: usize,
    is_euler: bool,
    is_restless: bool,
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
enum Form {
    Power { vol: f64, elasticity: f64, reference: f64 },
    Table(Surface),
}

impl LocalVol {
    fn vol_at(&self, time: f64, spot: f64) -> f64 {
        match &self.form {
            Form::Power { vol, elasticity, reference } => {
                vol * libm::pow(spot / reference, elasticity - 1.0)
            }
            Form::Table(surface) => surface.at(time, spot),
        }
    }

    /// Whether the slope of a step's deviation is [`GENTLE`] near some barriers.
    fn is_gentle(&self, timeline: &Timeline, barriers: &[f64]) -> bool {
        let root_length = (timeline.maturity / self.steps as f64).sqrt();
        barriers.iter().all(|&barrier| {
            let slope = match &self.form {
                // Paths reach it from some deviations away.
                Form::Power { elasticity, .. } => {
                    2.0 * (elasticity - 1.0).abs() * self.vol_at(0.0, barrier)
                }
                Form::Table(surface) => surface.steepest(),
            };
            slope * root_length <= GENTLE
        })
    }
}

impl ModelKind for LocalVol {
    const KIND: Kind = Kind {
        name: "local-vol",
        keys: &[
            SPOT,
            VOL,
            RATE,
            DIVIDEND,
            ELASTICITY,
            REFERENCE_SPOT,
            SURFACE,
            STEPS,
            SCHEME,
            DIVIDENDS,
        ],
    };

    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
        let keys = [SURFACE, VOL, ELASTICITY, REFERENCE_SPOT].map(|key| key.name);
        let form = match keys.map(|key| terms.get(key)) {
            [Some(Value::Surface(surface)), None, None, None] => Form::Table(surface.clone()),
            [
                None,
                Some(&Value::Real(vol)),
                Some(&Value::Real(elasticity)),
                Some(&Value::Real(reference)),
            ] => Form::Power { vol, elasticity, reference },
            [surface, ..] => {
                let problem = match surface {
                    Some(_) => "`surface` is given beside `vol`, `elasticity` or `reference_spot`",
                    None => "the model needs both `vol` and `elasticity`, or a `surface`",
                };
                let remedy =
                    "write `vol = 0.2` and `elasticity = 0.5`, or only `surface = \"surface.csv\"`";
                return Err(Fault::new(&keys, problem, remedy));
            }
        };
        check_sizes(terms, scope, &[])?;
        let [spot, dividend] = [SPOT, DIVIDEND].map(|key| terms.real(&key));
        let model = Self {
            spot,
            rate: Interest::new(terms),
            dividend,
            is_restless: matches!(&form, Form::Table(surface) if surface.slices.is_some() && surface.unrest(spot, scope.maturity) > RESTLESS),
            form,
            steps: terms.count(&STEPS),
            is_euler: is_euler(terms),
        };
        match model.vol_at(0.0, spot) {
            ..=100.0 => Ok(model),
            vol => Err(Fault::new(
                &[REFERENCE_SPOT.name, SPOT.name, ELASTICITY.name],
                format!("the local vol at today's spot is {vol:.3e}, too large to simulate"),
                "put `reference_spot` near the spot",
            )),
        }
    }
}

impl Dynamics for LocalVol {
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker {
        let spot = directions.of(&SPOT, self.spot);
        let function = match &self.form {
            &Form::Power { vol, elasticity, reference } => VolFunction::Power {
                vol: directions.of(&VOL, vol),
                exponent: directions.of(&ELASTICITY, elasticity) - Sloped::fixed(1.0),
                offset: spot.ln() - directions.of(&REFERENCE_SPOT, reference).ln(),
            },
            Form::Table(surface) => VolFunction::Table {
                surface: surface.clone(),
                spot,
                shift: directions.of(&VOL, 0.0),
            },
        };
        let rates = Rates {
            rate: &self.rate,
            dividend: directions.of(&DIVIDEND, self.dividend),
            directions,
        };
        let intervals = timeline.intervals(self.steps, directions);
        let (none, last) = (Sloped::fixed(0.0), self.rate.last_log_discount(timeline, directions));
        match function {
            VolFunction::Power { vol, exponent, offset } if timeline.stepping == Stepping::Free => {
                let (today, elasticity) =
                    (vol * (exponent * offset).exp(), exponent + Sloped::fixed(1.0));
                Walker::new(PowerSteps::new(today, elasticity, rates, &intervals), none, last)
            }
            _ => Walker::new(
                Steps::new(function, rates, self.is_euler, timeline, &intervals),
                none,
                last,
            ),
        }
    }

    fn drivers(&self, timeline: &Timeline) -> Vec<Driver> {
        vec![Driver { noise: Noise::Spot, times: timeline.step_times(self.steps) }]
    }

    /// At today's spot.
    fn vol(&self, years: f64) -> f64 {
        let vols =
            (0..8).map(|eighth| self.vol_at(years * (f64::from(eighth) + 0.5) / 8.0, self.spot));
        (vols.map(|vol| vol * vol).sum::<f64>() / 8.0).sqrt()
    }

    /// Where the vol rises with the spot, it is that of a spot three deviations up.
    fn tail_vol(&self, years: f64) -> f64 {
        let high = self.spot * libm::exp(3.0 * self.vol(years) * years.sqrt());
        self.vol(years).max(self.vol_at(0.5 * years, high))
    }

    fn yields(&self) -> Vec<Piecewise> {
        vec![Piecewise::Flat(self.dividend)]
    }

    /// Above an elasticity of one, paths that no database holds carry part of it.
    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64> {
        let is_kept = timeline.stepping == Stepping::Free
            && matches!(self.form, Form::Power { elasticity: ..=1.0, .. });
        (self.is_euler || is_kept).then(|| self.rate.discounted_forward(self.dividend, timeline))
    }

    fn watch_steps(&self) -> Option<usize> {
        Some(self.steps)
    }

    /// A table's kinks can cost the second order.
    fn order(&self, _: Stepping) -> Option<u32> {
        Some(if self.is_euler || matches!(self.form, Form::Table(_)) { 1 } else { 2 })
    }

    /// That of its variance, as under Heston's model.
    fn own_years(&self, years: f64) -> f64 {
        let Form::Table(surface) = &self.form else { return f64::INFINITY };
        years / (4.0 * surface.unrest(self.spot, years))
    }

    /// It is that of the table before any shock, so that nearby points have the same steps.
    fn clock(&self) -> Option<Clock> {
        let Form::Table(surface) = &self.form else { return None };
        Clock::new(&surface.times, &surface.paces)
    }

    fn is_restless(&self) -> bool {
        self.is_restless
    }

    fn has_kinks(&self) -> bool {
        matches!(self.form, Form::Table(_))
    }

    /// S^(1 − β) moves as a Brownian motion, and here zero is within five of its deviations.
    fn reaches_zero(&self, years: f64) -> bool {
        let Form::Power { elasticity, .. } = self.form else { return false };
        5.0 * (1.0 - elasticity) * self.vol(years) * years.sqrt() > 1.0
    }

    fn spot(&self, directions: &Directions) -> Option<Sloped<f64>> {
        Some(directions.of(&SPOT, self.spot))
    }

    fn smoothable_share(&self) -> f64 {
        0.0
    }

    /// Free steps need not be gentle: what survival misses of them shrinks with them, and so is corrected with their bias.
    fn survives_within(&self, timeline: &Timeline, barriers: &[f64]) -> bool {
        self.is_euler || timeline.stepping == Stepping::Free || self.is_gentle(timeline, barriers)
    }

    /// A power's free steps are shifted lognormals, which rise at any length.
    fn rises_with_its_draws(&self, timeline: &Timeline, barriers: &[f64]) -> bool {
        let is_power = matches!(self.form, Form::Power { elasticity: 0.0..=1.0, .. });
        (is_power && timeline.stepping == Stepping::Free) || self.is_gentle(timeline, barriers)
    }

    fn step_time(&self) -> f64 {
        if self.is_euler { 3.0 } else { 10.0 }
    }

    fn roughness(&self, variable: Variable) -> Option<&'static str> {
        (matches!(self.form, Form::Table(_)) && moves(variable, &[]))
            .then_some("a path is not differentiated along the surface's times")
    }
}
