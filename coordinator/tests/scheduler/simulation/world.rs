//! Runs one schedule, and injects its faults.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rand::RngExt;
use sdmc_coordinator::scheduler::{Ending, JobId, TaskKey};

use super::network::{Link, Reply, Request};
use super::scenario::{FAULTS_END, LOSSES_TO_A_KILLER, Scenario, WORKER_FAULTS};
use super::service::Service;
use super::worker::{Killed, Worker};
use crate::rig::secs;

/// A schedule that still has a job running at this second is stuck.
const DEADLINE: u64 = 3000;

/// The same where tasks hang, whose limits are multiples of a slow task's time.
const DEADLINE_WITH_HANGS: u64 = 60_000;

/// What outlives any process: the time, the store, and the record of what happened.
pub struct Environment {
    pub scenario: Scenario,
    pub now: u64,
    pub store: BTreeSet<TaskKey>,
    /// The submitted jobs, with the endings of those that have one.
    pub endings: BTreeMap<JobId, Option<Ending>>,
    pub cancelled: BTreeSet<JobId>,
    pub runs: BTreeMap<TaskKey, u32>,
    /// How many workers died running each task, since a job that needs it was last submitted.
    pub deaths: BTreeMap<TaskKey, u32>,
    pub workers_started: u32,
    pub events: BTreeSet<&'static str>,
}

impl Environment {
    pub fn draw(&mut self, range: Range<u64>) -> u64 {
        self.scenario.rng.random_range(range)
    }

    /// Decides whether a fault fires now. One that finds no job running would prove nothing.
    pub fn fault(&mut self, chance: f64, name: &'static str) -> bool {
        let fires =
            self.now < FAULTS_END && self.is_busy() && self.scenario.rng.random_bool(chance);
        self.events.extend(fires.then_some(name));
        fires
    }

    fn is_busy(&self) -> bool {
        self.endings.values().any(Option::is_none)
    }
}

pub struct World {
    env: Environment,
    service: Service,
    paused_until: u64,
    workers: Vec<Worker>,
    worker_faults: u32,
    requests: Link<Request>,
    replies: Link<Reply>,
    /// When each job is next submitted, if it will be.
    submissions: Vec<Option<u64>>,
}

impl World {
    pub fn new(scenario: Scenario) -> Self {
        let mut env = Environment {
            scenario,
            now: 0,
            store: BTreeSet::new(),
            endings: BTreeMap::new(),
            cancelled: BTreeSet::new(),
            runs: BTreeMap::new(),
            deaths: BTreeMap::new(),
            workers_started: 0,
            events: BTreeSet::new(),
        };
        Self {
            service: Service::start(&mut env),
            paused_until: 0,
            workers: (0..env.scenario.workers).map(|_| Worker::new(&mut env)).collect(),
            worker_faults: 0,
            requests: Link::new(),
            replies: Link::new(),
            submissions: env.scenario.jobs.iter().map(|job| Some(job.submit_at)).collect(),
            env,
        }
    }

