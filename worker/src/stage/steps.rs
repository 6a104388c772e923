//! The two stages that measure the bias of the time steps, and what they hand to the estimators.

use std::time::{Duration, Instant};

use sdmc_common::job::Single;
use sdmc_common::plan::{Refinement, Step};
use sdmc_common::{Error, Result};
use sdmc_numerics::Point;
use sdmc_numerics::estimator::{Differences, Ladder, Totals};

use super::{Sweeper, sums};

/// What the rungs showed at some sites.
pub(super) struct Measured {
    paths: Vec<u64>,
    sites: Vec<Point>,
    totals: Vec<Totals>,
    /// If no stage was run: about how long the two would take.
    pub time: Duration,
}

impl Sweeper {
    fn refinement(&self) -> Result<&Refinement> {
        self.plan
            .refinement
            .as_ref()
            .ok_or_else(|| Error::failed("this job does not measure its steps' bias"))
    }

    /// Under a tilt the first call searches for it, so it belongs on a compute thread.
    fn ladder(&self) -> &Ladder {
        let job = &self.plan.job;
        self.tables.ladder.get_or_init(|| {
            Ladder::new(&job.nominal, &job.sweep.request, job.database.tilt, self.level)
        })
    }

    fn allocate(&self) -> Result<Vec<u64>> {
        allocate(&self.plan.job, self.ladder(), self.refinement()?)
    }

    async fn rung_paths(&self) -> Result<Vec<u64>> {
        self.store.record(&self.plan.stage(Step::Ladder), 0).await
    }
}

fn allocate(job: &Single, ladder: &Ladder, refinement: &Refinement) -> Result<Vec<u64>> {
    Ok(ladder.allocate(&job.nominal, &job.points(refinement.piloted.clone())?, refinement.budget))
}

/// The paths of each rung.
pub(super) async fn ladder(context: &Sweeper) -> Result<Vec<u64>> {
    context.compute(Sweeper::allocate).await
}

/// The slice varies faster with `index` than the block of sites.
pub(super) async fn refine(context: &Sweeper, index: u64) -> Result<Vec<Totals>> {
    let paths = context.rung_paths().await?;
    let sum = move |context: &Sweeper| {
        let (job, of) = (&context.plan.job, context.refinement()?);
        let ids = paths.iter().map(|&paths| of.slice(index % of.slices, paths));
        Ok(context.ladder().totals(
            job.database.seed,
            &job.points(of.sites(index / of.slices))?,
            ids,
        ))
    };
    context.compute(sum).await
}

/// The sums of one block's slices. There are none if the job measures no bias.
pub(super) async fn add_up(context: &Sweeper, block: u64) -> Result<Vec<Totals>> {
    let slices = context.plan.refinement.as_ref().map_or(0, |of| of.slices);
    sums::add_up(context, Step::Refine, block * slices..(block + 1) * slices).await
}

impl Measured {
    /// From what [`add_up`] gave for a block.
    pub async fn of_block(
        context: &Sweeper,
        block: u64,
        totals: Vec<Totals>,
    ) -> Result<Option<Self>> {
        let Some(numbers) = context.plan.refinement.as_ref().map(|of| of.sites(block)) else {
            return Ok(None);
        };
        let paths = context.rung_paths().await?;
        let sites = context.compute(move |context| context.plan.job.points(numbers)).await?;
        Ok(Some(Self { paths, sites, totals, time: Duration::ZERO }))
    }

    /// At any points, with no stage run, if the job corrects its steps. It belongs on a compute thread.
    pub fn at(context: &Sweeper, sites: &[Point]) -> Result<Option<Self>> {
        let job = &context.plan.job;
        let measure =
            || Self::at_once(job, context.ladder(), context.refinement()?, sites.to_vec());
        job.sweep.request.corrects_steps.then(measure).transpose()
    }

    /// The work of both stages, at some sites. It belongs on a compute thread.
    pub fn at_once(
        job: &Single,
        ladder: &Ladder,
        refinement: &Refinement,
        sites: Vec<Point>,
    ) -> Result<Self> {
        let start = Instant::now();
        let (paths, allocating) = (allocate(job, ladder, refinement)?, start.elapsed());
        let totals = ladder.totals(job.database.seed, &sites, paths.iter().map(|&paths| 0..paths));
        let multiple = refinement.all_sites as f64 / sites.len().max(1) as f64;
        let time = allocating + (start.elapsed() - allocating).mul_f64(multiple);
        Ok(Self { paths, sites, totals, time })
    }

    /// It belongs on a compute thread.
    pub fn differences<'a>(&'a self, context: &'a Sweeper) -> Differences<'a> {
        self.on(context.ladder(), context.plan.job.database.seed)
    }

    /// The same for any job, given its ladder and its seed.
    pub fn on<'a>(&'a self, ladder: &'a Ladder, seed: u64) -> Differences<'a> {
        let Self { paths, sites, totals, .. } = self;
        Differences { ladder, seed, paths, sites, totals }
    }
}
