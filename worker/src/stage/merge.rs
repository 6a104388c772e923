//! Merges one key range of a few sorted files, reading only the row groups that meet it.

use futures::{StreamExt, TryStreamExt};
use sdmc_common::format::{Cell, Piece, Position, Selection, SortedPaths, sort};
use sdmc_common::plan::Step;
use sdmc_common::store::REQUESTS;
use sdmc_common::{Error, Result};
use sdmc_numerics::NominalPath;
use sdmc_numerics::estimator::{CELLS, cell_start};

use super::Context;

pub(super) async fn run(context: &Context, level: u32, index: u64) -> Result<Piece> {
    let Context { plan, store, .. } = context;
    let merge = plan.tree.merge(level, index);
    let splitters: Vec<Position> = store.record(&plan.stage(Step::Split), 0).await?;
    let start_of = |shard: u64| splitters.get((shard as usize).checked_sub(1)?).copied();
    let (low, high) = (start_of(merge.shards.start), start_of(merge.shards.end));

    let below = &plan.stage(if level == 1 { Step::Generate } else { Step::Merge(level - 1) });
    let fetch = |input: u64| async move {
        let piece: Piece = store.record(below, input).await?;
        Ok::<_, Error>((piece.before, piece.file.fetch_range(store, low, high).await?))
    };
    let inputs: Vec<(u64, Selection)> =
        futures::stream::iter(merge.inputs).map(fetch).buffered(REQUESTS).try_collect().await?;

    let is_shard = level == plan.tree.levels();
    let (sorted, before, cells) = context
        .compute(move |context| {
            let rows = inputs.iter().map(|(_, selection)| selection.most_rows()).sum();
            let (mut paths, mut before) = (Vec::with_capacity(rows), 0);
            for (before_input, selection) in inputs {
                before += before_input + selection.append_range(low, high, &mut paths)?;
            }
            // Sorting afresh by buckets is faster than merging the inputs.
            sort(&mut paths);
            let cells = if is_shard {
                cells_of(&paths, before, context.plan.job.database.paths)
            } else {
                Vec::new()
            };
            Ok((SortedPaths::encode(&paths)?, before, cells))
        })
        .await?;
    let stem = match is_shard {
        true => format!("{}/shards/{index:07}", plan.database),
        false => format!("{}/{level}-{index:07}", context.runs_folder()),
    };
    Ok(Piece { file: sorted.store(store, &stem).await?, before, cells })
}

/// A shard's part of each cell of the stratum index.
fn cells_of(shard: &[NominalPath], first_rank: u64, total: u64) -> Vec<(usize, Cell)> {
    let row = |cell: usize| {
        (cell_start(cell, total).saturating_sub(first_rank)).min(shard.len() as u64) as usize
    };
    let part = |number: usize| {
        let paths = &shard[row(number)..row(number + 1)];
        (!paths.is_empty()).then(|| (number, Cell::of(paths)))
    };
    (0..CELLS).filter_map(part).collect()
}
