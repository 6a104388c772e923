//! Tasks that run on and on, on workers that live.
//!
//! A hung task cannot be told from a long one. So the newest copy is withdrawn, the oldest goes on, and the
//! next gets twice the time. Withdrawing a task's only copy loses its work, so that one is given far longer.

use std::time::Duration;

use super::{LeaseId, Scheduler, TaskKey, WorkerId};

/// A copy that is to be withdrawn.
struct Hung {
    worker: WorkerId,
    lease: LeaseId,
    task: TaskKey,
    /// Its task's count, with this one.
    hangs: u32,
    age: Duration,
}

impl Scheduler {
    /// Returns a line for the log on each.
    pub(super) fn withdraw_hung_copies(&mut self, now: Duration) -> Vec<String> {
        let mut notes = Vec::new();
        for Hung { worker, lease, task: key, hangs, age } in self.hung_copies(now) {
            let name = self.worker_name(&worker);
            let is_wanted = self.update_task(&key, |task| {
                task.hangs = hangs;
                task.note_report(lease);
                for (holder, _) in task.copies.clone() {
                    task.note_failure_on(&holder);
                }
                (task.ready_at, task.watched_since) = (now, now);
            });
            if is_wanted.is_none() {
                continue;
            }
            self.close_lease(now, &worker, lease);
            self.counters.hung_copies += 1;
            let what = format!("on {name} for {} s", age.as_secs());
            if hangs >= self.settings.max_hangs {
                self.fail_task(&key, &format!("hung each time that it ran, most recently {what}"));
            }
            notes.push(format!(
                "task {} of {} hung {what}, and is withdrawn",
                key.index, key.folder
            ));
        }
        notes
    }

    fn hung_copies(&self, now: Duration) -> Vec<Hung> {
        let mut found = Vec::new();
        for (folder, stage) in &self.stages {
            let mean = stage.mean_duration();
            for (index, task) in stage.started() {
                let Some((worker, lease)) = task.copies.last() else { continue };
                let (hangs, since) = match task.copies.len() {
                    1 => (task.hangs.max(self.settings.lone_hangs), task.watched_since),
                    _ => (task.hangs, task.since),
                };
                let age = now.saturating_sub(since.max(self.resumed));
                if age >= self.settings.hang_age(mean, hangs) {
                    let task = TaskKey { folder: folder.clone(), index };
                    found.push(Hung {
                        worker: worker.clone(),
                        lease: *lease,
                        task,
                        hangs: hangs + 1,
                        age,
                    });
                }
            }
        }
        found
    }
}
