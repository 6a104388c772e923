//! A worker's calls to its coordinator, with their time limits, retries and rejoining.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use sdmc_common::job::Source;
use sdmc_common::store::{Location, Store};
use sdmc_common::{Error, ErrorKind, Outage, Result};
use sdmc_proto::v1::{
    Claim, GetJobRequest, HeartbeatRequest, JoinRequest, JoinResponse, LeaseRequest, LeaveRequest,
    ReportRequest, TaskOutcome, Versions,
};
use sdmc_proto::{Connection, REPORT_OUTAGE, brief, check_id, from_status, heartbeat_period};
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};
use tonic::metadata::MetadataValue;
use tonic::{Code, Request, Response, Status};

use super::Settings;
use crate::retrying;

/// Longer than the coordinator holds a request for a lease.
const CALL_LIMIT: Duration = Duration::from_secs(20);
const LEAVE_LIMIT: Duration = Duration::from_secs(3);
const STORE_LIMIT: Duration = Duration::from_secs(15);
const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// What a worker learnt when it last joined.
#[derive(Clone)]
pub(super) struct Membership {
    pub store: Store,
    pub is_remote: bool,
    coordinator: String,
    /// How many times it has joined.
    turn: u64,
}

pub(super) struct Link {
    connection: Connection,
    introduction: JoinRequest,
    membership: Mutex<Option<Membership>>,
    lease_milliseconds: AtomicU64,
    /// Whether the log already says that the coordinator is away.
    away: AtomicBool,
}

/// Why a call gave no answer.
enum Refusal {
    /// The coordinator does not know the worker or the job.
    Unknown,
    Away,
    Final(Error),
}

impl Link {
    pub fn new(connection: Connection, settings: &Settings) -> Self {
        let introduction = JoinRequest {
            worker_id: settings.id.clone(),
            name: settings.name.clone(),
            threads: rayon::current_num_threads() as u32,
            versions: Some(Versions::ours()),
        };
        Self {
            connection,
            introduction,
            membership: Mutex::default(),
            lease_milliseconds: 1000.into(),
            away: false.into(),
        }
    }

    fn id(&self) -> String {
        self.introduction.worker_id.clone()
    }

    pub fn heartbeat_period(&self) -> Duration {
        heartbeat_period(Duration::from_millis(self.lease_milliseconds.load(Ordering::Relaxed)))
    }

    async fn call<T>(
        &self,
        call: impl Future<Output = Result<Response<T>, Status>>,
    ) -> Result<T, Refusal> {
        let error = match timeout(CALL_LIMIT, call).await {
            Ok(Ok(response)) => {
                if self.away.swap(false, Ordering::Relaxed) {
                    tracing::info!("the coordinator answers again");
                }
                return Ok(response.into_inner());
            }
            Ok(Err(status)) if status.code() == Code::NotFound => return Err(Refusal::Unknown),
            Ok(Err(status)) => from_status(status),
            Err(_) => Error::unavailable("the coordinator does not answer"),
        };
        if !error.may_retry() {
            return Err(Refusal::Final(error));
        }
        if !self.away.swap(true, Ordering::Relaxed) {
            tracing::warn!("{error}; still trying");
        }
        Err(Refusal::Away)
    }

