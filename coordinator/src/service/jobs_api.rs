//! The `Jobs` service.

use std::time::Duration;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use sdmc_common::job::Source;
use sdmc_proto::v1::jobs_server::Jobs;
use sdmc_proto::v1::{
    CancelRequest, CancelResponse, FetchRequest, FetchResponse, GetStatusRequest,
    GetStatusResponse, JobState, JobStatus, SubmitRequest, SubmitResponse,
};
use sdmc_proto::{FETCH_TOTALS, brief, check_id, new_job_id, parts, to_status};
use tonic::{Request, Response, Status, Streaming};

use super::Coordinator;
use super::ledger::{Closure, Verdict};
use super::lifecycle::Standing;
use crate::scheduler::{Ending, JobId};

const MAX_WAIT: Duration = Duration::from_secs(10);
const MAX_JOBS: usize = 1000;
const LATEST_ENDED: usize = 10;

fn job_id(text: &str) -> Result<JobId, Status> {
    check_id(text).map(|()| text.into()).map_err(to_status)
}

impl Coordinator {
    async fn standing(&self, job: &JobId) -> Result<Standing, Status> {
        self.find(job)
            .await
            .map_err(to_status)?
            .ok_or_else(|| Status::not_found(format!("there is no job {job}")))
    }

    async fn await_ending(&self, job: &JobId, wait: Duration) {
        let mut ended = self.0.ended.subscribe();
        // Not `wait_for`, which would take the state's lock while it holds the channel's.
        let ending = async { while self.is_open(job) && ended.changed().await.is_ok() {} };
        let _ = tokio::time::timeout(wait.min(MAX_WAIT), ending).await;
    }

    fn is_open(&self, job: &JobId) -> bool {
        self.state().jobs.contains_key(job)
    }

    async fn describe_all(&self) -> Vec<JobStatus> {
        let mut ids: Vec<JobId> =
            self.state().jobs.keys().take(MAX_JOBS - 2 * LATEST_ENDED).cloned().collect();
        ids.extend(self.state().unwritten.keys().rev().take(LATEST_ENDED).cloned());
        // When the store is down, the running jobs are what tells why.
        let ended = tokio::time::timeout(Duration::from_secs(3), self.0.ledger.ended()).await;
        ids.extend(ended.into_iter().flatten().flatten().rev().take(LATEST_ENDED));
        ids.sort();
        ids.dedup();
        let describe = |job: JobId| async move {
            match self.standing(&job).await {
                Ok(standing) => self.describe_job(&job, standing),
                // One record that cannot be read must not hide the other jobs.
                Err(error) => JobStatus {
                    job_id: job.to_string(),
                    reason: error.message().into(),
                    ..JobStatus::default()
                },
            }
        };
        stream::iter(ids).map(describe).buffered(LATEST_ENDED).collect().await
    }
}

/// A client that hangs up drops its handler. Work on a task of its own cannot be left half done.
async fn to_completion<T: Send + 'static>(
    work: impl Future<Output = sdmc_common::Result<T>> + Send + 'static,
) -> Result<T, Status> {
    tokio::spawn(work)
        .await
        .map_err(|error| Status::internal(error.to_string()))?
        .map_err(to_status)
}

#[tonic::async_trait]
impl Jobs for Coordinator {
    async fn submit(
        &self,
        request: Request<Streaming<SubmitRequest>>,
    ) -> Result<Response<SubmitResponse>, Status> {
        let mut messages = request.into_inner();
        let first = messages
            .message()
            .await?
            .ok_or_else(|| Status::invalid_argument("the submission is empty"))?;
        let job = job_id(&if first.job_id.is_empty() {
            new_job_id().map_err(to_status)?
        } else {
            first.job_id
        })?;
        let (mut text, mut scenarios) = (first.data.to_vec(), first.scenarios.to_vec());
        while text.len() <= Source::MAX_BYTES
            && let Some(message) = messages.message().await?
        {
            if scenarios.len() + message.scenarios.len() > Source::MAX_SCENARIO_BYTES {
                return Err(Status::invalid_argument(
                    "the scenario file is too large: it may hold at most 1 GiB",
                ));
            }
            text.extend_from_slice(&message.data);
            scenarios.extend_from_slice(&message.scenarios);
        }
        let mut source =
            Source::decode(brief(&first.name, 200).replace('\n', " "), &text).map_err(to_status)?;
        source.scenarios = (!scenarios.is_empty()).then(|| scenarios.into());
        let (coordinator, id) = (self.clone(), job.clone());
        match to_completion(async move { coordinator.submit(&id, source).await }).await? {
            true => Ok(Response::new(SubmitResponse { job_id: job.to_string() })),
            false => Err(Status::already_exists(format!("another job has the id {job}"))),
        }
    }

    async fn get_status(
        &self,
        request: Request<GetStatusRequest>,
    ) -> Result<Response<GetStatusResponse>, Status> {
        let request = request.into_inner();
        let jobs = if request.job_id.is_empty() {
            self.describe_all().await
        } else {
            let job = job_id(&request.job_id)?;
            self.await_ending(&job, Duration::from_millis(request.wait_milliseconds.into())).await;
            vec![self.describe_job(&job, self.standing(&job).await?)]
        };
        Ok(Response::new(GetStatusResponse { jobs, workers: self.describe_workers() }))
    }

    type FetchStream = BoxStream<'static, Result<FetchResponse, Status>>;

    async fn fetch(
        &self,
        request: Request<FetchRequest>,
    ) -> Result<Response<Self::FetchStream>, Status> {
        let job = job_id(&request.get_ref().job_id)?;
        let refuse = |why: &str| {
            Err(Status::failed_precondition(brief(
                &format!("the job {job} has no results: {why}"),
                1200,
            )))
        };
        let outcome = match self.standing(&job).await? {
            Standing::Ended(Closure { verdict: Verdict::Done(outcome), .. }) => outcome,
            Standing::Ended(Closure { verdict: Verdict::Failed(cause), .. }) => {
                return refuse(&format!("it failed: {cause}"));
            }
            Standing::Ended(_) => return refuse("it was cancelled"),
            Standing::Open(_) => return refuse("it is still running"),
        };
        let file = match (request.metadata().get(FETCH_TOTALS.0), outcome.totals) {
            (None, _) => outcome.file,
            (Some(file), Some(totals)) if file == FETCH_TOTALS.1 => totals,
            _ => return refuse("it has no such file; only a book has totals"),
        };
        let summary =
            serde_json::to_string(&outcome.summary).map_err(|error| to_status(error.into()))?;
        let head = FetchResponse { data: Bytes::new(), total_bytes: file.bytes, summary };
        let messages = |bytes| {
            stream::iter(
                parts(bytes).map(|data| Ok(FetchResponse { data, ..FetchResponse::default() })),
            )
        };
        let body = self.0.store.stream_blob(file).map_err(to_status).map_ok(messages).try_flatten();
        Ok(Response::new(stream::iter([Ok(head)]).chain(body).boxed()))
    }

    async fn cancel(
        &self,
        request: Request<CancelRequest>,
    ) -> Result<Response<CancelResponse>, Status> {
        let job = job_id(&request.get_ref().job_id)?;
        self.standing(&job).await?;
        let (coordinator, id) = (self.clone(), job.clone());
        to_completion(async move { coordinator.end(&id, Ending::Cancelled).await }).await?;
        let state = match self.standing(&job).await? {
            Standing::Ended(closure) => closure.verdict.state(),
            Standing::Open(_) => JobState::Running,
        };
        Ok(Response::new(CancelResponse { state: state.into() }))
    }
}
