//! The database's own paths: what it keeps of each, and the spots behind that.

use std::ops::Range;

use rayon::prelude::*;

use super::pass::Pass;
use super::settle::Pick;
use crate::model::{Directions, Task};
use crate::statistic::Walked;
use crate::{Level, PathId, PathSource, Point, Row, TILE};

/// What the database keeps of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NominalPath {
    /// The sort key at θ₀.
    pub key: f64,
    /// The path's number.
    pub id: PathId,
    /// The discounted payoff at θ₀.
    pub payoff: f64,
}

/// Simulates the paths `ids` at the nominal point, in the order of their ids.
pub fn nominal_paths(source: &PathSource, nominal: &Point, ids: Range<u64>) -> Vec<NominalPath> {
    const BLOCK: usize = 8192;
    let mut pass = Pass::new(nominal, Directions::default());
    pass.read(nominal, Pick::Key, 0);
    pass.read(nominal, Pick::Payoff, 1);
    let mut paths = vec![NominalPath::default(); (ids.end - ids.start) as usize];
    paths.par_chunks_mut(BLOCK).enumerate().for_each(|(block, paths)| {
        let start = ids.start + (block * BLOCK) as u64;
        let (mut walked, mut values) = (Walked::default(), [Row::default(); 2]);
        source.for_each_tile(start..start + paths.len() as u64, |first, lanes, shocks| {
            pass.run(source.level(), shocks, &mut walked, &mut values);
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
    /// Whether, with no shocks, the spot is at the first fixing where it is today.
    pub(crate) fn stands_still(&self) -> bool {
        let (model, dates) = (&self.simulation.model, &self.simulation.dates);
        let (shocks, mut first) = (vec![Row::default(); self.shocks()], [Row::default()]);
        model.walker(dates, &Directions::default()).run(
            Level::best(),
            &shocks,
            Task::Spots(&mut first),
        );
        first[0].0[0] == 1.0
    }
}

/// For each of some paths, the spot at each of [`Point::fixing_times`].
pub fn fixing_spots(source: &PathSource, point: &Point, ids: &[PathId]) -> Vec<Vec<f64>> {
    let (model, dates) = (&point.simulation.model, &point.simulation.dates);
    let walker = model.walker(dates, &Directions::default());
    let mut shocks = vec![Row::default(); source.shocks()];
    let mut rows = vec![Row::default(); dates.fixings()];
    let mut spots = Vec::with_capacity(ids.len());
    for ids in ids.chunks(TILE) {
        source.fill(ids, &mut shocks);
        walker.run(source.level(), &shocks, Task::Spots(&mut rows));
        let path = |lane: usize| rows.iter().map(|row| point.spot * row.0[lane]).collect();
        spots.extend((0..ids.len()).map(path));
    }
    spots
}
