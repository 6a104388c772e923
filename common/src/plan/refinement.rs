//! Where the bias of the time steps is measured, and how much time that may take.

use std::ops::Range;

use sdmc_numerics::TILE;
use sdmc_numerics::estimator::Budget;

use super::{Blocks, TASK_WORK};
use crate::job::{Cost, Estimator, Single, spanning};

/// A sample carries the bias to a sweep of more points than this, from as many sites as give this many outputs.
const MOST_UNCARRIED: u64 = 24;
const CARRYING_SITES: (u64, u64) = (4, 16);
const CARRYING_OUTPUTS: u64 = 512;

/// The pilot's sites.
const PILOTED: u64 = 3;

/// The most time for a correction, as a share of the sweep's: this, and the second over its points.
/// A small sweep is soon done, and has no other points to share the cost with.
const CORRECTING: (f64, f64) = (0.3, 4.0);

/// What is added to the second where steps are coarse beside the model's own time, and rungs far noisier.
const FOR_COARSE_STEPS: f64 = 20.0;

/// The same where the bias is only checked.
const CHECKING: f64 = 0.12;

/// One task adds up a block's slices, so there are at most this many.
const MAX_SLICES: u64 = 1024;

/// The tasks that simulate the rungs of a [ladder](sdmc_numerics::estimator::Ladder). Each takes one block of sites
/// over one slice of each rung's paths.
#[derive(Debug)]
#[non_exhaustive]
pub struct Refinement {
    /// The sites' numbers, unless they are the plan's blocks of points.
    carrying: Option<Vec<u64>>,
    blocks: Blocks,
    /// The number of sites in all the blocks.
    pub all_sites: u64,
    /// The slices of each block.
    pub slices: u64,
    /// The numbers of the pilot's sites.
    pub piloted: Vec<u64>,
    /// The time for it all.
    pub budget: Budget,
}

impl Refinement {
    /// That of a job which one task runs whole.
    pub fn at_once(job: &Single) -> Option<Self> {
        let points = job.sweep.grid.points();
        Self::new(job, Blocks::of_size(points, points))
    }

    /// Nothing, if the job's steps are exact or it has its own `bias_estimate`.
    pub(super) fn new(job: &Single, point_blocks: Blocks) -> Option<Self> {
        let Single { nominal, database, sweep, .. } = job;
        let (request, grid) = (&sweep.request, &sweep.grid);
        nominal.step_order().filter(|_| !request.bias_estimate)?;
        let cost = Cost::new(nominal, request);
        let (work, carrying) = match &sweep.estimator {
            Estimator::Full => (cost.full(database.paths, grid), None),
            Estimator::Sampled(design) => {
                let summed =
                    if design.sums_controls() { cost.controls(design) } else { cost.at_points(1) };
                let sites = (CARRYING_OUTPUTS / request.outputs.len() as u64)
                    .clamp(CARRYING_SITES.0, CARRYING_SITES.1);
                let carrying = (grid.points() > MOST_UNCARRIED).then(|| spanning(grid, sites));
                (database.paths as f64 * summed + cost.sampling(grid, design), carrying)
            }
        };
        let (sites, blocks) = match &carrying {
            Some(sites) => (sites.len() as u64, Blocks::of_size(1, 1)),
            None => (grid.points(), point_blocks),
        };
        let coarse = (2.0 * nominal.coarseness()).min(1.0);
        let share = match request.corrects_steps {
            true => {
                CORRECTING.0
                    + (CORRECTING.1 + FOR_COARSE_STEPS * coarse * coarse) / grid.points() as f64
            }
            false => CHECKING,
        };
        let ((walking, settling), piloted) = (cost.at_sites(grid, sites), spanning(grid, PILOTED));
        let budget = Budget {
            most: share * work,
            job: work,
            walking,
            settling,
            piloted: cost.at_points(piloted.len() as u64).min(walking + settling)
                / (walking + settling),
            paths: database.paths,
            sampler: database.sampler,
        };
        // The rungs seldom take all their budget.
        let slices = (budget.most / (2.0 * TASK_WORK * blocks.count() as f64)) as u64;
        Some(Self {
            carrying,
            blocks,
            all_sites: sites,
            slices: slices.clamp(1, MAX_SLICES).next_power_of_two(),
            piloted,
            budget,
        })
    }

    /// The number of blocks of sites.
    pub fn blocks(&self) -> u64 {
        self.blocks.count()
    }

    /// The numbers of one block's sites.
    pub fn sites(&self, block: u64) -> Vec<u64> {
        self.carrying.clone().unwrap_or_else(|| self.blocks.get(block).collect())
    }

    /// The ids of one slice of a rung with this many paths.
    pub fn slice(&self, slice: u64, paths: u64) -> Range<u64> {
        let size = paths.div_ceil(self.slices).next_multiple_of(TILE as u64);
        paths.min(slice * size)..paths.min((slice + 1) * size)
    }
}
