//! The `Work` service.

use std::time::Duration;

use futures::StreamExt;
use futures::stream::BoxStream;
use sdmc_proto::v1::work_server::Work;
use sdmc_proto::v1::{
    Claim, GetJobRequest, GetJobResponse, HeartbeatRequest, HeartbeatResponse, JoinRequest,
    JoinResponse, LeaseRequest, LeaseResponse, LeaveRequest, LeaveResponse, ReportRequest,
    ReportResponse, TaskOutcome, Versions,
};
use sdmc_proto::{REPORT_OUTAGE, brief, check_id, parts, to_status};
use tonic::{Request, Response, Status};

use super::Coordinator;
use crate::scheduler::{
    Grant, JobId, LeaseId, Outcome, TaskKey, UnknownWorker, WorkerId, WorkerInfo,
};

/// How long a request for a lease waits for a task to come up.
const LEASE_WAIT: Duration = Duration::from_secs(5);

fn unknown(error: UnknownWorker) -> Status {
    Status::not_found(error.to_string())
}

fn worker_id(text: &str) -> Result<WorkerId, Status> {
    check_id(text).map(|()| text.into()).map_err(to_status)
}

fn lease_of(claim: Claim) -> (LeaseId, TaskKey) {
    (LeaseId(claim.lease_id), TaskKey { folder: claim.folder.into(), index: claim.index })
}

impl Coordinator {
    fn name_of(&self, worker: &WorkerId) -> String {
        self.state().scheduler.worker_name(worker)
    }

    /// Whether a task that is reported done has committed to this store. A lease from an earlier
    /// coordinator may have been served in another.
    async fn is_committed_here(&self, lease: LeaseId, task: &TaskKey) -> Result<bool, Status> {
        let jobs = {
            let state = self.state();
            if lease.0.wrapping_sub(self.0.first_lease) < state.scheduler.counters().leases_granted
            {
                return Ok(true);
            }
            state.jobs.clone()
        };
        // The peer's folder is only compared, never opened.
        let mut stages = jobs.values().flat_map(|open| open.plan.stages());
        match stages.find(|stage| stage.folder == *task.folder) {
            Some(stage) => {
                self.0.store.has_record(&stage.record(task.index)).await.map_err(to_status)
            }
            None => Ok(false),
        }
    }

    /// A worker that is refused wakes nobody, or two that a task does not suit would wake each other
    /// for ever.
    async fn await_grant(&self, worker: &WorkerId) -> Result<Grant, UnknownWorker> {
        let grace = self.state().grants_from.checked_sub(self.now());
        if let Some(grace) = grace {
            tokio::time::sleep(grace).await;
        }
        loop {
            let mut woken = std::pin::pin!(self.0.work.notified());
            woken.as_mut().enable();
            let grant = self.state().scheduler.lease(self.now(), worker)?;
            if let Some(grant) = grant {
                self.event(|_, _| ());
                return Ok(grant);
            }
            woken.await;
        }
    }
}

#[tonic::async_trait]
impl Work for Coordinator {
    async fn join(&self, request: Request<JoinRequest>) -> Result<Response<JoinResponse>, Status> {
        let request = request.into_inner();
        let (worker, name) =
            (worker_id(&request.worker_id)?, brief(&request.name, 80).replace('\n', " "));
        if let Some(mismatch) =
            Versions::mismatch(&request.versions.unwrap_or_default(), &Versions::ours())
        {
            tracing::warn!(worker = name, "refused: {mismatch}");
            return Err(Status::failed_precondition(mismatch));
        }
        tracing::info!(worker = name, threads = request.threads, "joined");
        self.event(|scheduler, now| {
            scheduler.join(now, worker, WorkerInfo { name, threads: request.threads })
        });
        Ok(Response::new(JoinResponse {
            store: self.0.store.root().into(),
            coordinator_id: self.0.id.clone(),
            lease_milliseconds: self.0.lease.as_millis() as u64,
            versions: Some(Versions::ours()),
        }))
    }

