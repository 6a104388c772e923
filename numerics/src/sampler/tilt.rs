//! Importance sampling: every shock's mean is shifted, and each path weighted by its likelihood ratio.

use serde::{Serialize, Serializer};

use super::{PathSource, Sampler};
use crate::dual::Real;
use crate::model::{Driver, Role};
use crate::simd::{Pack, Row, TILE, Vector};
use crate::{Level, Point, Pricer};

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

/// Each shock's mean.
pub(super) struct Shift(Vec<f64>);

impl Shift {
    pub fn new(tilt: Tilt, nominal: &Point, level: Level) -> Self {
        let drivers = nominal.simulation.drivers();
        let basis = basis(&drivers, nominal.shocks());
        let coordinates = match tilt {
            Tilt::Auto => search(nominal, &basis, level),
            Tilt::Fixed(deviations) => {
                let spots =
                    drivers.iter().filter(|driver| driver.role == Role::Spot).count() as f64;
                basis
                    .iter()
                    .map(|drift| if drift.is_plain { deviations / spots.sqrt() } else { 0.0 })
                    .collect()
            }
        };
        Self::along(&basis, &coordinates, nominal.shocks())
    }

    fn along(basis: &[Drift], coordinates: &[f64], shocks: usize) -> Self {
        let mut means = vec![0.0; shocks];
        for (drift, coordinate) in basis.iter().zip(coordinates) {
            crate::matrix::add_scaled(&mut means[drift.first_row..], *coordinate, &drift.means);
        }
        Self(means)
    }

    /// Shifts the shocks, and writes the paths' weights in the last two rows: without the first draw's
    /// factor, and with it.
    #[inline(always)]
    pub fn apply<V: Vector>(&self, zero: Pack<V>, rows: &mut [Row]) {
        let Some((rows, [partial, whole])) = rows.split_last_chunk_mut() else { return };
        for part in 0..Pack::<V>::PER_ROW {
            let (mut exponent, mut before) = (zero, zero);
            for (row, &mean) in rows.iter_mut().zip(&self.0).rev() {
                let draw = zero.load(row, part);
                before = exponent;
                exponent = (draw + zero.splat(0.5 * mean)).fused(zero.splat(-mean), exponent);
                (draw + zero.splat(mean)).store(row, part);
            }
            before.exp().store(partial, part);
            exponent.exp().store(whole, part);
        }
    }
}

/// A unit vector of one driver's shocks.
struct Drift {
    first_row: usize,
    means: Vec<f64>,
    /// Whether it is the constant drift of a spot's own motion.
    is_plain: bool,
}

/// For each Brownian motion, a constant drift and one that falls evenly in time.
fn basis(drivers: &[Driver], shocks: usize) -> Vec<Drift> {
    let (mut basis, mut first_row) = (Vec::with_capacity(shocks.min(2 * drivers.len())), 0);
    for Driver { role, times } in drivers {
        let horizon = times.last().copied().unwrap_or_default();
        for is_constant in [true, false] {
            let mean = |(start, end): (&f64, &f64)| {
                (end - start).sqrt() * if is_constant { 1.0 } else { 1.0 - (start + end) / horizon }
            };
            let means: Vec<f64> = std::iter::once(&0.0).chain(times).zip(times).map(mean).collect();
            let length = means.iter().map(|mean| mean * mean).sum::<f64>().sqrt();
            if *role != Role::Spare && length > 1e-6 * horizon.sqrt() {
                let means = means.into_iter().map(|mean| mean / length).collect();
                basis.push(Drift {
                    first_row,
                    means,
                    is_plain: is_constant && *role == Role::Spot,
                });
            }
        }
        first_row += times.len();
    }
    basis
}

/// One path of a pilot.
struct Trial {
    key: f64,
    /// The size of its payoff, times its weight.
    worth: f64,
    coordinates: Vec<f64>,
}

/// The cross-entropy method (Rubinstein, 1997): the best shift is the mean of the shocks, each path
/// counted by its payoff. While too few pay, it climbs toward the highest keys, or else the lowest.
fn search(nominal: &Point, basis: &[Drift], level: Level) -> Vec<f64> {
    let (pricer, elite) = (Pricer::nominal(nominal, level), (ELITE * PILOT_PATHS as f64) as usize);
    let mut source = PathSource::of(Sampler::Pseudo, 0, 0, &nominal.simulation, 0.0, level);
    let mut pilot = |coordinates: &[f64]| {
        source.shift = Some(Shift::along(basis, coordinates, nominal.shocks()));
        trials(&source, &pricer, basis)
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
    source.for_each_tile(PILOT_IDS..PILOT_IDS + PILOT_PATHS, |_, _, shocks| {
        pricer.evaluate(shocks, &mut values);
        source.weigh(shocks, &mut values[1], true);
        trials.extend((0..TILE).map(|lane| {
            let along = |drift: &Drift| {
                shocks[drift.first_row..]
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
    trials.iter().for_each(|trial| {
        crate::matrix::add_scaled(&mut centre, weight(trial) / total, &trial.coordinates)
    });
    centre
}
