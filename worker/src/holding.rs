//! Keeps `gc` from a job's folders while this process works on them.

use futures::TryFutureExt;
use sdmc_common::job::Source;
use sdmc_common::plan::Stage;
use sdmc_common::store::{Hold, Store};
use sdmc_common::{Error, Outage, Result};

use crate::retrying;

/// What a process does of a job.
#[derive(Clone, Copy)]
pub enum Share<'a> {
    /// All that is left of it.
    Whole(&'a Source),
    /// Some tasks, with more to come from other processes.
    Part(&'a Source),
    /// Tasks that had committed before.
    Repair,
}

/// Runs `work` under a hold on the folders of `stages`.
pub async fn holding<T>(
    store: &Store,
    share: Share<'_>,
    stages: &[Stage],
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    let source = match share {
        Share::Whole(source) | Share::Part(source) => Some(source),
        Share::Repair => None,
    };
    let hold = Hold::new(store, &sdmc_proto::random_id()?, source, stages);
    // Finished results can be copied out of a store that is full, or that may only be read.
    let without_waiting_for_room = |error: Error| match error.outage() {
        Some(Outage::Full) => error.due_to(None),
        _ => error,
    };
    match retrying(|| hold.take().map_err(without_waiting_for_room)).await {
        Err(error) if error.outage().is_some() => return Err(error),
        Err(error) => tracing::warn!("`sdmc gc` may not see this job: {error}"),
        Ok(()) => {}
    }
    let renewals = async {
        loop {
            tokio::time::sleep(Hold::RENEWAL).await;
            hold.renew().await.unwrap_or_else(|error| tracing::debug!("hold not renewed: {error}"));
        }
    };
    let outcome = tokio::select! {
        outcome = work => outcome,
        never = renewals => never,
    };
    let over = outcome.is_ok() && matches!(share, Share::Whole(_));
    hold.release(over)
        .await
        .unwrap_or_else(|error| tracing::debug!("hold left to expire: {error}"));
    outcome
}
