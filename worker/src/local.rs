//! Runs a plan in this process.

use std::sync::Arc;

use futures::StreamExt;
use sdmc_common::Result;
use sdmc_common::plan::{Stage, Step};

use crate::patience::awaiting_inputs;
use crate::stage::Resident;
use crate::{Context, retrying};

/// The memory that tasks under way may take together. Threads beyond what it allows still help,
/// since a task's own loops are parallel.
const MEMORY_BUDGET: u64 = 700 << 20;

/// The same of tasks and resident runs.
const BUDGET_WITH_RUNS: u64 = 1 << 30;

/// How far a stage is.
#[derive(Clone, Copy)]
pub struct Count<'a> {
    /// The stage's name.
    pub stage: &'a str,
    /// Its tasks.
    pub tasks: u64,
    /// Those that have committed, or whose runs are in memory.
    pub done: u64,
    /// Those that had before the job started.
    pub reused: u64,
}

/// Hears how a job is getting on.
pub trait Progress {
    /// Called when a stage is reached, and then as its tasks commit.
    fn update(&mut self, count: Count);
}

impl Progress for () {
    fn update(&mut self, _: Count) {}
}

/// Runs the tasks of `stages` that have not committed yet. If they build a small database from the
/// start, its runs stay in memory.
pub async fn run_locally(
    context: &Context,
    stages: &[Stage],
    progress: &mut impl Progress,
) -> Result<()> {
    let mut context = context.clone();
    for (place, stage) in stages.iter().enumerate() {
        let committed = retrying(|| context.store.committed(stage)).await?;
        if stage.step == Step::Generate && committed.is_empty() {
            context.resident = Resident::for_stages(&context.plan, &stages[place..]).map(Arc::new);
        }
        let before = context.store.traffic();
        let reused = committed.len() as u64;
        let mut count = Count { stage: &stage.name, tasks: stage.tasks, done: reused, reused };
        progress.update(count);
        let left = (0..stage.tasks).filter(|index| !committed.contains(index));
        let task = |index| context.run_task(stage, index);
        run_each(&context, stage, left, task, || {
            count.done += 1;
            progress.update(count);
        })
        .await?;
        if let Some(resident) = context.resident.take_if(|_| stage.step == Step::Merge(1)) {
            let committed = resident.commit(&context.store).await;
            committed.map_err(|error| error.during(format!("in the stage `{stage}`")))?;
        }
        tracing::debug!("{stage}: {}", context.store.traffic() - before);
    }
    Ok(())
}

/// Runs some tasks of a stage, except those that have committed.
pub async fn run_slice(
    context: &Context,
    stage: &Stage,
    indices: impl Iterator<Item = u64>,
) -> Result<()> {
    let task = |index| async move {
        let attempt = || context.ensure_task(stage, index);
        if context.store.is_folder() { awaiting_inputs(attempt).await } else { attempt().await }
    };
    run_each(context, stage, indices, task, || ()).await
}

pub(crate) async fn run_each<F: Future<Output = Result<()>>>(
    context: &Context,
    stage: &Stage,
    indices: impl Iterator<Item = u64>,
    task: impl Fn(u64) -> F + Copy,
    mut committed: impl FnMut(),
) -> Result<()> {
    let resident = context.resident.as_ref().map_or(0, |resident| resident.bytes);
    let budget = MEMORY_BUDGET.min(BUDGET_WITH_RUNS - resident);
    // Several tasks for each thread, so that some compute while others wait for the store.
    let at_once = (budget / context.plan.task_memory(stage.step))
        .clamp(1, 4 * rayon::current_num_threads() as u64);
    let mut tasks = futures::stream::iter(indices)
        .map(|index| retrying(move || task(index)))
        .buffer_unordered(at_once as usize);
    while let Some(outcome) = tasks.next().await {
        outcome.map_err(|error| error.during(format!("in the stage `{stage}`")))?;
        committed();
    }
    Ok(())
}
