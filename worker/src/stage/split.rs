//! Picks the position at which each shard after the first starts. Positions include the path id,
//! so tied keys split as evenly as distinct ones.

use futures::TryStreamExt;
use sdmc_common::Result;
use sdmc_common::format::{Position, Run};
use sdmc_common::plan::Step;

use super::Sweeper;

pub(super) async fn run(context: &Sweeper) -> Result<Vec<Position>> {
    let mut probes = match &context.resident {
        Some(resident) => resident.probes(),
        None => {
            let stage = context.plan.stage(Step::Generate);
            let runs = context.store.records::<Run>(&stage, 0..stage.tasks);
            runs.map_ok(|run| run.probes).try_concat().await?
        }
    };
    context
        .compute(move |context| {
            probes.sort_unstable();
            let shards = context.plan.tree.shards();
            Ok((1..shards)
                .map(|shard| probes[(shard * probes.len() as u64 / shards) as usize])
                .collect())
        })
        .await
}
