//! Renewal, expiry and adoption.

use sdmc_coordinator::scheduler::{Ending, LeaseId, Outcome, Settings, UnknownWorker};

use crate::rig::{Rig, key, secs};

#[test]
fn heartbeats_keep_a_long_task_leased_and_so_does_joining_again() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 1)]);
    rig.take("w");
    rig.join("w");
    assert_eq!(rig.ask("w"), None);
    rig.wait(secs(1000));
    assert_eq!(rig.ask("w"), None);
    assert_eq!(rig.scheduler.counters().leases_lost, 0);
}

#[test]
fn a_silent_worker_expires_after_one_lease() {
    let mut rig = Rig::new(&["a", "b"]);
    rig.submit("job", &[("s", 1)]);
    let grant = rig.take("a");
    rig.silence("a");
    rig.wait(secs(29));
    assert_eq!(rig.ask("b"), None);
    rig.wait(secs(1));
    assert_eq!(rig.take("b").task, grant.task);
    assert_eq!(rig.scheduler.lease(rig.now, &"a".into()), Err(UnknownWorker));
    assert_eq!(rig.scheduler.heartbeat(rig.now, &"a".into(), &[]), Err(UnknownWorker));
}

#[test]
fn lost_grants_hand_backs_and_departures_blame_nobody() {
    let mut rig =
        Rig::with(Settings { max_losses: 1, max_errors: 1, ..Default::default() }, &["w"]);
    rig.submit("job", &[("s", 1)]);
    let lost = rig.take("w");
    rig.forget("w", &lost);
    rig.wait(secs(30));
    let unwanted = rig.take("w");
    rig.report("w", &unwanted, Outcome::HandedBack);
    rig.take("w");
    rig.scheduler.leave(rig.now, &"w".into());
    rig.join("next");
    rig.run("next");
    rig.assert_ended(&[("job", Ending::Done)]);
    let counters = rig.scheduler.counters();
    assert_eq!((counters.leases_lost, counters.hand_backs, counters.workers_lost), (1, 2, 0));
}

#[test]
fn a_new_scheduler_adopts_running_tasks_and_does_not_reuse_their_lease_ids() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 3)]);
    assert!(rig.keeps("w", LeaseId(100), &key("s", 1)));
    let grants = [(); 2].map(|()| rig.take("w")).map(|grant| (grant.lease.0, grant.task.index));
    assert_eq!(grants, [(101, 0), (102, 2)]);
    assert_eq!(rig.ask("w"), None);
}

#[test]
fn an_unknown_lease_is_abandoned_unless_its_task_is_wanted_now_and_has_room() {
    let mut rig = Rig::new(&["a", "b", "c"]);
    rig.submit("job", &[("s", 2), ("later", 1)]);
    let done = rig.run("a").task;
    for task in [done, key("s", 2), key("later", 0), key("unknown", 0)] {
        assert!(!rig.keeps("a", LeaseId(1), &task), "{task:?}");
    }
    let task = rig.take("a").task;
    assert!(!rig.keeps("a", LeaseId(2), &task));
    assert!(rig.keeps("b", LeaseId(3), &task));
    assert!(!rig.keeps("c", LeaseId(4), &task));
}

#[test]
fn done_counts_from_a_stranger_and_ends_the_holders_lease() {
    let mut rig = Rig::new(&["w"]);
    rig.submit("job", &[("s", 2)]);
    let grant = rig.take("w");
    for _ in 0..2 {
        rig.scheduler.report(rig.now, &"stranger".into(), LeaseId(1), &grant.task, Outcome::Done);
    }
    assert!(!rig.keeps("w", grant.lease, &grant.task));
    assert_eq!(rig.scheduler.counters().tasks_done, 1);
}

#[test]
fn a_paused_coordinator_gives_everybody_a_full_lease_again() {
    let mut rig = Rig::new(&["alive", "dead"]);
    rig.submit("job", &[("s", 2)]);
    rig.take("alive");
    rig.take("dead");
    rig.silence("dead");
    rig.now += secs(600);
    rig.scheduler.tick(rig.now);
    rig.wait(secs(29));
    assert!(!rig.scheduler.has_work(rig.now));
    rig.wait(secs(1));
    let counters = rig.scheduler.counters();
    assert_eq!((counters.workers_lost, counters.leases_lost), (1, 1));
}
