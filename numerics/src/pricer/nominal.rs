//! The database's own paths: what it keeps of each, and the spots behind that.

use std::ops::Range;

use rayon::prelude::*;

use super::column::{Column, Reading};
use super::evaluate::Pricer;
use super::point::Point;
use crate::arithmetic::{Level, Row, TILE};
use crate::sampler::{PathId, PathSource};
use crate::simulation::Stepper;
use crate::terms::Directions;

/// What the database keeps of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NominalPath {
    /// The sort key at θ₀.
    pub key: f64,
    /// The path's number.
    pub id: PathId,
    /// The discounted payoff at θ₀, times the path's weight.
    pub payoff: f64,
}

impl Pricer {
    /// A point's sort key, and then its payoff.
    pub(crate) fn nominal(point: &Point, level: Level) -> Self {
        let point = point.as_stored();
        let columns =
            [Reading::Key, Reading::Payoff].map(|reading| Column::reading(&point, reading));
        Self::of(columns.iter(), level)
    }
}

/// Simulates the paths `ids` at the nominal point, in the order of their ids.
pub fn nominal_paths(source: &PathSource, nominal: &Point, ids: Range<u64>) -> Vec<NominalPath> {
    const BLOCK: usize = 8192;
    let pricer = Pricer::nominal(nominal, source.level());
    let mut paths = vec![NominalPath::default(); (ids.end - ids.start) as usize];
    paths.par_chunks_mut(BLOCK).enumerate().for_each(|(block, paths)| {
        let (start, mut values) = (ids.start + (block * BLOCK) as u64, pricer.buffer());
        source.for_each_tile(start..start + paths.len() as u64, |first, lanes, draws| {
            pricer.evaluate(draws, &mut values);
            source.weigh(draws, &mut values[1], true);
            for lane in lanes {
                let (id, [key, payoff]) = (first + lane as u64, [&values[0], &values[1]]);
                paths[(id - start) as usize] =
                    NominalPath { key: key.0[lane], id: PathId(id), payoff: payoff.0[lane] };
            }
        });
    });
    paths
}

impl Point {
    /// Whether, with no draws, the spot is at the first fixing where it is today.
    pub(crate) fn stands_still(&self) -> bool {
        let draws = vec![Row::default(); self.simulation.walked_draws()];
        let stepper = Stepper::new(&self.simulation, &Directions::default());
        stepper.fixings(Level::best(), &draws)[0].0[0] == 0.0
    }
}

/// For each of some paths, its weight, and the underlying at each of [`Point::fixing_times`].
pub fn fixing_spots(source: &PathSource, point: &Point, ids: &[PathId]) -> Vec<(f64, Vec<f64>)> {
    let point = &point.as_stored();
    let stepper = Stepper::new(&point.simulation, &Directions::default());
    let (splitter, is_signed) = (point.simulation.splitter(), point.simulation.is_signed());
    let mut draws = vec![Row::default(); source.draws()];
    let mut buffers = Default::default();
    let mut spots = Vec::with_capacity(ids.len());
    for ids in ids.chunks(TILE) {
        source.fill(ids, &mut draws);
        let rows = stepper.fixings(source.level(), splitter.apply(&draws, &mut buffers));
        let mut weights = Row([1.0; TILE]);
        source.weigh(&draws, &mut weights, true);
        let price = |x: f64| point.spot * if is_signed { x } else { libm::exp(x) };
        let path = |lane: usize| rows.iter().map(|row| price(row.0[lane])).collect();
        spots.extend((0..ids.len()).map(|lane| (weights.0[lane], path(lane))));
    }
    spots
}
