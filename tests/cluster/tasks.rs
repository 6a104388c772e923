//! Tasks that are slow, stuck or doomed, and workers that are asked to stop.

use std::time::Instant;

use nix::sys::signal::Signal;

use crate::support::cluster::{Backend, Site};
use crate::support::jobs::{endless, small_structured};
use crate::support::memory::plan;
use crate::support::sandbox::{BINARY, until};

#[test]
fn a_long_task_does_not_starve_the_heartbeat_and_sigterm_hands_it_back() {
    let site = Site::new(Backend::Folder, &endless());
    let cluster = site.coordinator("--lease-seconds 2");
    cluster.submit("job.toml");
    let worker = cluster.worker("");
    cluster.await_metric("leases", |held| held == 1);
    let asked = Instant::now();
    worker.signal(Signal::SIGTERM);
    worker.finish().succeeded();
    // It computed on its only thread for ten leases, and then gave up within the grace period.
    assert!((20..25).contains(&asked.elapsed().as_secs()));
    let totals = [
        "leases_granted_total",
        "hand_backs_total",
        "leases_lost_total",
        "workers_lost_total",
        "workers",
    ];
    assert_eq!(totals.map(|name| cluster.metric(name)), [1, 1, 0, 0, 0]);
}

#[test]
fn sigterm_lets_a_short_task_finish_and_takes_no_other() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    cluster.submit("job.toml");
    let worker = cluster.stalled_worker("generate", 3);
    worker.signal(Signal::SIGTERM);
    worker.finish().succeeded();
    assert_eq!(
        ["leases_granted_total", "tasks_done_total", "hand_backs_total"]
            .map(|name| cluster.metric(name)),
        [1, 1, 0]
    );
}

#[test]
fn a_straggler_gets_a_second_copy() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("--lease-seconds 3");
    let job = cluster.submit("job.toml");
    let _workers = [cluster.stalled_worker("merge", 600), cluster.worker("")];
    cluster.assert_completes(&job);
    assert!(
        cluster.metric("straggler_copies_total") >= 1 && cluster.metric("workers_lost_total") == 0
    );
}

#[test]
fn a_task_that_always_fails_fails_its_job_with_the_cause() {
    let site = Site::new(Backend::Folder, &small_structured());
    let sweep = format!("shared/{}", plan(&small_structured()).unwrap().sweep);
    std::fs::create_dir_all(site.sandbox.path(&sweep)).unwrap();
    site.sandbox.write(format!("{sweep}/parts"), "a file where a folder must be");
    let cluster = site.coordinator("--lease-seconds 1");
    let _worker = cluster.worker("");
    cluster
        .start("run job.toml")
        .finish()
        .failed(1, &["the job failed", "estimate", "cannot write", "/parts/"]);
    assert!((10..=20).contains(&cluster.metric("task_errors_total")));

    // The failure lasts through a restart. Once it is mended, a new submission reuses the work.
    let cluster = cluster
        .crash(|| std::fs::remove_file(site.sandbox.path(format!("{sweep}/parts"))).unwrap());
    let failed = &cluster.status("")["jobs"][0];
    assert!(
        failed["state"] == "failed" && failed["reason"].as_str().unwrap().contains("cannot write"),
        "{failed}"
    );
    cluster.assert_completes(&cluster.submit("job.toml"));
    assert_eq!(cluster.metric("tasks_done_total"), 3);
}

#[test]
fn a_damaged_object_fails_the_job_at_once_and_is_named() {
    let site = Site::new(Backend::Folder, &small_structured());
    site.sandbox.sdmc("build job.toml --store shared").succeeded();
    let shard = site.sandbox.files("shared", "/shards/").remove(1);
    site.sandbox.write(&shard, &site.sandbox.read(&shard)[..1000]);
    let cluster = site.coordinator("");
    let _worker = cluster.worker("");
    cluster.start("run job.toml").finish().failed(1, &[&shard, "is damaged"]);
    assert!(cluster.metric("task_errors_total") == 1 && !site.sandbox.path("job.parquet").exists());
}

