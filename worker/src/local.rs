//! Runs a plan in this process.

use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use sdmc_common::Result;
use sdmc_common::plan::Stage;

use crate::Context;

/// The memory that tasks under way may take together. Threads beyond what it allows still help,
/// since a task's own loops are parallel.
const MEMORY_BUDGET: u64 = 700 << 20;

/// The pauses before each further try of a task whose store failed.
const RETRY_PAUSES: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(250), Duration::from_secs(1)];

/// Hears how a job is getting on.
pub trait Progress {
    /// `done` tasks of `stage` have committed. It is called when a stage is reached, and then as the
    /// count grows.
    fn update(&mut self, stage: &Stage, done: u64);
}

impl Progress for () {
    fn update(&mut self, _: &Stage, _: u64) {}
}

/// Runs the tasks of `stages` that have not committed yet.
pub async fn run_locally(
    context: &Context,
    stages: &[Stage],
    progress: &mut impl Progress,
) -> Result<()> {
    for stage in stages {
        let committed = retrying(|| context.store.committed(stage)).await?;
        let mut done = committed.len() as u64;
        progress.update(stage, done);
        // One task more than there are threads, so that they compute while it waits for the store.
        let at_once = (MEMORY_BUDGET / context.plan.task_memory(stage.step))
            .clamp(1, rayon::current_num_threads() as u64 + 1);
        let mut tasks =
            futures::stream::iter((0..stage.tasks).filter(|index| !committed.contains(index)))
                .map(|index| retrying(move || context.run_task(stage, index)))
                .buffer_unordered(at_once as usize);
        while tasks.try_next().await?.is_some() {
            done += 1;
            progress.update(stage, done);
        }
    }
    Ok(())
}

async fn retrying<T, F: Future<Output = Result<T>>>(attempt: impl Fn() -> F) -> Result<T> {
    for pause in RETRY_PAUSES {
        match attempt().await {
            Err(error) if error.may_retry() => tracing::debug!("trying again: {error}"),
            outcome => return outcome,
        }
        tokio::time::sleep(pause).await;
    }
    attempt().await
}
