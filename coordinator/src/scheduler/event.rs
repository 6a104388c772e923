//! What the scheduler is told, and what it answers.

use std::fmt;
use std::sync::Arc;

/// Names a job.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(pub Arc<str>);

/// Names one life of a worker process.
///
/// A restarted process must take a new id. Under its old one it would seem never to have died, and
/// a task that kills it would be retried for ever.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(pub Arc<str>);

/// Names one attempt at a task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LeaseId(pub u64);

/// Names a task, whichever jobs need it and across restarts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskKey {
    /// The folder of its stage.
    pub folder: Arc<str>,
    /// Its place in the stage, from zero.
    pub index: u64,
}

/// One stage of a job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StageSpec {
    /// The stage's identity: jobs that name the same folder share its tasks.
    pub folder: Arc<str>,
    /// What the job calls it.
    pub name: String,
    /// How many tasks it has.
    pub tasks: u64,
}

impl StageSpec {
    /// A job with a larger stage fails on submission, before memory is set aside for it.
    pub const MAX_TASKS: u64 = 1 << 24;
}

/// What a worker says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkerInfo {
    /// A name for people to read.
    pub name: String,
    /// How many tasks it computes at once.
    pub threads: u32,
}

/// A task for a worker to run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grant {
    /// To be listed in heartbeats until the outcome is reported.
    pub lease: LeaseId,
    /// A job that needs the task. The lease outlives this job if another needs the task too.
    pub job: JobId,
    /// That job's name for the stage.
    pub stage: String,
    /// The task.
    pub task: TaskKey,
}

/// How an attempt at a task ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The task is committed to the store.
    Done,
    /// The worker gave it up, through no fault of the task.
    HandedBack,
    /// The store was down, throttled or full. This is the error, for people to read.
    Outage(String),
    /// The task returned another error.
    Failed {
        /// The error, for people to read.
        message: String,
        /// Whether another attempt could succeed.
        may_retry: bool,
    },
}

/// How a job ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// All its tasks are committed.
    Done,
    /// It cannot finish, for this cause.
    Failed(String),
    /// It was cancelled.
    Cancelled,
}

/// The worker never joined this scheduler, or has expired. It should join and ask again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnknownWorker;

impl fmt::Display for UnknownWorker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the worker has not joined, or has expired")
    }
}

impl std::error::Error for UnknownWorker {}

impl From<&str> for JobId {
    fn from(id: &str) -> Self {
        Self(id.into())
    }
}

impl From<&str> for WorkerId {
    fn from(id: &str) -> Self {
        Self(id.into())
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for WorkerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
