//! One module for each stage. Each returns the record that its task commits.

mod book;
mod collect;
mod estimate;
mod generate;
mod index;
mod merge;
mod pilot;
mod replicate;
mod resident;
mod sample;
mod split;
mod steps;
mod sums;
mod trade;

use std::sync::{Arc, OnceLock};

use sdmc_common::Result;
use sdmc_common::plan::{Plan, SinglePlan, Stage, Step};
use sdmc_common::store::Store;
use sdmc_numerics::estimator::Ladder;
use sdmc_numerics::{Level, PathSource};

use crate::Stall;
pub use replicate::Replication;
pub(crate) use resident::Resident;
pub use trade::{ordered_paths, price as price_trade};

/// What the tasks of one job share. Clones are cheap.
#[derive(Clone)]
pub struct Context {
    pub(crate) plan: Arc<Plan>,
    pub(crate) store: Store,
    level: Level,
    stall: Option<Stall>,
    tables: Arc<Tables>,
    /// The runs, while this process keeps them in memory.
    pub(crate) resident: Option<Arc<Resident>>,
}

/// What takes time to build, and so is kept between tasks.
#[derive(Default)]
struct Tables {
    /// The paths as the database has them, and as the sweep needs them.
    sources: [OnceLock<PathSource>; 2],
    ladder: OnceLock<Ladder>,
}

/// The same for a job that is known to be of one product.
#[derive(Clone)]
pub struct Sweeper {
    plan: Arc<SinglePlan>,
    store: Store,
    level: Level,
    tables: Arc<Tables>,
    resident: Option<Arc<Resident>>,
}

impl Context {
    /// Prepares to run tasks of `plan` over `store`, at one SIMD level.
    pub fn new(plan: Arc<Plan>, store: Store, level: Level) -> Self {
        Self { plan, store, level, stall: None, tables: Arc::default(), resident: None }
    }

    /// What the tasks of a job of one product run in.
    pub fn sweeper(&self) -> Result<Sweeper> {
        let (plan, store) = (self.plan.single("this stage")?.clone(), self.store.clone());
        let (tables, resident) = (self.tables.clone(), self.resident.clone());
        Ok(Sweeper { plan, store, level: self.level, tables, resident })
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
        let outcome = match (&*self.plan, stage.step) {
            (Plan::Book(plan), Step::Price) => commit!(book::price(self, plan, index)),
            (Plan::Book(plan), Step::Allot(round)) => commit!(book::allot(self, plan, round)),
            (Plan::Book(plan), Step::Reprice(round)) => {
                commit!(book::reprice(self, plan, round, index))
            }
            (Plan::Book(plan), _) => commit!(book::collect(self, plan)),
            (Plan::Single(_), _) => {
                let sweeper = &self.sweeper()?;
                match stage.step {
                    Step::Generate => match &self.resident {
                        // Another process's record is no substitute for rows in this one's memory.
                        Some(resident) => return resident.generate(sweeper, index).await,
                        None => commit!(generate::run(sweeper, index)),
                    },
                    Step::Split => commit!(split::run(sweeper)),
                    Step::Merge(level) if level == sweeper.plan.tree.levels() => {
                        commit!(merge::into_shard(sweeper, index))
                    }
                    Step::Merge(level) => commit!(merge::into_run(sweeper, level, index)),
                    Step::Index => commit!(index::run(sweeper)),
                    Step::Controls => commit!(sums::controls(sweeper, index)),
                    Step::Ladder => commit!(steps::ladder(sweeper)),
                    Step::Refine => commit!(steps::refine(sweeper, index)),
                    Step::Pilot => commit!(pilot::run(sweeper)),
                    Step::Sample => commit!(sample::run(sweeper)),
                    Step::Evaluate => commit!(sums::evaluate(sweeper, index)),
                    Step::Estimate => commit!(estimate::run(sweeper, index)),
                    Step::Price | Step::Allot(_) | Step::Reprice(_) | Step::Collect => {
                        commit!(collect::run(sweeper))
                    }
                }
            }
        };
        match outcome {
            // Our write may have landed all the same. Or another copy of the task won, and the
            // runs that this one was reading have been merged and deleted.
            Err(_) if matches!(self.store.has_record(&name).await, Ok(true)) => Ok(()),
            outcome => outcome,
        }
    }
}

impl Sweeper {
    /// The database's paths. The first call builds tables, so it belongs on a compute thread.
    fn database_source(&self) -> &PathSource {
        self.tables.sources[0].get_or_init(|| self.plan.job.path_source(self.level))
    }

    /// The same, with any further draws that the sweep needs.
    fn source(&self) -> &PathSource {
        let job = &self.plan.job;
        match job.sweep.request.refinement(&job.nominal) {
            0 => self.database_source(),
            _ => self.tables.sources[1]
                .get_or_init(|| job.sweep_source(job.database.sampler, self.level)),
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
