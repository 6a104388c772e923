//! A model worker: it holds one task more than it has threads, and repeats a report until heard.

use std::collections::{BTreeMap, BTreeSet};

use sdmc_coordinator::scheduler::{LeaseId, Outcome, TaskKey, WorkerId, WorkerInfo};

use super::network::{Reply, Request};
use super::scenario::{Errors, Poison};
use super::world::Environment;
use crate::rig::error;

const HEARTBEAT_PERIOD: u64 = 5;

struct Attempt {
    task: TaskKey,
    ends_at: u64,
    outcome: Option<Outcome>,
}

/// The worker ran a killer task.
pub struct Killed;

pub struct Worker {
    pub id: WorkerId,
    /// It does nothing before this second, because it is starting or frozen.
    pub asleep_until: u64,
    pub was_frozen: bool,
    pub inbox: Vec<Reply>,
    threads: u32,
    broken: bool,
    joined: bool,
    attempts: BTreeMap<LeaseId, Attempt>,
    seen: BTreeSet<LeaseId>,
}

impl Worker {
    pub fn new(env: &mut Environment) -> Self {
        let number = env.workers_started;
        env.workers_started += 1;
        Self {
            id: WorkerId(format!("worker{number}").into()),
            asleep_until: env.now + env.draw(0..10),
            was_frozen: false,
            inbox: Vec::new(),
            threads: env.draw(1..4) as u32,
            broken: number == 0 && env.scenario.errors == Errors::BrokenWorker,
            joined: false,
            attempts: BTreeMap::new(),
            seen: BTreeSet::new(),
        }
    }

    pub fn running(&self) -> impl Iterator<Item = &TaskKey> {
        self.attempts.values().filter(|held| held.outcome.is_none()).map(|held| &held.task)
    }

    /// Lives for one second, and returns what it sends.
    pub fn step(&mut self, env: &mut Environment) -> Result<Vec<Request>, Killed> {
        if env.now < self.asleep_until {
            return Ok(Vec::new());
        }
        for reply in std::mem::take(&mut self.inbox) {
            self.receive(env, reply);
        }
        let mut requests = Vec::new();
        for (&lease, attempt) in &mut self.attempts {
            if attempt.outcome.is_none() && env.now >= attempt.ends_at {
                attempt.outcome = Some(execute(env, &attempt.task, self.broken)?);
            }
            let report = |outcome| Request::Report(lease, attempt.task.clone(), outcome);
            requests.extend(attempt.outcome.clone().map(report));
        }
        if !self.joined {
            let info = WorkerInfo { name: self.id.to_string(), threads: self.threads };
            requests.push(Request::Join(info));
            return Ok(requests);
        }
        if env.now.is_multiple_of(HEARTBEAT_PERIOD) {
            let held = self.attempts.iter().map(|(&lease, attempt)| (lease, attempt.task.clone()));
            requests.insert(0, Request::Heartbeat(held.collect()));
        }
        if self.attempts.len() <= self.threads as usize {
            requests.push(Request::Lease);
        }
        Ok(requests)
    }

    fn receive(&mut self, env: &mut Environment, reply: Reply) {
        match reply {
            Reply::Joined => self.joined = true,
            Reply::Unknown => {
                self.joined = false;
                if self.was_frozen {
                    env.events.insert("returning worker");
                }
            }
            Reply::Drop(leases) => self.attempts.retain(|lease, _| !leases.contains(lease)),
            Reply::Granted(grant) if !self.seen.insert(grant.lease) => {}
            Reply::Granted(grant) => {
                let slow = env.scenario.faults.slow_attempts && env.fault(0.03, "slow attempt");
                let mut ends_at = env.now + if slow { env.draw(50..200) } else { env.draw(1..8) };
                if env.scenario.poison.get(&grant.task) == Some(&Poison::AlwaysHangs) {
                    env.events.insert("always-hanging task");
                    ends_at = u64::MAX;
                } else if env.scenario.faults.hung_attempts && env.fault(0.15, "hung attempt") {
                    ends_at = u64::MAX;
                }
                let full = self.attempts.len() > self.threads as usize;
                let outcome = full.then_some(Outcome::HandedBack);
                self.attempts.insert(grant.lease, Attempt { task: grant.task, ends_at, outcome });
            }
        }
    }
}

fn execute(env: &mut Environment, task: &TaskKey, broken: bool) -> Result<Outcome, Killed> {
    let runs = env.runs.entry(task.clone()).or_default();
    *runs += 1;
    let (event, result) = match (env.scenario.poison.get(task), &env.scenario.errors) {
        (Some(Poison::Killer), _) => ("killer task", Err(Killed)),
        (Some(Poison::AlwaysFails), _) => ("always-failing task", Ok(error("poison"))),
        (Some(Poison::AlwaysHangs), _) => unreachable!("its attempts never end"),
        (Some(Poison::Fatal), _) => {
            ("fatal task", Ok(Outcome::Failed { message: "poison".into(), may_retry: false }))
        }
        (None, Errors::Flaky(tasks)) if tasks.contains(task) && *runs <= 3 => {
            ("flaky task", Ok(error("flaky")))
        }
        (None, Errors::Outage(seconds)) if seconds.contains(&env.now) => {
            ("store outage", Ok(error("outage")))
        }
        (None, Errors::Full(seconds)) if seconds.contains(&env.now) => {
            let event =
                if env.scenario.stays_full() { "store full for good" } else { "full store" };
            (event, Ok(Outcome::Outage("no space".into())))
        }
        (None, _) if broken => ("broken worker", Ok(error("no disk"))),
        (None, _) => {
            env.store.insert(task.clone());
            return Ok(Outcome::Done);
        }
    };
    env.events.insert(event);
    result
}
