//! `run` and `build`, in this process.

use std::sync::Arc;
use std::time::Instant;

use sdmc_common::Result;
use sdmc_common::format::Outcome;
use sdmc_common::plan::Step;
use sdmc_common::store::Store;
use sdmc_worker::{Context, run_locally};

use super::describe::describe_database;
use crate::arguments::{Build, Run};
use crate::destination::Destination;
use crate::progress::Meter;
use crate::{summary, text};

pub async fn run(arguments: Run) -> Result<()> {
    let start = Instant::now();
    arguments.cpu.start()?;
    let plan = Arc::new(arguments.job.plan()?);
    let destination = Destination::new(arguments.out.as_deref(), &arguments.job.path)?;
    let store = Store::create(&arguments.store.location).await?;
    let context = Context::new(plan.clone(), store.clone(), arguments.cpu.simd);
    run_locally(&context, &plan.stages(), &mut Meter::default()).await?;
    let outcome: Outcome = store.record(&plan.stage(Step::Collect), 0).await?;
    destination.write(store.stream_blob(outcome.file)).await?;
    text::print(&summary::render(&plan.job, &outcome.summary, &destination, start.elapsed()))
}

pub async fn build(arguments: Build) -> Result<()> {
    arguments.cpu.start()?;
    let plan = Arc::new(arguments.job.plan()?);
    let store = Store::create(&arguments.store.location).await?;
    let context = Context::new(plan.clone(), store.clone(), arguments.cpu.simd);
    run_locally(&context, &plan.database_stages(), &mut Meter::default()).await?;
    text::print(&describe_database(
        &plan,
        &store,
        &store.record(&plan.stage(Step::Index), 0).await?,
    ))
}
