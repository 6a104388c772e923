//! Decides which worker runs which task: a synchronous state machine with one method an event.
//!
//! A job is a list of stages with a barrier between them. Jobs that name the same stage folder
//! share its tasks. Tasks are idempotent and commit to the store by themselves, so nothing here is
//! durable: after a restart, submit the unfinished jobs to a new [`Scheduler`], which adopts what
//! the workers are still running.
//!
//! There is no clock, randomness or I/O. `now` is monotonic time since any fixed start, and the
//! same events always give the same answers. Messages may be lost, late or repeated.

mod event;
mod grant;
mod hang;
mod invariants;
mod job;
mod lease;
mod metrics;
mod report;
mod settings;
mod stage;
mod status;
mod task;
mod worker;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

pub use event::{
    Ending, Grant, JobId, LeaseId, Outcome, StageSpec, TaskKey, UnknownWorker, WorkerId, WorkerInfo,
};
pub use metrics::{Counters, Gauges};
pub use settings::Settings;
pub use status::{JobStatus, StageStatus, WorkerStatus};

use job::Job;
use stage::Stage;
use worker::Worker;

/// The running jobs, the workers, and the leases between them.
#[derive(Debug)]
pub struct Scheduler {
    settings: Settings,
    jobs: BTreeMap<JobId, Job>,
    /// Every stage of every running job, by folder.
    stages: BTreeMap<Arc<str>, Stage>,
    workers: BTreeMap<WorkerId, Worker>,
    /// Workers that get nothing until they are empty and can take a suspect.
    draining: BTreeSet<WorkerId>,
    last_drain: Duration,
    ended: Vec<(JobId, Ending)>,
    next_lease: u64,
    /// The place at the back of the line in which jobs take turns.
    last_turn: u64,
    last_tick: Duration,
    /// When the coordinator's last pause ended. Nobody answers for the time before it.
    resumed: Duration,
    counters: Counters,
}

impl Scheduler {
    /// A scheduler with no jobs and no workers.
    ///
    /// Lease ids count up from `first_lease_id` and wrap. Pass a random one, so that they differ
    /// from those that workers still hold from before a restart.
    pub fn new(settings: Settings, first_lease_id: u64) -> Self {
        Self {
            settings,
            jobs: BTreeMap::new(),
            stages: BTreeMap::new(),
            workers: BTreeMap::new(),
            draining: BTreeSet::new(),
            last_drain: Duration::ZERO,
            ended: Vec::new(),
            next_lease: first_lease_id,
            last_turn: 0,
            last_tick: Duration::ZERO,
            resumed: Duration::ZERO,
            counters: Counters::default(),
        }
    }

    /// The settings that it was built with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }
}
