//! A job as stages of tasks, and where each commits. It depends on the job alone, never on the
//! workers, so every way of running a job does the same sums in the same order.

mod blocks;
mod book;
mod merge_tree;
mod refinement;
mod single;

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use crate::job::{Job, Scenarios};
use crate::{Error, Result};
pub use blocks::Blocks;
pub use book::BookPlan;
pub use merge_tree::{Merge, MergeTree};
pub use refinement::Refinement;
pub use single::SinglePlan;

/// The work that a task aims at, in the unit of [`Cost`](crate::job::Cost): long enough to repay its requests, and
/// short enough to lose.
const TASK_WORK: f64 = 0.5e9;

/// What the tasks of a stage do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Simulates one chunk at θ₀, and sorts it.
    Generate,
    /// Picks the shards' key ranges.
    Split,
    /// Merges one key range, at this level of the [`MergeTree`].
    Merge(u32),
    /// Writes the manifest and the stratum index.
    Index,
    /// Sums the anchors' outputs over one block of paths.
    Controls,
    /// Chooses the finer and coarser steps that measure the bias of the sweep's own, and their paths.
    Ladder,
    /// Sums what halving the steps changes, at one block of sites over one slice of those paths.
    Refine,
    /// Chooses the sample size that meets `target_error`.
    Pilot,
    /// Draws the sample, and adds up the controls.
    Sample,
    /// For `full`: sums one block of points over one block of paths.
    Evaluate,
    /// Writes the results of one block of points.
    Estimate,
    /// Prices one pack of a book's trades.
    Price,
    /// Chooses the trades that get more paths in this round, for the totals' `target_error`.
    Allot(u32),
    /// Prices some of those again.
    Reprice(u32),
    /// Joins the results.
    Collect,
}

/// Tasks that can run at once, after all those of the stages before.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stage {
    /// What they do.
    pub step: Step,
    /// Its name, unique in a plan.
    pub name: String,
    /// How many tasks it has.
    pub tasks: u64,
    /// The folder of its commit records. Jobs whose stages have one folder share that work.
    pub folder: String,
    /// For tasks that go by hashes of their work: each one's, ascending. They commit beside the folder, so that
    /// stages with only some tasks in common share those.
    hashes: Option<Arc<[u128]>>,
}

impl Stage {
    fn new(step: Step, owner: &str, name: String, tasks: u64) -> Self {
        Self { step, folder: format!("{owner}/tasks/{name}"), name, tasks, hashes: None }
    }

    /// The folder that its records are in.
    pub(crate) fn records(&self) -> &str {
        let parent = self.hashes.as_ref().and(self.folder.rsplit_once('/'));
        parent.map_or(&self.folder, |(parent, _)| parent)
    }

    /// Where a task commits.
    pub fn record(&self, index: u64) -> String {
        match self.hashes.as_ref().and_then(|hashes| hashes.get(index as usize)) {
            Some(hash) => format!("{}/{hash:032x}.json", self.records()),
            None => format!("{}/{index:07}.json", self.folder),
        }
    }

    /// Whether a record is that of one of its tasks.
    pub fn has(&self, record: &str) -> bool {
        self.task_of(record).is_some_and(|index| self.record(index) == record)
    }

    /// The task whose record that is, if it has one.
    pub(crate) fn task_of(&self, record: &str) -> Option<u64> {
        let name = record.rsplit('/').next()?.strip_suffix(".json")?;
        match &self.hashes {
            Some(hashes) => {
                hashes.binary_search(&u128::from_str_radix(name, 16).ok()?).ok().map(|at| at as u64)
            }
            None => name.parse().ok().filter(|&index| index < self.tasks),
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

/// A job, cut into tasks.
#[derive(Clone, Debug)]
pub enum Plan {
    /// That of one product.
    Single(Arc<SinglePlan>),
    /// That of a book.
    Book(Arc<BookPlan>),
}

impl Plan {
    /// Plans a job.
    pub fn new(job: Job) -> Result<Self> {
        Ok(match job {
            Job::Single(job) => Self::Single(SinglePlan::new(*job)?.into()),
            Job::Book(book) => Self::Book(BookPlan::new(*book)?.into()),
        })
    }

    /// The plan of one product. `what` needs that.
    pub fn single(&self, what: &str) -> Result<&Arc<SinglePlan>> {
        match self {
            Self::Single(plan) => Ok(plan),
            Self::Book(_) => {
                Err(Error::input(format!("{what} is for a job of one product, and this is a book")))
            }
        }
    }

    /// The folder of its results.
    pub fn sweep(&self) -> &str {
        match self {
            Self::Single(plan) => &plan.sweep,
            Self::Book(plan) => &plan.sweep,
        }
    }

    /// The stage of a step.
    pub fn stage(&self, step: Step) -> Stage {
        match self {
            Self::Single(plan) => plan.stage(step),
            Self::Book(plan) => plan.stage(step),
        }
    }

    /// The stages that build the ordered database, in running order. A book stores none.
    pub fn database_stages(&self) -> Vec<Stage> {
        match self {
            Self::Single(plan) => plan.database_stages(),
            Self::Book(_) => Vec::new(),
        }
    }

    /// All the stages of the job, in running order.
    pub fn stages(&self) -> Vec<Stage> {
        match self {
            Self::Single(plan) => plan.stages(),
            Self::Book(plan) => plan.stages(),
        }
    }

    /// Roughly the work of a whole stage, for comparing it with the plan's others.
    pub fn work(&self, step: Step) -> f64 {
        match self {
            Self::Single(plan) => plan.work(step),
            Self::Book(plan) => plan.work(step),
        }
    }

    /// About how much memory one task of a step takes, in bytes.
    pub fn task_memory(&self, step: Step) -> u64 {
        match self {
            Self::Single(plan) => plan.task_memory(step),
            Self::Book(plan) => plan.task_memory(step),
        }
    }

    /// About how many bytes the database's shards take.
    pub fn database_bytes(&self) -> u64 {
        match self {
            Self::Single(plan) => plan.database_bytes(),
            Self::Book(_) => 0,
        }
    }

    /// About how many bytes the result file takes.
    pub fn result_bytes(&self) -> u64 {
        match self {
            Self::Single(plan) => plan.result_bytes(),
            Self::Book(plan) => 4096 + 62 * plan.book.rows(),
        }
    }

    /// About how many bytes it takes for what its job's files hold.
    pub fn memory(&self) -> usize {
        match self {
            Self::Single(plan) => plan.job.sweep.grid.scenarios().map_or(0, Scenarios::memory),
            Self::Book(plan) => {
                plan.book.trades.len() * (4096 + 24 * plan.book.moves.points as usize)
            }
        }
    }
}

/// A folder named by a hash of all that determines its contents.
fn folder(parent: &str, identity: &impl Serialize) -> Result<String> {
    Ok(format!("{parent}/{:032x}", hash(identity)?))
}

fn hash(identity: &impl Serialize) -> Result<u128> {
    Ok(xxhash_rust::xxh3::xxh3_128(&serde_json::to_vec(identity)?))
}
