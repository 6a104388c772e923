//! What people are shown.

use sdmc_coordinator::scheduler::{Gauges, Outcome, StageStatus};

use crate::rig::{Rig, error, secs};

#[test]
fn status_shows_stages_workers_and_the_time_left() {
    let mut rig = Rig::new(&["a", "b"]);
    rig.submit("job", &[("s", 9), ("next", 1)]);
    let first = rig.take("a");
    rig.take("b");
    assert_eq!(rig.status("job").stage_time_left, None);
    rig.silence("b");
    rig.wait(secs(10));
    rig.report("a", &first, Outcome::Done);

    let status = rig.status("job");
    assert_eq!(status.stages[0], StageStatus { name: "s".into(), tasks: 9, done: 1, running: 1 });
    // Eight tasks of ten seconds, on four threads.
    assert_eq!(status.stage_time_left, Some(secs(20)));
    assert_eq!(status.waiting, None);
    let b = &rig.scheduler.workers(rig.now)[1];
    assert_eq!((&*b.name, b.threads, b.running, b.silent_for), ("b", 2, 1, secs(10)));
    let gauges = Gauges { jobs: 1, workers: 2, threads: 4, leases: 1, tasks_left: 9 };
    assert_eq!(rig.scheduler.gauges(), gauges);
}

#[test]
fn status_says_why_a_job_waits() {
    let why = |rig: &Rig| rig.status("job").waiting.unwrap();
    let mut rig = Rig::new(&[]);
    rig.submit("other", &[("other", 1)]);
    rig.submit("job", &[("s", 1)]);
    assert_eq!(why(&rig), "no workers are connected");

    rig.join("w");
    rig.take("w");
    assert_eq!(why(&rig), "the workers are busy with other jobs");

    let grant = rig.take("w");
    rig.report("w", &grant, error("throttled"));
    assert_eq!(why(&rig), "task 0 is backing off after an error: throttled");

    rig.wait(secs(1));
    assert_eq!(why(&rig), "the workers are busy with other jobs");

    for worker in ["first", "second"] {
        rig.join(worker);
        rig.take(worker);
        rig.kill(worker);
    }
    assert_eq!(why(&rig), "task 0 lost its worker 2 times, and waits for a free one to run alone");
}
