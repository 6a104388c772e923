//! What must hold between any two events.

use std::collections::BTreeSet;

use super::Scheduler;
use super::task::MAX_COPIES;

macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}

impl Scheduler {
    /// Describes the first broken invariant, if any. It visits every task, worker and lease.
    pub fn check_invariants(&self) -> Result<(), String> {
        self.check_jobs()?;
        self.check_stages()?;
        self.check_workers()
    }

    fn check_jobs(&self) -> Result<(), String> {
        let mut used = BTreeSet::new();
        for (id, job) in &self.jobs {
            ensure!(job.current().is_some(), "job {id} runs past its last stage");
            for (place, spec) in job.stages.iter().enumerate() {
                let folder = &spec.folder;
                let Some(stage) = self.stages.get(folder) else {
                    return Err(format!("job {id} needs {folder}, which is forgotten"));
                };
                let complete = stage.remaining() == 0;
                ensure!(stage.tasks() == spec.tasks, "job {id} has another size for {folder}");
                ensure!(place >= job.passed || complete, "job {id} passed {folder} too soon");
                ensure!(place != job.passed || !complete, "job {id} is stuck at complete {folder}");
                used.insert(folder);
            }
        }
        ensure!(used.len() == self.stages.len(), "a stage that no job uses is remembered");
        for (id, _) in &self.ended {
            ensure!(!self.jobs.contains_key(id), "job {id} has ended and is running");
        }
        Ok(())
    }

    fn check_stages(&self) -> Result<(), String> {
        for (folder, stage) in &self.stages {
            stage.check().map_err(|broken| format!("in {folder}, {broken}"))?;
            for (index, task) in stage.started() {
                ensure!(task.copies.len() <= MAX_COPIES, "{folder}/{index} has too many copies");
                ensure!(
                    !matches!(&task.copies[..], [(first, _), (second, _)] if first == second),
                    "{folder}/{index} runs twice on one worker"
                );
                ensure!(
                    task.errors < self.settings.max_errors.max(1)
                        && task.outages < self.settings.max_outages.max(1)
                        && task.hangs < self.settings.max_hangs.max(1)
                        && task.losses < self.settings.max_losses.max(1),
                    "{folder}/{index} has reached a bound, and its jobs run on"
                );
                for (holder, id) in &task.copies {
                    let lease = self.workers.get(holder).and_then(|worker| worker.leases.get(id));
                    ensure!(
                        lease.is_some_and(|l| l.task.folder == *folder && l.task.index == index),
                        "{folder}/{index} has a copy for which {holder} has no lease"
                    );
                }
            }
        }
        Ok(())
    }

    fn check_workers(&self) -> Result<(), String> {
        for (id, worker) in &self.workers {
            for (lease_id, lease) in &worker.leases {
                let stage = self.stages.get(&lease.task.folder);
                let task = stage.and_then(|stage| stage.task(lease.task.index));
                ensure!(
                    task.is_some_and(|task| task.copies.contains(&(id.clone(), *lease_id))),
                    "{id} has a lease that {:?} does not know",
                    lease.task
                );
                ensure!(!lease.alone || worker.leases.len() == 1, "a suspect has company on {id}");
            }
        }
        for id in &self.draining {
            ensure!(self.workers.contains_key(id), "{id} is draining, but has gone");
        }
        Ok(())
    }
}
