//! Runs that stay in the memory of a process that does the whole build.
//!
//! Other processes take a record of `generate` to mean that its run can be read. So these records
//! wait until every shard has committed, when nothing reads a run any more. The finished folder is
//! then the same as if the runs had been written and deleted.
//!
//! The first run alone is written and committed as usual. A build that finds it keeps nothing in
//! memory, so one that was killed, perhaps for want of memory, does not lose the same work again.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use futures::{StreamExt, TryStreamExt};
use sdmc_common::Result;
use sdmc_common::format::{Piles, Position, Rows, Run};
use sdmc_common::plan::{Plan, Stage, Step};
use sdmc_common::store::{REQUESTS, Store};

use super::{Sweeper, generate};
use crate::retrying;

/// The most that a row of a chunk takes.
const ROW_BYTES: u64 = 19;

/// Their runs take 608 MiB.
const MAX_PATHS: u64 = 1 << 25;

/// The most work that a kill may cost: about ten seconds of one core.
const MAX_WORK: f64 = 10e9;

/// The runs of one database, each with its record.
pub(crate) struct Resident {
    stage: Stage,
    runs: Vec<OnceLock<(Run, Rows)>>,
    /// Space to sort in. Otherwise each task would have the system clear fresh pages for it.
    spare: Mutex<Vec<Piles>>,
    /// What the runs will take in all.
    pub bytes: u64,
}

impl Resident {
    /// Room for the runs, if `stages` start by making them and merging them into shards, and if they
    /// are small and soon made again.
    pub fn for_stages(plan: &Plan, stages: &[Stage]) -> Option<Self> {
        let Plan::Single(plan) = plan else { return None };
        let sort = [Step::Generate, Step::Split, Step::Merge(1)].map(|step| plan.stage(step));
        let paths = plan.job.database.paths;
        let suits = stages.starts_with(&sort)
            && plan.tree.levels() == 1
            && paths <= MAX_PATHS
            && plan.work(Step::Generate) <= MAX_WORK;
        let [stage, ..] = sort;
        suits.then(|| Self {
            runs: (0..stage.tasks).map(|_| OnceLock::new()).collect(),
            stage,
            spare: Mutex::default(),
            bytes: paths * ROW_BYTES,
        })
    }

    /// Does a task of `generate`, and keeps its run.
    pub(super) async fn generate(&self, context: &Sweeper, index: u64) -> Result<()> {
        let made = generate::make(context, index).await?;
        let (run, rows) = self.runs[index as usize].get_or_init(|| made);
        if index == 0 {
            let (store, name) = (&context.store, self.stage.record(index));
            retrying(|| run.file.write(store, rows)).await?;
            retrying(|| store.write_record(&name, run)).await?;
        }
        Ok(())
    }

    fn spare(&self) -> MutexGuard<'_, Vec<Piles>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lends space to a sort.
    pub(super) fn with_piles(&self, sort: impl FnOnce(&mut Piles) -> Rows) -> Rows {
        let mut piles = self.spare().pop().unwrap_or_default();
        let rows = sort(&mut piles);
        self.spare().push(piles);
        rows
    }

    /// The probes of all runs. Those are sorted by now, so the space for that is freed.
    pub(super) fn probes(&self) -> Vec<Position> {
        self.spare().clear();
        self.runs.iter().filter_map(OnceLock::get).flat_map(|(run, _)| run.probes.clone()).collect()
    }

    /// One run's rows.
    pub(super) fn rows(&self, index: u64) -> Option<&Rows> {
        self.runs[index as usize].get().map(|(_, rows)| rows)
    }

    /// Commits the runs that were never written. Every shard must have committed.
    pub async fn commit(self: Arc<Self>, store: &Store) -> Result<()> {
        let record = |index: u64| {
            let (run, _) = self.runs[index as usize].get()?;
            Some((self.stage.record(index), run.clone()))
        };
        let records: Vec<(String, Run)> = (1..self.stage.tasks).filter_map(record).collect();
        // Freeing the rows takes about as long as the writes.
        rayon::spawn(move || drop(self));
        let write = |(name, run): (String, Run)| async move {
            retrying(|| store.write_record(&name, &run)).await
        };
        futures::stream::iter(records).map(write).buffer_unordered(REQUESTS).try_collect().await
    }
}
