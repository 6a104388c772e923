//! `gc`, and `inspect` of a whole store.

use std::time::Duration;

use sdmc_common::plan::Step;
use sdmc_common::store::{Hold, Retention, Store};
use sdmc_numerics::Level;
use sdmc_worker::{Context, run_locally};
use serde_json::{Value, json};

use super::files::{contents, file, pass_days};
use crate::support::jobs::{asian, small_structured};
use crate::support::memory::{plan, wait, whole};
use crate::support::sandbox::{Process, Sandbox, until};

/// Everything that is not in use.
const ALL: &str = "gc --older-than 0s --delete";

fn inspect(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.sdmc("inspect --json").succeeded().stdout).unwrap()
}

/// The names of the jobs of each database and of each sweep.
fn jobs(sandbox: &Sandbox) -> [Vec<String>; 2] {
    let store = inspect(sandbox);
    ["databases", "sweeps"].map(|kind| {
        let names = |folder: &Value| {
            folder["jobs"].to_string().replace(['"', '[', ']'], "").replace(".toml", "")
        };
        let mut names: Vec<String> = store[kind].as_array().unwrap().iter().map(names).collect();
        names.sort();
        names
    })
}

/// A database that was built long ago.
fn old_database(job: &str) -> Sandbox {
    let sandbox = Sandbox::new(job);
    sandbox.sdmc("build job.toml").succeeded();
    pass_days(&sandbox, "sdmc-store", 100);
    sandbox
}

#[test]
fn litter_is_shown_first_and_only_litter_is_deleted() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.results("");
    let shard = file(&sandbox, "/shards/");
    let database = shard.split("/shards/").next().unwrap();
    std::fs::create_dir(sandbox.path("sdmc-store/sweeps/mine")).unwrap();
    sandbox.write("sdmc-store/sweeps/mine/own.parquet", "a user's");
    sandbox.write(format!("{database}/notes.txt"), "a user's");
    let clean = contents(&sandbox);
    let litter = [
        format!("{shard}#1"),
        format!("{database}/shards/0000000-0.parquet"),
        format!("{database}/runs/0-0.run"),
    ];
    litter.iter().for_each(|file| sandbox.write(file, [0; 100]));

    let shown = sandbox.sdmc("gc").succeeded().stdout;
    assert!(
        shown.contains("Would delete 3 objects, 300 B") && shown.contains("--delete"),
        "{shown}"
    );
    assert!(litter.iter().all(|file| sandbox.path(file).exists()));
    assert!(sandbox.sdmc("gc --delete").succeeded().stdout.contains("Deleted 3 objects"));
    assert!(litter.iter().all(|file| !sandbox.path(file).exists()) && contents(&sandbox) == clean);
    assert_eq!(sandbox.sdmc("gc --delete").succeeded().stdout, "Nothing to delete.\n");
}

#[test]
fn folders_go_by_their_last_use_or_unless_their_job_is_named() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.write("reuse.toml", small_structured().replace("1024", "512"));
    sandbox.write("other.toml", small_structured().replace("20_011", "2000"));
    let expected = sandbox.results("");
    sandbox.sdmc("run other.toml").succeeded();
    pass_days(&sandbox, "sdmc-store", 40);
    sandbox.sdmc("run reuse.toml").succeeded();
    assert_eq!(jobs(&sandbox), [vec!["job,reuse", "other"], vec!["job", "other", "reuse"]]);

    let whole = contents(&sandbox);
    sandbox.sdmc("gc --keep job.toml absent.toml --delete").failed(2, &["absent.toml"]);
    sandbox.sdmc("gc --older-than 30 --delete").failed(2, &["30d"]);
    sandbox.sdmc("gc --older-than 41d --delete").succeeded();
    assert!(contents(&sandbox) == whole);
    sandbox.sdmc("gc --older-than 30d --keep other.toml --delete").succeeded();
    assert_eq!(jobs(&sandbox), [["other", "reuse"], ["other", "reuse"]]);
    sandbox.sdmc("gc --keep reuse.toml --delete").succeeded();
    assert_eq!(jobs(&sandbox), [["reuse"], ["reuse"]]);
    sandbox.sdmc(ALL).succeeded();
    assert_eq!(sandbox.files("sdmc-store", ""), ["sdmc-store/sdmc-store.json"]);
    assert_eq!(sandbox.path("sdmc-store/databases").read_dir().unwrap().count(), 0);
    assert!(sandbox.results("") == expected);
}

#[test]
fn an_unfinished_build_goes_only_once_it_is_abandoned() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("task job.toml --stage generate --index 0").succeeded();
    let (database, begun) = (&inspect(&sandbox)["databases"][0], contents(&sandbox));
    assert_eq!(database["finished"], false);
    pass_days(&sandbox, "sdmc-store", 2);
    let shown = sandbox.sdmc("gc --grace 3d --delete").succeeded().stdout;
    assert!(shown.contains("job.toml has not finished") && contents(&sandbox) == begun, "{shown}");
    sandbox.sdmc("gc --delete").succeeded();
    assert!(contents(&sandbox).is_empty());
}

