//! The two stages that evaluate every path of a block, and the adding up of what they commit.

use std::ops::Range;

use futures::TryStreamExt;
use sdmc_common::Result;
use sdmc_common::plan::Step;
use sdmc_numerics::estimator::{Totals, totals};

use super::Sweeper;

pub(super) async fn controls(context: &Sweeper, index: u64) -> Result<Vec<Totals>> {
    let ids = context.plan.path_blocks.get(index);
    let sum = |context: &Sweeper| {
        let job = &context.plan.job;
        Ok(job.controls(job.design()?)?.totals(context.source(), ids))
    };
    context.compute(sum).await
}

/// The controls' sums over the whole database.
pub(super) async fn control_totals(context: &Sweeper) -> Result<Vec<Totals>> {
    let plan = &context.plan;
    let tasks = if plan.job.design()?.sums_controls() { plan.path_blocks.count() } else { 0 };
    add_up(context, Step::Controls, 0..tasks).await
}

/// The block of paths varies faster with `index` than the block of points.
pub(super) async fn evaluate(context: &Sweeper, index: u64) -> Result<Vec<Totals>> {
    context
        .compute(move |context| {
            let (plan, job) = (&context.plan, &context.plan.job);
            let blocks = plan.path_blocks.count();
            let points = job.points(plan.point_blocks.get(index / blocks))?;
            Ok(totals(
                context.source(),
                &points,
                &job.sweep.request,
                plan.path_blocks.get(index % blocks),
            ))
        })
        .await
}

/// Adds the sums of some tasks, in their order.
pub(super) async fn add_up(
    context: &Sweeper,
    step: Step,
    tasks: Range<u64>,
) -> Result<Vec<Totals>> {
    let stage = context.plan.stage(step);
    let mut parts = context.store.records::<Vec<Totals>>(&stage, tasks);
    let mut sums = parts.try_next().await?.unwrap_or_default();
    while let Some(part) = parts.try_next().await? {
        sums.iter_mut().zip(&part).for_each(|(sum, term)| sum.add(term));
    }
    Ok(sums)
}
