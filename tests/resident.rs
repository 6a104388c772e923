//! A small build in one process keeps its runs in memory, and no other process can tell.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::sync::Arc;
use std::task::Poll;

use bytes::Bytes;
use object_store::ObjectStoreExt;
use sdmc_common::Result;
use sdmc_common::plan::SinglePlan;
use sdmc_common::store::Store;
use sdmc_numerics::Level;
use sdmc_worker::{Context, run_locally, run_slice};

use crate::support::faulty_store::FaultyStore;
use crate::support::jobs::asian;
use crate::support::memory::{plan, wait, whole};
use crate::support::sandbox::{Process, Sandbox, until};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    OneProcess,
    /// As workers and `sdmc task` do, and as release 0.1.0 did in one process too.
    TaskByTask,
}

const WAYS: [Way; 2] = [Way::OneProcess, Way::TaskByTask];

/// A database of 9 runs and 3 shards, in a store of its own.
struct Site {
    plan: Arc<SinglePlan>,
    objects: Arc<FaultyStore>,
    store: Store,
}

impl Site {
    async fn new() -> Self {
        let objects = Arc::new(FaultyStore::default());
        let store = Store::over(objects.clone(), "memory").await.unwrap();
        Self { plan: plan(&asian("paths = 2600\nchunk_paths = 300", "")).unwrap(), objects, store }
    }

    async fn build(&self, way: Way) -> Result<()> {
        let context = Context::new(whole(&self.plan), self.store.clone(), Level::best());
        let stages = self.plan.database_stages();
        if way == Way::OneProcess {
            return run_locally(&context, &stages, &mut ()).await;
        }
        for stage in &stages {
            run_slice(&context, stage, 0..stage.tasks).await?;
        }
        Ok(())
    }

    async fn contents(&self) -> BTreeMap<String, Bytes> {
        let mut contents = BTreeMap::new();
        for name in self.store.list(&self.plan.database).await.unwrap() {
            let object = self.objects.get(&name.as_str().into()).await.unwrap();
            contents.insert(name, object.bytes().await.unwrap());
        }
        contents
    }

    /// How many writes went to names that have `part`.
    fn writes(&self, part: &str) -> usize {
        self.objects.log.lock().unwrap().writes.iter().filter(|name| name.contains(part)).count()
    }
}

/// What a build that writes its runs leaves, and how many writes it makes.
async fn expected() -> (BTreeMap<String, Bytes>, usize) {
    let site = Site::new().await;
    site.build(Way::TaskByTask).await.unwrap();
    assert_eq!(site.writes("/runs/"), 9);
    (site.contents().await, site.writes("databases/"))
}

#[test]
fn one_run_is_written_and_the_finished_folder_is_the_same() {
    wait(async {
        let site = Site::new().await;
        site.build(Way::OneProcess).await.unwrap();
        assert_eq!(site.writes("/runs/"), 1);
        assert!(site.contents().await == expected().await.0);
    });
}

#[test]
fn a_build_cut_off_at_any_write_is_sound_and_goes_on_in_any_way() {
    wait(async {
        let (expected, writes) = expected().await;
        for (first, second) in WAYS.into_iter().flat_map(|first| WAYS.map(|next| (first, next))) {
            for allowed in 0..writes {
                let (site, case) = (Site::new().await, format!("{first:?} {allowed} {second:?}"));
                site.objects.log.lock().unwrap().writes_left = Some(allowed);
                if site.build(first).await.is_ok() {
                    assert!(first == Way::OneProcess && allowed >= writes - 8, "{case}");
                }
                let stages = site.plan.database_stages();
                let audit = site.store.audit(&site.plan.database, &stages).await.unwrap();
                assert!(audit.damage.is_empty(), "{case}: {:?}", audit.damage);

                let (runs, shards) = (site.writes("tasks/generate/"), site.writes("tasks/merge/"));
                *site.objects.log.lock().unwrap() = Default::default();
                site.build(second).await.unwrap();
                assert!(site.contents().await == expected, "{case}");
                assert_eq!(site.writes("/shards/"), 3 - shards, "{case}");
                // The first try may have run out of memory, so the next one writes its runs.
                assert!(runs == 0 || site.writes("/runs/") == 9 - runs, "{case}");
            }
        }
    });
}

