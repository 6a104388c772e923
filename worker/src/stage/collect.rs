//! Joins the parts into the result file, holding a few at a time.

use futures::TryStreamExt;
use sdmc_common::Result;
use sdmc_common::format::{Outcome, ResultWriter};
use sdmc_common::plan::Step;
use sdmc_common::store::{Blob, REQUESTS};

use super::Sweeper;

pub(super) async fn run(context: &Sweeper) -> Result<Outcome> {
    let Sweeper { plan, store, .. } = context;
    let stage = plan.stage(Step::Estimate);
    let blobs = store.records::<Blob>(&stage, 0..stage.tasks);
    let mut parts =
        blobs.map_ok(|blob| async move { store.read_blob(&blob).await }).try_buffered(REQUESTS);

    let mut file = store.blob_writer(format!("{}/results.parquet", plan.sweep));
    let mut results = context.compute(|context| ResultWriter::new(&context.plan.job)).await?;
    while let Some(part) = parts.try_next().await? {
        let bytes;
        (bytes, results) = context.compute(move |_| Ok((results.append(part)?, results))).await?;
        file.write(&bytes).await?;
    }
    let (bytes, summary) = context.compute(move |_| results.finish()).await?;
    file.write(&bytes).await?;
    Ok(Outcome { file: file.finish().await?, totals: None, summary })
}
