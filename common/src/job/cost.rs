//! Rough times, from the job alone. They size tasks and settle `estimator = "auto"`, so they must
//! not depend on the machine. The unit is a nanosecond on one AVX-512 core.

use sdmc_numerics::{Greeks, Point, Request};

use super::{Database, Design, Grid};

/// Sorting, writing, merging and looking up one path.
pub(crate) const ORDER_COST: f64 = 250.0;

/// Sorting it in memory.
const HELD_ORDER_COST: f64 = 40.0;

/// Tapered anchors take about as long as this many on every path.
const TAPERED_ANCHORS: f64 = 8.0;

/// The costs for one path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    generate: f64,
    /// Walking the path at one point.
    walk: f64,
    /// The payoff and its Greeks after a walk.
    settle: f64,
    outputs: f64,
    /// Whether known-mean controls add a geometric Asian at each anchor.
    has_twin: bool,
    shares_walks: bool,
}

impl Cost {
    pub fn new(nominal: &Point, request: &Request) -> Self {
        let (steps, (plain, sloped)) = (nominal.steps() as f64, nominal.step_time());
        // An asset's buckets share their work, so they count as a few outputs.
        let buckets =
            request.outputs.iter().filter(|output| output.quoted_asset().is_some()).count();
        let (outputs, walks) =
            ((request.outputs.len() - buckets + buckets.min(6)) as f64, request.walks(nominal));
        let draws = (nominal.draws() << request.refinement(nominal)) as f64;
        let (walk, settle) = match request.greeks {
            _ if request
                .outputs
                .iter()
                .all(|output| output.is_of_prices() || output.is_bound()) =>
            {
                (walks * (plain * steps + 4.0), 2.0)
            }
            Greeks::FiniteDifference => (walks * (plain * steps + 4.0), 6.0 * outputs),
            _ => (
                ((outputs / 6.0).ceil() * (sloped * steps + 10.0)).max(walks * plain * steps),
                18.0,
            ),
        };
        let walk = walk + walks * request.branching_time(nominal);
        let settle = settle * request.payoff_work(nominal);
        let shares_walks = nominal.shares_walks();
        let has_twin = nominal.has_geometric_twin();
        Self { generate: 4.0 * draws + 5.0, walk, settle, outputs, has_twin, shares_walks }
    }

    /// Generating one path, and evaluating it at points that share no walk.
    pub fn at_points(&self, points: u64) -> f64 {
        self.generate + points as f64 * (self.walk + self.settle)
    }

    pub fn full(&self, paths: u64, grid: &Grid) -> f64 {
        paths as f64 * (self.generate + self.at_grid(grid))
    }

    /// Generating one path, and evaluating a design's controls on it.
    pub fn controls(&self, design: &Design) -> f64 {
        let has_twins = design.known_means && self.has_twin;
        let twins = if has_twins { 0.7 * design.twinned_anchors().max(1) as f64 } else { 0.0 };
        let anchors = design.anchors.len().max(1) as f64;
        let anchors = anchors.max(design.anchored_controls() as f64 / self.outputs);
        let points = twins + if design.tapers { anchors.min(TAPERED_ANCHORS) } else { anchors };
        self.generate + points * (self.walk + self.settle)
    }

    /// The whole of an estimator that draws a sample.
    pub fn sampled(&self, database: &Database, grid: &Grid, design: &Design) -> f64 {
        let controls = self.controls(design).min(self.generate + 2.0 * self.at_grid(grid));
        let ordering = design.order.map_or(0.0, |_| {
            self.at_points(1) + if database.is_held { HELD_ORDER_COST } else { ORDER_COST }
        });
        let ordered = design.ordered_paths(database.paths) as f64 / database.paths as f64;
        database.paths as f64 * (ordered * ordering + controls) + self.sampling(grid, design)
    }

    /// The `estimate` stage of an estimator that draws a sample.
    pub fn sampling(&self, grid: &Grid, design: &Design) -> f64 {
        let regression =
            0.15 * grid.points() as f64 * design.anchored_controls() as f64 * self.outputs;
        design.samples as f64 * (self.at_grid(grid) + regression)
    }

    /// Drawing and walking one path at this many of a grid's points, and its payoffs there.
    pub fn at_sites(&self, grid: &Grid, sites: u64) -> (f64, f64) {
        (self.generate + self.walks(grid).min(sites) as f64 * self.walk, sites as f64 * self.settle)
    }

    fn at_grid(&self, grid: &Grid) -> f64 {
        self.walks(grid) as f64 * self.walk + grid.points() as f64 * self.settle
    }

    fn walks(&self, grid: &Grid) -> u64 {
        if self.shares_walks { grid.walks() } else { grid.points() }
    }
}
