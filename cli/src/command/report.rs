//! `report`, and the same for `run --report`.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use futures::{TryStreamExt, stream};
use sdmc_common::format::{Outcome, Summary};
use sdmc_common::plan::{Plan, Step};
use sdmc_common::store::Store;
use sdmc_common::{Error, Result};
use sdmc_numerics::Level;
use sdmc_worker::retrying;

use crate::arguments::Report;
use crate::output::{InputFiles, Purpose, Sink, default_name};
use crate::signals::Signals;
use crate::{summary, text};

/// The page that `flag` names.
pub(super) async fn open_page(name: &str, flag: &'static str, inputs: &InputFiles) -> Result<Sink> {
    Sink::new(name, Purpose { contents: "the report", flag, extensions: &["html", "htm"] }, inputs)
        .await
}

/// `results` is the job's Parquet file, and `summary` came with it.
pub(super) async fn write_page(
    page: &Sink,
    (name, plan): (String, Arc<Plan>),
    (results, summary): (File, Summary),
    level: Level,
) -> Result<()> {
    let draw = move || match &*plan {
        Plan::Single(plan) => {
            crate::report::render(&name, &plan.job, results, &summary.maker, level)
        }
        Plan::Book(plan) => crate::report::render_book(&name, &plan.book, &summary),
    };
    let html = tokio::task::spawn_blocking(draw).await.map_err(Error::failed)??;
    let html = bytes::Bytes::from(html);
    retrying(|| page.write(stream::iter([Ok(html.clone())]))).await?;
    text::print(&format!("Wrote the report to {page}.\n"))
}

pub async fn report(arguments: Report) -> Result<()> {
    arguments.cpu.start()?;
    let ((source, plan, inputs), location) = (arguments.job.open()?, arguments.store.location()?);
    let out = arguments.out.unwrap_or_else(|| default_name(&arguments.job.path, "html"));
    let page = open_page(&out, "--out", &inputs.and_store(&location)).await?;
    let job = arguments.job.path.display();
    let unfinished = || {
        Error::failed(format!(
            "{location} holds no results for {job}\n  help: `sdmc run {job} --report {out}` runs it and draws them"
        ))
    };
    let work = async {
        let store = retrying(|| Store::open(&location)).await?.ok_or_else(unfinished)?;
        let record = plan.stage(Step::Collect).record(0);
        let results = retrying(|| async {
            let outcome: Outcome = match store.find_record(&record).await? {
                Some(outcome) => outcome,
                None => {
                    let latest = store.superseded(&source, &plan).await?.into_iter().next();
                    latest.ok_or_else(unfinished)?.1
                }
            };
            let (mut copy, mut parts) = (page.scratch()?, store.stream_blob(outcome.file));
            while let Some(bytes) = parts.try_next().await? {
                copy.write_all(&bytes).map_err(|error| page.failure(&error))?;
            }
            Ok((copy, outcome.summary))
        })
        .await?;
        summary::warn_of_maker(&results.1.maker);
        write_page(&page, (source.name, Arc::new(plan)), results, arguments.cpu.simd).await
    };
    Signals::catch()?.unless_stopped("no report was written", work).await
}
