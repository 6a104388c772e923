//! A job's life: submission, the barriers between its stages, and its ending.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use super::stage::Stage;
use super::{Ending, JobId, Scheduler, StageSpec, TaskKey};

#[derive(Debug)]
pub(super) struct Job {
    pub stages: Vec<StageSpec>,
    /// How many of its first stages are complete.
    pub passed: usize,
    /// Its place in the line of jobs that have equally many tasks running.
    pub turn: u64,
}

impl Job {
    pub fn current(&self) -> Option<&StageSpec> {
        self.stages.get(self.passed)
    }

    pub fn stage_in(&self, folder: &str) -> Option<&StageSpec> {
        self.stages.iter().find(|spec| &*spec.folder == folder)
    }
}

impl Scheduler {
    /// Starts a job, given its stages in order and the tasks of each that the store already holds.
    ///
    /// Does nothing if the job is running. A job that has ended starts afresh, and its old ending
    /// is dropped if nobody took it. A job fails at once if a stage is too large, or differs in
    /// size from another of the same folder.
    pub fn submit(&mut self, _now: Duration, id: JobId, stages: Vec<(StageSpec, BTreeSet<u64>)>) {
        if self.jobs.contains_key(&id) {
            return;
        }
        self.ended.retain(|(ended, _)| *ended != id);
        if let Err(cause) = self.check_sizes(stages.iter().map(|(spec, _)| spec)) {
            self.ended.push((id, Ending::Failed(cause)));
            return;
        }
        let mut specs = Vec::with_capacity(stages.len());
        for (spec, committed) in stages {
            self.stages.entry(spec.folder.clone()).or_insert_with(|| Stage::new(spec.tasks));
            self.mark_done(&spec.folder, committed);
            specs.push(spec);
        }
        self.last_turn += 1;
        self.jobs.insert(id, Job { stages: specs, passed: 0, turn: self.last_turn });
        self.pass_barriers();
    }

    /// Takes note of tasks found in the store, whoever committed them.
    pub fn observe_committed(
        &mut self,
        _now: Duration,
        folder: &str,
        indices: impl IntoIterator<Item = u64>,
    ) {
        self.counters.tasks_done += self.mark_done(folder, indices);
        if self.stages.get(folder).is_some_and(|stage| stage.remaining() == 0) {
            self.pass_barriers();
        }
    }

    /// The folders of the stages that jobs are at, once each: those worth listing.
    pub fn current_folders(&self) -> Vec<Arc<str>> {
        let folders: BTreeSet<_> = self.fronts().map(|front| &front.spec.folder).collect();
        folders.into_iter().cloned().collect()
    }

    /// Ends a job, and returns whether it was running. Tasks that another job needs run on.
    pub fn cancel(&mut self, _now: Duration, id: &JobId) -> bool {
        let running = self.jobs.contains_key(id);
        self.end_jobs(|job_id, _| (job_id == id).then_some(Ending::Cancelled));
        running
    }

    /// The jobs that have ended since the last call. The scheduler keeps no other record of them.
    pub fn take_ended(&mut self) -> Vec<(JobId, Ending)> {
        std::mem::take(&mut self.ended)
    }

    /// Fails every job that needs the task.
    pub(super) fn fail_task(&mut self, task: &TaskKey, cause: &str) {
        self.end_jobs(|_, job| {
            let stage = &job.stage_in(&task.folder)?.name;
            Some(Ending::Failed(format!("task {} of stage {stage} {cause}", task.index)))
        });
    }

    /// Every running job, with the stage that it is at.
    pub(super) fn fronts(&self) -> impl Iterator<Item = Front<'_>> {
        self.jobs.iter().filter_map(|(id, job)| {
            let spec = job.current()?;
            Some(Front { id, turn: job.turn, spec, stage: self.stages.get(&spec.folder)? })
        })
    }

    fn check_sizes<'a>(&self, specs: impl Iterator<Item = &'a StageSpec>) -> Result<(), String> {
        let mut sizes = BTreeMap::new();
        for StageSpec { folder, name, tasks } in specs {
            let limit = StageSpec::MAX_TASKS;
            if *tasks > limit {
                return Err(format!("stage {name} has {tasks} tasks, and the limit is {limit}"));
            }
            let known = self.stages.get(folder).map_or(*tasks, Stage::tasks);
            let known = *sizes.entry(folder).or_insert(known);
            if *tasks != known {
                return Err(format!("stage {name} has {tasks} tasks, but {folder} has {known}"));
            }
        }
        Ok(())
    }

    /// Returns how many of the tasks were not known to be done.
    fn mark_done(&mut self, folder: &str, indices: impl IntoIterator<Item = u64>) -> u64 {
        let Some(stage) = self.stages.get_mut(folder) else { return 0 };
        let before = stage.done();
        for task in indices.into_iter().filter_map(|index| stage.complete(index)) {
            task.revoke_leases(&mut self.workers);
        }
        stage.done() - before
    }

    fn pass_barriers(&mut self) {
        let complete = |spec: &StageSpec| {
            self.stages.get(&spec.folder).is_some_and(|stage| stage.remaining() == 0)
        };
        for job in self.jobs.values_mut() {
            while job.current().is_some_and(complete) {
                job.passed += 1;
            }
        }
        self.end_jobs(|_, job| job.current().is_none().then_some(Ending::Done));
    }

    /// Ends the jobs that `ending` picks, and forgets the stages that only they used.
    fn end_jobs(&mut self, ending: impl Fn(&JobId, &Job) -> Option<Ending>) {
        let before = self.jobs.len();
        self.jobs.retain(|id, job| {
            let Some(ending) = ending(id, job) else { return true };
            self.ended.push((id.clone(), ending));
            false
        });
        if self.jobs.len() == before {
            return;
        }
        let used: BTreeSet<_> =
            self.jobs.values().flat_map(|job| &job.stages).map(|spec| &spec.folder).collect();
        self.stages.retain(|folder, stage| {
            let keep = used.contains(folder);
            if !keep {
                stage.started().for_each(|(_, task)| task.revoke_leases(&mut self.workers));
            }
            keep
        });
    }
}

/// A running job and the stage that it is at.
#[derive(Clone, Copy)]
pub(super) struct Front<'a> {
    pub id: &'a JobId,
    pub turn: u64,
    pub spec: &'a StageSpec,
    pub stage: &'a Stage,
}
