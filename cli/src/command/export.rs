//! `export`: chosen paths of a database, with the spots that it does not store.

use std::ops::{Range, RangeInclusive};

use futures::{StreamExt, TryStreamExt, stream};
use sdmc_common::format::{Manifest, PathWriter, Piece};
use sdmc_common::job::Single;
use sdmc_common::plan::{Plan, SinglePlan, Step};
use sdmc_common::store::Store;
use sdmc_common::{Error, Result};
use sdmc_numerics::{NominalPath, fixing_spots, nominal_paths};
use sdmc_worker::{ordered_paths, retrying};

use super::describe::find_database;
use crate::arguments::Export;
use crate::output::{InputFiles, Purpose, Sink, default_name};
use crate::signals::Signals;
use crate::text::{self, count, counted};

const PATHS: Purpose = Purpose { contents: "the paths", flag: "--out", extensions: &["parquet"] };

/// About how many spots are simulated at once.
const BLOCK_SPOTS: u64 = 1 << 20;

/// Where paths are found by their ranks.
enum Order<'a> {
    None,
    Stored(&'a SinglePlan, Box<(Store, Manifest)>),
    /// A trade's database is never stored.
    Held(Vec<NominalPath>),
}

pub async fn export(arguments: Export) -> Result<()> {
    arguments.cpu.start()?;
    let (_, plan, inputs) = arguments.job.open()?;
    let job = match arguments.trade.of(&plan)? {
        Some(pricing) => pricing.job()?,
        None => plan.single("`export`")?.job.clone(),
    };
    let Single { database, nominal, .. } = &job;
    let spans = chosen(&arguments, database.paths)?;
    let out = arguments.out.clone();
    let out = out.unwrap_or_else(|| default_name(&arguments.job.path, "paths.parquet"));
    // With `--ids` the store is not read, and its name need not be valid.
    let inputs = arguments.store.location().iter().fold(inputs, InputFiles::and_store);
    let sink = Sink::new(&out, PATHS, &inputs).await?;
    let source = job.path_source(arguments.cpu.simd);
    let order = match &plan {
        _ if !arguments.ids.is_empty() => Order::None,
        Plan::Single(plan) => {
            let found = find_database(&arguments.job, plan, &arguments.store.location()?).await?;
            Order::Stored(plan, found.into())
        }
        Plan::Book(_) => Order::Held(ordered_paths(&job, &source)),
    };

    let (descending, size) =
        (arguments.top.is_some(), BLOCK_SPOTS.div_ceil(nominal.steps() as u64));
    let blocks = spans.iter().flat_map(|span| blocks(span.clone(), size, descending));
    let writer = PathWriter::new(&job, nominal.fixing_times())?;
    let parts = stream::try_unfold((Some(writer), blocks), async |(writer, mut blocks)| {
        let Some(mut writer) = writer else { return Ok(None) };
        let Some(block) = blocks.next() else {
            return Ok(Some((writer.finish()?, (None, blocks))));
        };
        let mut paths: Vec<(Option<u64>, NominalPath)> = match &order {
            Order::Stored(plan, found) => {
                let paths = retrying(|| at_ranks(&found.0, plan, &found.1, block.clone())).await?;
                block.map(Some).zip(paths).collect()
            }
            Order::Held(paths) => block.map(|rank| (Some(rank), paths[rank as usize])).collect(),
            Order::None => {
                std::iter::repeat(None).zip(nominal_paths(&source, nominal, block)).collect()
            }
        };
        if descending {
            paths.reverse();
        }
        let ids: Vec<_> = paths.iter().map(|(_, path)| path.id).collect();
        let bytes = writer.append(&paths, &fixing_spots(&source, nominal, &ids))?;
        Ok::<_, Error>(Some((bytes, (Some(writer), blocks))))
    });
    let work = sink.write(parts.map_ok(Into::into).boxed_local());
    Signals::catch()?.unless_stopped("no paths were written", work).await?;
    let total = spans.iter().map(|span| span.end - span.start).sum();
    text::print(&format!("Wrote {} to {sink}.\n", counted(total, "path")))
}

/// The ids or the ranks that were asked for.
fn chosen(arguments: &Export, paths: u64) -> Result<Vec<Range<u64>>> {
    let refusal = |flag: &str, number: u64, least: u64| {
        let (has, most) = (count(paths), paths - 1 + least);
        Error::input(format!(
            "{flag} has {number}, but the database has {has} paths\n  help: use numbers from {least} to {most}"
        ))
    };
    let (flag, spans) = match arguments.top {
        Some(top) if top > paths => return Err(refusal("--top", top, 1)),
        Some(top) => ("--top", &vec![paths - top..=paths - 1]),
        None if arguments.ids.is_empty() => ("--ranks", &arguments.ranks),
        None => ("--ids", &arguments.ids),
    };
    let check = |span: &RangeInclusive<u64>| match *span.end() {
        last if last < paths => Ok(*span.start()..last + 1),
        last => Err(refusal(flag, last, 0)),
    };
    spans.iter().map(check).collect()
}

fn blocks(span: Range<u64>, size: u64, descending: bool) -> impl Iterator<Item = Range<u64>> {
    let count = (span.end - span.start).div_ceil(size);
    (0..count).map(move |place| {
        let start = span.start + size * if descending { count - 1 - place } else { place };
        start..span.end.min(start + size)
    })
}

async fn at_ranks(
    store: &Store,
    plan: &SinglePlan,
    manifest: &Manifest,
    ranks: Range<u64>,
) -> Result<Vec<NominalPath>> {
    let (merge, mut paths) = (plan.stage(Step::Merge(plan.tree.levels())), Vec::new());
    for (index, shard) in (0..).zip(&manifest.shards) {
        let row = |rank: u64| rank.saturating_sub(shard.first_rank).min(shard.rows);
        let rows = row(ranks.start)..row(ranks.end);
        if !rows.is_empty() {
            let piece: Piece = store.record(&merge, index).await?;
            paths.extend(piece.file.read_rows(store, rows).await?);
        }
    }
    Ok(paths)
}
