//! Tasks whose workers die.

use sdmc_coordinator::scheduler::{Ending, LeaseId, Outcome, Settings};

use crate::rig::{Rig, key, secs};

/// Makes a suspect of the next task to be granted.
fn lose_twice(rig: &mut Rig) {
    for worker in ["first", "second"] {
        rig.join(worker);
        rig.take(worker);
        rig.kill(worker);
    }
}

#[test]
fn a_task_that_kills_its_workers_fails_its_job_and_spares_its_neighbour() {
    let mut rig = Rig::new(&[]);
    rig.submit("innocent", &[("innocent", 1)]);
    rig.submit("killer", &[("killer", 1)]);
    for worker in ["w1", "w2", "w3", "w4", "w5"] {
        rig.join(worker);
        loop {
            let grants: Vec<_> = std::iter::from_fn(|| rig.ask(worker)).collect();
            if grants.iter().any(|grant| grant.stage == "killer") {
                break;
            }
            rig.report(worker, &grants[0], Outcome::Done);
        }
        rig.kill(worker);
    }
    let cause = "task 0 of stage killer lost its worker 5 times, most recently w5: \
                 it may crash the worker or exhaust its memory";
    rig.assert_ended(&[("innocent", Ending::Done), ("killer", Ending::Failed(cause.into()))]);
    assert_eq!(rig.scheduler.counters().task_errors, 0);
}

#[test]
fn one_busy_worker_is_drained_for_a_suspect_and_gets_nothing_beside_it() {
    let mut rig = Rig::new(&["a", "b"]);
    rig.submit("job", &[("s", 100)]);
    let held = rig.take("a");
    rig.take("b");
    lose_twice(&mut rig);
    assert_eq!(rig.ask("a"), None);
    assert_eq!(rig.take("b").task.index, 3);
    rig.report("a", &held, Outcome::Done);
    let suspect = rig.take("a");
    assert_eq!(suspect.task.index, 2);
    assert_eq!(rig.ask("a"), None);
    assert!(!rig.keeps("a", LeaseId(1), &key("s", 50)));
    rig.report("a", &suspect, Outcome::Done);
    rig.take("a");
    rig.take("a");
}

#[test]
fn another_worker_is_drained_if_the_first_is_stuck() {
    let mut rig = Rig::new(&["stuck", "b"]);
    rig.submit("job", &[("s", 100)]);
    rig.take("stuck");
    let held = rig.take("b");
    lose_twice(&mut rig);
    assert_eq!(rig.ask("stuck"), None);
    rig.wait(secs(30));
    assert_eq!(rig.ask("b"), None);
    rig.report("b", &held, Outcome::Done);
    assert_eq!(rig.take("b").task.index, 2);
}

#[test]
fn a_worker_that_spoke_after_its_last_heartbeat_is_still_charged_to_its_task() {
    let mut rig = Rig::with(Settings { max_losses: 1, ..Default::default() }, &["w"]);
    rig.submit("job", &[("s", 1)]);
    rig.take("w");
    rig.silence("w");
    rig.wait(secs(5));
    assert_eq!(rig.ask("w"), None);
    rig.wait(secs(30));
    assert!(matches!(rig.scheduler.take_ended()[..], [(_, Ending::Failed(_))]));
}
