//! Tasks that never end, on workers that live.

use sdmc_coordinator::scheduler::{Ending, Grant, Outcome};

use crate::rig::{Rig, error, secs};

/// The only task of a job, on `a` and then on `b` too.
fn two_copies(workers: &[&str]) -> (Rig, Grant, Grant) {
    let mut rig = Rig::new(workers);
    rig.submit("job", &[("s", 1)]);
    let first = rig.take("a");
    rig.wait(secs(120));
    let second = rig.take("b");
    (rig, first, second)
}

#[test]
fn when_both_copies_hang_the_newer_gives_way_to_another_worker() {
    let (mut rig, first, second) = two_copies(&["a", "b", "c"]);
    rig.wait(secs(119));
    assert!(rig.keeps("b", second.lease, &second.task));
    rig.wait(secs(1));
    assert!(
        !rig.keeps("b", second.lease, &second.task) && rig.keeps("a", first.lease, &first.task)
    );
    rig.wait(secs(120));
    assert_eq!(rig.ask("b"), None);
    rig.run("c");
    rig.assert_ended(&[("job", Ending::Done)]);
    assert_eq!(rig.scheduler.counters().hung_copies, 1);
}

#[test]
fn a_task_that_is_merely_long_keeps_its_first_copy() {
    let (mut rig, first, _) = two_copies(&["a", "b"]);
    for _ in 0..4 * 60 {
        rig.wait(secs(60));
        rig.ask("b");
    }
    assert!(rig.keeps("a", first.lease, &first.task));
    rig.report("a", &first, Outcome::Done);
    rig.assert_ended(&[("job", Ending::Done)]);
}

#[test]
fn a_lone_copy_is_started_again_with_twice_the_time_until_its_job_fails() {
    let mut rig = Rig::new(&["a"]);
    rig.submit("job", &[("s", 1)]);
    for minutes in [32, 64, 128, 256] {
        let grant = rig.take("a");
        rig.wait(secs(60 * minutes - 1));
        assert!(rig.keeps("a", grant.lease, &grant.task));
        rig.wait(secs(1));
        assert!(!rig.keeps("a", grant.lease, &grant.task));
    }
    let cause = "task 0 of stage s hung each time that it ran, most recently on a for 15360 s";
    rig.assert_ended(&[("job", Ending::Failed(cause.into()))]);
}

#[test]
fn second_copies_that_keep_failing_do_not_shield_a_hung_one() {
    let mut rig = Rig::new(&["a", "broken"]);
    rig.submit("job", &[("s", 1)]);
    let first = rig.take("a");
    for _ in 0..32 {
        if let Some(copy) = rig.ask("broken") {
            rig.report("broken", &copy, error("no disk"));
        }
        rig.wait(secs(60));
    }
    assert!(!rig.keeps("a", first.lease, &first.task));
    rig.wait(secs(30));
    rig.run("a");
    rig.assert_ended(&[("job", Ending::Done)]);
}
