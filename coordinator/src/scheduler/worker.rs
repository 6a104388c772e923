//! Workers that come, go and fall silent, and the blame for those that are lost.

use std::collections::BTreeMap;
use std::time::Duration;

use super::lease::Lease;
use super::{LeaseId, Scheduler, UnknownWorker, WorkerId, WorkerInfo};

#[derive(Debug)]
pub(super) struct Worker {
    pub info: WorkerInfo,
    pub last_heard: Duration,
    /// Kept by worker, so that no id that one worker sends can touch another's lease.
    pub leases: BTreeMap<LeaseId, Lease>,
}

impl Worker {
    /// Whether it runs a suspect, which is then its only lease.
    pub fn isolates(&self) -> bool {
        self.leases.values().next().is_some_and(|lease| lease.alone)
    }

    pub fn threads(&self) -> u64 {
        self.info.threads.max(1).into()
    }
}

impl Scheduler {
    /// Admits a worker. One that has already joined keeps its leases.
    pub fn join(&mut self, now: Duration, id: WorkerId, info: WorkerInfo) {
        let leases = self.workers.remove(&id).map(|known| known.leases).unwrap_or_default();
        self.workers.insert(id, Worker { info, last_heard: now, leases });
    }

    /// Lets a worker go, and takes back its leases with no blame.
    pub fn leave(&mut self, now: Duration, id: &WorkerId) {
        if let Some(worker) = self.remove_worker(now, id) {
            self.counters.hand_backs += worker.leases.len() as u64;
        }
    }

    /// Drops a worker that is known to be dead. Each task that it held is charged with a loss.
    pub fn worker_died(&mut self, now: Duration, id: &WorkerId) {
        let Some(worker) = self.remove_worker(now, id) else { return };
        self.counters.workers_lost += 1;
        self.counters.leases_lost += worker.leases.len() as u64;
        let suspect_losses = self.settings.suspect_losses;
        for lease in worker.leases.values() {
            let losses = self.update_task(&lease.task, |task| {
                task.losses += 1;
                task.suspect = task.losses >= suspect_losses;
                task.losses
            });
            if let Some(losses) = losses.filter(|&losses| losses >= self.settings.max_losses) {
                let name = &worker.info.name;
                let cause = format!(
                    "lost its worker {losses} times, most recently {name}: it may crash the \
                     worker or exhaust its memory"
                );
                self.fail_task(&lease.task, &cause);
            }
        }
    }

    /// What people call a worker. One that is not present has only its id.
    pub fn worker_name(&self, id: &WorkerId) -> String {
        self.workers.get(id).map_or_else(|| id.to_string(), |worker| worker.info.name.clone())
    }

    /// Expires silent workers, unlisted leases and hung copies, at a cost linear in the workers and the
    /// started tasks. It returns a line for the log on each worker and copy.
    ///
    /// Call it about ten times a lease. A gap longer than [`Settings::pause`](super::Settings)
    /// means that the coordinator was not listening, and gives everybody a full lease again.
    pub fn tick(&mut self, now: Duration) -> Vec<String> {
        if now.saturating_sub(self.last_tick) > self.settings.pause {
            self.resumed = now;
        }
        self.last_tick = now;

        let lapsed = |from: Duration, to: Duration| {
            to.saturating_sub(from.max(self.resumed)) >= self.settings.lease
        };
        let (mut silent, mut unlisted) = (Vec::new(), Vec::new());
        for (id, worker) in &self.workers {
            if lapsed(worker.last_heard, now) {
                silent.push(id.clone());
            }
            // Timed to the worker's last word and not to now. Otherwise the lease of a task that
            // killed its worker could lapse just before the worker does, and escape the blame.
            let stale = worker.leases.iter().filter(|(_, l)| lapsed(l.renewed, worker.last_heard));
            unlisted.extend(stale.map(|(&lease, _)| (id.clone(), lease)));
        }
        for (id, lease) in unlisted {
            self.close_lease(now, &id, lease);
            self.counters.leases_lost += 1;
        }
        let mut notes = Vec::new();
        for id in silent {
            notes.push(format!(
                "{} is lost to silence; its tasks go to others",
                self.worker_name(&id)
            ));
            self.worker_died(now, &id);
        }
        notes.extend(self.withdraw_hung_copies(now));
        notes
    }

    /// Takes note that a worker is alive.
    pub(super) fn hear(
        &mut self,
        now: Duration,
        id: &WorkerId,
    ) -> Result<&mut Worker, UnknownWorker> {
        let worker = self.workers.get_mut(id).ok_or(UnknownWorker)?;
        worker.last_heard = now;
        Ok(worker)
    }

    /// Frees a worker's tasks, and returns it with the leases that it had.
    fn remove_worker(&mut self, now: Duration, id: &WorkerId) -> Option<Worker> {
        let worker = self.workers.remove(id)?;
        self.draining.remove(id);
        self.stages.values_mut().for_each(|stage| stage.end_streak(id));
        for lease in worker.leases.values() {
            self.update_task(&lease.task, |task| task.end_copy(now, id));
        }
        Some(worker)
    }
}
