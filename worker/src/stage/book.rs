//! A book's two stages.

use std::sync::Arc;

use futures::TryStreamExt;
use sdmc_common::format::{Ledger, Outcome, encode_pack};
use sdmc_common::job::Pricing;
use sdmc_common::plan::{BookPlan, Step};
use sdmc_common::store::{Blob, REQUESTS};
use sdmc_common::{Error, Result};

use super::{Context, trade};
use crate::compute::compute;

pub(super) async fn price(context: &Context, plan: &Arc<BookPlan>, index: u64) -> Result<Blob> {
    let (stem, plan, level) = (
        format!("{}/packs/{:032x}", plan.trades, plan.packs[index as usize][0].digest),
        plan.clone(),
        context.level,
    );
    let work = move || {
        let mut estimates = Vec::new();
        for pricing in &plan.packs[index as usize] {
            let found = pricing.job().and_then(|job| trade::estimate(&job, level));
            estimates.extend(found.map_err(|error| naming(&plan, pricing, error))?);
        }
        encode_pack(estimates)
    };
    context.store.write_blob(&stem, compute(work).await?).await
}

fn naming(plan: &BookPlan, pricing: &Pricing, error: Error) -> Error {
    let mut trades = plan.book.trades.iter();
    let holder =
        trades.find(|trade| trade.pricing.as_ref().is_some_and(|own| own.digest == pricing.digest));
    error.during(format!("the trade {:?}", holder.map_or("", |trade| &trade.id)))
}

pub(super) async fn collect(context: &Context, plan: &Arc<BookPlan>) -> Result<Outcome> {
    let (store, stage, whole) = (&context.store, plan.stage(Step::Price), plan.clone());
    let blobs = store.records::<Blob>(&stage, 0..stage.tasks);
    let mut packs = blobs
        .map_ok(|blob| async move { store.read_blob(&blob).await })
        .try_buffered(REQUESTS.min(8));
    let (mut ledger, mut task) = (compute(move || Ok(Ledger::new(whole))).await?, 0);
    while let Some(pack) = packs.try_next().await? {
        ledger = compute(move || ledger.enter(task, pack).map(|()| ledger)).await?;
        task += 1;
    }
    let ledger = Arc::new(ledger);
    let file =
        write(context, format!("{}/results.parquet", plan.sweep), &ledger, |ledger, take| {
            ledger.write_rows(take)
        })
        .await?;
    let totals =
        write(context, format!("{}/totals.parquet", plan.sweep), &ledger, |ledger, take| {
            ledger.write_totals(take)
        })
        .await?;
    Ok(Outcome {
        file,
        totals: Some(totals),
        summary: compute(move || Ok(ledger.summary())).await?,
    })
}

type Writer = fn(&Ledger, &mut dyn FnMut(Vec<u8>) -> Result<()>) -> Result<()>;

/// The table is written on a thread of its own, which waits whenever the store is behind.
async fn write(
    context: &Context,
    name: String,
    ledger: &Arc<Ledger>,
    table: Writer,
) -> Result<Blob> {
    let (ledger, (sender, mut parts)) = (ledger.clone(), tokio::sync::mpsc::channel(2));
    let writing = tokio::task::spawn_blocking(move || {
        table(&ledger, &mut |part| sender.blocking_send(part).map_err(Error::failed))
    });
    let mut file = context.store.blob_writer(name);
    while let Some(part) = parts.recv().await {
        file.write(&part).await?;
    }
    writing.await.map_err(Error::failed)??;
    file.finish().await
}
