//! Jobs that name their files by the run's date, and by URL.

use object_store::ObjectStoreExt;
use object_store::aws::AmazonS3Builder;

use crate::support::cluster::{Backend, S3_SECRET, Site};
use crate::support::sandbox::Sandbox;

const HEADER: &str = "trade_id,kind,asset,side,strike,maturity\n";
const ROWS: [&str; 2] = ["a,european,X,call,100,2027-06-18\n", "b,european,X,put,90,2027-12-17\n"];
const ASSETS: &str = "asset,spot,vol\nX,100,0.2\n";

fn book(date: &str, assets: &str, trades: &str) -> String {
    format!(
        "[market]\ndate = {date}\nrate = 0.03\nassets = \"{assets}\"\n\
         [book]\ntrades = \"{trades}\"\n[database]\npaths = 2048\n"
    )
}

/// The results of the book with everything written out.
fn expected(date: &str) -> Vec<u8> {
    let sandbox = Sandbox::new(&book(date, "assets.csv", "trades.csv"));
    sandbox.write("assets.csv", ASSETS);
    sandbox.write("trades.csv", [HEADER, ROWS[0], ROWS[1]].concat());
    sandbox.results("")
}

#[test]
fn the_date_names_the_files_the_market_and_the_results() {
    let mut sandbox = Sandbox::new(&book("\"{date}\"", "assets.csv", "trades-{date}.csv"));
    sandbox.write("assets.csv", ASSETS);
    for date in ["2026-12-21", "2026-12-22"] {
        sandbox.write(format!("trades-{date}.csv"), [HEADER, ROWS[0], ROWS[1]].concat());
    }
    sandbox.sdmc("run job.toml --date 2026-12-21 --out {date}.parquet").succeeded();
    assert!(sandbox.read("2026-12-21.parquet") == expected("2026-12-21"));

    // A snapshot keeps its date.
    sandbox.variables = vec![("SDMC_KUBERNETES_JOB", "again-2026-12-22".into())];
    sandbox.sdmc("plan job.toml --snapshot saved").succeeded();
    sandbox.sdmc("run saved --date 2027-01-01 --out saved.parquet").succeeded();
    assert!(sandbox.read("saved.parquet") == expected("2026-12-22"));
    assert!(sandbox.read("saved.parquet") != sandbox.read("2026-12-21.parquet"));

    sandbox.sdmc("check job.toml --date 2026-12-23").failed(2, &["trades-2026-12-23.csv"]);
    for date in ["21/12/2026", "2026-02-30", "2026-1-2", "../x"] {
        sandbox.sdmc(&format!("check job.toml --date {date}")).failed(2, &["like 2027-03-04"]);
    }
}

#[test]
fn a_url_of_another_kind_or_with_a_password_is_refused_and_not_repeated() {
    for url in ["s3://me:hunter2@bucket/a.csv", "ftp://127.0.0.1/hunter2.csv"] {
        let sandbox = Sandbox::new(&book("2026-12-21", url, "trades.csv"));
        let refusal = sandbox.sdmc("check job.toml").failed(2, &["market.assets", "s3://"]);
        assert!(!refusal.stderr.contains("hunter2"));
    }
}

#[test]
fn check_tries_the_places_of_the_results_and_writes_nothing() {
    let sandbox = Sandbox::new(&book("2026-12-21", "assets.csv", "trades.csv"));
    sandbox.write("assets.csv", ASSETS);
    sandbox.write("trades.csv", [HEADER, ROWS[0]].concat());
    let before = sandbox.files(".", "");
    sandbox.sdmc("check job.toml --out a.csv --totals b.csv").succeeded();
    assert_eq!(sandbox.files(".", ""), before);
    sandbox.sdmc("check job.toml --out absent/a.csv").failed(2, &["the results", "absent/a.csv"]);
    sandbox.sdmc("check job.toml --out a.csv --totals b.txt").failed(2, &["the totals", "b.txt"]);
}

#[test]
#[ignore = "needs the server of .ci/with-s3"]
fn the_client_reads_files_from_s3_and_the_cluster_needs_no_access_to_them() {
    let client = Site::new(Backend::S3, "");
    let bucket = AmazonS3Builder::new()
        .with_endpoint(&client.sandbox.variables[0].1)
        .with_allow_http(true)
        .with_bucket_name("sdmc")
        .with_access_key_id("test-key")
        .with_secret_access_key(S3_SECRET);
    #[allow(deprecated, reason = "it is the program's own provider")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let (bucket, root) = (bucket.build().unwrap(), &client.store);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    for (name, text) in [
        ("assets.csv", ASSETS.into()),
        ("trades/part-0.csv", [HEADER, ROWS[0]].concat()),
        ("trades/part-1.csv", [HEADER, ROWS[1]].concat()),
    ] {
        let name = format!("{}/2026-12-21/{name}", root.trim_start_matches("s3://sdmc/"));
        runtime.block_on(bucket.put(&name.into(), text.into())).unwrap();
    }
    let [assets, trades] = ["assets.csv", "trades"].map(|name| format!("{root}/{{date}}/{name}"));
    client.sandbox.write("job.toml", book("\"{date}\"", &assets, &trades));

    // Its own keys are wrong.
    let mut site = Site::new(Backend::Folder, "");
    site.sandbox.variables = client.sandbox.variables.clone();
    site.sandbox.variables[2].1 = "wrong-secret".into();
    let cluster = site.coordinator("");
    let _worker = cluster.worker("");
    let run = format!("run job.toml --coordinator {}", cluster.address);
    client.sandbox.sdmc(&format!("{run} --date 2026-12-21")).succeeded();
    assert!(client.sandbox.read("job.parquet") == expected("2026-12-21"));
    let absent = format!("{root}/2026-12-22/assets.csv");
    client
        .sandbox
        .sdmc(&format!("{run} --date 2026-12-22"))
        .failed(2, &[&absent, "no such object"]);
}
