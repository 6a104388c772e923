//! What is known of a task that has been started and is not done.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::worker::Worker;
use super::{LeaseId, WorkerId};

/// How many workers may run one task at once.
pub(super) const MAX_COPIES: usize = 2;

/// How many reported leases a task remembers. No message is late by this many attempts.
const REPORTS_KEPT: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Task {
    /// Who runs it now.
    pub copies: Vec<(WorkerId, LeaseId)>,
    /// When a copy last started or ended. Straggling is timed from here, so that a second copy
    /// that fails is not replaced at once.
    pub since: Duration,
    /// When its oldest copy became that, or the task last hung. Second copies that come and go do not move it.
    pub watched_since: Duration,
    /// The end of its backoff.
    pub ready_at: Duration,
    /// Its errors that count towards the bound.
    pub errors: u32,
    /// The same of its failures from outages.
    pub outages: u32,
    /// How often its time to run has doubled.
    pub hangs: u32,
    pub last_error: Option<String>,
    /// How many workers were lost while they held it.
    pub losses: u32,
    /// Whether it may be what kills its workers.
    pub suspect: bool,
    /// The workers on which it failed, once each, with the latest last.
    failed_on: Vec<WorkerId>,
    /// Leases whose outcome is in. A heartbeat that the report overtook must not revive them.
    reported: VecDeque<LeaseId>,
}

impl Task {
    pub fn runs_on(&self, worker: &WorkerId) -> bool {
        self.copies.iter().any(|(holder, _)| holder == worker)
    }

    pub fn start_copy(&mut self, now: Duration, worker: &WorkerId, lease: LeaseId) {
        if self.copies.is_empty() {
            self.watched_since = now;
        }
        self.copies.push((worker.clone(), lease));
        self.since = now;
    }

    pub fn end_copy(&mut self, now: Duration, worker: &WorkerId) {
        if self.copies.first().is_some_and(|(holder, _)| holder == worker) {
            self.watched_since = now;
        }
        self.copies.retain(|(holder, _)| holder != worker);
        self.since = now;
    }

    /// Whether one of `workers` has a better claim than `worker` to the next attempt: one on which
    /// the task has not failed or, once it has failed on all, any but the latest.
    pub fn avoids(&self, worker: &WorkerId, workers: &BTreeMap<WorkerId, Worker>) -> bool {
        if workers.len() < 2 || !self.failed_on.contains(worker) {
            return false;
        }
        let tried = self.failed_on.iter().filter(|id| workers.contains_key(id)).count();
        tried < workers.len() || self.failed_on.last() == Some(worker)
    }

    /// Takes its leases from their holders, who learn of it at their next heartbeat.
    pub fn revoke_leases(&self, workers: &mut BTreeMap<WorkerId, Worker>) {
        for (holder, lease) in &self.copies {
            if let Some(worker) = workers.get_mut(holder) {
                worker.leases.remove(lease);
            }
        }
    }

    pub fn note_failure_on(&mut self, worker: &WorkerId) {
        self.failed_on.retain(|id| id != worker);
        self.failed_on.push(worker.clone());
    }

    pub fn note_report(&mut self, lease: LeaseId) {
        if self.reported.len() == REPORTS_KEPT {
            self.reported.pop_front();
        }
        self.reported.push_back(lease);
    }

    pub fn was_reported(&self, lease: LeaseId) -> bool {
        self.reported.contains(&lease)
    }

    /// The queue in which it belongs, and the time by which it is ordered there.
    pub fn place(&self) -> Option<(Queue, Duration)> {
        match (self.copies.len(), self.suspect) {
            (0, false) => Some((Queue::Retries, self.ready_at)),
            (0, true) => Some((Queue::Suspects, self.ready_at)),
            // A second copy of a suspect could cost a second worker.
            (1, false) => Some((Queue::Singles, self.since)),
            _ => None,
        }
    }
}

/// The orders that a stage keeps of its started tasks, so that a grant needs no search.
#[derive(Clone, Copy, Debug)]
pub(super) enum Queue {
    /// Tasks that wait for another attempt, by the end of their backoff.
    Retries,
    /// Likewise, for those that must run alone.
    Suspects,
    /// Running tasks that could have a second copy, the oldest first.
    Singles,
}
