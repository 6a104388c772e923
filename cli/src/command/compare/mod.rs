//! `compare`: estimators side by side, by their variance over independent samples and their time.

mod figures;
mod table;

use std::sync::Arc;

use sdmc_common::job::{Book, Single, Variant, scattered};
use sdmc_common::store::Location;
use sdmc_common::{Error, Result};
use sdmc_numerics::{Level, Point};

use super::trial::{Bench, scratch_folder};
use crate::arguments::{Compare, Cpu};
use crate::signals::Signals;
use crate::text;

pub async fn compare(arguments: Compare) -> Result<()> {
    Cpu { threads: Some(arguments.threads), simd: Level::best() }.start()?;
    let (source, plan) = arguments.job.read()?;
    let (job, variants) = match arguments.trade.of(&plan)? {
        Some(pricing) => Book::variants(&source, pricing)?,
        None => Single::variants(&source)?,
    };
    let numbers = choose_points(&job, &variants, arguments.points.into());
    let points: Arc<[Point]> = job.points(numbers.iter().copied())?.into();
    let scratch = scratch_folder()?;
    let location = arguments.store.clone().unwrap_or_else(|| scratch.path().display().to_string());
    let location: Location = location.parse().map_err(|error: Error| error.during("--store"))?;

    let work = async {
        let mut bench = Bench::new(&location, Level::best()).await?;
        let mut trials = Vec::new();
        for Variant { name, job, .. } in variants {
            match job {
                Ok(job) => {
                    tracing::info!("trying {name}");
                    trials.push(bench.try_out(name, job, &points, arguments.replications).await?)
                }
                Err(error) => tracing::warn!("leaving out {name}: {error}"),
            }
        }
        Ok(trials)
    };
    let trials = Signals::catch()?.unless_stopped("nothing was written", work).await?;
    let cases = figures::cases(&job, &numbers, &trials);
    text::print(&match arguments.json {
        true => format!("{:#}\n", table::json(&cases, arguments.replications)),
        false => table::text(&cases, arguments.replications, arguments.threads),
    })
}

/// A small sweep's points, or some of a larger one's. An anchor has no sampling error to compare.
fn choose_points(job: &Single, variants: &[Variant], count: u64) -> Vec<u64> {
    let grid = &job.sweep.grid;
    let designs = || variants.iter().filter_map(|variant| variant.job.as_ref().ok()?.design().ok());
    let mut numbers = scattered(grid.points(), 4096);
    numbers.sort_unstable();
    let mut others = numbers.clone();
    others.retain(|&number| !designs().any(|design| design.anchors.contains(&grid.place(number))));
    let pool = if others.len() as u64 >= count { others } else { numbers };
    let (size, count) = (pool.len(), pool.len().min(count as usize));
    (0..count).map(|part| pool[(2 * part + 1) * size / (2 * count)]).collect()
}