#[test]
fn a_running_process_keeps_the_old_database_that_it_reuses() {
    let long =
        small_structured().replace("points = 21", "points = 20_000").replace("1024", "16_384");
    for flags in ["--threads 1", "--workers 1"] {
        let sandbox = old_database(&long);
        let shard = file(&sandbox, "/shards/");
        let mut command = sandbox.command(&format!("run job.toml {flags}"));
        let _run = Process(command.stderr(std::process::Stdio::null()).spawn().unwrap());
        until("the job has started", || sandbox.files("sdmc-store/holds", "").pop());
        let shown = sandbox.sdmc(&format!("{ALL} --grace 0s")).succeeded().stdout;
        assert!(shown.contains("job.toml is running") && sandbox.path(shard).exists(), "{shown}");
    }
}

#[test]
fn an_engine_keeps_the_old_database_while_its_tasks_wait_in_a_queue() {
    let sandbox = old_database(&small_structured());
    let pending = sandbox.sdmc("plan job.toml --pending --json").succeeded().stdout;
    let pending: Value = serde_json::from_str(&pending).unwrap();
    assert_eq!(pending["stages"][0]["name"], "controls");
    for stage in pending["stages"].as_array().unwrap() {
        sandbox.sdmc(ALL).succeeded();
        let stage = stage["name"].as_str().unwrap();
        sandbox.sdmc(&format!("task job.toml --stage {stage} --index 0 --slices 1")).succeeded();
    }
    sandbox.sdmc(ALL).succeeded();
    assert!(!sandbox.sdmc("run job.toml").succeeded().stderr.contains("done in"));
}

#[cfg(unix)]
mod beside_a_coordinator {
    use super::*;
    use crate::support::cluster::{Backend, Site};

    fn its_job_is_kept_until_the_grace_after_its_end(backend: Backend) {
        let site = Site::new(backend, &small_structured());
        let sdmc = |command: &str| {
            site.sandbox.sdmc(&format!("{command} --store {}", site.store)).succeeded().stdout
        };
        sdmc("build job.toml");
        let cluster = site.coordinator("");
        let job = cluster.submit("job.toml");
        let shown = sdmc(&format!("{ALL} --grace 0s"));
        assert!(
            shown.contains(&format!("{job} has not ended")) && shown.contains("Nothing to delete"),
            "{shown}"
        );
        let _worker = cluster.worker("");
        cluster.assert_completes(&job);
        assert!(sdmc(ALL).contains("may yet be fetched"));
        cluster.assert_completes(&job);
        assert!(!sdmc("verify").contains("databases/"));
        sdmc(&format!("{ALL} --grace 0s"));
        assert!(sdmc("inspect").contains("0 databases and 0 sweeps"));
    }

    #[test]
    fn on_a_folder() {
        its_job_is_kept_until_the_grace_after_its_end(Backend::Folder);
    }

    #[test]
    #[ignore = "needs the server of .ci/with-s3"]
    fn on_s3() {
        its_job_is_kept_until_the_grace_after_its_end(Backend::S3);
    }
}

#[test]
fn of_a_job_and_gc_the_one_that_comes_second_gives_way() {
    let (plan, store) = (plan(&asian("paths = 100", "")).unwrap(), Store::in_memory());
    let (stages, index) = (plan.database_stages(), plan.stage(Step::Index));
    let retention =
        Retention { older_than: Some(Duration::ZERO), keep: None, grace: Duration::ZERO };
    wait(async {
        run_locally(&Context::new(whole(&plan), store.clone(), Level::best()), &stages, &mut ())
            .await
            .unwrap();
        let found = store.find_garbage(&retention, chrono::Utc::now().into()).await.unwrap();
        assert_eq!(found.heaps[0].folder, plan.database);
        Hold::new(&store, "late", None, &stages).take().await.unwrap();
        assert!(store.delete_garbage("gc", &retention, &found).await.unwrap().heaps.is_empty());
        assert_eq!(store.committed(&index).await.unwrap().len(), 1);

        store.write_record("deleting/gc.json", &[&plan.database]).await.unwrap();
        let deletion = async {
            tokio::time::sleep(Duration::from_secs(30)).await;
            store.delete_folder(&plan.database).await.unwrap();
            store.delete_folder("deleting").await.unwrap();
        };
        assert!(tokio::join!(store.committed(&index), deletion).0.unwrap().is_empty());

        // The notice of a gc that was killed holds a job up for a minute.
        store.write_record("deleting/dead.json", &[&plan.database]).await.unwrap();
        let start = tokio::time::Instant::now();
        Hold::new(&store, "later", None, &stages).take().await.unwrap();
        assert_eq!(start.elapsed().as_secs(), 60);
        assert_eq!(store.list("deleting").await.unwrap(), [""; 0]);
    });
}

#[test]
fn inspect_gives_each_folders_size_and_a_databases_definition() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("inspect").failed(2, &["there is no store at"]);
    sandbox.results("");
    let store = inspect(&sandbox);
    assert_eq!(store["bytes"], contents(&sandbox).values().map(Vec::len).sum::<usize>());
    let database = &store["databases"][0];
    assert_eq!(
        json!([
            database["paths"],
            database["definition"]["model"]["vol"],
            database["finished"],
            database["in_use"]
        ]),
        json!([20_011, 0.2, true, false])
    );
    let text = sandbox.sdmc("inspect").succeeded().stdout;
    assert!(
        text.contains("1 database and 1 sweep")
            && text.contains("asian under black-scholes: 20,011 paths in 4 shards"),
        "{text}"
    );
}
