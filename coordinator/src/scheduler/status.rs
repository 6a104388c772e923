//! What people are shown: progress, the time left, and why a job waits.

use std::time::Duration;

use super::stage::Stage;
use super::task::Queue;
use super::{JobId, Scheduler, StageSpec, WorkerId};

/// The progress of a running job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobStatus {
    /// Its stages, in order.
    pub stages: Vec<StageStatus>,
    /// The place in `stages` of the one that it is at.
    pub current: usize,
    /// The time left in the current stage only, as its tasks say nothing of what later ones cost.
    /// Unknown while there are no workers, and until one of the stage's tasks has been timed.
    pub stage_time_left: Option<Duration>,
    /// Why none of its tasks is running, if none is.
    pub waiting: Option<String>,
}

/// The progress of one stage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StageStatus {
    /// What the job calls it.
    pub name: String,
    /// How many tasks it has.
    pub tasks: u64,
    /// How many are done.
    pub done: u64,
    /// How many are running. A task with two copies counts once.
    pub running: u64,
}

/// A worker that is present.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkerStatus {
    /// Its id.
    pub id: WorkerId,
    /// The name that it gave.
    pub name: String,
    /// The threads that it has.
    pub threads: u32,
    /// How many leases it holds.
    pub running: u64,
    /// The time since it was last heard.
    pub silent_for: Duration,
}

impl Scheduler {
    /// The running jobs, by id.
    pub fn jobs(&self) -> Vec<JobId> {
        self.jobs.keys().cloned().collect()
    }

    /// The progress of a job, if it is running.
    pub fn job_status(&self, now: Duration, id: &JobId) -> Option<JobStatus> {
        let job = self.jobs.get(id)?;
        let current = self.stages.get(&job.current()?.folder)?;
        Some(JobStatus {
            stages: job.stages.iter().map(|spec| self.stage_status(spec)).collect::<Option<_>>()?,
            current: job.passed,
            stage_time_left: self.time_left(current),
            waiting: (current.leases() == 0).then(|| self.why_waiting(now, current)),
        })
    }

    /// The workers, by id.
    pub fn workers(&self, now: Duration) -> Vec<WorkerStatus> {
        self.workers
            .iter()
            .map(|(id, worker)| WorkerStatus {
                id: id.clone(),
                name: worker.info.name.clone(),
                threads: worker.info.threads,
                running: worker.leases.len() as u64,
                silent_for: now.saturating_sub(worker.last_heard),
            })
            .collect()
    }

    fn stage_status(&self, spec: &StageSpec) -> Option<StageStatus> {
        let stage = self.stages.get(&spec.folder)?;
        let name = spec.name.clone();
        Some(StageStatus { name, tasks: spec.tasks, done: stage.done(), running: stage.running() })
    }

    /// By Little's law, tasks finish at the rate of those in progress over their mean duration.
    fn time_left(&self, stage: &Stage) -> Option<Duration> {
        let threads = self.gauges().threads;
        let mean = stage.mean_duration().filter(|_| threads > 0)?;
        let share = threads as f64 / self.current_folders().len() as f64;
        let remaining = stage.remaining() as f64;
        let at_once = share.max(stage.running() as f64).min(remaining);
        Duration::try_from_secs_f64(mean.as_secs_f64() * remaining / at_once).ok()
    }

    fn why_waiting(&self, now: Duration, stage: &Stage) -> String {
        if self.workers.is_empty() {
            return "no workers are connected".into();
        }
        if let Some((index, task)) = stage.due(Queue::Suspects, now).next() {
            let losses = task.losses;
            return format!(
                "task {index} lost its worker {losses} times, and waits for a free one to run alone"
            );
        }
        let failed = stage
            .started()
            .filter_map(|(index, task)| Some((task.ready_at, index, task.last_error.as_ref()?)));
        let busy = self.stages.values().any(|stage| stage.leases() > 0);
        match failed.max() {
            // Past its own backoff, a task can still be held up by that of the workers.
            Some((ready_at, index, message)) if now < ready_at || !busy => {
                format!("task {index} is backing off after an error: {message}")
            }
            _ if busy => "the workers are busy with other jobs".into(),
            _ => "no worker has asked for a task yet".into(),
        }
    }
}
