//! `plan` and `task`, with which Slurm, Kubernetes or a shell loop runs a job with no coordinator.

use std::sync::Arc;

use sdmc_common::plan::Stage;
use sdmc_common::store::Store;
use sdmc_common::{Error, ErrorKind, Result};
use sdmc_worker::{Context, Share, holding, retrying, run_slice};
use serde_json::json;

use crate::arguments::{Plan, Task};
use crate::signals::Signals;
use crate::text::{self, count, counted, table};

/// Where Kubernetes and Slurm put an array's index.
const INDEX_VARIABLES: [&str; 2] = ["JOB_COMPLETION_INDEX", "SLURM_ARRAY_TASK_ID"];

pub async fn plan(Plan { describe, pending }: Plan) -> Result<()> {
    let (source, plan) = describe.job.read()?;
    let (mut stages, location) = (plan.stages(), describe.store.location()?);
    if pending && let Some(store) = retrying(|| Store::open(&location)).await? {
        // The engine will skip the stages that are done, so `gc` must keep them from now on.
        let left = unfinished(&store, stages.clone());
        stages = holding(&store, Share::Part(&source), &stages, left).await?;
    }
    if describe.json {
        let stages: Vec<_> = stages
            .iter()
            .map(|stage| json!({ "name": stage.name, "tasks": stage.tasks }))
            .collect();
        return text::print(&format!("{:#}\n", json!({ "stages": stages })));
    }
    text::print(&table(
        &["stage", "tasks"],
        stages.iter().map(|stage| vec![stage.name.clone(), count(stage.tasks)]),
    ))
}

async fn unfinished(store: &Store, stages: Vec<Stage>) -> Result<Vec<Stage>> {
    let mut left = Vec::new();
    for stage in stages {
        if (retrying(|| store.committed(&stage)).await?.len() as u64) < stage.tasks {
            left.push(stage);
        }
    }
    Ok(left)
}

pub async fn task(arguments: Task) -> Result<()> {
    arguments.cpu.start()?;
    // Reading may wait out an outage, and would not notice a signal that was caught.
    let (source, plan) = arguments.job.read()?;
    let mut signals = Signals::catch()?;
    let stages = plan.stages();
    let Some(stage) = stages.iter().find(|stage| stage.name == arguments.stage).cloned() else {
        let names: Vec<&str> = stages.iter().map(|stage| stage.name.as_str()).collect();
        return Err(Error::input(format!(
            "this job has no stage `{}`\n  help: its stages are {}",
            arguments.stage,
            names.join(", ")
        )));
    };
    let index = arguments.index.map_or_else(index_from_engine, Ok)?;
    let (slices, noun) =
        arguments.slices.map_or((stage.tasks, "task"), |slices| (slices.into(), "slice"));
    if index >= slices {
        let (has, last) = (counted(slices, noun), slices - 1);
        return Err(Error::input(format!(
            "the index is {index}, but `{stage}` has {has}\n  help: use an index from 0 to {last}"
        )));
    }

    let work = async {
        let store = arguments.store.create().await?;
        let context = Context::new(Arc::new(plan), store.clone(), arguments.cpu.simd)
            .stalling(arguments.drill.stall);
        let slice = run_slice(&context, &stage, (index..stage.tasks).step_by(slices as usize));
        match holding(&store, Share::Part(&source), &stages, slice).await {
            Err(error) if error.kind() == ErrorKind::Missing => {
                let left = unfinished(&store, stages).await?;
                // If every earlier stage shows as done by now, another try may succeed.
                let Some(first) = left.first().filter(|first| first.name != stage.name) else {
                    return Err(error);
                };
                // Otherwise it would fail alike, which status 2 tells the engine.
                Err(Error::input(format!(
                    "{error}\n  help: run the stages in the order of `sdmc plan`, from `{first}` on"
                )))
            }
            outcome => outcome,
        }
    };
    signals.unless_stopped("run the task again", work).await?;
    tracing::info!("{stage}: {noun} {index} is committed");
    Ok(())
}

fn index_from_engine() -> Result<u64> {
    let set = INDEX_VARIABLES
        .iter()
        .find_map(|name| Some((name, std::env::var(name).ok().filter(|value| !value.is_empty())?)));
    let (name, value) = set.ok_or_else(|| {
        Error::input(format!("no index: give --index, or set {}", INDEX_VARIABLES.join(" or ")))
    })?;
    value
        .trim()
        .parse()
        .map_err(|_| Error::input(format!("{name} is {value:?}, which is not an index")))
}
