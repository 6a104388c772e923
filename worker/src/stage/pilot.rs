//! Chooses the sample size that meets `target_error`, from small samples at some of the points.
//!
//! They are independent of the sweep's own sample. Stopping that one once its error looked small
//! would leave the errors that it reports too small.

use sdmc_common::format::SampleSize;
use sdmc_common::job::scattered;
use sdmc_common::plan::Step;
use sdmc_common::{Error, Result};

use super::sample::Drawn;
use super::{Context, sums};

const POINTS: u64 = 512;
const FIRST_SAMPLES: u64 = 2048;
const MOST_SAMPLES: u64 = 65_536;
const MOST_TRIES: u32 = 5;

/// The size of the sweep's sample: the job's own, or its pilot's.
pub(super) async fn sample_size(context: &Context) -> Result<SampleSize> {
    let Context { plan, store, .. } = context;
    match plan.job.sweep.target {
        Some(_) => store.record(&plan.stage(Step::Pilot), 0).await,
        None => Ok(plain(plan.job.design()?.samples)),
    }
}

fn plain(samples: u64) -> SampleSize {
    SampleSize { samples, stratified_for: samples }
}

/// More samples also allow more strata, so the error falls faster than one pilot can tell. It tries
/// again near its last answer until the two agree, and the sweep keeps the last pilot's strata.
pub(super) async fn run(context: &Context) -> Result<SampleSize> {
    let job = &context.plan.job;
    let design = job.design()?;
    let (least, most) = design.sample_range(job.database.paths);
    let population = if design.is_fresh { f64::INFINITY } else { job.database.paths as f64 };
    let affordable = |samples: u64| samples.min(MOST_SAMPLES).min(most / 2).max(least);
    let totals = sums::control_totals(context).await?;

    let (mut tried, mut needed) = (0, FIRST_SAMPLES);
    for attempt in 0..MOST_TRIES {
        let next = affordable(needed);
        if 2 * next.max(tried) <= 3 * next.min(tried) {
            break;
        }
        tried = next;
        let drawn = Drawn::new(context, plain(tried), totals.clone(), u32::MAX - attempt).await?;
        let measure = move |context: &Context| {
            let job = &context.plan.job;
            let target =
                job.sweep.target.as_ref().ok_or_else(|| Error::failed("this job has no target"))?;
            let points = job.points(scattered(job.sweep.grid.points(), POINTS))?;
            let estimates = drawn.fit(context, |fitted| Ok(fitted.estimate(&points)))?;
            Ok(target.samples_needed(&estimates, tried, population))
        };
        needed = context.compute(measure).await?;
    }
    let samples = needed.clamp(least, most);
    // Default strata have 32 samples each, and need 16.
    Ok(SampleSize { samples, stratified_for: tried.min(2 * samples) })
}
