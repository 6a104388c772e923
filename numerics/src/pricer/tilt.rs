//! How far to shift a database's paths toward those that pay.

use serde::{Serialize, Serializer};

use super::evaluate::Pricer;
use super::point::Point;
use crate::arithmetic::{Level, TILE, add_scaled};
use crate::sampler::{Drift, Noise, PathSource, Shift, drifts};

/// How a database's paths are shifted toward those that pay.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tilt {
    /// A constant drift, which moves the spot's own Brownian motion by this many of its deviations at
    /// the last date.
    Fixed(f64),
    /// A drift found for the payoff at θ₀.
    Auto,
}

impl Serialize for Tilt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Fixed(deviations) => serializer.serialize_f64(*deviations),
            Self::Auto => serializer.serialize_str("auto"),
        }
    }
}

/// The paths of each round of the search, and their first id, which no database reaches.
const PILOT_PATHS: u64 = 4096;
const PILOT_IDS: u64 = 1 << 58;

/// The share of paths that a round climbs toward, and that must pay for the climb to end.
const ELITE: f64 = 0.1;

/// Each moves about 1.7 deviations.
const MAX_CLIMBS: usize = 6;
const POLISHES: usize = 3;

/// A tilt's size along each of a path's [`drifts`]. It serves any number of steps.
pub(crate) struct Aim(Vec<f64>);

impl Tilt {
    pub(crate) fn aim(self, nominal: &Point, level: Level) -> Aim {
        let drivers = nominal.simulation.as_stored().drivers();
        let basis = drifts(&drivers);
        Aim(match self {
            Self::Auto => search(nominal, &basis, level),
            Self::Fixed(deviations) => {
                let spots = drivers.iter().filter(|driver| driver.noise == Noise::Spot).count();
                let each = deviations / (spots as f64).sqrt();
                basis.iter().map(|drift| if drift.is_plain { each } else { 0.0 }).collect()
            }
        })
    }
}

impl Aim {
    /// For the paths of a point.
    pub fn shift(&self, point: &Point) -> Shift {
        Shift::along(&drifts(&point.simulation.as_stored().drivers()), &self.0, point.draws())
    }
}

/// One path of a pilot.
struct Trial {
    key: f64,
    /// The size of its payoff, times its weight.
    worth: f64,
    coordinates: Vec<f64>,
}

/// The cross-entropy method (Rubinstein, 1997): the best shift is the mean of the draws, each path
/// counted by its payoff. While too few pay, it climbs toward the highest keys, or else the lowest.
fn search(nominal: &Point, basis: &[Drift], level: Level) -> Vec<f64> {
    let (pricer, elite) = (Pricer::nominal(nominal, level), (ELITE * PILOT_PATHS as f64) as usize);
    let pilot = |coordinates: &[f64]| {
        let shift = Shift::along(basis, coordinates, nominal.draws());
        trials(
            &PathSource::independent(nominal.draws(), level).shifted(Some(shift)),
            &pricer,
            basis,
        )
    };
    let paying = |trials: &[Trial]| trials.iter().filter(|trial| trial.worth > 0.0).count();
    let mut best: Option<Vec<Trial>> = None;
    for sign in [1.0, -1.0] {
        let mut trials = pilot(&vec![0.0; basis.len()]);
        for _ in 0..MAX_CLIMBS {
            if paying(&trials) < elite {
                trials.sort_by(|a, b| (sign * b.key).total_cmp(&(sign * a.key)));
                trials = pilot(&centre(&trials[..elite], |_| 1.0));
            }
        }
        if paying(&trials) > best.as_deref().map_or(0, paying) {
            best = Some(trials);
        }
    }
    let Some(trials) = best else { return vec![0.0; basis.len()] };
    let polish = |coordinates: Vec<f64>, _| match pilot(&coordinates) {
        trials if paying(&trials) > 0 => centre(&trials, |trial| trial.worth),
        _ => coordinates,
    };
    (0..POLISHES).fold(centre(&trials, |trial| trial.worth), polish)
}

fn trials(source: &PathSource, pricer: &Pricer, basis: &[Drift]) -> Vec<Trial> {
    let (mut trials, mut values) = (Vec::new(), pricer.buffer());
    source.for_each_tile(PILOT_IDS..PILOT_IDS + PILOT_PATHS, |_, _, draws| {
        pricer.evaluate(draws, &mut values);
        source.weigh(draws, &mut values[1], true);
        trials.extend((0..TILE).map(|lane| {
            let along = |drift: &Drift| {
                draws[drift.first_row..]
                    .iter()
                    .zip(&drift.means)
                    .map(|(row, mean)| row.0[lane] * mean)
                    .sum()
            };
            Trial {
                key: values[0].0[lane],
                worth: values[1].0[lane].abs(),
                coordinates: basis.iter().map(along).collect(),
            }
        }));
    });
    trials
}

fn centre(trials: &[Trial], weight: impl Fn(&Trial) -> f64) -> Vec<f64> {
    let total: f64 = trials.iter().map(&weight).sum();
    let mut centre = vec![0.0; trials[0].coordinates.len()];
    trials
        .iter()
        .for_each(|trial| add_scaled(&mut centre, weight(trial) / total, &trial.coordinates));
    centre
}

impl PathSource {
    /// The same paths under a tilt, in a database whose nominal point is `nominal`.
    #[must_use]
    pub fn tilted(self, tilt: Option<Tilt>, nominal: &Point) -> Self {
        let shift = tilt.map(|tilt| tilt.aim(nominal, self.level()).shift(nominal));
        self.shifted(shift)
    }
}
