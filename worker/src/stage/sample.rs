//! Draws the stratified ranks, looks up their path ids, and adds up the controls: all that the
//! points of a sweep share.

use futures::{StreamExt, TryStreamExt};
use sdmc_common::Result;
use sdmc_common::format::{Manifest, Piece, Sample, Shard, encode_ids};
use sdmc_common::plan::Step;
use sdmc_numerics::PathId;
use sdmc_numerics::estimator::{draw_ranks, stratify};

use super::{Context, sums};

/// Each may hold a whole column of ids.
const SHARDS_AT_ONCE: usize = 8;

pub(super) async fn run(context: &Context) -> Result<Sample> {
    let Context { plan, store, .. } = context;
    let Manifest { shards, cells, .. } = store.record(&plan.stage(Step::Index), 0).await?;
    let control_tasks =
        if plan.job.design()?.anchors.is_empty() { 0 } else { plan.path_blocks.count() };
    let controls = sums::add_up(context, Step::Controls, 0..control_tasks).await?;

    // Each rank with its place in the sample, in ascending order.
    let (strata, wanted) = context
        .compute(move |context| {
            let job = &context.plan.job;
            let counts: Vec<_> = cells.iter().map(|cell| cell.by_replicate).collect();
            let strata = stratify(&counts, job.design()?.strata as usize, job.samples());
            let mut wanted: Vec<(u64, usize)> =
                draw_ranks(&strata, job.database.seed).into_iter().zip(0..).collect();
            wanted.sort_unstable();
            Ok((strata, wanted))
        })
        .await?;

    let mut ids = vec![PathId::default(); wanted.len()];
    let below = |rank: u64| wanted.partition_point(|&(other, _)| other < rank);
    let lookups = (0..).zip(&shards).map(|(index, shard)| {
        look_up(
            context,
            index,
            shard,
            &wanted[below(shard.first_rank)..below(shard.first_rank + shard.rows)],
        )
    });
    let mut found =
        futures::stream::iter(lookups.collect::<Vec<_>>()).buffer_unordered(SHARDS_AT_ONCE);
    while let Some(pairs) = found.try_next().await? {
        pairs.into_iter().for_each(|(place, id)| ids[place] = id);
    }

    let bytes = context.compute(move |_| encode_ids(&ids)).await?;
    Ok(Sample {
        ids: store.write_blob(&format!("{}/sample", plan.sweep), bytes).await?,
        strata,
        controls,
    })
}

/// The path ids at some ranks of one shard, each with its place in the sample.
async fn look_up(
    context: &Context,
    index: u64,
    shard: &Shard,
    wanted: &[(u64, usize)],
) -> Result<Vec<(usize, PathId)>> {
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let Context { plan, store, .. } = context;
    let piece: Piece = store.record(&plan.stage(Step::Merge(plan.tree.levels())), index).await?;
    let rows: Vec<u64> = wanted.iter().map(|(rank, _)| rank - shard.first_rank).collect();
    let selection = piece.file.fetch_ids(store, &rows).await?;
    let ids = context.compute(move |_| selection.ids_at(&rows)).await?;
    Ok(wanted.iter().map(|&(_, place)| place).zip(ids).collect())
}
