//! What one schedule is made of: its jobs, its bad tasks and its kinds of fault.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sdmc_coordinator::scheduler::{JobId, StageSpec, TaskKey};

use crate::rig::{key, spec};

/// No fault is injected from this second on.
pub const FAULTS_END: u64 = 200;

/// How many workers one schedule may crash or freeze.
pub const WORKER_FAULTS: u32 = 4;

/// How many workers a sound task can lose to a killer beside it: two that make it a suspect, and
/// one under a second copy that was already running.
pub const LOSSES_TO_A_KILLER: u32 = 3;

/// Why a task can never be done.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Poison {
    AlwaysFails,
    Fatal,
    Killer,
    AlwaysHangs,
}

/// Where the errors of sound tasks come from. A schedule has one source, since several together
/// could rightly use up a task's attempts.
#[derive(PartialEq)]
pub enum Errors {
    None,
    /// Some tasks fail their first three attempts.
    Flaky(BTreeSet<TaskKey>),
    /// Everything fails during these seconds.
    Outage(Range<u64>),
    /// The store has no room during these seconds, which may last for ever.
    Full(Range<u64>),
    /// Everything fails on the first worker, for ever.
    BrokenWorker,
}

pub struct Job {
    pub id: JobId,
    pub stages: Vec<StageSpec>,
    pub submit_at: u64,
}

impl Job {
    pub fn tasks(&self) -> impl Iterator<Item = TaskKey> {
        self.stages.iter().flat_map(tasks_of)
    }
}

pub fn tasks_of(stage: &StageSpec) -> impl Iterator<Item = TaskKey> {
    (0..stage.tasks).map(|index| key(&stage.folder, index))
}

#[derive(Default, PartialEq)]
pub struct Faults {
    pub network: bool,
    pub workers: bool,
    pub coordinator: bool,
    /// Cancellations, and commits by somebody else.
    pub users: bool,
    pub slow_attempts: bool,
    pub hung_attempts: bool,
}

pub struct Scenario {
    pub rng: ChaCha8Rng,
    pub jobs: Vec<Job>,
    pub workers: usize,
    pub poison: BTreeMap<TaskKey, Poison>,
    pub errors: Errors,
    pub faults: Faults,
}

impl Scenario {
    pub fn draw(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let jobs = draw_jobs(&mut rng);
        let workers = rng.random_range(1..=5);
        let (poison, errors, faults) = (BTreeMap::new(), Errors::None, Faults::default());
        let mut scenario = Self { rng, jobs, workers, poison, errors, faults };
        if !seed.is_multiple_of(10) {
            scenario.draw_trouble();
        }
        scenario
    }

    pub fn is_faultless(&self) -> bool {
        self.poison.is_empty() && self.errors == Errors::None && self.faults == Faults::default()
    }

    pub fn has_killer(&self) -> bool {
        self.poison.values().any(|&poison| poison == Poison::Killer)
    }

    pub fn has_hangs(&self) -> bool {
        self.faults.hung_attempts
            || self.poison.values().any(|&poison| poison == Poison::AlwaysHangs)
    }

    pub fn stays_full(&self) -> bool {
        matches!(&self.errors, Errors::Full(seconds) if seconds.end == u64::MAX)
    }

    fn draw_trouble(&mut self) {
        let rng = &mut self.rng;
        let tasks: Vec<_> = self.jobs.iter().flat_map(Job::tasks).collect();
        self.errors = match rng.random_range(0..11) / 2 {
            0 => Errors::None,
            1 => Errors::Flaky(tasks.iter().filter(|_| rng.random_bool(0.2)).cloned().collect()),
            2 => {
                let start = rng.random_range(0..100);
                Errors::Outage(start..start + 60)
            }
            3 => Errors::BrokenWorker,
            4 => {
                let start = rng.random_range(0..60);
                Errors::Full(start..start + rng.random_range(10..500))
            }
            _ => Errors::Full(rng.random_range(0..60)..u64::MAX),
        };
        // A broken worker that is left on its own may rightly fail a job.
        let may_lose_workers = self.errors != Errors::BrokenWorker;
        self.workers += usize::from(!may_lose_workers);
        for poison in [Poison::AlwaysFails, Poison::Fatal, Poison::Killer] {
            if rng.random_bool(0.25) && (poison != Poison::Killer || may_lose_workers) {
                self.poison.insert(tasks[rng.random_range(0..tasks.len())].clone(), poison);
            }
        }
        if rng.random_bool(0.06) {
            self.poison
                .insert(tasks[rng.random_range(0..tasks.len())].clone(), Poison::AlwaysHangs);
        }
        self.faults = Faults {
            network: rng.random_bool(0.7),
            workers: rng.random_bool(0.7) && may_lose_workers,
            coordinator: rng.random_bool(0.6),
            users: rng.random_bool(0.5),
            slow_attempts: rng.random_bool(0.5),
            hung_attempts: rng.random_bool(0.3),
        };
    }
}

/// Jobs over two databases. Some also share a stage that they reach by different ways.
fn draw_jobs(rng: &mut ChaCha8Rng) -> Vec<Job> {
    let databases = [0, 1].map(|n| {
        vec![spec(&format!("generate{n}"), rng.random_range(1..=16)), spec(&format!("index{n}"), 1)]
    });
    let controls = spec("controls", rng.random_range(0..=6));
    (0..rng.random_range(1..=4))
        .map(|n| {
            let mut stages = databases[rng.random_range(0..2)].clone();
            stages.extend(rng.random_bool(0.5).then(|| controls.clone()));
            stages.push(spec(&format!("estimate{n}"), rng.random_range(1..=12)));
            stages.push(spec(&format!("collect{n}"), 1));
            Job { id: JobId(format!("job{n}").into()), stages, submit_at: rng.random_range(0..40) }
        })
        .collect()
}