/// Under a limit of two CPU seconds, the kernel kills every worker that runs this job's first task.
#[test]
fn a_task_that_always_kills_its_worker_fails_its_job_with_the_cause() {
    let site = Site::new(Backend::Folder, &endless());
    let mut command = site.sandbox.program("sh");
    command.args([
        "-c",
        "ulimit -c 0 && ulimit -t 2 && exec \"$0\" run job.toml --workers 1 --threads 1",
        BINARY,
    ]);
    let log =
        site.spawn(command).finish().failed(1, &["the job failed", "generate", "5 times"]).stderr;
    assert!(log.matches("a worker ended with signal").count() >= 4, "{log}");
}

#[test]
fn a_worker_waits_for_a_coordinator_that_is_not_there_yet() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    let (address, mut worker) = (cluster.address.clone(), None);
    let cluster = cluster.crash(|| {
        worker
            .insert(site.start(&format!("worker --coordinator {address}")))
            .await_log("still trying");
        site.sandbox
            .sdmc(&format!("status --coordinator {address}"))
            .failed(1, &["cannot reach the coordinator"]);
    });
    until("the worker joins", || cluster.status("")["workers"].get(0).cloned());
    cluster.daemon.signal(Signal::SIGTERM);
    cluster.daemon.finish().succeeded();
}

#[test]
fn when_both_copies_of_a_task_hang_a_third_worker_does_it() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("--lease-seconds 1");
    let job = cluster.submit("job.toml");
    let _hung = [cluster.stalled_worker("split", 600), cluster.stalled_worker("split", 600)];
    let _sound = cluster.worker("");
    cluster.assert_completes(&job);
    assert!(cluster.metric("hung_copies_total") >= 1);
}

#[test]
fn run_waits_for_a_coordinator_to_start_for_as_long_as_its_patience() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    let (run, mut client) = (format!("run job.toml --coordinator {}", cluster.address), None);
    let cluster = cluster.crash(|| {
        client.insert(site.start(&run)).await_log("still trying");
        let hasty = site.sandbox.sdmc(&format!("{run} --patience-seconds 8"));
        hasty.failed(1, &["cannot reach the coordinator"]);
    });
    let _worker = cluster.worker("");
    client.unwrap().finish().succeeded();
    site.assert_same_bytes("job.parquet");
}

#[test]
fn the_log_calls_a_worker_by_one_name_however_it_goes() {
    let site = Site::new(Backend::Folder, "");
    let cluster = site.coordinator("--lease-seconds 2");
    for (signal, words) in [(Signal::SIGTERM, "left worker="), (Signal::SIGKILL, "lost to silence")]
    {
        let worker = cluster.worker("");
        worker.await_log("joined");
        let name = cluster.status("")["workers"][0]["name"].as_str().unwrap().to_string();
        worker.signal(signal);
        until("the log names it", || {
            let log = cluster.daemon.log();
            log.lines().any(|line| line.contains(words) && line.contains(&name)).then_some(())
        });
    }
}

#[test]
fn a_task_waits_for_a_record_that_a_shared_folder_shows_late() {
    let site = Site::new(Backend::Folder, &small_structured());
    site.sandbox.sdmc("task job.toml --stage generate --index 0 --slices 1").succeeded();
    let record = site.sandbox.path(site.sandbox.files("sdmc-store", "tasks/generate").remove(5));
    std::fs::rename(&record, site.sandbox.path("unseen")).unwrap();
    let task = site.start("task job.toml --stage split --index 0");
    task.await_log("can show files late");
    std::fs::rename(site.sandbox.path("unseen"), record).unwrap();
    task.finish().succeeded();
    site.sandbox.results("");
    site.assert_same_bytes("job.parquet");
}
