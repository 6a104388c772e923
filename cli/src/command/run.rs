//! `run`, in each of its three places, and `build`.

use std::sync::Arc;
use std::time::Instant;

use sdmc_common::Result;
use sdmc_common::format::{Outcome, Summary};
use sdmc_common::job::Source;
use sdmc_common::plan::{Plan, Step};
use sdmc_worker::{Context, Share, holding, retrying, run_locally};

use super::describe::describe_database;
use super::report::{open_page, write_page};
use crate::arguments::{Build, Run};
use crate::cluster::{Client, LocalCluster};
use crate::destination::Destination;
use crate::logging::Logging;
use crate::output::default_name;
use crate::progress::Meter;
use crate::signals::Signals;
use crate::{book_summary, driver, summary, text};

const RESUME: &str = "the same command goes on from the tasks that have committed";

pub async fn run(arguments: Run, logging: &Logging) -> Result<()> {
    let start = Instant::now();
    arguments.cpu.start()?;
    let (source, plan, mut inputs) = arguments.job.open()?;
    if arguments.remote.coordinator.is_none() {
        let store = arguments.store.location()?;
        inputs.keep_out(&store, "--store")?;
        inputs = inputs.and_store(&store);
    }
    let (plan, inputs) = (Arc::new(plan), arguments.remote.add_files(inputs));
    let driven = |file| Some(arguments.job.driver.as_ref()?.join(file).display().to_string());
    let out = driven(driver::ROWS).or(arguments.out.clone());
    let out = out.unwrap_or_else(|| default_name(&arguments.job.path, "parquet"));
    let own = driven(driver::TOTALS).filter(|_| matches!(*plan, Plan::Book(_)));
    let totals = own.as_deref().or(arguments.totals.as_deref());
    let mut destination = Destination::for_job(&out, totals, (&source, &plan), &inputs).await?;
    let mut report = None;
    if let Some(name) = &arguments.report {
        let inputs = inputs.and(destination.path(), "where the results go");
        let page = open_page(name, "--report", &inputs).await?;
        report = Some((destination.keep_copy(&page)?, page));
    }
    let mut signals = Signals::catch()?;
    let mut meter = Meter::new(logging).driven(arguments.job.driver.is_some());

    let summary = if arguments.remote.coordinator.is_some() {
        let client = Client::new(arguments.remote.connect()?).patient();
        let job = signals
            .unless_stopped("`sdmc status` shows whether the job came in", client.submit(&source))
            .await?;
        tracing::info!("submitted as {job}");
        let advice = format!(
            "the job goes on; `sdmc fetch {job} --wait` follows it again, and `sdmc cancel {job}` stops it"
        );
        signals.unless_stopped(&advice, client.follow(&job, &destination, &mut meter)).await?
    } else if let Some(workers) = arguments.workers {
        let store = signals.unless_stopped(RESUME, arguments.store.create()).await?;
        let cluster =
            retrying(|| LocalCluster::new(store.clone(), workers, &arguments.cpu, logging));
        let cluster = signals.unless_stopped(RESUME, cluster).await?;
        let (work, stages) = (
            on_workers(cluster.client()?.patient(), &source, &destination, &mut meter),
            plan.stages(),
        );
        let work = holding(&store, Share::Whole(&source), &stages, work);
        cluster.run(signals.unless_stopped(RESUME, work)).await?
    } else {
        let work = in_this_process(&arguments, &source, &plan, &destination, &mut meter);
        signals.unless_stopped(RESUME, work).await?
    };
    summary::warn_of_maker(&summary.maker);
    text::print(&match &*plan {
        Plan::Single(plan) => summary::render(&plan.job, &summary, &destination, start.elapsed()),
        Plan::Book(plan) => {
            book_summary::render(&plan.book, &summary, &destination, start.elapsed())
        }
    })?;
    let Some((results, page)) = report else { return Ok(()) };
    let work = write_page(&page, (source.name, plan), (results, summary), arguments.cpu.simd);
    signals.unless_stopped("the results are written, and the report is not", work).await
}

async fn on_workers(
    client: Client,
    source: &Source,
    destination: &Destination,
    meter: &mut Meter,
) -> Result<Summary> {
    client.follow(&client.submit(source).await?, destination, meter).await
}

async fn in_this_process(
    arguments: &Run,
    source: &Source,
    plan: &Arc<Plan>,
    destination: &Destination,
    meter: &mut Meter,
) -> Result<Summary> {
    let (store, stages) = (arguments.store.create().await?, plan.stages());
    let work = async {
        let context = Context::new(plan.clone(), store.clone(), arguments.cpu.simd);
        run_locally(&context, &stages, meter).await?;
        retrying(|| async {
            let outcome: Outcome = store.record(&plan.stage(Step::Collect), 0).await?;
            destination.write(store.stream_blob(outcome.file)).await?;
            if let Some((destination, totals)) = destination.totals.as_ref().zip(outcome.totals) {
                destination.write(store.stream_blob(totals)).await?;
            }
            Ok(outcome.summary)
        })
        .await
    };
    holding(&store, Share::Whole(source), &stages, work).await
}

pub async fn build(arguments: Build, logging: &Logging) -> Result<()> {
    arguments.cpu.start()?;
    let (source, plan, inputs) = arguments.job.open()?;
    inputs.keep_out(&arguments.store.location()?, "--store")?;
    let Plan::Single(single) = plan.clone() else {
        return text::print(
            "A book stores no database: `sdmc run` builds each trade's in memory.\n",
        );
    };
    let (stages, plan) = (plan.database_stages(), Arc::new(plan));
    let work = async {
        let store = arguments.store.create().await?;
        let context = Context::new(plan.clone(), store.clone(), arguments.cpu.simd);
        let mut meter = Meter::new(logging);
        let work = run_locally(&context, &stages, &mut meter);
        holding(&store, Share::Whole(&source), &stages, work).await?;
        let index = plan.stage(Step::Index);
        text::print(&describe_database(
            &single,
            &store,
            &retrying(|| store.record(&index, 0)).await?,
        ))
    };
    Signals::catch()?.unless_stopped(RESUME, work).await
}
