//! Second copies of slow tasks.

use sdmc_coordinator::scheduler::{Grant, Outcome};

use crate::rig::{Rig, secs};

/// Finishes one task after `seconds`, and returns another that worker `a` has held since the start.
fn straggle(tasks: u64, seconds: u64) -> (Rig, Grant) {
    let mut rig = Rig::new(&["a", "b", "c"]);
    rig.submit("job", &[("s", tasks), ("next", 1)]);
    let slow = rig.take("a");
    let typical = rig.take("b");
    rig.wait(secs(seconds));
    rig.report("b", &typical, Outcome::Done);
    (rig, slow)
}

#[test]
fn a_task_three_times_as_old_as_the_mean_gets_one_copy_on_another_worker() {
    let (mut rig, slow) = straggle(2, 20);
    rig.wait(secs(39));
    assert_eq!(rig.ask("b"), None);
    rig.wait(secs(1));
    assert_eq!(rig.ask("a"), None);
    let copy = rig.take("b");
    assert_eq!(copy.task, slow.task);
    rig.wait(secs(100));
    assert_eq!(rig.ask("c"), None);
    rig.report("b", &copy, Outcome::Done);
    assert!(!rig.keeps("a", slow.lease, &slow.task));
    assert_eq!(rig.scheduler.counters().straggler_copies, 1);
}

#[test]
fn quick_tasks_are_not_copied_before_the_floor() {
    let (mut rig, slow) = straggle(2, 1);
    rig.wait(secs(8));
    assert_eq!(rig.ask("b"), None);
    rig.wait(secs(1));
    assert_eq!(rig.take("b").task, slow.task);
}

#[test]
fn the_only_task_of_a_stage_is_copied_after_four_leases() {
    let mut rig = Rig::new(&["a", "b"]);
    rig.submit("job", &[("s", 1)]);
    let slow = rig.take("a");
    rig.wait(secs(119));
    assert_eq!(rig.ask("b"), None);
    rig.wait(secs(1));
    assert_eq!(rig.take("b").task, slow.task);
}

#[test]
fn fresh_work_of_any_job_comes_first_and_a_copy_needs_a_free_thread() {
    let (mut rig, slow) = straggle(2, 1);
    rig.wait(secs(60));
    rig.submit("other", &[("other", 3)]);
    assert_eq!([(); 3].map(|()| rig.take("b").stage), ["other"; 3]);
    assert_eq!(rig.ask("b"), None);
    assert_eq!(rig.take("c").task, slow.task);
}
