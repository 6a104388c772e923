//! A worker of a cluster: it leases tasks from a coordinator until it is told to stop.

mod link;
mod plans;

use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, OptionFuture};
use sdmc_common::{ErrorKind, Result};
use sdmc_numerics::Level;
use sdmc_proto::Connection;
use sdmc_proto::v1::{Claim, TaskOutcome};
use tokio::task::{AbortHandle, JoinSet};
use tokio_util::sync::CancellationToken;

use crate::Stall;
use crate::compute::panicked;
use link::Link;
use plans::Plans;

/// How long tasks may go on after a request to stop. Handing back the rest takes up to 3 seconds
/// more, within the 30 that Kubernetes and Slurm allow by default.
const DRAIN: Duration = Duration::from_secs(20);

/// Who a worker is.
pub struct Settings {
    /// Unique to the process.
    pub id: String,
    /// For people.
    pub name: String,
    /// Its instruction set.
    pub level: Level,
    /// For drills.
    pub stall: Option<Stall>,
}

/// The two ways to stop a worker.
#[derive(Clone, Default)]
pub struct Stop {
    /// Take no more tasks, and finish those under way if that is quick.
    pub soon: CancellationToken,
    /// Hand back all tasks.
    pub now: CancellationToken,
}

/// Works until stopped. It outlasts any absence of the coordinator, and fails only if it can never
/// work: on a wrong token, version or store.
pub async fn serve(connection: Connection, settings: Settings, stop: Stop) -> Result<()> {
    let link = Arc::new(Link::new(connection, &settings));
    let deadline = async {
        stop.soon.cancelled().await;
        tokio::time::sleep(DRAIN).await;
    };
    let outcome = tokio::select! {
        outcome = work(&link, Arc::new(Plans::new(settings)), &stop.soon) => outcome,
        () = deadline => Ok(()),
        () = stop.now.cancelled() => Ok(()),
    };
    link.leave(outcome.as_ref().err()).await;
    outcome
}

/// Dropping this future aborts the tasks under way.
async fn work(link: &Arc<Link>, plans: Arc<Plans>, stopping: &CancellationToken) -> Result<()> {
    let Some(joined) = stopping.run_until_cancelled(link.join(None)).await else { return Ok(()) };
    // Over a network, one more task keeps the threads busy while another waits for the store.
    let slots = rayon::current_num_threads() + usize::from(joined?.is_remote);

    let mut tasks = JoinSet::new();
    let mut held: HashMap<u64, (Claim, AbortHandle)> = HashMap::new();
    // Both calls stay pending across turns of the loop: a dropped call could lose a lease.
    let mut lease: Option<BoxFuture<Result<(Claim, String)>>> = None;
    let mut heartbeat: Option<BoxFuture<Result<Vec<u64>>>> = None;
    let mut next_beat = tokio::time::Instant::now();
    let mut draining = false;
    loop {
        if draining && held.is_empty() {
            return Ok(());
        }
        if !draining && lease.is_none() && held.len() < slots {
            lease = Some(link.lease().boxed());
        }
        tokio::select! {
            Some(granted) = OptionFuture::from(lease.as_mut()) => {
                lease = None;
                let (claim, job) = granted?;
                let task = tasks.spawn(run(link.clone(), plans.clone(), claim.clone(), job));
                held.insert(claim.lease_id, (claim, task));
            }
            Some(ended) = tasks.join_next_with_id() => {
                let id = ended.map_or_else(|error| error.id(), |(id, ())| id);
                held.retain(|_, (_, task)| task.id() != id);
            }
            () = tokio::time::sleep_until(next_beat), if heartbeat.is_none() => {
                next_beat = tokio::time::Instant::now() + link.heartbeat_period();
                heartbeat = Some(link.heartbeat(held.values().map(|(claim, _)| claim.clone()).collect()).boxed());
            }
            Some(answer) = OptionFuture::from(heartbeat.as_mut()) => {
                heartbeat = None;
                for (claim, task) in answer?.iter().filter_map(|lease| held.get(lease)) {
                    tracing::debug!("dropping task {} of {}, which is no longer wanted", claim.index, claim.folder);
                    task.abort();
                }
            }
            () = stopping.cancelled(), if !draining => {
                tracing::info!("stopping, with {} under way", held.len());
                (draining, lease) = (true, None);
            }
        }
    }
}

async fn run(link: Arc<Link>, plans: Arc<Plans>, claim: Claim, job: String) {
    let attempt = async {
        let Some((context, stage)) = plans.find(&link, &job, &claim).await? else {
            return Ok(TaskOutcome::HandedBack);
        };
        tracing::debug!(job, stage = stage.name, index = claim.index, "task started");
        context.ensure_task(&stage, claim.index).await.map(|()| TaskOutcome::Done)
    };
    // Unreported, a panic would look like a lost grant, and be tried again for ever.
    let attempt: Result<TaskOutcome> = AssertUnwindSafe(attempt)
        .catch_unwind()
        .await
        .unwrap_or_else(|panic| Err(panicked(&*panic)));
    let outcome = match &attempt {
        Ok(outcome) => *outcome,
        Err(error) => {
            tracing::warn!(job, "task {} of {} failed: {error}", claim.index, claim.folder);
            // A network file system may show another worker's files late.
            let passing = error.may_retry() || error.kind() == ErrorKind::Missing;
            if passing { TaskOutcome::Error } else { TaskOutcome::Fatal }
        }
    };
    link.report(claim, outcome, attempt.err()).await;
}
