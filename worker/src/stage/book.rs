//! A book's stages.

use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use sdmc_common::format::{Ledger, Outcome, Raise, decode_pack, encode_pack};
use sdmc_common::job::Pricing;
use sdmc_common::plan::{BookPlan, Step};
use sdmc_common::store::{Blob, REQUESTS};
use sdmc_common::{Error, Result};

use super::{Context, trade};
use crate::compute::compute;

pub(super) async fn price(context: &Context, plan: &Arc<BookPlan>, index: u64) -> Result<Blob> {
    write_pack(context, plan, plan.packs[index as usize].clone()).await
}

async fn write_pack(
    context: &Context,
    plan: &Arc<BookPlan>,
    pack: Vec<Arc<Pricing>>,
) -> Result<Blob> {
    let stem = format!("{}/packs/{:032x}", plan.trades, pack[0].digest);
    let (plan, level) = (plan.clone(), context.level);
    let priced = move |pricing: &Arc<Pricing>| {
        let priced = trade::price(pricing, level).map_err(|error| error.in_one_line());
        priced.as_ref().err().map_or(Ok(()), |fault| plan.book.tolerate(pricing, fault))?;
        Ok(priced)
    };
    let work = move || encode_pack(pack.iter().map(priced).collect::<Result<_>>()?);
    context.store.write_blob(&stem, compute(work).await?).await
}

pub(super) async fn allot(
    context: &Context,
    plan: &Arc<BookPlan>,
    round: u32,
) -> Result<Vec<Raise>> {
    let (ledger, is_last) = (ledger(context, plan, round - 1).await?, round == plan.rounds());
    compute(move || Ok(ledger.allot(is_last))).await
}

/// What has been allotted by the end of a round.
async fn raises(context: &Context, plan: &BookPlan, round: u32) -> Result<Vec<Raise>> {
    match round {
        0 => Ok(Vec::new()),
        _ => context.store.record(&plan.stage(Step::Allot(round)), 0).await,
    }
}

pub(super) async fn reprice(
    context: &Context,
    plan: &Arc<BookPlan>,
    round: u32,
    index: u64,
) -> Result<()> {
    let tasks = plan.stage(Step::Reprice(round)).tasks as usize;
    for raise in raises(context, plan, round).await?.into_iter().skip(index as usize).step_by(tasks)
    {
        raised(context, plan, raise).await?;
    }
    Ok(())
}

/// A pricing on more paths, and its pack. That is made unless a job before has made it.
async fn raised(
    context: &Context,
    plan: &Arc<BookPlan>,
    raise: Raise,
) -> Result<(Arc<Pricing>, Blob)> {
    let pricing = plan.packs.get(raise.pack).and_then(|pack| pack.get(raise.place));
    let pricing =
        pricing.ok_or_else(|| Error::failed("paths were allotted to an unknown trade"))?;
    let pricing = Arc::new(pricing.resized(raise.paths));
    let name = plan.raised_record(&pricing);
    if let Some(blob) = context.store.find_record(&name).await? {
        return Ok((pricing, blob));
    }
    let blob = write_pack(context, plan, vec![pricing.clone()]).await?;
    context.store.write_record(&name, &blob).await?;
    Ok((pricing, blob))
}

/// With every trade as it stands after a round.
async fn ledger(context: &Context, plan: &Arc<BookPlan>, round: u32) -> Result<Ledger> {
    let (store, stage, raises) =
        (&context.store, plan.stage(Step::Price), &raises(context, plan, round).await?);
    let fetch = |(pack, blob): (usize, Result<Blob>)| async move {
        let mut later: Vec<(usize, Arc<Pricing>, Bytes)> = Vec::new();
        let before = |pack: usize| raises.partition_point(|raise| raise.pack < pack);
        for &raise in &raises[before(pack)..before(pack + 1)] {
            let (pricing, blob) = raised(context, plan, raise).await?;
            later.push((raise.place, pricing, store.read_blob(&blob).await?));
        }
        Ok::<_, Error>((plan.packs[pack].clone(), store.read_blob(&blob?).await?, later))
    };
    let blobs = store.records::<Blob>(&stage, 0..stage.tasks).enumerate();
    let (mut packs, whole) = (blobs.map(fetch).buffered(REQUESTS.min(8)).boxed(), plan.clone());
    let mut ledger = compute(move || Ok(Ledger::new(whole))).await?;
    while let Some((mut pricings, pack, later)) = packs.try_next().await? {
        let enter = move || {
            let mut priced = decode_pack(pack, pricings.iter().map(|pricing| pricing.rows()))?;
            for (place, pricing, pack) in later {
                priced.splice(place..=place, decode_pack(pack, [pricing.rows()].into_iter())?);
                pricings[place] = pricing;
            }
            pricings
                .iter()
                .zip(priced)
                .try_for_each(|(pricing, priced)| ledger.enter(pricing, priced))?;
            Ok(ledger)
        };
        ledger = compute(enter).await?;
    }
    Ok(ledger)
}

pub(super) async fn collect(context: &Context, plan: &Arc<BookPlan>) -> Result<Outcome> {
    let ledger = Arc::new(ledger(context, plan, plan.rounds()).await?);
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