    async fn lease(
        &self,
        request: Request<LeaseRequest>,
    ) -> Result<Response<LeaseResponse>, Status> {
        let worker = worker_id(&request.get_ref().worker_id)?;
        // A waiting request counts as a sign of life, so it must end well within a lease.
        let Ok(grant) =
            tokio::time::timeout(LEASE_WAIT.min(self.0.lease / 2), self.await_grant(&worker)).await
        else {
            return Ok(Response::new(Default::default()));
        };
        let Grant { lease, job, stage, task } = grant.map_err(unknown)?;
        tracing::debug!(%job, stage, index = task.index, worker = self.name_of(&worker), "leased");
        let claim = Claim { lease_id: lease.0, folder: task.folder.to_string(), index: task.index };
        Ok(Response::new(LeaseResponse { claim: Some(claim), job_id: job.to_string() }))
    }

    type GetJobStream = BoxStream<'static, Result<GetJobResponse, Status>>;

    async fn get_job(
        &self,
        request: Request<GetJobRequest>,
    ) -> Result<Response<Self::GetJobStream>, Status> {
        let job = JobId::from(request.get_ref().job_id.as_str());
        let open = self.state().jobs.get(&job).cloned();
        let open = open.ok_or_else(|| Status::not_found("that job is not running"))?;
        let text =
            parts(open.text.clone()).map(|data| GetJobResponse { data, ..Default::default() });
        let scenarios = parts(open.scenarios.clone())
            .map(|scenarios| GetJobResponse { scenarios, ..Default::default() });
        Ok(Response::new(futures::stream::iter(text.chain(scenarios).map(Ok)).boxed()))
    }

    async fn heartbeat(
        &self,
        request: Request<HeartbeatRequest>,
    ) -> Result<Response<HeartbeatResponse>, Status> {
        let request = request.into_inner();
        let worker = worker_id(&request.worker_id)?;
        let held: Vec<_> = request.claims.into_iter().map(lease_of).collect();
        let abandon = self
            .event(|scheduler, now| scheduler.heartbeat(now, &worker, &held))
            .map_err(unknown)?;
        Ok(Response::new(HeartbeatResponse {
            abandon: abandon.into_iter().map(|lease| lease.0).collect(),
        }))
    }

    async fn report(
        &self,
        request: Request<ReportRequest>,
    ) -> Result<Response<ReportResponse>, Status> {
        let is_outage =
            request.metadata().get(REPORT_OUTAGE.0).is_some_and(|cause| cause == REPORT_OUTAGE.1);
        let request = request.into_inner();
        let (worker, message) = (worker_id(&request.worker_id)?, brief(&request.message, 1000));
        let failed = |may_retry| Outcome::Failed { message: message.clone(), may_retry };
        let mut outcome = match request.outcome() {
            TaskOutcome::Done => Outcome::Done,
            TaskOutcome::HandedBack => Outcome::HandedBack,
            TaskOutcome::Error if is_outage => Outcome::Outage(message.clone()),
            TaskOutcome::Error => failed(true),
            TaskOutcome::Fatal => failed(false),
            TaskOutcome::Unspecified => {
                return Err(Status::invalid_argument("the report has no outcome"));
            }
        };
        let (lease, task) = lease_of(
            request.claim.ok_or_else(|| Status::invalid_argument("the report names no task"))?,
        );
        if outcome == Outcome::Done && !self.is_committed_here(lease, &task).await? {
            outcome = Outcome::HandedBack;
        }
        if matches!(outcome, Outcome::Failed { .. } | Outcome::Outage(_)) {
            tracing::warn!(
                worker = self.name_of(&worker),
                "task {} of {} failed: {message}",
                task.index,
                brief(&task.folder, 100)
            );
        }
        self.event(|scheduler, now| scheduler.report(now, &worker, lease, &task, outcome));
        Ok(Response::new(Default::default()))
    }

    async fn leave(
        &self,
        request: Request<LeaveRequest>,
    ) -> Result<Response<LeaveResponse>, Status> {
        let request = request.into_inner();
        let worker = worker_id(&request.worker_id)?;
        let name = self.name_of(&worker);
        match request.problem.as_str() {
            "" => tracing::info!(worker = name, "left"),
            problem => tracing::warn!(worker = name, "left: {}", brief(problem, 1000)),
        }
        self.event(|scheduler, now| scheduler.leave(now, &worker));
        Ok(Response::new(Default::default()))
    }
}
