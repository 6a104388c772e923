//! Calls to a coordinator's `Jobs` service. Every call is safe to repeat, so outages are ridden out.

use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use sdmc_common::format::Summary;
use sdmc_common::job::Source;
use sdmc_common::{Error, Result};
use sdmc_proto::v1::{
    CancelRequest, FetchRequest, GetStatusRequest, GetStatusResponse, JobState, JobStatus,
    SubmitRequest,
};
use sdmc_proto::{Connection, FETCH_TOTALS, from_status, new_job_id, parts};
use sdmc_worker::{Count, Progress, patience};

use crate::destination::Destination;

/// How long a one-off command waits for an absent coordinator: enough for a quick restart.
const BRIEFLY: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const POLL_MILLISECONDS: u32 = 250;

/// A job is said to wait only after this long, since it does for a moment between stages.
const NOTABLE_WAIT: Duration = Duration::from_secs(2);

pub struct Client {
    connection: Connection,
    /// How long a submission waits for the coordinator.
    submit_patience: Duration,
}

/// Repeats a call while it may succeed later, for up to `patience` after its first failure.
async fn persist<T, F: Future<Output = Result<T>>>(
    patience: Duration,
    call: impl Fn() -> F,
) -> Result<T> {
    let mut first_failure = None;
    loop {
        match call().await {
            Err(error)
                if error.may_retry()
                    && first_failure.is_none_or(|since: Instant| since.elapsed() < patience) =>
            {
                if first_failure.is_none() {
                    first_failure = Some(Instant::now());
                    tracing::warn!("{error}; still trying");
                }
            }
            outcome => return outcome,
        }
        // A call may carry a large file, and is repeated less often as the wait goes on.
        let waited = first_failure.map_or(Duration::ZERO, |since| since.elapsed());
        tokio::time::sleep((waited / 10).clamp(RETRY_PAUSE, LONGEST_PAUSE)).await;
    }
}

impl Client {
    pub fn new(connection: Connection) -> Self {
        Self { connection, submit_patience: BRIEFLY }
    }

    /// For a command that goes on to follow its job, and so may as well wait for a coordinator to start.
    pub fn patient(self) -> Self {
        Self { submit_patience: patience(), ..self }
    }

    /// Returns the job's id.
    pub async fn submit(&self, source: &Source) -> Result<String> {
        let head = SubmitRequest {
            job_id: new_job_id()?,
            name: source.name.clone(),
            ..SubmitRequest::default()
        };
        let body = parts(source.text.clone().into())
            .map(|data| SubmitRequest { data, ..SubmitRequest::default() });
        let attachment = parts(source.scenarios.clone().unwrap_or_default())
            .map(|scenarios| SubmitRequest { scenarios, ..SubmitRequest::default() });
        let messages: Vec<SubmitRequest> =
            std::iter::once(head).chain(body).chain(attachment).collect();
        let call = || async {
            self.connection.jobs().submit(stream::iter(messages.clone())).await.map_err(from_status)
        };
        Ok(persist(self.submit_patience, call).await?.into_inner().job_id)
    }

    pub async fn status(&self, job: Option<&str>) -> Result<GetStatusResponse> {
        persist(BRIEFLY, || self.poll(job.unwrap_or_default(), 0)).await
    }

    async fn poll(&self, job: &str, wait_milliseconds: u32) -> Result<GetStatusResponse> {
        let request = GetStatusRequest { job_id: job.into(), wait_milliseconds };
        Ok(self.connection.jobs().get_status(request).await.map_err(from_status)?.into_inner())
    }

    pub async fn cancel(&self, job: &str) -> Result<JobState> {
        let call = || async {
            self.connection
                .jobs()
                .cancel(CancelRequest { job_id: job.into() })
                .await
                .map_err(from_status)
        };
        Ok(persist(BRIEFLY, call).await?.get_ref().state())
    }

    /// Shows a job's progress until it ends, however long the coordinator is away, and fetches it.
    pub async fn follow(
        &self,
        job: &str,
        destination: &Destination,
        progress: &mut impl Progress,
    ) -> Result<Summary> {
        let (mut waiting_since, mut told) = (Instant::now(), String::new());
        loop {
            let status = persist(Duration::MAX, || self.poll(job, POLL_MILLISECONDS))
                .await?
                .jobs
                .pop()
                .unwrap_or_default();
            show(&status, progress);
            match status.state() {
                JobState::Done => {
                    return persist(patience(), || self.download(job, destination)).await;
                }
                JobState::Failed => {
                    return Err(Error::failed(format!("the job failed: {}", status.reason)));
                }
                JobState::Cancelled => return Err(Error::failed("the job was cancelled")),
                JobState::Unspecified => {
                    return Err(Error::failed(
                        "the coordinator gave the job no state that this version knows",
                    ));
                }
                JobState::Running if status.reason.is_empty() => {
                    (waiting_since, told) = (Instant::now(), String::new())
                }
                JobState::Running
                    if status.reason != told && waiting_since.elapsed() > NOTABLE_WAIT =>
                {
                    tracing::warn!("waiting: {}", status.reason);
                    (waiting_since, told) = (Instant::now(), status.reason);
                }
                JobState::Running => {}
            }
        }
    }

    pub async fn fetch(&self, job: &str, destination: &Destination) -> Result<Summary> {
        persist(BRIEFLY, || self.download(job, destination)).await
    }

    /// Those of a book that is done.
    pub async fn fetch_totals(&self, job: &str, destination: &Destination) -> Result<()> {
        let call = || {
            let mut request = tonic::Request::new(FetchRequest { job_id: job.into() });
            request.metadata_mut().insert(
                FETCH_TOTALS.0,
                tonic::metadata::MetadataValue::from_static(FETCH_TOTALS.1),
            );
            self.download_file(request, destination)
        };
        persist(BRIEFLY, call).await.map(drop)
    }

    async fn download(&self, job: &str, destination: &Destination) -> Result<Summary> {
        let summary = self
            .download_file(tonic::Request::new(FetchRequest { job_id: job.into() }), destination)
            .await?;
        if let Some(totals) = &destination.totals {
            self.fetch_totals(job, totals).await?;
        }
        Ok(summary)
    }

    async fn download_file(
        &self,
        request: tonic::Request<FetchRequest>,
        destination: &Destination,
    ) -> Result<Summary> {
        let cut_short = || Error::unavailable("the results were cut short");
        let mut messages =
            self.connection.jobs().fetch(request).await.map_err(from_status)?.into_inner();
        let head = messages.message().await.map_err(from_status)?.ok_or_else(cut_short)?;
        let left = head.total_bytes.saturating_sub(head.data.len() as u64);
        let rest = stream::try_unfold((messages, left), |(mut messages, left)| async move {
            match messages.message().await.map_err(from_status)? {
                Some(message) => Ok(Some((
                    message.data.clone(),
                    (messages, left.saturating_sub(message.data.len() as u64)),
                ))),
                None if left == 0 => Ok(None),
                None => Err(cut_short()),
            }
        });
        destination.write(std::pin::pin!(stream::iter([Ok(head.data)]).chain(rest))).await?;
        // Another version's summary may not read, which costs only the printed table.
        Ok(serde_json::from_str(&head.summary).unwrap_or_default())
    }
}

/// Passes on the stages that are done, and the first that is not.
fn show(status: &JobStatus, progress: &mut impl Progress) {
    for stage in &status.stages {
        progress.update(Count {
            stage: &stage.name,
            tasks: stage.tasks,
            done: stage.done,
            reused: stage.reused,
        });
        if stage.done < stage.tasks {
            break;
        }
    }
}
