//! Estimates one block of points, and writes its part of the results.

use bytes::Bytes;
use sdmc_common::format::{Sample, decode_ids, encode_part};
use sdmc_common::job::Estimator;
use sdmc_common::plan::Step;
use sdmc_common::store::Blob;
use sdmc_common::{Error, Result};
use sdmc_numerics::Point;
use sdmc_numerics::estimator::{Estimate, Full};

use super::pilot::sample_size;
use super::sample::Drawn;
use super::steps::{self, Measured};
use super::{Sweeper, sums};

pub(super) async fn run(context: &Sweeper, index: u64) -> Result<Blob> {
    let part = match context.plan.job.sweep.estimator {
        Estimator::Sampled(_) => sampled(context, index).await?,
        Estimator::Full => full(context, index).await?,
    };
    context.store.write_blob(&format!("{}/parts/{index:07}", context.plan.sweep), part).await
}

async fn sampled(context: &Sweeper, index: u64) -> Result<Bytes> {
    let Sample { ids, strata, controls, rungs } =
        context.store.record(&context.plan.stage(Step::Sample), 0).await?;
    let ids = context.store.read_blob(&ids).await?;
    let (size, measured) =
        (sample_size(context).await?, Measured::of_block(context, 0, rungs).await?);
    let design = context.plan.job.design()?.resized(size.designed_for);
    encode(context, index, size.samples, move |context, points| {
        let drawn =
            Drawn { design, replication: 0, strata, ids: decode_ids(ids)?, totals: controls };
        let differences = measured.as_ref().map(|measured| measured.differences(context));
        drawn.fit(context, |fitted| Ok(fitted.estimate(points, differences.as_ref())))
    })
    .await
}

async fn full(context: &Sweeper, index: u64) -> Result<Bytes> {
    let totals = match context.plan.path_blocks.count() {
        // With one block of paths there is no `evaluate` stage.
        1 => sums::evaluate(context, index).await?,
        blocks => {
            sums::add_up(context, Step::Evaluate, index * blocks..(index + 1) * blocks).await?
        }
    };
    let measured = Measured::of_block(context, index, steps::add_up(context, index).await?).await?;
    let database = context.plan.job.database;
    encode(context, index, database.paths, move |context, points| {
        let request = &context.plan.job.sweep.request;
        let differences = measured.as_ref().map(|measured| measured.differences(context));
        let full = Full {
            request,
            sampler: database.sampler,
            paths: database.paths,
            source: context.source(),
        };
        Ok(full.estimate(points, &totals, differences.as_ref()))
    })
    .await
}

async fn encode(
    context: &Sweeper,
    index: u64,
    samples: u64,
    estimate: impl FnOnce(&Sweeper, &[Point]) -> Result<Vec<Estimate>> + Send + 'static,
) -> Result<Bytes> {
    let work = move |context: &Sweeper| {
        let (job, numbers) = (&context.plan.job, context.plan.point_blocks.get(index));
        let mut estimates = estimate(context, &job.points(numbers.clone())?)?;
        if let Some(row) =
            estimates.iter().position(|one| !(one.value + one.half_width).is_finite())
        {
            let outputs = &job.sweep.request.outputs;
            let (point, output) =
                (numbers.start + (row / outputs.len()) as u64, outputs[row % outputs.len()]);
            return Err(Error::failed(format!(
                "{output} overflows at point {point}: its parameters are too extreme to simulate"
            )));
        }
        if let Some(target) = &job.sweep.target {
            target.judge(&mut estimates, job.database.paths);
        }
        encode_part(job, numbers, samples, &estimates)
    };
    context.compute(work).await
}
