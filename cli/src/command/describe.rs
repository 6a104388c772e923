//! `check` and `inspect` of a job, which change nothing.

use sdmc_common::format::Manifest;
use sdmc_common::plan::{BookPlan, Plan, SinglePlan, Step};
use sdmc_common::store::{Location, Store};
use sdmc_common::{Error, Result};
use serde_json::json;

use crate::arguments::{Check, JobFile};
use crate::book_summary::describe_book;
use crate::destination::Destination;
use crate::summary::describe_job;
use crate::text::{self, bytes, count, counted};

pub async fn check(Check { job, out, totals, json }: &Check) -> Result<()> {
    let (source, plan, inputs) = job.open()?;
    if let Some(out) = out {
        Destination::for_job(out, totals.as_deref(), (&source, &plan), &inputs).await?;
    }
    let stages = plan.stages();
    let total: u64 = stages.iter().map(|stage| stage.tasks).sum();
    let each: Vec<String> =
        stages.iter().map(|stage| format!("{stage} {}", count(stage.tasks))).collect();
    let mut stored = format!("about {} of results", bytes(plan.result_bytes()));
    if let Plan::Single(plan) = &plan
        && plan.job.sweep.builds_database
    {
        let (shards, peak) =
            (plan.database_bytes(), plan.database_bytes() * u64::from(1 + plan.tree.levels()));
        stored +=
            &format!(", and {} of database ({} while it is built)", bytes(shards), bytes(peak));
    }
    let description = format!(
        "{} is valid.\n{}tasks      {}: {}\nbytes      {stored}\n",
        job.path.display(),
        match &plan {
            Plan::Single(plan) => describe_job(&plan.job),
            Plan::Book(plan) => describe_book(&plan.book),
        },
        count(total),
        each.join(", ")
    );
    if !json {
        return text::print(&description);
    }
    let (points, rows) = match &plan {
        Plan::Single(plan) => {
            let (points, request) = (plan.job.sweep.grid.points(), &plan.job.sweep.request);
            (points, points * request.outputs.len() as u64)
        }
        Plan::Book(plan) => (plan.book.moves.points, plan.book.rows()),
    };
    let figures =
        json!({ "points": points, "rows": rows, "tasks": total, "description": description });
    text::print(&format!("{figures:#}\n"))
}

/// The store and the manifest of a job's database, which must be finished.
pub(super) async fn find_database(
    job: &JobFile,
    plan: &SinglePlan,
    location: &Location,
) -> Result<(Store, Manifest)> {
    let unbuilt = || {
        let job = job.path.display();
        Error::failed(format!(
            "{location} holds no finished database for {job}\n  help: `sdmc build {job}` builds it, or goes on with it; a run that uses `full` stores none"
        ))
    };
    let store = Store::open(location).await?.ok_or_else(unbuilt)?;
    let manifest = store.find_record(&plan.stage(Step::Index).record(0)).await?;
    Ok((store, manifest.ok_or_else(unbuilt)?))
}

pub(super) async fn inspect_database(job: &JobFile, location: &Location, json: bool) -> Result<()> {
    let plan = match job.plan()? {
        Plan::Single(plan) => plan,
        Plan::Book(plan) => return inspect_book(&plan, location, json).await,
    };
    let (store, manifest) = find_database(job, &plan, location).await?;
    if !json {
        return text::print(&describe_database(&plan, &store, &manifest));
    }
    let mut description = json!({
        "location": store.locate(&plan.database),
        "paths": plan.job.database.paths,
        "bytes": stored_bytes(&manifest),
        "key_range": key_range(&manifest),
        "mean_payoff": mean_payoff(&plan, &manifest),
        "shards": manifest.shards.iter().map(|shard| store.locate(&shard.name)).collect::<Vec<_>>(),
        "shard_paths": manifest.shards.iter().map(|shard| shard.rows).collect::<Vec<_>>(),
    });
    description["definition"] = manifest.definition;
    text::print(&format!("{description:#}\n"))
}

async fn inspect_book(plan: &BookPlan, location: &Location, json: bool) -> Result<()> {
    let absent = || Error::failed(format!("there is no store at {location}"));
    let (store, stage) =
        (Store::open(location).await?.ok_or_else(absent)?, plan.stage(Step::Price));
    let (priced, place) = (store.committed(&stage).await?.len() as u64, store.locate(&plan.trades));
    text::print(&match json {
        true => {
            format!("{:#}\n", json!({ "location": place, "packs": stage.tasks, "priced": priced }))
        }
        false => format!(
            "{}packs      {} of {} priced, in {place}\n",
            describe_book(&plan.book),
            count(priced),
            count(stage.tasks)
        ),
    })
}

pub(super) fn describe_database(plan: &SinglePlan, store: &Store, manifest: &Manifest) -> String {
    let (database, (lowest, highest)) = (&plan.job.database, key_range(manifest));
    format!(
        "database   {}\npaths      {} of {}, {}, seed {}\nshards     {}, {}\nkeys       {lowest:.6} to {highest:.6}\npayoff     {:.6} on average, at the nominal point\n",
        store.locate(&plan.database),
        count(database.paths),
        counted(plan.job.nominal.steps() as u64, "step"),
        <&str>::from(database.sampler),
        database.seed,
        count(manifest.shards.len() as u64),
        bytes(stored_bytes(manifest)),
        mean_payoff(plan, manifest),
    )
}

fn stored_bytes(manifest: &Manifest) -> u64 {
    manifest.shards.iter().map(|shard| shard.bytes).sum()
}

fn key_range(manifest: &Manifest) -> (f64, f64) {
    let ranges = manifest.cells.iter().filter_map(|cell| cell.keys);
    ranges.reduce(|(lowest, _), (_, highest)| (lowest, highest)).unwrap_or_default()
}

fn mean_payoff(plan: &SinglePlan, manifest: &Manifest) -> f64 {
    manifest.cells.iter().map(|cell| cell.payoff_sum).sum::<f64>() / plan.job.database.paths as f64
}

pub fn schema() -> Result<()> {
    text::print(&format!("{:#}\n", sdmc_common::job::json_schema()))
}
