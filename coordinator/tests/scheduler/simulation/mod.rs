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

/// Unless the variable `SDMC_SCHEDULES` gives another number, or a range of seeds such as `31..32`.
const SCHEDULES: u64 = 1000;

/// All that the schedules are meant to bring about.
const EVENTS: [&str; 29] = [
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
    "full store",
    "store full for good",
    "slow attempt",
    "hung attempt",
    "always-hanging task",
    "withdrawn copy",
    "flaky task",
    "always-failing task",
    "fatal task",
    "killer task",
    "shared task",
    "adoption",
    "straggler copy",
    "faultless schedule",
];

/// How many of some schedules had each event.
fn run(seeds: impl Iterator<Item = u64>) -> BTreeMap<&'static str, u64> {
    let mut schedules_with = BTreeMap::new();
    for seed in seeds {
        let run = std::panic::catch_unwind(|| World::new(Scenario::draw(seed)).run());
        let Ok(events) = run else { panic!("schedule {seed} failed") };
        events.into_iter().for_each(|event| *schedules_with.entry(event).or_default() += 1);
    }
    schedules_with
}

#[test]
fn every_job_ends_as_it_should_in_every_schedule_of_faults() {
    let asked = std::env::var("SDMC_SCHEDULES").unwrap_or(SCHEDULES.to_string());
    let (start, end) = asked.split_once("..").unwrap_or(("0", &asked));
    let [start, end] = [start, end].map(|seed| seed.parse::<u64>().expect("a whole number"));
    let schedules = end - start;
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let mut schedules_with = BTreeMap::<&str, u64>::new();
    std::thread::scope(|scope| {
        let share = |first| scope.spawn(move || run((start + first as u64..end).step_by(threads)));
        for thread in (0..threads).map(share).collect::<Vec<_>>() {
            for (event, count) in thread.join().expect("every schedule passes") {
                *schedules_with.entry(event).or_default() += count;
            }
        }
    });
    println!("of {schedules} schedules: {schedules_with:#?}");
    for event in EVENTS {
        let count = schedules_with.get(event).copied().unwrap_or(0);
        assert!(count >= schedules / SCHEDULES * 20, "only {count} schedules had: {event}");
    }
}
