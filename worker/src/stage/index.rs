//! Joins the shards' counts into the manifest and the stratum index, and deletes the runs.

use futures::TryStreamExt;
use sdmc_common::format::{Cell, Manifest, Piece, Shard};
use sdmc_common::plan::Step;
use sdmc_common::{Error, Result};
use sdmc_numerics::estimator::CELLS;

use super::Sweeper;

pub(super) async fn run(context: &Sweeper) -> Result<Manifest> {
    let Sweeper { plan, store, .. } = context;
    let mut manifest = Manifest {
        definition: plan.job.definition(),
        shards: Vec::new(),
        cells: vec![Cell::default(); CELLS],
    };
    let stage = plan.stage(Step::Merge(plan.tree.levels()));
    let mut pieces = store.records::<Piece>(&stage, 0..stage.tasks);
    let mut rank = 0;
    while let Some(Piece { file, before, cells }) = pieces.try_next().await? {
        if before != rank {
            return Err(Error::failed(format!(
                "{} starts at rank {before}, not {rank}",
                store.locate(&file.blob.name)
            )));
        }
        rank += file.rows;
        manifest.shards.push(Shard {
            name: file.blob.name,
            first_rank: before,
            rows: file.rows,
            bytes: file.blob.bytes,
        });
        for (number, part) in cells {
            manifest.cells[number].extend(&part);
        }
    }
    if rank != plan.job.database.paths {
        return Err(Error::failed(format!(
            "the shards hold {rank} of {} paths",
            plan.job.database.paths
        )));
    }
    // Every shard is committed, so nothing needs the runs. Deleting them before this task commits
    // means that a crash cannot leave them behind.
    store.delete_folder(&context.runs_folder()).await?;
    Ok(manifest)
}
