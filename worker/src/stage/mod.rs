//! One module for each stage. Each returns the record that its task commits.

mod collect;
mod estimate;
mod generate;
mod index;
mod merge;
mod pilot;
mod replicate;
mod sample;
mod split;
mod steps;
mod sums;

use std::sync::{Arc, OnceLock};

use sdmc_common::Result;
use sdmc_common::plan::{Plan, Stage, Step};
use sdmc_common::store::Store;
use sdmc_numerics::estimator::Ladder;
use sdmc_numerics::{Level, PathSource};

use crate::Stall;
pub use replicate::Replication;

/// What the tasks of one job share. Clones are cheap.
#[derive(Clone)]
pub struct Context {
    pub(crate) plan: Arc<Plan>,
    pub(crate) store: Store,
    level: Level,
    stall: Option<Stall>,
    /// The paths as the database has them, and as the sweep needs them.
    sources: Arc<[OnceLock<PathSource>; 2]>,
    ladder: Arc<OnceLock<Ladder>>,
}

impl Context {
    /// Prepares to run tasks of `plan` over `store`, at one SIMD level.
    pub fn new(plan: Arc<Plan>, store: Store, level: Level) -> Self {
        Self { plan, store, level, stall: None, sources: Arc::default(), ladder: Arc::default() }
    }

    /// Holds up some tasks, for a drill.
    #[must_use]
    pub fn stalling(self, stall: Option<Stall>) -> Self {
        Self { stall, ..self }
    }

    /// Runs a task unless it has committed, as it may have for anyone who cannot see all workers.
    pub async fn ensure_task(&self, stage: &Stage, index: u64) -> Result<()> {
        if self.store.has_record(&stage.record(index)).await? {
            return Ok(());
        }
        self.run_task(stage, index).await
    }

    /// Runs and commits one task.
    pub(crate) async fn run_task(&self, stage: &Stage, index: u64) -> Result<()> {
        let name = stage.record(index);
        macro_rules! commit {
            ($task:expr) => {
                async {
                    let record = $task.await?;
                    if let Some(stall) = &self.stall {
                        stall.hold(stage, index).await;
                    }
                    self.store.write_record(&name, &record).await
                }
                .await
            };
        }
        let outcome = match stage.step {
            Step::Generate => commit!(generate::run(self, index)),
            Step::Split => commit!(split::run(self)),
            Step::Merge(level) if level == self.plan.tree.levels() => {
                commit!(merge::into_shard(self, index))
            }
            Step::Merge(level) => commit!(merge::into_run(self, level, index)),
            Step::Index => commit!(index::run(self)),
            Step::Controls => commit!(sums::controls(self, index)),
            Step::Ladder => commit!(steps::ladder(self)),
            Step::Refine => commit!(steps::refine(self, index)),
            Step::Pilot => commit!(pilot::run(self)),
            Step::Sample => commit!(sample::run(self)),
            Step::Evaluate => commit!(sums::evaluate(self, index)),
            Step::Estimate => commit!(estimate::run(self, index)),
            Step::Collect => commit!(collect::run(self)),
        };
        match outcome {
            // Our write may have landed all the same. Or another copy of the task won, and the
            // runs that this one was reading have been merged and deleted.
            Err(_) if matches!(self.store.has_record(&name).await, Ok(true)) => Ok(()),
            outcome => outcome,
        }
    }

    /// The database's paths. The first call builds tables, so it belongs on a compute thread.
    fn database_source(&self) -> &PathSource {
        self.sources[0].get_or_init(|| self.plan.job.path_source(self.level))
    }

    /// The same, with any further draws that the sweep needs.
    fn source(&self) -> &PathSource {
        let job = &self.plan.job;
        match job.sweep.request.refinement(&job.nominal) {
            0 => self.database_source(),
            _ => self.sources[1].get_or_init(|| job.sweep_source(job.database.sampler, self.level)),
        }
    }

    /// Runs `work` on a compute thread.
    async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let context = self.clone();
        let checked = move || {
            let outcome = work(&context);
            context.plan.job.failure().map_or(outcome, Err)
        };
        crate::compute::compute(checked).await
    }

    /// The folder of the files that are deleted once the shards are written.
    fn runs_folder(&self) -> String {
        format!("{}/runs", self.plan.database)
    }
}
