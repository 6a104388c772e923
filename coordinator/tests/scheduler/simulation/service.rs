//! A model of the service around the scheduler, which checks each answer against the model store.

use std::collections::{BTreeMap, BTreeSet};

use sdmc_coordinator::scheduler::{
    Ending, Grant, JobId, LeaseId, Outcome, Scheduler, Settings, StageSpec, TaskKey, WorkerId,
};

use super::network::{Reply, Request};
use super::scenario::{Errors, Job, LOSSES_TO_A_KILLER, Poison, WORKER_FAULTS, tasks_of};
use super::world::Environment;
use crate::rig::secs;

/// More than a sound task can lose in one schedule, so that its job may never fail.
const MAX_LOSSES: u32 = LOSSES_TO_A_KILLER + WORKER_FAULTS + 1;

/// Twice what the bounds on errors and losses allow, as lost grants and late reports are free.
const MAX_GRANTS: u32 = 2 * (10 + MAX_LOSSES);

/// The same for the bound on outages.
const MAX_GRANTS_WHEN_FULL: u32 = MAX_GRANTS + 2 * 28;

/// One life of the coordinator.
pub struct Service {
    pub scheduler: Scheduler,
    leases: BTreeSet<LeaseId>,
    reported_done: BTreeSet<TaskKey>,
    /// Since a job that needs the task was last submitted.
    histories: BTreeMap<TaskKey, History>,
}

#[derive(Default)]
struct History {
    grants: u32,
    failures_counted: BTreeSet<LeaseId>,
}

impl Service {
    /// Starts, and resumes the jobs that the store shows to be unfinished.
    pub fn start(env: &mut Environment) -> Self {
        // With the usual bounds on hangs, a schedule would last eight hours.
        let settings =
            Settings { max_losses: MAX_LOSSES, lone_hangs: 2, max_hangs: 5, ..Settings::default() };
        let mut service = Self {
            scheduler: Scheduler::new(settings, env.draw(0..u64::MAX)),
            leases: BTreeSet::new(),
            reported_done: BTreeSet::new(),
            histories: BTreeMap::new(),
        };
        for job in 0..env.scenario.jobs.len() {
            if env.endings.get(&env.scenario.jobs[job].id) == Some(&None) {
                service.submit(env, job);
            }
        }
        service
    }

    pub fn submit(&mut self, env: &mut Environment, job: usize) {
        let job = &env.scenario.jobs[job];
        let stages = job.stages.iter().map(|spec| (spec.clone(), committed(env, spec))).collect();
        self.scheduler.submit(secs(env.now), job.id.clone(), stages);
        for task in job.tasks() {
            self.histories.remove(&task);
            env.deaths.remove(&task);
        }
        env.endings.insert(job.id.clone(), None);
        self.settle(env);
    }

    pub fn tick(&mut self, env: &mut Environment) {
        self.scheduler.tick(secs(env.now));
        if env.now.is_multiple_of(20) {
            for folder in self.scheduler.current_folders() {
                let found = env.store.iter().filter(|task| task.folder == folder);
                self.scheduler.observe_committed(secs(env.now), &folder, found.map(|t| t.index));
            }
        }
        self.settle(env);
    }

    pub fn serve(
        &mut self,
        env: &mut Environment,
        id: &WorkerId,
        request: Request,
    ) -> Option<Reply> {
        let now = secs(env.now);
        let reply = match request {
            Request::Join(info) => {
                self.scheduler.join(now, id.clone(), info);
                Ok(Some(Reply::Joined))
            }
            Request::Lease => {
                let has_work = self.scheduler.has_work(now);
                let answer = self.scheduler.lease(now, id);
                if let Ok(Some(grant)) = &answer {
                    assert!(has_work, "{grant:?} would have woken nobody");
                    self.check_grant(env, grant);
                }
                answer.map(|grant| grant.map(Reply::Granted))
            }
            Request::Heartbeat(held) => {
                self.scheduler.heartbeat(now, id, &held).map(|abandon| Some(Reply::Drop(abandon)))
            }
            Request::Report(lease, task, outcome) => {
                if outcome == Outcome::Done {
                    self.reported_done.insert(task.clone());
                }
                let errors = self.scheduler.counters().task_errors;
                self.scheduler.report(now, id, lease, &task, outcome);
                if self.scheduler.counters().task_errors > errors {
                    let first =
                        self.histories.entry(task).or_default().failures_counted.insert(lease);
                    assert!(first, "the failure of {lease:?} counted twice");
                }
                Ok(Some(Reply::Drop(vec![lease])))
            }
            Request::Leave => {
                self.scheduler.leave(now, id);
                Ok(None)
            }
        };
        self.settle(env);
        reply.unwrap_or(Some(Reply::Unknown))
    }

