//! How a job enters the scheduler and leaves it, and the loops that keep it in step with the store.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sdmc_common::job::{Job, Source};
use sdmc_common::plan::{Plan, Stage, Step};
use sdmc_common::{Error, Result};
use sdmc_proto::heartbeat_period;
use tokio::time::sleep;

use super::ledger::{Closure, StageCount, Verdict};
use super::{Coordinator, OpenJob};
use crate::scheduler::{Ending, JobId, StageSpec};

const TICK: Duration = Duration::from_millis(100);

/// The time for a worker to connect and join again.
const RECONNECTION: Duration = Duration::from_millis(500);

/// Where a job is to be found.
pub(super) enum Standing {
    Open(Arc<OpenJob>),
    Ended(Closure),
}

/// Checking ten million points takes seconds, which the async threads cannot spare.
async fn plan(source: Source) -> Result<Plan> {
    tokio::task::spawn_blocking(move || Plan::new(Job::parse(&source)?))
        .await
        .map_err(Error::failed)?
}

impl Coordinator {
    pub(super) async fn recover(&self) -> Result<()> {
        self.take_on_unfinished().await?;
        let mut state = self.state();
        if !state.jobs.is_empty() {
            state.grants_from = self.now() + heartbeat_period(self.0.lease) + RECONNECTION;
        }
        Ok(())
    }

    async fn take_on_unfinished(&self) -> Result<()> {
        for job in self.0.ledger.unfinished().await? {
            self.find(&job).await?;
        }
        Ok(())
    }

    /// Records a job, and says whether the id is its own. Repeating this is harmless.
    pub(super) async fn submit(&self, job: &JobId, source: Source) -> Result<bool> {
        let plan = plan(source.clone()).await?;
        let _door = self.0.door.lock().await;
        if !self.0.ledger.submit(job, &source).await? {
            return Ok(false);
        }
        if self.known(job).await?.is_none() {
            self.admit(job, source, plan).await?;
        }
        Ok(true)
    }

    async fn known(&self, job: &JobId) -> Result<Option<Standing>> {
        let remembered = {
            let state = self.state();
            let ended =
                state.unwritten.get(job).map(|(closure, _)| Standing::Ended(closure.clone()));
            ended.or_else(|| state.jobs.get(job).cloned().map(Standing::Open))
        };
        match remembered {
            Some(standing) => Ok(Some(standing)),
            None => Ok(self.0.ledger.closure(job).await?.map(Standing::Ended)),
        }
    }

    /// Finds a job, and takes it on if it is unfinished in the store and new to this coordinator.
    pub(super) async fn find(&self, job: &JobId) -> Result<Option<Standing>> {
        if let Some(standing) = self.known(job).await? {
            return Ok(Some(standing));
        }
        let _door = self.0.door.lock().await;
        if let Some(standing) = self.known(job).await? {
            return Ok(Some(standing));
        }
        let adoption = async {
            let Some(source) = self.0.ledger.source(job).await? else { return Ok(()) };
            self.admit(job, source.clone(), plan(source).await?).await
        };
        match adoption.await {
            // One job that cannot be read must not keep the others from running.
            Err(error) if !error.may_retry() => {
                let verdict = Verdict::Failed(error.to_string());
                self.close(job, Closure { name: String::new(), verdict, stages: Vec::new() }).await;
            }
            other => other?,
        }
        self.known(job).await
    }

    async fn admit(&self, job: &JobId, source: Source, plan: Plan) -> Result<()> {
        let mut stages = Vec::new();
        for stage in plan.stages() {
            let committed = self.0.store.committed(&stage).await?;
            stages.push((
                StageSpec { folder: stage.folder.into(), name: stage.name, tasks: stage.tasks },
                committed,
            ));
        }
        let reused: Vec<u64> = stages.iter().map(|(_, committed)| committed.len() as u64).collect();
        let tasks: u64 = stages.iter().map(|(stage, _)| stage.tasks).sum();
        tracing::info!(%job, "running {}: {} of {tasks} tasks are committed", source.name, reused.iter().sum::<u64>());
        let scenarios = source.scenarios.unwrap_or_default();
        let open = OpenJob { name: source.name, text: source.text.into(), scenarios, plan, reused };
        self.state().jobs.insert(job.clone(), Arc::new(open));
        self.event(|scheduler, now| scheduler.submit(now, job.clone(), stages));
        Ok(())
    }

