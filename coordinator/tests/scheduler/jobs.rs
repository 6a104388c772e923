//! Barriers, shared stages, fair share and cancellation.

use sdmc_coordinator::scheduler::{Ending, Outcome};

use crate::rig::{Rig, key, spec};

#[test]
fn a_stage_starts_only_when_the_one_before_is_complete() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("first", 2), ("empty", 0), ("last", 1)]);
    let slow = rig.take("w");
    rig.run("w");
    assert!(!rig.scheduler.has_work(rig.now));
    assert_eq!(rig.ask("w"), None);
    rig.report("w", &slow, Outcome::Done);
    assert_eq!(rig.run("w").task, key("last", 0));
    rig.assert_ended(&[("job", Ending::Done)]);
}

#[test]
fn committed_tasks_are_not_run_and_indices_out_of_range_are_ignored() {
    let mut rig = Rig::new(&["w"]);
    rig.scheduler.submit(rig.now, "job".into(), vec![(spec("s", 4), [0, 2, 4].into())]);
    assert_eq!(rig.scheduler.current_folders(), ["s".into()]);
    rig.scheduler.observe_committed(rig.now, "s", [1, u64::MAX]);
    rig.scheduler.observe_committed(rig.now, "other", [3]);
    assert_eq!(rig.run("w").task, key("s", 3));
    rig.assert_ended(&[("job", Ending::Done)]);
}

#[test]
fn a_job_with_nothing_left_to_do_ends_at_once() {
    let mut rig = Rig::new(&[]);
    rig.scheduler.submit(rig.now, "job".into(), vec![(spec("s", 1), [0].into())]);
    rig.submit("empty", &[]);
    rig.assert_ended(&[("job", Ending::Done), ("empty", Ending::Done)]);
}

#[test]
fn two_jobs_build_a_shared_stage_once() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("a", &[("db", 2), ("a", 1)]);
    rig.run("w");
    rig.submit("b", &[("db", 2), ("b", 1)]);
    let tasks = [(); 3].map(|()| rig.run("w").task);
    assert_eq!(tasks, [key("db", 1), key("b", 0), key("a", 0)]);
    rig.assert_ended(&[("b", Ending::Done), ("a", Ending::Done)]);
}

#[test]
fn cancelling_a_job_stops_only_the_tasks_that_no_other_needs() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("a", &[("db", 1)]);
    let grant = rig.take("w");
    rig.submit("b", &[("earlier", 1), ("db", 1)]);
    assert!(rig.scheduler.cancel(rig.now, &"a".into()));
    assert!(rig.keeps("w", grant.lease, &grant.task));
    assert!(rig.scheduler.cancel(rig.now, &"b".into()));
    assert!(!rig.keeps("w", grant.lease, &grant.task));
    assert!(!rig.scheduler.cancel(rig.now, &"b".into()));
    rig.assert_ended(&[("a", Ending::Cancelled), ("b", Ending::Cancelled)]);
}

#[test]
fn resubmitting_changes_nothing_while_a_job_runs_and_starts_afresh_after() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 2)]);
    rig.run("w");
    rig.submit("job", &[("s", 2)]);
    assert_eq!(rig.run("w").task.index, 1);
    rig.submit("job", &[("s", 2)]);
    rig.assert_ended(&[]);
    assert_eq!(rig.take("w").task.index, 0);
}

#[test]
fn a_stage_of_an_impossible_size_fails_its_own_job_only() {
    let mut rig = Rig::new(&[]);
    rig.submit("a", &[("s", 2)]);
    rig.submit("b", &[("s", 3)]);
    rig.submit("c", &[("t", u64::MAX)]);
    let huge = format!("stage t has {} tasks, and the limit is 16777216", u64::MAX);
    rig.assert_ended(&[
        ("b", Ending::Failed("stage s has 3 tasks, but s has 2".into())),
        ("c", Ending::Failed(huge)),
    ]);
    assert_eq!(rig.scheduler.jobs(), ["a".into()]);
}

#[test]
fn one_slot_alternates_between_jobs() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("a", &[("a", 9)]);
    rig.submit("b", &[("b", 9)]);
    assert_eq!([(); 4].map(|()| rig.run("w").job.to_string()), ["a", "b", "a", "b"]);
}

#[test]
fn a_late_job_catches_up_with_one_that_has_many_tasks_running() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("a", &[("a", 9)]);
    rig.take("w");
    rig.take("w");
    rig.submit("b", &[("b", 9)]);
    assert_eq!([(); 4].map(|()| rig.take("w").job.to_string()), ["b", "b", "a", "b"]);
}
