//! `verify`, and `--repair`.

use sdmc_common::format::{Piece, ShardWriter};
use sdmc_common::plan::Step;
use sdmc_common::store::Store;
use sdmc_numerics::{Level, NominalPath, PathId};
use sdmc_worker::{Context, Verifier, run_locally};

use super::files::{contents, file};
use crate::support::jobs::{asian, small_structured};
use crate::support::memory::{plan, wait, whole};
use crate::support::sandbox::Sandbox;
use crate::support::tables;

fn flip_a_bit(sandbox: &Sandbox, file: &str) {
    let mut bytes = sandbox.read(file);
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    sandbox.write(file, bytes);
}

#[test]
fn any_altered_or_lost_object_is_named_and_recomputed_to_the_same_bytes() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.results("");
    let whole = contents(&sandbox);
    assert_eq!(sandbox.sdmc("verify").succeeded().stdout.matches("sound\n").count(), 3);
    let altered = [
        "/shards/",
        "tasks/generate",
        "tasks/merge",
        "tasks/index",
        "tasks/controls",
        "/sample-",
        "/parts/",
        "tasks/collect",
    ];
    let lost = ["/shards/", "tasks/split", "tasks/estimate", "results.parquet"];
    let cases = altered.map(|part| (part, false)).into_iter().chain(lost.map(|part| (part, true)));
    for ((part, is_lost), job) in cases.zip(["", "job.toml"].into_iter().cycle()) {
        let file = file(&sandbox, part);
        match is_lost {
            true => std::fs::remove_file(sandbox.path(&file)).unwrap(),
            false => flip_a_bit(&sandbox, &file),
        }
        let harmed = contents(&sandbox);
        let found = sandbox.sdmc(&format!("verify {job}")).failed(1, &["--repair"]).stdout;
        assert!(
            found.contains(&format!("{file} is damaged")) && contents(&sandbox) == harmed,
            "{found}"
        );
        let repaired = sandbox.sdmc(&format!("verify {job} --repair")).succeeded().stdout;
        assert!(
            repaired.contains("Repaired: ") && contents(&sandbox) == whole,
            "{file}: {repaired}"
        );
    }
}

#[test]
fn a_run_that_meets_damage_names_the_command_that_repairs_it() {
    let sandbox = Sandbox::new(&asian("paths = 100", "scenarios = \"book.csv\""));
    sandbox.write("book.csv", "trade,strike\nA,45\n");
    let expected = sandbox.results("");
    flip_a_bit(&sandbox, &file(&sandbox, "results.parquet"));
    let error = sandbox.sdmc("run job.toml").failed(1, &["help: `sdmc verify --repair"]).stderr;
    sandbox.sdmc(error.split('`').nth(1).unwrap().strip_prefix("sdmc").unwrap()).succeeded();
    assert!(sandbox.results("") == expected);
}

#[test]
fn a_database_is_repaired_from_its_manifest_and_a_sweep_needs_its_job() {
    let job = small_structured()
        .replace("chunk_paths", "seed = 18446744073709551615\nchunk_paths")
        .replace("fixings = 8", "fixing_times = [1e-7, 0.3333333333333333, 1]");
    let sandbox = Sandbox::new(&job);
    sandbox.results("");
    std::fs::remove_file(sandbox.path(file(&sandbox, "job.json"))).unwrap();
    let whole = contents(&sandbox);
    flip_a_bit(&sandbox, &file(&sandbox, "/shards/"));
    sandbox.sdmc("verify --repair").succeeded();
    assert!(contents(&sandbox) == whole);

    // The sample needs the database again.
    std::fs::remove_dir_all(sandbox.path("sdmc-store/databases")).unwrap();
    flip_a_bit(&sandbox, &file(&sandbox, "/sample-"));
    sandbox.sdmc("verify --repair").failed(1, &["sdmc verify JOB --repair"]);
    sandbox.sdmc("verify job.toml --repair").succeeded();
    assert!(contents(&sandbox) == whole);
}

#[test]
fn an_unfinished_build_is_not_damage_but_a_lost_run_is() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("verify").failed(2, &["there is no store at", "--store"]);
    sandbox.sdmc("task job.toml --stage generate --index 0 --slices 2").succeeded();
    assert!(sandbox.sdmc("verify job.toml").succeeded().stdout.contains("sound, unfinished"));
    let whole = contents(&sandbox);
    std::fs::remove_file(sandbox.path(file(&sandbox, "/runs/"))).unwrap();
    sandbox.sdmc("verify").failed(1, &["damage in 1 folder"]);
    sandbox.sdmc("verify --repair").succeeded();
    assert!(contents(&sandbox) == whole);
    sandbox.write("other.toml", asian("paths = 5", ""));
    sandbox.sdmc("verify other.toml").failed(1, &["holds nothing of other.toml"]);
}

/// What a faulty program would commit has good checksums. The database takes two levels of merging.
#[test]
fn a_shard_out_of_order_or_with_a_path_twice_is_found_and_replaced() {
    type Fault = fn(&mut [NominalPath]);
    let faults: [(Fault, &str); 2] = [
        (|paths| paths.swap(3, 4), "out of order"),
        (|paths| paths[3].id = paths[4].id, "each of 1300 paths once"),
    ];
    let plan = plan(&asian("paths = 1300\nchunk_paths = 10", "")).unwrap();
    let store = Store::in_memory();
    wait(async {
        let context = Context::new(whole(&plan), store.clone(), Level::best());
        run_locally(&context, &plan.database_stages(), &mut ()).await.unwrap();
        let merge = plan.stage(Step::Merge(2));
        for (fault, words) in faults {
            let mut piece: Piece = store.record(&merge, 5).await.unwrap();
            let (blob, bytes) =
                (piece.file.blob.clone(), store.read_blob(&piece.file.blob).await.unwrap());
            let path = |(key, id, payoff)| NominalPath { key, id: PathId(id), payoff };
            let mut paths: Vec<_> = tables::paths(bytes).into_iter().map(path).collect();
            fault(&mut paths);
            let stem = format!("{}/shards/0000005", plan.database);
            let mut shard = ShardWriter::new(paths.len()).unwrap();
            shard.write(&paths).unwrap();
            piece.file = shard.store(&store, &stem).await.unwrap();
            store.delete(vec![merge.record(5)]).await.unwrap();
            store.write_record(&merge.record(5), &piece).await.unwrap();

            let verdict =
                Verifier::new(&store, Some(Level::best()), &|| ()).all().await.unwrap().remove(0);
            assert!(verdict.audit.damage.is_empty(), "{:?}", verdict.audit.damage);
            assert!(
                verdict.repaired.iter().any(|damage| damage.message.contains(words)),
                "{words}"
            );
            assert_eq!(store.record::<Piece>(&merge, 5).await.unwrap().file.blob, blob);
            assert_eq!(store.list(&format!("{}/runs", plan.database)).await.unwrap(), [""; 0]);
        }
    });
}
