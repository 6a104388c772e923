//! Tasks that report errors, and workers that cause them.

use std::time::Duration;

use sdmc_coordinator::scheduler::{Ending, Outcome, Settings};

use crate::rig::{Rig, error, secs};

const STEP: Duration = Duration::from_millis(10);

/// Has the workers fail all that they are granted, until the time is up or no job is left.
fn fail_everything(rig: &mut Rig, workers: &[&str], time: Duration) {
    let end = rig.now + time;
    while rig.now < end && !rig.scheduler.jobs().is_empty() {
        for worker in workers {
            if let Some(grant) = rig.ask(worker) {
                rig.report(worker, &grant, error("no disk"));
            }
        }
        rig.wait(STEP);
    }
}

#[test]
fn an_error_that_may_not_be_retried_fails_every_job_that_needs_the_task() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("a", &[("db", 1)]);
    rig.submit("b", &[("other", 1), ("db", 1)]);
    rig.submit("c", &[("other", 1)]);
    let grant = rig.take("w");
    rig.report("w", &grant, Outcome::Failed { message: "bad checksum".into(), may_retry: false });
    let failed = Ending::Failed("task 0 of stage db failed: bad checksum".into());
    rig.assert_ended(&[("a", failed.clone()), ("b", failed)]);
}

#[test]
fn backoff_doubles_up_to_a_cap_and_the_tenth_error_fails_the_job() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 1)]);
    for millis in [200, 400, 800, 1600, 3200, 6400, 12_800, 25_600, 30_000] {
        let grant = rig.take("w");
        rig.report("w", &grant, error("earlier"));
        rig.wait(Duration::from_millis(millis - 1));
        assert!(!rig.scheduler.has_work(rig.now));
        rig.wait(Duration::from_millis(1));
    }
    let grant = rig.take("w");
    rig.report("w", &grant, error("last"));
    let cause = "task 0 of stage s failed 10 times, most recently with: last";
    rig.assert_ended(&[("job", Ending::Failed(cause.into()))]);
}

#[test]
fn a_failure_counts_once_even_if_a_late_heartbeat_comes_between_its_repeats() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 1)]);
    let grant = rig.take("w");
    rig.report("w", &grant, error("once"));
    assert!(!rig.keeps("w", grant.lease, &grant.task));
    rig.report("w", &grant, error("once"));
    assert_eq!(rig.scheduler.counters().task_errors, 1);
}

#[test]
fn a_retry_waits_one_lease_for_another_worker() {
    let mut rig = Rig::new(&["a", "b"]);
    rig.submit("job", &[("s", 1)]);
    let grant = rig.take("a");
    rig.report("a", &grant, error("no disk"));
    rig.wait(secs(1));
    assert_eq!(rig.ask("a"), None);
    let grant = rig.take("b");
    rig.report("b", &grant, error("no disk"));
    rig.wait(secs(30));
    assert_eq!(rig.ask("b"), None);
    rig.wait(secs(1));
    rig.take("b");
}

#[test]
fn a_broken_worker_neither_fails_a_job_nor_runs_through_its_queue() {
    let mut rig = Rig::new(&["broken", "busy"]);
    rig.submit("job", &[("s", 1000)]);
    fail_everything(&mut rig, &["broken"], secs(600));
    rig.assert_ended(&[]);
    let errors = rig.scheduler.counters().task_errors;
    assert!(errors < 500, "{errors} errors from 60,000 requests");
    (0..1000).for_each(|_| drop(rig.run("busy")));
    rig.assert_ended(&[("job", Ending::Done)]);
}

#[test]
fn errors_in_one_job_do_not_keep_a_worker_from_another() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("bad", &[("bad", 100)]);
    fail_everything(&mut rig, &["w"], 2 * STEP);
    rig.submit("good", &[("good", 2)]);
    rig.run("w");
    rig.run("w");
    rig.assert_ended(&[("good", Ending::Done)]);
}

#[test]
fn a_job_outlives_a_store_that_is_down_for_a_minute() {
    let workers = ["a", "b", "c"];
    let mut rig = Rig::new(&workers);
    rig.submit("job", &[("s", 50)]);
    fail_everything(&mut rig, &workers, secs(65));
    rig.wait(secs(30));
    for worker in workers.iter().cycle().take(150) {
        if let Some(grant) = rig.ask(worker) {
            rig.report(worker, &grant, Outcome::Done);
        }
    }
    rig.assert_ended(&[("job", Ending::Done)]);
}

#[test]
fn a_short_lease_fails_a_hopeless_job_in_seconds() {
    for workers in [&["a"][..], &["a", "b"], &["a", "b", "c"]] {
        let mut rig = Rig::with(Settings::new(secs(1)), workers);
        rig.submit("job", &[("s", 1000)]);
        fail_everything(&mut rig, workers, secs(5));
        assert!(matches!(rig.scheduler.take_ended()[..], [(_, Ending::Failed(_))]));
    }
}

#[test]
fn an_outage_of_the_store_fails_a_job_only_after_ten_minutes() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 1)]);
    while !rig.scheduler.jobs().is_empty() {
        assert!(rig.now < secs(660));
        if let Some(grant) = rig.ask("w") {
            rig.report("w", &grant, Outcome::Outage("no space".into()));
        }
        rig.wait(secs(1));
    }
    assert!(rig.now > secs(600));
    let cause = "task 0 of stage s failed 28 times, most recently with: no space";
    rig.assert_ended(&[("job", Ending::Failed(cause.into()))]);
}