#[test]
fn a_build_that_another_overtakes_at_any_point_ends_well() {
    wait(async {
        let (expected, writes) = expected().await;
        for (slow, fast) in WAYS.into_iter().flat_map(|slow| WAYS.map(|fast| (slow, fast))) {
            for lead in 0..writes {
                let site = Site::new().await;
                let mut overtaken = Box::pin(site.build(slow));
                let start = std::future::poll_fn(|waker| match overtaken.as_mut().poll(waker) {
                    Poll::Pending if site.writes("databases/") >= lead => Poll::Ready(None),
                    polled => polled.map(Some),
                });
                if let Some(outcome) = start.await {
                    outcome.unwrap();
                    break;
                }
                site.build(fast).await.unwrap();
                overtaken.await.unwrap();
                // Runs that were written after the merge are left to `gc`.
                let mut contents = site.contents().await;
                contents.retain(|name, _| !name.contains("/runs/"));
                assert!(contents == expected, "{slow:?} {lead} {fast:?}");
            }
        }
    });
}

fn start_build(sandbox: &Sandbox) -> Process {
    let mut build = sandbox.command("build job.toml --threads 1");
    Process(build.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
}

#[test]
fn a_process_killed_in_the_merge_is_followed_by_another_by_workers_or_by_tasks() {
    let job = asian("paths = 2_000_000\nchunk_paths = 20_000", "estimator = \"stratified\"");
    let database = |sandbox: &Sandbox| {
        let mut names = sandbox.files("sdmc-store/databases", "");
        names.retain(|name| !name.ends_with("job.json"));
        names.into_iter().map(|name| (sandbox.read(&name), name)).collect::<Vec<_>>()
    };
    let unharmed = Sandbox::new(&job);
    let expected = (unharmed.results(""), database(&unharmed));
    let tasks = ["generate", "split", "merge", "index"]
        .map(|stage| format!("task job.toml --stage {stage} --index 0 --slices 1"));
    for commands in [&["build job.toml".into()][..], &["run job.toml --workers 2".into()], &tasks] {
        let sandbox = Sandbox::new(&job);
        let build = start_build(&sandbox);
        let record = until("a shard", || sandbox.files("sdmc-store", "tasks/merge").pop());
        drop(build);
        assert_eq!(sandbox.files("sdmc-store", "/runs/").len(), 1);
        assert!(sandbox.sdmc("verify").succeeded().stdout.contains("sound, unfinished"));

        let stem = record.replace("tasks/merge", "shards").replace(".json", "-");
        let shard = sandbox.path(sandbox.files("sdmc-store", &stem).remove(0));
        let written = shard.metadata().unwrap().modified().unwrap();
        for command in commands {
            sandbox.sdmc(command).succeeded();
        }
        assert_eq!(shard.metadata().unwrap().modified().unwrap(), written);
        assert!((sandbox.results(""), database(&sandbox)) == expected, "{commands:?}");
    }
}

#[test]
fn runs_that_are_too_large_or_too_slow_to_make_again_are_written() {
    let large = asian("paths = 33_554_433", "").replace("fixings = 8", "fixings = 1");
    let slow =
        asian("paths = 1_000_000\nchunk_paths = 8000", "").replace("fixings = 8", "fixings = 3000");
    for job in [large, slow] {
        let sandbox = Sandbox::new(&job);
        let _build = start_build(&sandbox);
        until("two runs are written", || sandbox.files("sdmc-store", "/runs/").into_iter().nth(1));
    }
}
