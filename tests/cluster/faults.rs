//! Processes die, freeze and come back, and the result keeps its bytes.

use nix::sys::signal::Signal;
use sdmc_proto::Connection;
use sdmc_proto::v1::{Claim, ReportRequest, TaskOutcome};

use crate::support::cluster::{Backend, Site};
use crate::support::jobs::small_structured;
use crate::support::memory::plan;
use crate::support::sandbox::until;

const STAGES: [&str; 8] =
    ["generate", "split", "merge", "index", "controls", "sample", "estimate", "collect"];

over_both_stores! {
    a_worker_is_killed_in_every_stage,
    a_worker_is_frozen_past_its_lease_and_woken,
    the_coordinator_is_killed_under_a_following_client,
    all_workers_go_and_come_back,
    two_coordinators_share_a_store_by_mistake,
}

fn a_worker_is_killed_in_every_stage(backend: Backend) {
    let site = Site::new(backend, &small_structured());
    let cluster = site.coordinator("--lease-seconds 1");
    let job = cluster.submit("job.toml");
    for (place, stage) in STAGES.into_iter().enumerate() {
        let victim = cluster.stalled_worker(stage, 600);
        let held = &cluster.status(&job)["stages"][place];
        assert!(held["name"] == stage && held["done"] == 0, "{held}");
        victim.kill();
        cluster.await_metric("workers", |present| present == 0);
    }
    assert!(cluster.metric("workers_lost_total") >= 8 && cluster.metric("leases_lost_total") >= 8);
    let _survivor = cluster.worker("");
    cluster.assert_completes(&job);
}

fn a_worker_is_frozen_past_its_lease_and_woken(backend: Backend) {
    let site = Site::new(backend, &small_structured());
    let cluster = site.coordinator("--lease-seconds 1");
    let job = cluster.submit("job.toml");
    let sleeper = cluster.stalled_worker("merge", 3);
    sleeper.signal(Signal::SIGSTOP);
    cluster.await_metric("leases_lost_total", |lost| lost > 0);

    // Another redoes its task and deletes the runs. It wakes with a stale task, and the rest to do.
    let other = cluster.stalled_worker("sample", 600);
    sleeper.signal(Signal::SIGCONT);
    sleeper.await_log("joined again");
    other.kill();
    cluster.assert_completes(&job);
}

fn the_coordinator_is_killed_under_a_following_client(backend: Backend) {
    let site = Site::new(backend, &small_structured());
    let cluster = site.coordinator("--lease-seconds 5");
    let client = cluster.start("run job.toml");
    let worker = cluster.stalled_worker("controls", 6);
    let cluster = cluster.crash(|| {
        client.await_log("still trying");
        worker.await_log("still trying");
    });
    // The database's 20 tasks are found in the store, and the task under way is not started again.
    cluster.daemon.await_log("20 of 25 tasks are committed");
    let log = client.finish().succeeded().stderr;
    assert_eq!(worker.log().matches("stalling in").count(), 1);
    site.assert_same_bytes("job.parquet");

    // A finished job outlives the next restart too.
    let job = log.split_once("submitted as ").unwrap().1.lines().next().unwrap();
    let cluster = cluster.crash(|| ());
    assert_eq!(cluster.status(job)["state"], "done");
    cluster.assert_completes(job);
}

fn all_workers_go_and_come_back(backend: Backend) {
    let site = Site::new(backend, &small_structured());
    let cluster = site.coordinator("--lease-seconds 1");
    let job = cluster.submit("job.toml");
    for worker in [cluster.stalled_worker("merge", 600), cluster.stalled_worker("merge", 600)] {
        worker.kill();
    }
    until("status says why the job waits", || {
        (cluster.status(&job)["reason"] == "no workers are connected").then_some(())
    });
    std::thread::sleep(std::time::Duration::from_secs(3));
    assert!(cluster.sdmc("status").stdout.contains("running\n  waiting: no workers are connected"));
    let _back = [cluster.worker(""), cluster.worker("")];
    cluster.assert_completes(&job);
}

fn two_coordinators_share_a_store_by_mistake(backend: Backend) {
    let site = Site::new(backend, &small_structured());
    let first = site.coordinator("--lease-seconds 2");
    let job = first.submit("job.toml");
    let second = site.coordinator("--lease-seconds 2");
    // Both run the one `split` task at once, and race to commit it and all that follows.
    let workers = [first.worker("--stall split:5"), second.worker("--stall split:5")];
    for worker in &workers {
        worker.await_log("stalling in `split`, before task 0");
    }
    first.assert_completes(&job);
    second.assert_completes(&job);
}

#[test]
fn a_coordinator_takes_over_a_job_that_another_accepted_and_left() {
    let site = Site::new(Backend::Folder, &small_structured());
    let (old, new) = (site.coordinator(""), site.coordinator("--lease-seconds 1"));
    let job = old.submit("job.toml");
    old.daemon.kill();
    let _worker = new.worker("");
    new.await_metric("tasks_done_total", |done| done > 0);
    new.assert_completes(&job);
}

#[test]
fn a_task_done_in_the_last_coordinators_store_does_not_count_in_a_new_one() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("--lease-seconds 2");
    let job = cluster.submit("job.toml");
    // A worker reports a task that it committed under the coordinator before this one.
    let folder = plan(&small_structured()).unwrap().stages().remove(0).folder;
    let claim = Some(Claim { lease_id: 7, folder, index: 0 });
    let report = ReportRequest {
        worker_id: "old".into(),
        claim,
        outcome: TaskOutcome::Done.into(),
        message: String::new(),
    };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    runtime.block_on(async {
        Connection::new(&cluster.address, None, None).unwrap().work().report(report).await.unwrap()
    });
    assert_eq!(cluster.status(&job)["stages"][0]["done"], 0);
    let _worker = cluster.worker("");
    cluster.assert_completes(&job);
}
