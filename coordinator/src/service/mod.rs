//! The state that the gRPC services share, behind one short-lived lock.

mod jobs_api;
mod ledger;
mod lifecycle;
mod monitor;
mod server;
mod status;
mod work_api;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bytes::Bytes;
use sdmc_common::plan::Plan;
use sdmc_common::store::Store;
use sdmc_common::{Error, Result};
use sdmc_proto::random_id;
use tokio::sync::{Notify, watch};

use crate::scheduler::{Ending, JobId, Scheduler, Settings};
use ledger::{Closure, Ledger};
pub use server::{Access, Listeners};

/// A coordinator of one store. Clones are the same coordinator.
#[derive(Clone)]
pub struct Coordinator(Arc<Shared>);

struct Shared {
    id: String,
    store: Store,
    ledger: Ledger,
    lease: Duration,
    /// Its leases count up from here.
    first_lease: u64,
    started: Instant,
    state: Mutex<State>,
    /// Held while a job enters or leaves, which takes several requests to the store.
    door: tokio::sync::Mutex<()>,
    /// Wakes a worker that waits for a task.
    work: Notify,
    /// Wakes the loop that records endings.
    ending: Notify,
    /// Changes whenever an ending has been recorded.
    ended: watch::Sender<()>,
}

struct State {
    scheduler: Scheduler,
    /// The jobs that have not been closed.
    jobs: BTreeMap<JobId, Arc<OpenJob>>,
    /// Those of them that the scheduler is done with.
    unrecorded: BTreeMap<JobId, Ending>,
    /// Ended jobs whose record the store would not take, as when it is full, each with the cause. They count
    /// as ended for as long as this process lives.
    unwritten: BTreeMap<JobId, (Closure, Error)>,
    jobs_failed: u64,
    /// No task is granted before this time, so that workers can first say which they still hold.
    grants_from: Duration,
}

struct OpenJob {
    name: String,
    text: Bytes,
    /// Its scenario file, or nothing.
    scenarios: Bytes,
    plan: Plan,
    /// For each stage, the tasks that had committed when the job came in.
    reused: Vec<u64>,
}

impl Coordinator {
    /// Takes over a store, and goes on with the jobs in it that have not ended.
    pub async fn open(store: Store, lease: Duration) -> Result<Self> {
        let coordinator = Self::new(store.clone(), store, lease).await?;
        coordinator.recover().await?;
        Ok(coordinator)
    }

    /// A coordinator for one command. It neither sees other jobs in the store nor leaves its own
    /// there for another coordinator to find.
    pub async fn private(store: Store, lease: Duration) -> Result<Self> {
        Self::new(store, Store::in_memory(), lease).await
    }

    async fn new(store: Store, ledger: Store, lease: Duration) -> Result<Self> {
        let id = random_id()?;
        store.announce(&id).await?;
        let first_lease = u64::from_str_radix(&id[..16], 16).map_err(Error::failed)?;
        let scheduler = Scheduler::new(Settings::new(lease), first_lease);
        Ok(Self(Arc::new(Shared {
            id,
            store,
            ledger: Ledger::new(ledger),
            lease,
            first_lease,
            started: Instant::now(),
            state: Mutex::new(State {
                scheduler,
                jobs: BTreeMap::new(),
                grants_from: Duration::ZERO,
                unrecorded: BTreeMap::new(),
                unwritten: BTreeMap::new(),
                jobs_failed: 0,
            }),
            door: tokio::sync::Mutex::default(),
            work: Notify::new(),
            ending: Notify::new(),
            ended: watch::Sender::new(()),
        })))
    }

    /// Frees a worker's tasks at once, for a caller that has seen its process end.
    pub fn worker_died(&self, worker: &str) {
        self.event(|scheduler, now| scheduler.worker_died(now, &worker.into()));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now(&self) -> Duration {
        self.0.started.elapsed()
    }

    /// Tells the scheduler something, and wakes whoever that concerns. A worker that is woken and
    /// gets a task comes through here too, and so wakes the next.
    fn event<T>(&self, tell: impl FnOnce(&mut Scheduler, Duration) -> T) -> T {
        let mut state = self.state();
        let now = self.now();
        let answer = tell(&mut state.scheduler, now);
        if state.scheduler.has_work(now) {
            self.0.work.notify_one();
        }
        for (job, ending) in state.scheduler.take_ended() {
            state.unrecorded.insert(job, ending);
            self.0.ending.notify_one();
        }
        answer
    }
}
