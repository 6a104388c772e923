//! Totals and levels for monitoring.

use super::Scheduler;
use super::stage::Stage;
use super::worker::Worker;

/// Totals since the scheduler was built. None ever falls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Leases granted, retries and second copies included.
    pub leases_granted: u64,
    /// Unknown leases taken over from heartbeats.
    pub leases_adopted: u64,
    /// Leases that went unlisted, or whose worker was lost.
    pub leases_lost: u64,
    /// Tasks reported or observed to be done, once each. Those done at submission are left out.
    pub tasks_done: u64,
    /// Errors reported against live leases.
    pub task_errors: u64,
    /// Those of them that came from an outage of the store.
    pub outages: u64,
    /// Copies withdrawn because their task ran too long.
    pub hung_copies: u64,
    /// Workers that died or fell silent.
    pub workers_lost: u64,
    /// Second copies granted.
    pub straggler_copies: u64,
    /// Leases handed back, by a report or by leaving.
    pub hand_backs: u64,
}

/// Present levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gauges {
    /// Running jobs.
    pub jobs: u64,
    /// Workers present.
    pub workers: u64,
    /// Their threads.
    pub threads: u64,
    /// Leases out.
    pub leases: u64,
    /// Tasks that running jobs still need, in any stage. A shared task counts once.
    pub tasks_left: u64,
}

impl Scheduler {
    /// The totals so far.
    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// The present levels, at a cost linear in workers and stages.
    pub fn gauges(&self) -> Gauges {
        Gauges {
            jobs: self.jobs.len() as u64,
            workers: self.workers.len() as u64,
            threads: self.workers.values().map(Worker::threads).sum(),
            leases: self.stages.values().map(Stage::leases).sum(),
            tasks_left: self.stages.values().map(Stage::remaining).sum(),
        }
    }
}
