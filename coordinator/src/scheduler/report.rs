//! What follows from the outcome of an attempt: progress, a retry, or the end of jobs.

use std::time::Duration;

use super::task::Task;
use super::{LeaseId, Outcome, Scheduler, TaskKey, WorkerId};

impl Scheduler {
    /// Takes the outcome of an attempt.
    ///
    /// `Done` states a fact about the store, and counts whoever sends it. The other outcomes count
    /// only against a live lease, which they end, so a repeat changes nothing.
    pub fn report(
        &mut self,
        now: Duration,
        worker: &WorkerId,
        id: LeaseId,
        task: &TaskKey,
        outcome: Outcome,
    ) {
        let lease = self.hear(now, worker).ok().and_then(|worker| worker.leases.get(&id));
        let lease = lease.filter(|lease| lease.task == *task);
        let (live, granted) = (lease.is_some(), lease.and_then(|lease| lease.granted));
        if live {
            self.close_lease(now, worker, id);
            self.update_task(task, |task| task.note_report(id));
        }
        match outcome {
            Outcome::Done => self.succeed(now, worker, task, granted),
            _ if !live => {}
            Outcome::HandedBack => self.counters.hand_backs += 1,
            Outcome::Outage(message) => {
                self.counters.task_errors += 1;
                self.counters.outages += 1;
                let most = self.settings.max_outages;
                self.back_off(now, worker, task, message, |task| &mut task.outages, most);
            }
            Outcome::Failed { message, may_retry } => {
                self.counters.task_errors += 1;
                if may_retry {
                    let most = self.settings.max_errors;
                    self.back_off(now, worker, task, message, |task| &mut task.errors, most);
                } else {
                    self.fail_task(task, &format!("failed: {message}"));
                }
            }
        }
    }

    fn succeed(
        &mut self,
        now: Duration,
        worker: &WorkerId,
        task: &TaskKey,
        granted: Option<Duration>,
    ) {
        let Some(stage) = self.stages.get_mut(&task.folder) else { return };
        stage.end_streak(worker);
        // A time that spans a pause of the coordinator says little about the task.
        if let Some(granted) = granted.filter(|&granted| granted >= self.resumed) {
            stage.note_duration(now.saturating_sub(granted));
        }
        self.observe_committed(now, &task.folder, [task.index]);
    }

    /// `count` is the task's count of such failures, and its jobs fail when that reaches `most`.
    fn back_off(
        &mut self,
        now: Duration,
        worker: &WorkerId,
        key: &TaskKey,
        message: String,
        count: fn(&mut Task) -> &mut u32,
        most: u32,
    ) {
        let Some(stage) = self.stages.get_mut(&key.folder) else { return };
        stage.extend_streak(now, worker, &self.settings);
        let errors = stage.update(key.index, |task| {
            // Failing again on the same worker, while others have yet to try, may be the worker's
            // fault. Not counting it keeps one broken worker from failing a job.
            if !task.avoids(worker, &self.workers) {
                *count(task) += 1;
            }
            task.note_failure_on(worker);
            task.ready_at = now.saturating_add(self.settings.backoff(*count(task)));
            task.last_error = Some(message.clone());
            *count(task)
        });
        if let Some(errors) = errors.filter(|&errors| errors >= most) {
            self.fail_task(key, &format!("failed {errors} times, most recently with: {message}"));
        }
    }
}
