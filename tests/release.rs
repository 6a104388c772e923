//! What release 0.1.0 stored still serves. `fixtures/release-0.1.0/write.py` made the fixtures.

use std::path::Path;

use crate::support::cluster::{Backend, Site};
use crate::support::memory::build;
use crate::support::sandbox::{Finished, Sandbox};
use crate::support::tables::{batches, rows};

const RELEASE: &str = "sdmc 0.1.0 (numerics 2)";

fn unpack(sandbox: &Sandbox) {
    let archive = "../tests/fixtures/release-0.1.0/store.tar.gz";
    let mut tar = sandbox.program("tar");
    tar.arg("-xzf").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(archive));
    Finished::of(tar).succeeded();
}

/// The release's folder, and the stems of its jobs.
fn released() -> (Sandbox, Vec<String>) {
    let sandbox = Sandbox::new("");
    unpack(&sandbox);
    let results = sandbox.files(".", ".released.parquet");
    let stems: Vec<String> =
        results.iter().map(|name| name[2..].replace(".released.parquet", "")).collect();
    assert_eq!(stems.len(), 13);
    (sandbox, stems)
}

#[test]
fn every_model_and_product_still_gives_the_released_shard() {
    let lines = include_str!("fixtures/release-0.1.0/shards.tsv").lines();
    assert_eq!(lines.clone().count(), 158);
    for (shard, job) in lines.map(|line| line.split_once('\t').unwrap()) {
        let name = build(&job.replace('\t', "\n")).0.shards.swap_remove(0).name;
        // The release took today's fixing of a spread for the sum of its parts' sizes.
        if job.contains("'asian'") && job.contains("fixing_times = [0,") && job.contains("-1]") {
            assert_ne!(name.split('/').nth(1), shard.split('/').nth(1), "{job}");
        } else {
            assert_eq!(name, shard, "{job}");
        }
    }
}

#[test]
fn its_store_opens_whole() {
    let (sandbox, stems) = released();
    let folders = sandbox.sdmc("verify").succeeded().stdout;
    assert_eq!(folders.matches("sweeps/").count(), stems.len(), "{folders}");
    assert_eq!(folders.matches("databases/").count(), 10, "{folders}");
    assert!(folders.lines().skip(1).all(|line| line.ends_with(" sound")), "{folders}");
    sandbox.sdmc("inspect").succeeded();
    for stem in &stems {
        assert!(
            sandbox.sdmc(&format!("verify {stem}.toml")).succeeded().stdout.contains("sweeps/")
        );
    }

    let stored = |part| sandbox.files("sdmc-store", part);
    let (databases, sweeps) = (stored("databases/"), stored("sweeps/"));
    let jobs: Vec<String> = stems.iter().map(|stem| format!("{stem}.toml")).collect();
    sandbox.sdmc(&format!("gc --delete --grace 0s --keep {}", jobs.join(" "))).succeeded();
    assert_eq!((stored("databases/"), stored("sweeps/")), (databases, sweeps));
}

#[test]
fn its_databases_are_reused_and_its_sweeps_computed_again() {
    let (sandbox, stems) = released();
    let databases = || {
        let files = sandbox.files("sdmc-store", "databases/").into_iter();
        let written = |name: &String| sandbox.path(name).metadata().unwrap().modified().unwrap();
        files.map(|name| (written(&name), name)).collect::<Vec<_>>()
    };
    let before = databases();
    for stem in stems.iter().filter(|stem| *stem != "wrong") {
        let log = sandbox.sdmc(&format!("run {stem}.toml")).succeeded().stderr;
        assert!(!log.contains("estimate: 1 task reused") && !log.contains(RELEASE), "{log}");
        let [then, now] =
            [".released", ""].map(|mark| sandbox.read(format!("{stem}{mark}.parquet")));
        let [old, new] = [&then, &now].map(|file| batches(file.clone()).remove(0));
        let kept = new
            .schema_ref()
            .fields()
            .iter()
            .filter(|field| !["rate_shift", "step_error"].contains(&field.name().as_str()));
        assert!(kept.eq(old.schema_ref().fields()), "{stem}: {:?}", new.schema_ref());
        for name in ["point", "trade_id", "strike", "rate", "output", "estimator", "samples"] {
            assert_eq!(old.column_by_name(name), new.column_by_name(name), "{stem}: {name}");
        }
        let job = String::from_utf8(sandbox.read(format!("{stem}.toml"))).unwrap();
        for (old, new) in rows(then).iter().zip(rows(now)) {
            let gap = (old.real("estimate") - new.real("estimate")).abs();
            // The release took other functions of a path for a barrier and a Bermudan, so the two have noise of their own.
            let most = match job.contains("barrier") || job.contains("bermudan") {
                true => 4.0 * libm::hypot(old.real("std_error"), new.real("std_error")),
                false => old.real("std_error"),
            };
            assert!(gap <= most, "{stem}: {old:?} is now {new:?}");
            assert!(new.real("std_error") <= 1.5 * old.real("std_error"), "{stem}: {new:?}");
        }
    }
    assert_eq!(databases(), before);
}

#[test]
fn a_reused_database_gives_the_bytes_of_a_new_one() {
    let (sandbox, _) = released();
    sandbox.write("job.toml", sandbox.read("flat-bermudan.toml"));
    assert!(sandbox.results("") == sandbox.results("--store new"));
}

#[test]
fn a_wrong_result_is_not_served_from_the_store() {
    let (sandbox, _) = released();
    assert!(rows(sandbox.read("wrong.released.parquet"))[0].real("estimate").abs() > 1e3);
    sandbox.sdmc("run wrong.toml").succeeded();
    rows(sandbox.read("wrong.parquet"))[0].assert_near(2.443473, 5e-5, "the closed form");
}

#[test]
fn report_draws_stored_results_and_names_their_version() {
    let (sandbox, stems) = released();
    let report = |stem: &str| {
        let log = sandbox.sdmc(&format!("report {stem}.toml --out page.html")).succeeded().stderr;
        let page = String::from_utf8(sandbox.read("page.html")).unwrap();
        [log, page].map(|text| text.contains(RELEASE))
    };
    for stem in &stems {
        assert_eq!(report(stem), [true; 2], "{stem}");
    }
    let job = String::from_utf8(sandbox.read("flat-asian.toml")).unwrap();
    sandbox.write("renamed.toml", format!("# A comment changes nothing.\n{job}"));
    assert_eq!(report("renamed"), [true; 2]);

    sandbox.write("other.toml", job.replace("0.01]", "0.02]"));
    sandbox.sdmc("report other.toml").failed(1, &["holds no results"]);
    sandbox.write("book.csv", "trade_id,strike\n007,48\nA-2,52.5\n");
    sandbox.sdmc("report submitted.toml").failed(1, &["holds no results"]);

    sandbox.sdmc("run flat-asian.toml").succeeded();
    assert_eq!(report("flat-asian"), [false; 2]);
}

#[test]
fn fetch_gives_stored_results_and_names_their_version() {
    let mut site = Site::new(Backend::Folder, "");
    site.store = "sdmc-store".into();
    unpack(&site.sandbox);
    let job = String::from_utf8(site.sandbox.read("submitted.id")).unwrap();
    let fetched = site.coordinator("").sdmc(&format!("fetch {job} --out x.parquet")).succeeded();
    assert!(fetched.stderr.contains(RELEASE), "{}", fetched.stderr);
    assert!(site.sandbox.read("x.parquet") == site.sandbox.read("submitted.released.parquet"));
}
