//! Merges one key range of a few runs, reading only the parts that meet it.

use futures::{StreamExt, TryStreamExt};
use sdmc_common::format::{Cell, Merger, Piece, Position, Rows, Run, RunFile, ShardWriter};
use sdmc_common::plan::Step;
use sdmc_common::store::REQUESTS;
use sdmc_common::{Error, Result};
use sdmc_numerics::NominalPath;
use sdmc_numerics::estimator::cell_start;

use super::Sweeper;

/// A task of any level but the last.
pub(super) async fn into_run(context: &Sweeper, level: u32, index: u64) -> Result<Run> {
    let (before, inputs) = fetch(context, level, index).await?;
    let ids = 0..context.plan.job.database.paths;
    let rows = context.compute(move |_| inputs.into_rows(ids)).await?;
    let stem = format!("{}/{level}-{index:07}", context.runs_folder());
    let file = RunFile::of(&stem, &rows);
    file.write(&context.store, &rows).await?;
    Ok(Run { file, before, probes: Vec::new() })
}

/// A task of the last level.
pub(super) async fn into_shard(context: &Sweeper, index: u64) -> Result<Piece> {
    let Sweeper { plan, store, .. } = context;
    let (before, inputs) = fetch(context, plan.tree.levels(), index).await?;
    let mut tally =
        Tally { total: plan.job.database.paths, rank: before, cell: 0, cells: Vec::new() };
    let (shard, cells) = context
        .compute(move |_| {
            let mut shard = ShardWriter::new(inputs.paths())?;
            inputs.for_each_batch(shard.group_rows(), |paths| {
                tally.add(paths);
                shard.write(paths)
            })?;
            Ok((shard, tally.cells))
        })
        .await?;
    let stem = format!("{}/shards/{index:07}", plan.database);
    Ok(Piece { file: shard.store(store, &stem).await?, before, cells })
}

/// How many of its group's paths come before a task's range, and those within it.
async fn fetch(context: &Sweeper, level: u32, index: u64) -> Result<(u64, Merger)> {
    let Sweeper { plan, store, .. } = context;
    let merge = plan.tree.merge(level, index);
    let splitters: Vec<Position> = store.record(&plan.stage(Step::Split), 0).await?;
    let start_of = |shard: u64| splitters.get((shard as usize).checked_sub(1)?).copied();
    let (low, high) = (start_of(merge.shards.start), start_of(merge.shards.end));

    let below = &plan.stage(if level == 1 { Step::Generate } else { Step::Merge(level - 1) });
    let read = |input: u64| async move {
        if let Some(rows) = context.resident.as_ref().and_then(|resident| resident.rows(input)) {
            return Ok(rows.between(low, high));
        }
        let run: Run = store.record(below, input).await?;
        let (skipped, rows) = run.file.read(store, low, high).await?;
        Ok::<_, Error>((run.before + skipped, rows))
    };
    let (before, inputs): (Vec<u64>, Vec<Rows>) =
        futures::stream::iter(merge.inputs).map(read).buffered(REQUESTS).try_collect().await?;
    Ok((before.iter().sum(), Merger(inputs)))
}

/// A shard's part of each cell of the stratum index.
struct Tally {
    /// The database's paths.
    total: u64,
    /// The rank of the next path, and a cell that is not past it.
    rank: u64,
    cell: usize,
    cells: Vec<(usize, Cell)>,
}

impl Tally {
    fn add(&mut self, mut paths: &[NominalPath]) {
        // Ranks past the end have no cell. `index` reports them.
        while !paths.is_empty() && self.rank < self.total {
            let room = cell_start(self.cell + 1, self.total).saturating_sub(self.rank);
            if room == 0 {
                self.cell += 1;
                continue;
            }
            let (in_cell, rest) = paths.split_at(room.min(paths.len() as u64) as usize);
            match self.cells.last_mut() {
                Some((number, cell)) if *number == self.cell => cell.extend(&Cell::of(in_cell)),
                _ => self.cells.push((self.cell, Cell::of(in_cell))),
            }
            (paths, self.rank) = (rest, self.rank + in_cell.len() as u64);
        }
    }
}