    /// Runs until every job has ended, and returns the kinds of event that came about.
    pub fn run(mut self) -> BTreeSet<&'static str> {
        let deadline = if self.env.scenario.has_hangs() { DEADLINE_WITH_HANGS } else { DEADLINE };
        while self.env.is_busy() || self.submissions.iter().any(Option::is_some) {
            assert!(self.env.now < deadline, "stuck with {:?}", self.env.endings);
            self.step_workers();
            if self.env.now >= self.paused_until {
                self.step_coordinator();
                self.step_users();
                self.upset_coordinator();
            }
            self.upset_worker();
            self.env.now += 1;
        }
        let gauges = self.service.scheduler.gauges();
        assert_eq!((gauges.jobs, gauges.leases, gauges.tasks_left), (0, 0, 0));
        if self.env.scenario.is_faultless() {
            assert!(self.env.runs.values().all(|&runs| runs == 1), "{:?}", self.env.runs);
            let granted = self.service.scheduler.counters().leases_granted;
            assert_eq!(granted, self.env.store.len() as u64);
            self.env.events.insert("faultless schedule");
        }
        self.env.events
    }

    fn step_workers(&mut self) {
        while let Some((id, reply)) = self.replies.receive(&mut self.env) {
            if let Some(worker) = self.workers.iter_mut().find(|worker| worker.id == id) {
                worker.inbox.push(reply);
            }
        }
        for place in 0..self.workers.len() {
            let worker = &mut self.workers[place];
            match worker.step(&mut self.env) {
                Ok(requests) => {
                    for request in requests {
                        self.requests.send(&mut self.env, &worker.id, request);
                    }
                }
                Err(Killed) => self.kill(place),
            }
        }
    }

    fn step_coordinator(&mut self) {
        // After a pause, the tick comes before the heartbeats that have queued up.
        self.service.tick(&mut self.env);
        while let Some((id, request)) = self.requests.receive(&mut self.env) {
            if let Some(reply) = self.service.serve(&mut self.env, &id, request) {
                self.replies.send(&mut self.env, &id, reply);
            }
        }
        let scenario = &self.env.scenario;
        if !(scenario.faults.network || scenario.faults.workers || scenario.has_killer()) {
            assert_eq!(self.service.scheduler.counters().workers_lost, 0);
        }
    }

    fn step_users(&mut self) {
        let env = &mut self.env;
        for (job, time) in self.submissions.iter_mut().enumerate() {
            if time.take_if(|time| *time <= env.now).is_some() {
                if env.cancelled.remove(&env.scenario.jobs[job].id) {
                    env.events.insert("resubmission");
                }
                self.service.submit(env, job);
            }
        }
        let job = env.draw(0..self.submissions.len() as u64) as usize;
        let id = env.scenario.jobs[job].id.clone();
        if !env.scenario.faults.users || env.endings.get(&id) != Some(&None) {
            return;
        }
        if env.fault(0.01, "cancellation") {
            env.cancelled.insert(id.clone());
            assert!(self.service.scheduler.cancel(secs(env.now), &id));
            self.service.settle(env);
            self.submissions[job] = (env.draw(0..2) == 0).then(|| env.now + env.draw(1..30));
        } else if env.fault(0.03, "foreign commit") {
            let next = env.scenario.jobs[job].tasks().find(|task| !env.store.contains(task));
            env.store.extend(next.filter(|task| !env.scenario.poison.contains_key(task)));
        }
    }

    fn upset_coordinator(&mut self) {
        if !self.env.scenario.faults.coordinator {
            return;
        }
        if self.env.fault(0.015, "restart") {
            self.service = Service::start(&mut self.env);
        } else if self.env.fault(0.005, "pause") {
            self.paused_until = self.env.now + self.env.draw(10..90);
        }
    }

    fn upset_worker(&mut self) {
        let env = &mut self.env;
        let place = env.draw(0..self.workers.len() as u64) as usize;
        let worker = &mut self.workers[place];
        let spent = self.worker_faults == WORKER_FAULTS;
        if !env.scenario.faults.workers || spent || env.now < worker.asleep_until {
            return;
        }
        if env.fault(0.015, "dead worker") {
            self.kill(place);
        } else if env.fault(0.015, "frozen worker") {
            worker.asleep_until = env.now + env.draw(10..90);
            worker.was_frozen = true;
        } else if env.fault(0.01, "leaving worker") {
            self.requests.send(env, &worker.id, Request::Leave);
            *worker = Worker::new(env);
        } else {
            return;
        }
        self.worker_faults += 1;
    }

    /// Replaces a worker with a new process. The coordinator hears of half the deaths.
    fn kill(&mut self, place: usize) {
        let dead = std::mem::replace(&mut self.workers[place], Worker::new(&mut self.env));
        let Scenario { faults, poison, .. } = &self.env.scenario;
        if !(faults.network || faults.workers) {
            for task in dead.running().filter(|task| !poison.contains_key(task)) {
                let deaths = self.env.deaths.entry(task.clone()).or_default();
                *deaths += 1;
                assert!(*deaths <= LOSSES_TO_A_KILLER, "{task:?} keeps dying beside a killer");
            }
        }
        if self.env.now >= self.paused_until && self.env.draw(0..2) == 0 {
            self.service.scheduler.worker_died(secs(self.env.now), &dead.id);
            self.service.settle(&mut self.env);
        }
    }
}
