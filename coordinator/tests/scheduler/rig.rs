//! A scheduler with a clock, and workers that send heartbeats until they are silenced.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use sdmc_coordinator::scheduler::{
    Ending, Grant, JobStatus, LeaseId, Outcome, Scheduler, Settings, StageSpec, TaskKey, WorkerInfo,
};

pub fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

pub fn spec(folder: &str, tasks: u64) -> StageSpec {
    StageSpec { folder: folder.into(), name: folder.into(), tasks }
}

pub fn key(folder: &str, index: u64) -> TaskKey {
    TaskKey { folder: folder.into(), index }
}

pub fn error(message: &str) -> Outcome {
    Outcome::Failed { message: message.into(), may_retry: true }
}

pub struct Rig {
    pub scheduler: Scheduler,
    pub now: Duration,
    /// What each live worker believes that it holds.
    held: BTreeMap<String, Vec<(LeaseId, TaskKey)>>,
}

impl Rig {
    /// Two-thread workers, under the default lease of 30 s.
    pub fn new(workers: &[&str]) -> Self {
        Self::with(Settings::default(), workers)
    }

    pub fn with(settings: Settings, workers: &[&str]) -> Self {
        let scheduler = Scheduler::new(settings, 100);
        let mut rig = Self { scheduler, now: Duration::ZERO, held: BTreeMap::new() };
        workers.iter().for_each(|worker| rig.join(worker));
        rig
    }

    pub fn join(&mut self, worker: &str) {
        let info = WorkerInfo { name: worker.into(), threads: 2 };
        self.scheduler.join(self.now, worker.into(), info);
        self.held.entry(worker.into()).or_default();
    }

    pub fn submit(&mut self, job: &str, stages: &[(&str, u64)]) {
        let stages = stages.iter().map(|&(folder, tasks)| (spec(folder, tasks), BTreeSet::new()));
        self.scheduler.submit(self.now, job.into(), stages.collect());
        self.check();
    }

    pub fn ask(&mut self, worker: &str) -> Option<Grant> {
        let has_work = self.scheduler.has_work(self.now);
        let grant = self.scheduler.lease(self.now, &worker.into()).expect("the worker is known")?;
        assert!(has_work, "a waiting worker would not have been woken");
        self.held.entry(worker.into()).or_default().push((grant.lease, grant.task.clone()));
        self.check();
        Some(grant)
    }

    #[track_caller]
    pub fn take(&mut self, worker: &str) -> Grant {
        self.ask(worker).expect("a task is granted")
    }

    pub fn report(&mut self, worker: &str, grant: &Grant, outcome: Outcome) {
        self.forget(worker, grant);
        self.scheduler.report(self.now, &worker.into(), grant.lease, &grant.task, outcome);
        self.check();
    }

    /// Takes a task and finishes it.
    #[track_caller]
    pub fn run(&mut self, worker: &str) -> Grant {
        let grant = self.take(worker);
        self.report(worker, &grant, Outcome::Done);
        grant
    }

    /// Lists one lease in a heartbeat, and returns whether the worker may go on with it.
    pub fn keeps(&mut self, worker: &str, lease: LeaseId, task: &TaskKey) -> bool {
        let abandon = self.scheduler.heartbeat(self.now, &worker.into(), &[(lease, task.clone())]);
        self.check();
        abandon.expect("the worker is known").is_empty()
    }

    /// Leaves a lease out of the worker's heartbeats.
    pub fn forget(&mut self, worker: &str, grant: &Grant) {
        if let Some(held) = self.held.get_mut(worker) {
            held.retain(|(lease, _)| *lease != grant.lease);
        }
    }

    pub fn silence(&mut self, worker: &str) {
        self.held.remove(worker);
    }

    pub fn kill(&mut self, worker: &str) {
        self.silence(worker);
        self.scheduler.worker_died(self.now, &worker.into());
        self.check();
    }

    /// Lets time pass, with heartbeats and ticks.
    pub fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while self.now < end {
            self.now = end.min(self.now + self.scheduler.settings().lease / 30);
            for (worker, held) in &mut self.held {
                let abandon = self.scheduler.heartbeat(self.now, &worker.as_str().into(), held);
                let abandon = abandon.expect("the worker is known");
                held.retain(|(lease, _)| !abandon.contains(lease));
            }
            self.scheduler.tick(self.now);
            self.check();
        }
    }

    pub fn status(&self, job: &str) -> JobStatus {
        self.scheduler.job_status(self.now, &job.into()).expect("the job is running")
    }

    #[track_caller]
    pub fn assert_ended(&mut self, expected: &[(&str, Ending)]) {
        let expected: Vec<_> = expected.iter().map(|(id, e)| ((*id).into(), e.clone())).collect();
        assert_eq!(self.scheduler.take_ended(), expected);
    }

    fn check(&self) {
        assert_eq!(self.scheduler.check_invariants(), Ok(()));
    }
}
