//! A store that fails or loses bytes never changes a result.

use std::sync::Arc;

use object_store::memory::InMemory;
use sdmc_common::plan::Step;
use sdmc_common::store::Store;
use sdmc_common::{Error, ErrorKind, Outage};
use sdmc_numerics::Level;
use sdmc_worker::{Context, retrying, run_locally};

use crate::support::faulty_store::{Fault, FaultyStore};
use crate::support::jobs::{asian, small_structured};
use crate::support::memory::{plan, run_over, wait, whole, write_runs};
use crate::support::sandbox::Sandbox;

#[test]
fn errors_throttling_and_writes_that_land_but_report_failure_are_ridden_out() {
    let expected = run_over(&small_structured(), Arc::new(InMemory::new())).unwrap();
    for fault in [Fault::Error, Fault::Throttle, Fault::LostReply, Fault::OwnConflict] {
        for runs in [1, 14] {
            let store = Arc::new(FaultyStore::new(fault, "/"));
            if runs > 1 {
                write_runs(&small_structured(), store.clone());
            }
            assert!(run_over(&small_structured(), store.clone()).unwrap() == expected, "{fault:?}");
            let faults = store.log.lock().unwrap().faults;
            assert!(faults >= 33 + runs, "{fault:?} did not strike every object");
        }
    }
}

#[test]
fn a_merge_reads_its_own_part_of_each_run() {
    let store = Arc::new(FaultyStore::default());
    let job = asian("paths = 3_000_000\nchunk_paths = 131_072", "estimator = \"structured\"");
    write_runs(&job, store.clone());
    run_over(&job, store.clone()).unwrap();
    let read: u64 = store
        .log
        .lock()
        .unwrap()
        .reads
        .iter()
        .filter(|(name, _)| name.contains("/runs/"))
        .map(|(_, bytes)| bytes)
        .sum();
    // Six merges that each read whole runs would take 6 × 18 bytes a path.
    assert!((18 * 3_000_000..27 * 3_000_000).contains(&read), "{read}");
}

/// The estimate for 10^11 paths in docs/performance.md rests on these counts.
#[test]
fn each_stage_makes_few_requests_and_a_sample_reads_only_its_own_pages() {
    let sweep = "estimator = \"stratified\"\nstrata = 1\nsamples = 64";
    let plan = plan(
        &asian("paths = 4_000_000\nchunk_paths = 250_000", sweep)
            .replace("fixings = 8", "fixings = 1"),
    )
    .unwrap();
    let store = Store::in_memory();
    let context = Context::new(whole(&plan), store.clone(), Level::best());
    let traffic =
        [Step::Generate, Step::Split, Step::Merge(1), Step::Index, Step::Sample].map(|step| {
            let before = store.traffic();
            wait(run_locally(&context, &[plan.stage(step)], &mut ())).unwrap();
            store.traffic() - before
        });
    let [generate, split, merge, index, sample] =
        traffic.map(|traffic| (traffic.read.0, traffic.written.0));
    // A merge reads the splitters, and each run's record and one range.
    assert_eq!(
        [generate, split, merge, index],
        [(0, 2 * 16), (16, 1), (4 * (1 + 2 * 16), 2 * 4), (4, 1)]
    );
    assert!(sample.0 <= 1 + 2 * 4 + 64);
    assert!(traffic[4].read.1 < traffic[2].written.1 / 16, "{traffic:?}");
}

#[test]
fn a_truncated_altered_or_missing_object_is_named_and_never_reaches_a_result() {
    let harms: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[60] ^= 1, Vec::clear];
    // Each object, and the stage that reads it.
    let cases = [
        ("/shards/", "sample"),
        ("tasks/index", "sample"),
        ("tasks/controls", "sample"),
        ("/sample-", "estimate"),
        ("/parts/", "collect"),
        ("results.parquet", "none"),
    ];
    let sandbox = Sandbox::new(&small_structured());
    let expected = sandbox.results("");
    for (object, reader) in cases {
        let file = sandbox.files("sdmc-store", object).pop().unwrap();
        let whole = sandbox.read(&file);
        for record in sandbox.files("sdmc-store", &format!("tasks/{reader}")) {
            std::fs::remove_file(sandbox.path(record)).unwrap();
        }
        for harm in harms {
            let mut bytes = whole.clone();
            harm(&mut bytes);
            sandbox.write(&file, bytes);
            sandbox.sdmc("run job.toml").failed(1, &[&file, "is damaged"]);
            assert!(sandbox.read("job.parquet") == expected);
        }
        if file.ends_with(".parquet") {
            std::fs::remove_file(sandbox.path(&file)).unwrap();
            sandbox.sdmc("run job.toml").failed(1, &[&file, "it is gone"]);
        }
        sandbox.write(&file, whole);
        assert!(sandbox.results("") == expected);
    }
}

#[test]
fn a_damaged_run_stops_the_merge() {
    use object_store::ObjectStoreExt;
    use sdmc_common::plan::Step;
    use sdmc_common::store::Store;
    use sdmc_worker::{Context, run_locally};

    use crate::support::memory::{plan, wait, whole};

    let (objects, plan) = (Arc::new(InMemory::new()), plan(&small_structured()).unwrap());
    let run = wait(async {
        let store = Store::over(objects.clone(), "memory").await.unwrap();
        let context = Context::new(whole(&plan), store.clone(), sdmc_numerics::Level::best());
        run_locally(&context, &[plan.stage(Step::Generate)], &mut ()).await.unwrap();
        let run = store.list(&format!("{}/runs", plan.database)).await.unwrap().remove(3);
        let mut bytes =
            objects.get(&run.as_str().into()).await.unwrap().bytes().await.unwrap().to_vec();
        bytes[9000] ^= 0x80;
        objects.put(&run.as_str().into(), bytes.into()).await.unwrap();
        run
    });
    let error = run_over(&small_structured(), objects).unwrap_err();
    assert!(error.kind() == ErrorKind::Damaged && error.to_string().contains(&run), "{error}");
}

#[test]
fn an_outage_is_waited_out_for_ten_minutes_and_a_refusal_is_not() {
    // The outcome of work that fails until some second, and the seconds that it took.
    let endure = |outage: Option<Outage>, until: u64| {
        wait(async {
            let start = tokio::time::Instant::now();
            let attempt = || async {
                let error = Error::unavailable("no").due_to(outage);
                if start.elapsed().as_secs() < until { Err(error) } else { Ok(()) }
            };
            // Tasks retry their own writes too, and the two waits must not add up.
            let outcome = retrying(|| retrying(attempt)).await;
            (outcome.map_err(|error| error.to_string()), start.elapsed().as_secs())
        })
    };
    for outage in [Some(Outage::Busy), Some(Outage::Full)] {
        assert!(matches!(endure(outage, 590), (Ok(()), 590..=600)));
        assert_eq!(endure(outage, u64::MAX), (Err("gave up after 600 s: no".into()), 600));
    }
    assert!(matches!(endure(None, u64::MAX), (Err(_), ..10)));
}
