//! `status`.

use sdmc_common::Result;
use sdmc_proto::v1::{GetStatusResponse, JobState, JobStatus, StageStatus, WorkerStatus};
use serde_json::{Value, json};

use crate::arguments::Status;
use crate::cluster::Client;
use crate::text::{self, count, counted, seconds, table};

/// The JSON lists every worker.
const WORKERS_SHOWN: usize = 20;

pub async fn status(arguments: Status) -> Result<()> {
    let client = Client::new(arguments.remote.connect()?);
    let GetStatusResponse { jobs, workers } = client.status(arguments.id.as_deref()).await?;
    if !arguments.json {
        let described: String =
            jobs.iter().map(|job| describe_job(job, arguments.id.is_some())).collect();
        let jobs = if jobs.is_empty() { "No jobs.\n" } else { &described };
        return text::print(&format!("{jobs}\n{}", describe_workers(&workers)));
    }
    let mut value = match (&arguments.id, jobs.first()) {
        (Some(_), Some(job)) => job_json(job),
        _ => json!({ "jobs": jobs.iter().map(job_json).collect::<Vec<_>>() }),
    };
    value["workers"] = (workers.iter())
        .map(|WorkerStatus { name, threads, running, silent_seconds }| {
            json!({ "name": name, "threads": threads, "running": running, "silent_seconds": silent_seconds })
        })
        .collect();
    text::print(&format!("{value:#}\n"))
}

pub(super) fn state_name(state: JobState) -> &'static str {
    match state {
        JobState::Running => "running",
        JobState::Done => "done",
        JobState::Failed => "failed",
        JobState::Cancelled => "cancelled",
        JobState::Unspecified => "unknown",
    }
}

fn job_json(job: &JobStatus) -> Value {
    let stage = |StageStatus { name, tasks, done, running, reused }: &StageStatus| json!({ "name": name, "tasks": tasks, "done": done, "running": running, "reused": reused });
    json!({
        "id": job.job_id,
        "name": job.name,
        "state": state_name(job.state()),
        "reason": Some(&job.reason).filter(|reason| !reason.is_empty()),
        "seconds_left": job.seconds_left,
        "stages": job.stages.iter().map(stage).collect::<Vec<_>>(),
    })
}

fn describe_job(job: &JobStatus, in_full: bool) -> String {
    let running = job.state() == JobState::Running;
    let mut text = format!("{}  {}  {}", job.job_id, job.name, state_name(job.state()));
    if let Some(left) = job.seconds_left {
        text += &format!(", about {} left", seconds(left));
    }
    text.push('\n');
    if !job.reason.is_empty() {
        text += &format!("  {}: {}\n", if running { "waiting" } else { "cause" }, job.reason);
    }
    if running || in_full {
        let rows = job.stages.iter().map(|stage| {
            vec![stage.name.clone(), count(stage.done), count(stage.running), count(stage.tasks)]
        });
        text += &table(&["stage", "done", "running", "tasks"], rows);
    }
    text
}

fn describe_workers(workers: &[WorkerStatus]) -> String {
    if workers.is_empty() {
        return "No workers.\n".into();
    }
    let threads = workers.iter().map(|worker| u64::from(worker.threads)).sum();
    let rows = workers.iter().take(WORKERS_SHOWN).map(|worker| {
        let heard = format!("{} ago", seconds(worker.silent_seconds));
        vec![worker.name.clone(), worker.threads.to_string(), worker.running.to_string(), heard]
    });
    let more = if workers.len() > WORKERS_SHOWN { "  ...\n" } else { "" };
    let listed = table(&["worker", "threads", "running", "heard"], rows);
    format!(
        "{} with {}:\n{listed}{more}",
        counted(workers.len() as u64, "worker"),
        counted(threads, "thread")
    )
}