    /// Closes a job, unless it is done and the store cannot say with what results.
    pub(super) async fn end(&self, job: &JobId, ending: Ending) -> Result<()> {
        let _door = self.0.door.lock().await;
        let Some(open) = self.state().jobs.get(job).cloned() else { return Ok(()) };
        // A job that has just finished stays finished, though a cancellation comes in.
        let ending = self.state().unrecorded.get(job).cloned().unwrap_or(ending);
        let (mut stages, mut is_readable) = (Vec::new(), true);
        for (stage, &reused) in open.plan.stages().into_iter().zip(&open.reused) {
            let done = match ending {
                Ending::Done => stage.tasks,
                _ if !is_readable => reused,
                _ => {
                    let committed = self.0.store.committed(&stage).await;
                    is_readable = committed.is_ok();
                    committed.map_or(reused, |committed| committed.len() as u64)
                }
            };
            stages.push(StageCount { name: stage.name, tasks: stage.tasks, done, reused });
        }
        let verdict = match ending {
            Ending::Done => match self.0.store.record(&open.plan.stage(Step::Collect), 0).await {
                Ok(outcome) => Verdict::Done(outcome),
                Err(error) if error.may_retry() => return Err(error),
                Err(error) => Verdict::Failed(error.to_string()),
            },
            Ending::Failed(cause) => Verdict::Failed(cause),
            Ending::Cancelled => Verdict::Cancelled,
        };
        self.close(job, Closure { name: open.name.clone(), verdict, stages }).await;
        Ok(())
    }

    async fn close(&self, job: &JobId, closure: Closure) {
        if let Err(error) = self.0.ledger.close(job, &closure).await {
            tracing::warn!(%job, "cannot record its ending yet: {error}");
            self.state().unwritten.insert(job.clone(), (closure.clone(), error));
        }
        match &closure.verdict {
            Verdict::Done(_) => tracing::info!(%job, "done"),
            Verdict::Failed(cause) => {
                self.state().jobs_failed += 1;
                tracing::error!(%job, "failed: {cause}");
            }
            Verdict::Cancelled => tracing::info!(%job, "cancelled"),
        }
        self.forget(job);
    }

    fn forget(&self, job: &JobId) {
        self.event(|scheduler, now| scheduler.cancel(now, job));
        let mut state = self.state();
        state.jobs.remove(job);
        state.unrecorded.remove(job);
        drop(state);
        self.0.ended.send_replace(());
    }

    /// Runs for as long as the coordinator serves.
    pub(super) async fn keep_house(&self) {
        tokio::join!(
            self.keep_time(),
            self.record_endings(),
            self.write_endings(),
            self.follow_store()
        );
    }

    async fn keep_time(&self) {
        loop {
            sleep(TICK).await;
            let (notes, has_work) =
                self.event(|scheduler, now| (scheduler.tick(now), scheduler.has_work(now)));
            notes.iter().for_each(|note| tracing::warn!("{note}"));
            // A retry or a second copy suits only some workers, so all get a look.
            if has_work {
                self.0.work.notify_waiters();
            }
        }
    }

    async fn record_endings(&self) {
        loop {
            self.0.ending.notified().await;
            let unrecorded = self.state().unrecorded.clone();
            for (job, ending) in unrecorded {
                if let Err(error) = self.end(&job, ending).await {
                    tracing::warn!(%job, "cannot record its ending yet: {error}");
                    sleep(Duration::from_secs(1)).await;
                    self.0.ending.notify_one();
                }
            }
        }
    }

    /// Offers the store the endings that it would not take.
    async fn write_endings(&self) {
        loop {
            sleep(Duration::from_secs(2)).await;
            let unwritten = self.state().unwritten.clone();
            for (job, (closure, _)) in unwritten {
                if self.0.ledger.close(&job, &closure).await.is_ok() {
                    self.state().unwritten.remove(&job);
                    tracing::info!(%job, "its ending is recorded");
                }
            }
        }
    }

    /// Finds what no report told of: a worker that died after its commit, or another coordinator.
    async fn follow_store(&self) {
        let mut took = Duration::ZERO;
        loop {
            // Listing a huge stage is slow, and must not become the store's main load.
            sleep(self.0.lease.max(took.min(Duration::from_secs(30)) * 20)).await;
            let start = Instant::now();
            if let Err(error) = self.take_on_unfinished().await {
                tracing::warn!("{error}");
            }
            let jobs = self.state().jobs.clone();
            for (job, open) in jobs {
                if let Err(error) = self.catch_up(&job, &open.plan.stages()).await {
                    tracing::warn!(%job, "{error}");
                }
            }
            took = start.elapsed();
        }
    }

    async fn catch_up(&self, job: &JobId, stages: &[Stage]) -> Result<()> {
        if self.0.ledger.closure(job).await?.is_some() {
            self.forget(job);
        }
        for stage in stages {
            if self
                .state()
                .scheduler
                .current_folders()
                .iter()
                .any(|folder| **folder == stage.folder)
            {
                let committed = self.0.store.committed(stage).await?;
                self.event(|scheduler, now| {
                    scheduler.observe_committed(now, &stage.folder, committed)
                });
            }
        }
        Ok(())
    }
}
