//! Leases, which tie a task to a worker, and the heartbeats that renew them.

use std::time::Duration;

use super::task::{MAX_COPIES, Task};
use super::{LeaseId, Scheduler, TaskKey, UnknownWorker, WorkerId};

#[derive(Debug)]
pub(super) struct Lease {
    pub task: TaskKey,
    /// Unknown if the lease was adopted.
    pub granted: Option<Duration>,
    pub renewed: Duration,
    /// Whether the worker may hold nothing else.
    pub alone: bool,
}

impl Scheduler {
    /// Renews the leases that a worker lists, and returns those that it should abandon.
    ///
    /// An unknown lease, from before a restart or an expiry, is adopted if its task is wanted now
    /// and has room for a copy, and if that leaves every suspect alone on its worker.
    pub fn heartbeat(
        &mut self,
        now: Duration,
        worker: &WorkerId,
        held: &[(LeaseId, TaskKey)],
    ) -> Result<Vec<LeaseId>, UnknownWorker> {
        self.hear(now, worker)?;
        let refused = held.iter().filter(|(id, task)| !self.renew(now, worker, *id, task));
        Ok(refused.map(|&(id, _)| id).collect())
    }

    fn renew(&mut self, now: Duration, worker: &WorkerId, id: LeaseId, task: &TaskKey) -> bool {
        if let Some(lease) = self.workers.get_mut(worker).and_then(|w| w.leases.get_mut(&id)) {
            let matches = lease.task == *task;
            if matches {
                lease.renewed = now;
            }
            return matches;
        }
        let adopt = self.may_adopt(worker, id, task);
        if adopt {
            self.open_lease(now, worker, id, task.clone(), None);
            self.counters.leases_adopted += 1;
        }
        adopt
    }

    fn may_adopt(&self, worker_id: &WorkerId, id: LeaseId, key: &TaskKey) -> bool {
        let (Some(worker), Some(stage)) =
            (self.workers.get(worker_id), self.stages.get(&key.folder))
        else {
            return false;
        };
        let has_room = |task: &Task| {
            task.copies.len() < MAX_COPIES
                && !task.runs_on(worker_id)
                && !task.was_reported(id)
                && (!task.suspect || worker.leases.is_empty())
        };
        !worker.isolates()
            && stage.wants(key.index)
            && stage.task(key.index).is_none_or(has_room)
            && self.fronts().any(|front| front.spec.folder == key.folder)
    }

    pub(super) fn open_lease(
        &mut self,
        now: Duration,
        worker: &WorkerId,
        id: LeaseId,
        task: TaskKey,
        granted: Option<Duration>,
    ) {
        let alone = self.update_task(&task, |task| {
            task.start_copy(now, worker, id);
            task.suspect
        });
        if let (Some(alone), Some(worker)) = (alone, self.workers.get_mut(worker)) {
            worker.leases.insert(id, Lease { task, granted, renewed: now, alone });
        }
    }

    /// Ends a lease with no blame. Its task waits for a worker again, unless another runs it too.
    pub(super) fn close_lease(&mut self, now: Duration, worker: &WorkerId, id: LeaseId) {
        if let Some(lease) = self.workers.get_mut(worker).and_then(|w| w.leases.remove(&id)) {
            self.update_task(&lease.task, |task| task.end_copy(now, worker));
        }
    }

    /// Changes a task, if a running job wants it.
    pub(super) fn update_task<T>(
        &mut self,
        key: &TaskKey,
        change: impl FnOnce(&mut Task) -> T,
    ) -> Option<T> {
        self.stages.get_mut(&key.folder)?.update(key.index, change)
    }
}