    /// The current membership, unless that is the `stale` one: then a new one. Of several calls that
    /// were refused at once, only the first joins.
    pub async fn join(&self, stale: Option<&Membership>) -> Result<Membership> {
        let mut current = self.membership.lock().await;
        if let Some(current) =
            current.as_ref().filter(|current| stale.is_none_or(|stale| stale.turn != current.turn))
        {
            return Ok(current.clone());
        }
        loop {
            match self.call(self.connection.work().join(self.introduction.clone())).await {
                Ok(welcome) => match self.accept(welcome, current.as_ref()).await {
                    Ok(membership) => return Ok(current.insert(membership).clone()),
                    // A store that this worker has used before is only having an outage.
                    Err(error) if error.may_retry() && current.is_some() => {
                        tracing::warn!("{error}")
                    }
                    Err(error) => return Err(error),
                },
                Err(Refusal::Final(error)) => return Err(error),
                Err(_) => {}
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    async fn accept(
        &self,
        welcome: JoinResponse,
        earlier: Option<&Membership>,
    ) -> Result<Membership> {
        if let Some(mismatch) =
            Versions::mismatch(&Versions::ours(), &welcome.versions.unwrap_or_default())
        {
            return Err(Error::failed(mismatch));
        }
        check_id(&welcome.coordinator_id)?;
        self.lease_milliseconds.store(welcome.lease_milliseconds, Ordering::Relaxed);
        let turn = earlier.map_or(0, |earlier| earlier.turn + 1);
        if let Some(earlier) =
            earlier.filter(|earlier| earlier.coordinator == welcome.coordinator_id)
        {
            tracing::info!("joined again, after being taken for lost");
            return Ok(Membership { turn, ..earlier.clone() });
        }
        let location: Location = welcome.store.parse()?;
        let open = || async {
            let opened =
                timeout(STORE_LIMIT, Store::open_shared(&location, &welcome.coordinator_id)).await;
            let silence = || Error::unavailable(format!("{location} does not answer"));
            opened.unwrap_or_else(|_| Err(silence().due_to(Some(Outage::Busy))))
        };
        let store = retrying(open).await.map_err(|error| {
            let remedy = "give every process the same folder at the same path, or the same bucket and credentials";
            let kind = if error.may_retry() { ErrorKind::Unavailable } else { ErrorKind::Failed };
            Error::new(kind, format!("this worker cannot use the coordinator's store {location}: {error}\n  help: {remedy}"))
        })?;
        tracing::info!(
            "joined with {} threads; the store is {location}",
            self.introduction.threads
        );
        Ok(Membership {
            store,
            is_remote: location.is_remote(),
            coordinator: welcome.coordinator_id,
            turn,
        })
    }

    /// Makes a call that needs a membership, joining again if need be. `None` if the coordinator is away.
    async fn as_member<T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        call: impl Fn() -> F,
    ) -> Result<Option<T>> {
        let mut membership = self.join(None).await?;
        loop {
            match self.call(call()).await {
                Ok(answer) => return Ok(Some(answer)),
                Err(Refusal::Unknown) => membership = self.join(Some(&membership)).await?,
                Err(Refusal::Away) => return Ok(None),
                Err(Refusal::Final(error)) => return Err(error),
            }
        }
    }

    /// Waits for a task, and gives it with its job's id.
    pub async fn lease(&self) -> Result<(Claim, String)> {
        let request =
            || async { self.connection.work().lease(LeaseRequest { worker_id: self.id() }).await };
        loop {
            match self.as_member(request).await? {
                Some(answer) => {
                    if let Some(claim) = answer.claim {
                        return Ok((claim, answer.job_id));
                    }
                }
                None => sleep(RETRY_PAUSE).await,
            }
        }
    }

    /// The leases to abandon.
    pub async fn heartbeat(&self, claims: Vec<Claim>) -> Result<Vec<u64>> {
        let request = || async {
            self.connection
                .work()
                .heartbeat(HeartbeatRequest { worker_id: self.id(), claims: claims.clone() })
                .await
        };
        Ok(self.as_member(request).await?.unwrap_or_default().abandon)
    }

    /// A job's files, or `None` if the job has ended or the coordinator is away.
    pub async fn job(&self, id: &str) -> Option<Source> {
        let request = GetJobRequest { job_id: id.into() };
        let mut parts = self.call(self.connection.work().get_job(request)).await.ok()?;
        let (mut text, mut scenarios) = (Vec::new(), Vec::new());
        // Each part has its own time limit, since a large scenario file can outlast any one.
        while let Some(part) =
            self.call(async { parts.message().await.map(Response::new) }).await.ok()?
        {
            text.extend_from_slice(&part.data);
            scenarios.extend_from_slice(&part.scenarios);
        }
        let mut source = Source::new(id, String::from_utf8_lossy(&text));
        source.scenarios = (!scenarios.is_empty()).then(|| scenarios.into());
        Some(source)
    }

    pub async fn report(&self, claim: Claim, outcome: TaskOutcome, error: Option<Error>) {
        let request = || {
            let mut request = Request::new(ReportRequest {
                worker_id: self.id(),
                claim: Some(claim.clone()),
                outcome: outcome.into(),
                message: error
                    .as_ref()
                    .map(|error| brief(&error.to_string(), 1000))
                    .unwrap_or_default(),
            });
            if error.as_ref().and_then(Error::outage).is_some() {
                let (key, value) = REPORT_OUTAGE;
                request.metadata_mut().insert(key, MetadataValue::from_static(value));
            }
            request
        };
        while let Err(Refusal::Away) = self.call(self.connection.work().report(request())).await {
            sleep(RETRY_PAUSE).await;
        }
    }

    /// If this is lost, the leases run out instead.
    pub async fn leave(&self, problem: Option<&Error>) {
        let problem = problem.map(|error| brief(&error.to_string(), 1000)).unwrap_or_default();
        let _ = timeout(
            LEAVE_LIMIT,
            self.connection.work().leave(LeaveRequest { worker_id: self.id(), problem }),
        )
        .await;
    }
}
