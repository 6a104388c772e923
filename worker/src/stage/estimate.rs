//! Estimates one block of points, and writes its part of the results.

use bytes::Bytes;
use sdmc_common::Result;
use sdmc_common::format::{Sample, decode_ids, encode_part};
use sdmc_common::job::Estimator;
use sdmc_common::plan::Step;
use sdmc_common::store::Blob;
use sdmc_numerics::estimator::{self, Structured};

use super::{Context, sums};

pub(super) async fn run(context: &Context, index: u64) -> Result<Blob> {
    let part = match context.plan.job.sweep.estimator {
        Estimator::Structured(_) => structured(context, index).await?,
        Estimator::Full => full(context, index).await?,
    };
    context.store.write_blob(&format!("{}/parts/{index:07}", context.plan.sweep), part).await
}

async fn structured(context: &Context, index: u64) -> Result<Bytes> {
    let sample: Sample = context.store.record(&context.plan.stage(Step::Sample), 0).await?;
    let ids = context.store.read_blob(&sample.ids).await?;
    context
        .compute(move |context| {
            let (job, numbers) = (&context.plan.job, context.plan.point_blocks.get(index));
            let estimator = Structured {
                source: context.source(),
                strata: &sample.strata,
                sample: &decode_ids(ids)?,
                anchors: &job.anchors()?,
                outputs: &job.sweep.outputs,
                controls: &sample.controls,
            };
            encode_part(job, numbers.clone(), &estimator.estimate(&job.points(numbers)?))
        })
        .await
}

async fn full(context: &Context, index: u64) -> Result<Bytes> {
    let totals = match context.plan.path_blocks.count() {
        // With one block of paths there is no `evaluate` stage.
        1 => sums::evaluate(context, index).await?,
        blocks => {
            sums::add_up(context, Step::Evaluate, index * blocks..(index + 1) * blocks).await?
        }
    };
    context
        .compute(move |context| {
            let (job, numbers) = (&context.plan.job, context.plan.point_blocks.get(index));
            let points = job.points(numbers.clone())?;
            let (sampler, paths) = (job.database.sampler, job.database.paths);
            encode_part(
                job,
                numbers,
                &estimator::full(sampler, paths, &points, &job.sweep.outputs, &totals),
            )
        })
        .await
}
