//! Chooses the sample size that meets `target_error`, from small samples at some of the points.
//!
//! They are independent of the sweep's own sample. Stopping that one as soon as its error looked small
//! would leave the errors that it reports too small, so it only gets a veto, which it seldom uses.

use std::sync::Arc;

use sdmc_common::format::SampleSize;
use sdmc_common::job::scattered;
use sdmc_common::plan::Step;
use sdmc_common::{Error, Result};

use super::sample::Drawn;
use super::steps::{self, Measured};
use super::{Sweeper, sums};

const POINTS: u64 = 512;

/// A pilot's variances are noisy, so it asks for this many times the samples that it finds needed.
const MARGIN: f64 = 1.6;

/// Past this size the strata and the anchors grow no more, and the error follows the square root law.
const MOST_SAMPLES: u64 = 32_768;

/// The size of the sweep's sample: the job's own, or its pilot's.
pub(super) async fn sample_size(context: &Sweeper) -> Result<SampleSize> {
    let Sweeper { plan, store, .. } = context;
    match plan.job.sweep.target {
        Some(_) => store.record(&plan.stage(Step::Pilot), 0).await,
        None => Ok(plain(plan.job.design()?.samples)),
    }
}

fn plain(samples: u64) -> SampleSize {
    SampleSize { samples, designed_for: samples }
}

/// More samples also allow more strata and anchors, so the error falls faster than one pilot can tell.
/// Pilots grow by half until two of one size in a row meet the target.
pub(super) async fn run(context: &Sweeper) -> Result<SampleSize> {
    let job = &context.plan.job;
    let (least, most) = job.design()?.sample_range(job.database.paths);
    let largest = MOST_SAMPLES.min(most / 2).max(least);
    let totals = sums::control_totals(context).await?;
    let measured = Measured::of_block(context, 0, steps::add_up(context, 0).await?).await?;
    let measured = measured.filter(|_| job.sweep.request.corrects_steps).map(Arc::new);

    let (mut size, mut independent) = (least, u32::MAX);
    loop {
        // A small sample's errors vary much from one draw to the next.
        let trials = [(independent, MARGIN), (independent - 1, MARGIN), (0, 1.0)];
        let (mut needed, is_last) = (0, size == largest);
        for (replication, margin) in trials {
            if needed <= size {
                let drawn = Drawn::new(context, plain(size), &totals, replication).await?;
                let measured = measured.clone();
                let ask = move |context: &Sweeper| {
                    need(context, &drawn, measured.as_deref(), margin, is_last)
                };
                needed = needed.max(context.compute(ask).await?);
            }
        }
        if needed <= size || is_last {
            return Ok(SampleSize { samples: needed.clamp(size, most), designed_for: size });
        }
        size = needed.clamp(size * 9 / 8, size * 3 / 2).min(largest);
        independent -= 2;
    }
}

/// The samples that one pilot asks for.
fn need(
    context: &Sweeper,
    drawn: &Drawn,
    measured: Option<&Measured>,
    margin: f64,
    is_last: bool,
) -> Result<u64> {
    let (job, design) = (&context.plan.job, &drawn.design);
    let target =
        job.sweep.target.as_ref().ok_or_else(|| Error::failed("this job has no target"))?;
    let (_, target) = target.split(&job.nominal, &job.sweep.request.outputs);
    let points = job.points(scattered(job.sweep.grid.points(), POINTS))?;
    let differences = measured.map(|measured| measured.differences(context));
    let estimates =
        drawn.fit(context, |fitted| Ok(fitted.rehearse(&points, differences.as_ref())))?;
    let population = if design.is_fresh { f64::INFINITY } else { job.database.paths as f64 };
    let may_improve = !is_last && design.anchors.len() < job.design()?.anchors.len();
    Ok(target.samples_needed(&estimates, design.samples, population, margin, may_improve))
}
