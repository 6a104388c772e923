//! The pricing kernels: from a tile's shocks to each path's payoff and Greeks.

use std::cmp::Ordering;
use std::ops::Range;

use rayon::prelude::*;

use crate::contract::Simulation;
use crate::dual::{Dual, Real};
use crate::model::{Draws, PathNumber, Sloped, Walker, direction};
use crate::product::{Black, Intrinsic};
use crate::simd::{Kernel, Level, Pack, Row, Vector};
use crate::statistic::{Observed, Summary};
use crate::{Output, PathId, PathSource, Point};

/// Evaluates some outputs at some points, on any tile of paths.
pub struct Pricer {
    groups: Vec<Group>,
    outputs: Vec<Output>,
    columns: usize,
    level: Level,
}

/// Points that share a walk.
struct Group {
    simulation: Simulation,
    walker: Walker,
    /// Each with its place among the pricer's points.
    points: Vec<(usize, Point)>,
}

impl Group {
    fn new(simulation: &Simulation, points: Vec<(usize, Point)>) -> Self {
        Self {
            simulation: simulation.clone(),
            walker: simulation.model.walker(&simulation.dates),
            points,
        }
    }

    #[inline(always)]
    fn observe<V: Vector, T: PathNumber<V>>(&self, draws: Draws<V>) -> Observed<T> {
        self.simulation.statistic.observe(&self.walker, self.simulation.dates.fixings(), draws)
    }
}

/// The places of `points`, ordered so that those which share a walk are neighbours.
fn by_simulation(points: &[Point]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| {
        points[a].simulation.partial_cmp(&points[b].simulation).unwrap_or(Ordering::Equal)
    });
    order
}

/// Cuts `points` into pricers of at most `columns` columns, each with the places of its points.
pub(crate) fn batches(
    points: &[Point],
    outputs: &[Output],
    columns: usize,
    level: Level,
) -> Vec<(Vec<usize>, Pricer)> {
    let batch = |places: &[usize]| {
        let members: Vec<Point> = places.iter().map(|&place| points[place].clone()).collect();
        (places.to_vec(), Pricer::new(&members, outputs, level))
    };
    by_simulation(points).chunks((columns / outputs.len()).max(1)).map(batch).collect()
}

impl Pricer {
    /// Prepares the points, which must all have the same number of steps.
    pub fn new(points: &[Point], outputs: &[Output], level: Level) -> Self {
        let groups = by_simulation(points)
            .chunk_by(|&a, &b| points[a].simulation == points[b].simulation)
            .map(|places| {
                let members = places.iter().map(|&place| (place, points[place].clone()));
                Group::new(&points[places[0]].simulation, members.collect())
            })
            .collect();
        Self { groups, outputs: outputs.to_vec(), columns: points.len() * outputs.len(), level }
    }

    /// The number of values for each path: one for each point and output.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Writes one row for each column. The output varies faster than the point.
    pub fn evaluate(&self, shocks: &[Row], values: &mut [Row]) {
        if self.outputs == [Output::Price] {
            self.level.dispatch(Prices { groups: &self.groups, shocks, values, keys: None });
        } else {
            self.level.dispatch(Greeks { pricer: self, shocks, values });
        }
    }
}

struct Prices<'a> {
    groups: &'a [Group],
    shocks: &'a [Row],
    values: &'a mut [Row],
    keys: Option<&'a mut [Row]>,
}

impl Kernel for Prices<'_> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for group in self.groups {
            for part in 0..Pack::<V>::PER_ROW {
                let path =
                    group.observe::<V, Pack<V>>(Draws { zero, rows: self.shocks, part }).realised();
                for (place, point) in &group.points {
                    price(point, &path).store(&mut self.values[*place], part);
                    if let Some(keys) = &mut self.keys {
                        // Adding zero turns −0 into 0, which must not sort apart.
                        let key = point.product.key(zero.splat(point.spot), &path) + zero;
                        key.store(&mut keys[*place], part);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn price<V: Vector>(point: &Point, path: &Summary<Pack<V>>) -> Pack<V> {
    point.product.value(point.spot, path.level.splat(point.spot), path, &Intrinsic)
}

/// The payoff's directions are the walk's, then the spot. The inner dual is the spot again.
type Curved<T> = Dual<Dual<T, 1>, { direction::COUNT + 1 }>;
const SPOT: usize = direction::COUNT;

#[inline(always)]
fn curved<T: Real>(x: Sloped<T>) -> Curved<T> {
    let [vol, rate, clock] = x.slopes;
    let slopes = [
        Dual::fixed(vol),
        Dual::fixed(rate),
        Dual::fixed(clock),
        Dual::fixed(x.value.constant(0.0)),
    ];
    Dual { value: Dual::fixed(x.value), slopes }
}

struct Greeks<'a> {
    pricer: &'a Pricer,
    shocks: &'a [Row],
    values: &'a mut [Row],
}

impl Kernel for Greeks<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let outputs = &self.pricer.outputs;
        for group in &self.pricer.groups {
            for part in 0..Pack::<V>::PER_ROW {
                let observed =
                    group.observe::<V, Sloped<Pack<V>>>(Draws { zero, rows: self.shocks, part });
                let realised = observed.realised();
                let (Summary { level, terminal, discount }, spread) = observed.expected();
                for (place, point) in &group.points {
                    let path = Summary {
                        level: curved(level),
                        terminal: curved(terminal),
                        discount: curved(discount),
                    };
                    let spot = Curved::variable(Dual::variable(zero.splat(point.spot), 0), SPOT);
                    let smooth = point.product.value(
                        point.spot,
                        spot,
                        &path,
                        &Black { spread: curved(spread) },
                    );
                    for (output, row) in
                        outputs.iter().zip(&mut self.values[place * outputs.len()..])
                    {
                        let value = match output {
                            Output::Price => price(point, &realised),
                            Output::Delta => smooth.slopes[SPOT].value,
                            Output::Gamma => smooth.slopes[SPOT].slopes[0],
                            Output::Vega => smooth.slopes[direction::VOL].value,
                            Output::Rho => smooth.slopes[direction::RATE].value,
                            Output::Theta => smooth.slopes[direction::CLOCK].value,
                        };
                        value.store(row, part);
                    }
                }
            }
        }
    }
}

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
    let groups = [Group::new(&nominal.simulation, vec![(0, nominal.clone())])];
    let mut paths = vec![NominalPath::default(); (ids.end - ids.start) as usize];
    paths.par_chunks_mut(BLOCK).enumerate().for_each(|(block, paths)| {
        let start = ids.start + (block * BLOCK) as u64;
        let (mut keys, mut payoffs) = ([Row::default()], [Row::default()]);
        source.for_each_tile(start..start + paths.len() as u64, |first, lanes, shocks| {
            source.level().dispatch(Prices {
                groups: &groups,
                shocks,
                values: &mut payoffs,
                keys: Some(&mut keys),
            });
            for lane in lanes {
                let id = first + lane as u64;
                let path = NominalPath {
                    key: keys[0].0[lane],
                    id: PathId(id),
                    payoff: payoffs[0].0[lane],
                };
                paths[(id - start) as usize] = path;
            }
        });
    });
    paths
}
