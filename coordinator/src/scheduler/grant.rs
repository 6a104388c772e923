//! Picks the next task for a worker that asks.
//!
//! Suspects come first, as their chances to run alone are few. Then come the retries and fresh
//! tasks of the job with the fewest leases, and last the second copies of stragglers. A pick looks
//! at the head of a few queues for each running job, and passes over only tasks that this worker
//! holds or has failed.

use std::time::Duration;

use super::job::Front;
use super::stage::Stage;
use super::task::{Queue, Task};
use super::{Grant, JobId, LeaseId, Scheduler, TaskKey, UnknownWorker, WorkerId};

/// A grant that has no lease yet.
struct Pick {
    job: JobId,
    stage: String,
    task: TaskKey,
}

impl Scheduler {
    /// Leases one task to a worker, if there is one that it should run.
    pub fn lease(&mut self, now: Duration, id: &WorkerId) -> Result<Option<Grant>, UnknownWorker> {
        let worker = self.hear(now, id)?;
        if worker.isolates() {
            return Ok(None);
        }
        let (held, threads) = (worker.leases.len() as u64, worker.threads());

        let suspect = self.pick(|stage| self.next_waiting(now, stage, Queue::Suspects, id));
        if suspect.is_some() && held > 0 && self.drain(now, id) {
            return Ok(None);
        }
        self.draining.remove(id);

        let mut pick = suspect
            .filter(|_| held == 0)
            .or_else(|| self.pick(|stage| self.next_task(now, stage, id)));
        // A copy that has to wait for a thread would overtake nothing.
        if pick.is_none() && held < threads {
            pick = self.pick(|stage| self.next_straggler(now, stage, id));
            self.counters.straggler_copies += u64::from(pick.is_some());
        }
        Ok(pick.map(|pick| self.grant(now, id, pick)))
    }

    /// Whether a task is ready for some worker. If not, [`lease`](Self::lease) grants nothing.
    ///
    /// A given worker may still be refused, so offer the work to each waiting worker in turn, once.
    /// Any event can make this true, and so can time alone: look after each tick as well.
    pub fn has_work(&self, now: Duration) -> bool {
        self.fronts().any(|Front { stage, .. }| {
            stage.fresh().is_some()
                || stage.due(Queue::Retries, now).next().is_some()
                || stage.due(Queue::Suspects, now).next().is_some()
                || self.stragglers(now, stage).next().is_some()
        })
    }

    /// The offer of the job with the fewest leases, and among those the longest wait for a turn.
    fn pick(&self, offer: impl Fn(&Stage) -> Option<u64>) -> Option<Pick> {
        let (front, index) = self
            .fronts()
            .filter_map(|front| Some((front, offer(front.stage)?)))
            .min_by_key(|(front, _)| (front.stage.leases(), front.turn))?;
        let task = TaskKey { folder: front.spec.folder.clone(), index };
        Some(Pick { job: front.id.clone(), stage: front.spec.name.clone(), task })
    }

    /// Retries go first, and go to resting workers too, so that a doomed job fails early.
    fn next_task(&self, now: Duration, stage: &Stage, worker: &WorkerId) -> Option<u64> {
        self.next_waiting(now, stage, Queue::Retries, worker)
            .or_else(|| stage.fresh().filter(|_| !stage.rests(now, worker)))
    }

    fn next_waiting(
        &self,
        now: Duration,
        stage: &Stage,
        queue: Queue,
        worker: &WorkerId,
    ) -> Option<u64> {
        // The workers that a task prefers may be stuck, so it waits for them only so long.
        let accepts = |task: &Task| {
            !task.avoids(worker, &self.workers)
                || now.saturating_sub(task.ready_at) >= self.settings.lease
        };
        stage.due(queue, now).find(|(_, task)| accepts(task)).map(|(index, _)| index)
    }

    fn next_straggler(&self, now: Duration, stage: &Stage, worker: &WorkerId) -> Option<u64> {
        // As with a retry, a worker on which it has hung gives way to others for a lease.
        let wait =
            self.settings.straggler_age(stage.mean_duration()).saturating_add(self.settings.lease);
        let accepts = |task: &Task| {
            task.hangs == 0
                || !task.avoids(worker, &self.workers)
                || now.saturating_sub(task.since) >= wait
        };
        let (index, _) =
            self.stragglers(now, stage).find(|(_, task)| !task.runs_on(worker) && accepts(task))?;
        (!stage.rests(now, worker)).then_some(index)
    }

    fn stragglers<'a>(
        &self,
        now: Duration,
        stage: &'a Stage,
    ) -> impl Iterator<Item = (u64, &'a Task)> {
        now.checked_sub(self.settings.straggler_age(stage.mean_duration()))
            .filter(|&limit| stage.fresh().is_none() && limit >= self.resumed)
            .into_iter()
            .flat_map(|limit| stage.due(Queue::Singles, limit))
    }

    /// Decides whether a busy worker should run empty, so that it can take a suspect.
    ///
    /// One worker drains for each suspect. One more joins them for each lease that passes, as
    /// those may be held up by long tasks.
    fn drain(&mut self, now: Duration, worker: &WorkerId) -> bool {
        if self.draining.contains(worker) {
            return true;
        }
        let suspects: usize = self.stages.values().map(|s| s.queued(Queue::Suspects)).sum();
        let overdue = now.saturating_sub(self.last_drain) >= self.settings.lease;
        let drain = self.draining.len() < suspects || overdue;
        if drain {
            self.draining.insert(worker.clone());
            self.last_drain = now;
        }
        drain
    }

    fn grant(&mut self, now: Duration, worker: &WorkerId, pick: Pick) -> Grant {
        let Pick { job, stage, task } = pick;
        let lease = self.new_lease_id(worker);
        self.open_lease(now, worker, lease, task.clone(), Some(now));
        self.counters.leases_granted += 1;
        self.last_turn += 1;
        if let Some(job) = self.jobs.get_mut(&job) {
            job.turn = self.last_turn;
        }
        Grant { lease, job, stage, task }
    }

    fn new_lease_id(&mut self, worker: &WorkerId) -> LeaseId {
        loop {
            let id = LeaseId(self.next_lease);
            self.next_lease = self.next_lease.wrapping_add(1);
            // An adopted lease can have any id.
            if self.workers.get(worker).is_none_or(|worker| !worker.leases.contains_key(&id)) {
                return id;
            }
        }
    }
}