    /// Follows every event: checks the invariants, and checks and stores the endings.
    pub fn settle(&mut self, env: &mut Environment) {
        assert_eq!(self.scheduler.check_invariants(), Ok(()));
        for (id, ending) in self.scheduler.take_ended() {
            check_ending(env, &id, &ending);
            assert_eq!(env.endings.insert(id, Some(ending)), Some(None), "a job ended twice");
        }
        let counters = self.scheduler.counters();
        env.events.extend((counters.leases_adopted > 0).then_some("adoption"));
        env.events.extend((counters.straggler_copies > 0).then_some("straggler copy"));
        env.events.extend((counters.hung_copies > 0).then_some("withdrawn copy"));
    }

    fn check_grant(&mut self, env: &mut Environment, grant: &Grant) {
        let task = &grant.task;
        assert!(self.leases.insert(grant.lease), "{grant:?} repeats a lease id");
        assert!(!self.reported_done.contains(task), "{grant:?} is known to be done");
        assert_eq!(env.endings.get(&grant.job), Some(&None), "{grant:?} is for no running job");

        let job = find_job(env, &grant.job);
        assert!(job.tasks().any(|known| known == *task), "{grant:?} is not its job's");
        let earlier = job.tasks().take_while(|earlier| earlier.folder != task.folder);
        assert!(env.store.is_superset(&earlier.collect()), "{grant:?} passed a barrier");

        let history = self.histories.entry(task.clone()).or_default();
        history.grants += 1;
        let is_full = matches!(env.scenario.errors, Errors::Full(_));
        let most = if is_full { MAX_GRANTS_WHEN_FULL } else { MAX_GRANTS };
        // While a worker that has yet to try a task hangs, the others' errors do not count. Those
        // attempts come no faster than second copies do.
        let uncounted = if env.scenario.has_hangs() { env.now as u32 / 10 } else { 0 };
        assert!(history.grants <= most + uncounted, "{grant:?} spins");

        let running =
            env.scenario.jobs.iter().filter(|job| env.endings.get(&job.id) == Some(&None));
        if running.filter(|job| job.stages.iter().any(|s| s.folder == task.folder)).count() > 1 {
            env.events.insert("shared task");
        }
    }
}

fn check_ending(env: &Environment, id: &JobId, ending: &Ending) {
    let job = find_job(env, id);
    let deserved = match ending {
        Ending::Done => job.tasks().all(|task| env.store.contains(&task)),
        Ending::Cancelled => env.cancelled.contains(id),
        Ending::Failed(cause) => job.tasks().any(|task| {
            let why = match env.scenario.poison.get(&task) {
                Some(Poison::AlwaysFails) => "failed 10 times, most recently with: poison",
                Some(Poison::Fatal) => "failed: poison",
                Some(Poison::Killer) => "lost its worker",
                Some(Poison::AlwaysHangs) => "hung each time",
                None if env.scenario.stays_full() => {
                    "failed 28 times, most recently with: no space"
                }
                None => return false,
            };
            cause.starts_with(&format!("task {} of stage {} {why}", task.index, task.folder))
        }),
    };
    assert!(deserved, "{id} ended as {ending:?}");
}

fn find_job<'a>(env: &'a Environment, id: &JobId) -> &'a Job {
    env.scenario.jobs.iter().find(|job| job.id == *id).expect("the job was submitted")
}

fn committed(env: &Environment, stage: &StageSpec) -> BTreeSet<u64> {
    tasks_of(stage).filter(|task| env.store.contains(task)).map(|task| task.index).collect()
}
