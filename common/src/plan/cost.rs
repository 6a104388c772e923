//! Rough times, from the job alone. They size tasks and settle `estimator = "auto"`, so they must
//! not depend on the machine. The unit is a nanosecond on one AVX-512 core.

use sdmc_numerics::{Output, Point};

use crate::job::{Design, Grid};

/// Sorting, writing, merging and looking up one path.
pub(super) const ORDER: f64 = 250.0;

/// The costs for one path.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    generate: f64,
    /// Walking the path at one point.
    walk: f64,
    /// The payoff and its Greeks after a walk.
    settle: f64,
    outputs: f64,
}

impl Cost {
    pub fn new(nominal: &Point, outputs: &[Output]) -> Self {
        let steps = nominal.steps() as f64;
        let (walk, settle) = if outputs == [Output::Price] {
            (0.7 * steps + 4.0, 2.0)
        } else {
            (1.1 * steps + 10.0, 18.0)
        };
        Self { generate: 4.0 * steps + 5.0, walk, settle, outputs: outputs.len() as f64 }
    }

    /// Generating one path, and evaluating it at points that share no walk.
    pub fn at_points(&self, points: u64) -> f64 {
        self.generate + points as f64 * (self.walk + self.settle)
    }

    pub fn full(&self, paths: u64, grid: &Grid) -> f64 {
        paths as f64 * (self.generate + self.at_grid(grid))
    }

    pub fn structured(&self, paths: u64, grid: &Grid, design: &Design) -> f64 {
        let controls =
            self.at_points(design.anchors.len() as u64).min(self.generate + self.at_grid(grid));
        paths as f64 * (self.at_points(1) + ORDER + controls) + self.sampling(grid, design)
    }

    /// The `estimate` stage of `structured`.
    pub fn sampling(&self, grid: &Grid, design: &Design) -> f64 {
        let anchors = design.anchors.len();
        let regression = 0.15 * grid.points() as f64 * anchors as f64 * self.outputs * self.outputs;
        design.samples as f64 * (self.at_grid(grid) + regression)
    }

    fn at_grid(&self, grid: &Grid) -> f64 {
        grid.walks() as f64 * self.walk + grid.points() as f64 * self.settle
    }
}
