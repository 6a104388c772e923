//! Seeded schedules of faults, run against a model store, model workers and a model network.
//!
//! Time moves in steps of one second under the default lease of 30 s. Faults are injected for a
//! while and then stop, and every job must come to the ending that its tasks deserve.

mod network;
mod scenario;
mod service;
mod worker;
mod world;

use std::collections::BTreeMap;

use scenario::Scenario;
use world::World;

const SCHEDULES: u64 = 1000;

/// All that the schedules are meant to bring about.
const EVENTS: [&str; 24] = [
    "lost message",
    "late message",
    "reordered message",
    "repeated message",
    "dead worker",
    "frozen worker",
    "returning worker",
    "leaving worker",
    "broken worker",
    "restart",
    "pause",
    "cancellation",
    "resubmission",
    "foreign commit",
    "store outage",
    "slow attempt",
    "flaky task",
    "always-failing task",
    "fatal task",
    "killer task",
    "shared task",
    "adoption",
    "straggler copy",
    "faultless schedule",
];

#[test]
fn every_job_ends_as_it_should_in_a_thousand_schedules_of_faults() {
    let mut schedules_with = BTreeMap::<&str, u64>::new();
    for seed in 0..SCHEDULES {
        let run = std::panic::catch_unwind(|| World::new(Scenario::draw(seed)).run());
        let Ok(events) = run else { panic!("schedule {seed} failed") };
        events.into_iter().for_each(|event| *schedules_with.entry(event).or_default() += 1);
    }
    println!("{schedules_with:#?}");
    for event in EVENTS {
        let count = schedules_with.get(event).copied().unwrap_or(0);
        assert!(count >= 20, "only {count} schedules had: {event}");
    }
}
