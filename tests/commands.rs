//! What the commands print and write.

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

use crate::support::jobs::{ASIAN, MODEL, asian, small_structured};
use crate::support::sandbox::Sandbox;
use crate::support::tables;

#[test]
fn results_have_every_column_in_order_and_the_resolved_job() {
    let sweep = "outputs = [\"vega\", \"price\"]\n[sweep.grid]\nvol = { from = 0.1, to = 0.2, points = 3 }\nspot = { scale = [1.1, 1] }";
    let bytes = Sandbox::new(&asian("paths = 1000", sweep)).results("");
    let reader =
        ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes.clone())).unwrap();
    let names: Vec<&str> =
        reader.schema().fields().iter().map(|field| field.name().as_str()).collect();
    assert_eq!(
        names.join(" "),
        "point vol spot output estimate std_error sampling_error database_error ci_low ci_high variance_ratio estimator method samples warning spot_scale step_error"
    );
    let metadata = reader.schema().metadata();
    assert_eq!(metadata["sdmc.version"], env!("CARGO_PKG_VERSION"));
    let job: Value = serde_json::from_str(&metadata["sdmc.job"]).unwrap();
    assert_eq!(
        (&job["model"]["dividend"], &job["database"]["sampler"]),
        (&0.0.into(), &"sobol".into())
    );

    let rows = tables::rows(bytes);
    let points = [(0.1, 55.0), (0.1, 50.0), (0.15, 55.0), (0.15, 50.0), (0.2, 55.0), (0.2, 50.0)];
    let expected = (0..).zip(points).flat_map(|(point, (vol, spot))| {
        ["vega", "price"].map(|output| (point, vol, spot, output))
    });
    assert!(
        rows.iter()
            .map(|row| (row.integer("point"), row.real("vol"), row.real("spot"), row.output()))
            .eq(expected)
    );
}

#[test]
fn a_job_with_no_sweep_prints_the_price_and_logs_plain_lines() {
    let sandbox = Sandbox::new(&format!("{MODEL}{ASIAN}[database]\npaths = 5000"));
    let finished = sandbox.sdmc("run job.toml").succeeded();
    let rows = tables::rows(sandbox.read("job.parquet"));
    assert_eq!((rows.len(), rows[0].output()), (1, "price"));
    let line = finished.stdout.lines().find(|line| line.starts_with("  price")).unwrap();
    let printed: f64 = line.split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!((printed - rows[0].real("estimate")).abs() < 0.1 * rows[0].real("std_error"));
    assert!(
        finished.stderr.contains("estimate: 1 task done")
            && !finished.stderr.contains(['\r', '\x1b'])
    );
}

#[test]
fn check_counts_points_and_tasks_and_writes_nothing() {
    let sandbox = Sandbox::new(&small_structured());
    let printed = sandbox.sdmc("check job.toml").succeeded().stdout;
    assert!(
        printed.contains("273: 21 vol x 13 strike")
            && printed.contains("generate 14, split 1, merge 4, index 1"),
        "{printed}"
    );
    sandbox.sdmc("inspect job.toml").failed(1, &["sdmc build job.toml"]);
    assert!(!sandbox.path("sdmc-store").exists());
}

#[test]
fn inspect_lists_the_shards_that_build_wrote_and_the_runs_are_gone() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("build job.toml --store here").succeeded();
    let description: Value = serde_json::from_str(
        &sandbox.sdmc("inspect job.toml --store here --json").succeeded().stdout,
    )
    .unwrap();
    let shards: Vec<&str> = description["shards"]
        .as_array()
        .unwrap()
        .iter()
        .map(|shard| shard.as_str().unwrap())
        .collect();
    let paths: Vec<_> =
        shards.iter().flat_map(|shard| tables::paths(std::fs::read(shard).unwrap())).collect();
    assert_eq!((description["paths"].as_u64(), paths.len()), (Some(20_011), 20_011));
    assert!(
        paths.is_sorted() && shards.iter().all(|shard| std::path::Path::new(shard).is_absolute())
    );
    assert_eq!(sandbox.files("here", ".parquet").len(), shards.len());
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = Sandbox::new(&small_structured());
    let status = sandbox
        .command("run job.toml")
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .status()
        .unwrap();
    assert!(status.success());
}
