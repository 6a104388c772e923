//! Jobs and workers, as the API describes them.

use sdmc_proto::brief;
use sdmc_proto::v1::{JobState, JobStatus, StageStatus, WorkerStatus};

use super::ledger::{StageCount, Verdict};
use super::lifecycle::Standing;
use super::{Coordinator, OpenJob};
use crate::scheduler::{self, Ending, JobId};

/// With the limits on jobs and on texts, this keeps a response under 4 MiB.
const MAX_WORKERS: usize = 10_000;
const MAX_REASON: usize = 1500;

impl Verdict {
    pub(super) fn state(&self) -> JobState {
        match self {
            Self::Done(_) => JobState::Done,
            Self::Failed(_) => JobState::Failed,
            Self::Cancelled => JobState::Cancelled,
        }
    }
}

impl Coordinator {
    pub(super) fn describe_job(&self, job: &JobId, standing: Standing) -> JobStatus {
        let status = match standing {
            Standing::Open(open) => self.describe_open(job, &open),
            Standing::Ended(closure) => JobStatus {
                state: closure.verdict.state().into(),
                reason: match (closure.verdict, self.state().unwritten.get(job)) {
                    (Verdict::Failed(cause), _) => cause,
                    (_, Some((_, error))) => format!(
                        "this is not yet recorded, so a restart would take the job up again: {error}"
                    ),
                    _ => String::new(),
                },
                stages: (closure.stages.into_iter())
                    .map(|StageCount { name, tasks, done, reused }| StageStatus {
                        name,
                        tasks,
                        done,
                        running: 0,
                        reused,
                    })
                    .collect(),
                name: closure.name,
                ..JobStatus::default()
            },
        };
        JobStatus { job_id: job.to_string(), reason: brief(&status.reason, MAX_REASON), ..status }
    }

    fn describe_open(&self, job: &JobId, open: &OpenJob) -> JobStatus {
        let mut status = JobStatus {
            name: open.name.clone(),
            state: JobState::Running.into(),
            ..JobStatus::default()
        };
        let state = self.state();
        let Some(progress) = state.scheduler.job_status(self.now(), job) else {
            status.reason = match state.unrecorded.get(job) {
                Some(Ending::Failed(cause)) => {
                    format!("it has failed, which is not yet recorded in the store: {cause}")
                }
                _ => "its ending is not yet recorded in the store".into(),
            };
            return status;
        };
        status.seconds_left = seconds_left(open, &progress);
        status.reason = progress.waiting.unwrap_or_default();
        status.stages = (progress.stages.into_iter().zip(&open.reused))
            .map(|(stage, &reused)| StageStatus {
                name: stage.name,
                tasks: stage.tasks,
                done: stage.done,
                running: stage.running,
                reused,
            })
            .collect();
        status
    }

    pub(super) fn describe_workers(&self) -> Vec<WorkerStatus> {
        let mut workers = self.state().scheduler.workers(self.now());
        workers.sort_by(|a, b| a.name.cmp(&b.name));
        let describe = |worker: scheduler::WorkerStatus| WorkerStatus {
            name: worker.name,
            threads: worker.threads,
            running: worker.running as u32,
            silent_seconds: worker.silent_for.as_secs_f64(),
        };
        workers.into_iter().take(MAX_WORKERS).map(describe).collect()
    }
}

/// The current stage's measured pace, carried to later stages by the plan's idea of their work.
fn seconds_left(open: &OpenJob, progress: &scheduler::JobStatus) -> Option<f64> {
    let work_left: Vec<f64> = (open.plan.stages().iter().zip(&progress.stages))
        .map(|(stage, count)| {
            open.plan.work(stage.step) * (count.tasks - count.done) as f64 / count.tasks as f64
        })
        .collect();
    let current = work_left.get(progress.current).filter(|&&work| work > 0.0)?;
    Some(progress.stage_time_left?.as_secs_f64() * work_left.iter().sum::<f64>() / current)
}
