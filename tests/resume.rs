//! Committed work is never done twice.

use std::process::Stdio;
use std::time::SystemTime;

use crate::support::jobs::{asian, small_structured};
use crate::support::sandbox::{Process, Sandbox, until};

fn stamps(sandbox: &Sandbox, files: &[String]) -> Vec<SystemTime> {
    files.iter().map(|file| sandbox.path(file).metadata().unwrap().modified().unwrap()).collect()
}

#[test]
fn a_second_sweep_at_the_same_nominal_point_builds_nothing() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.results("");
    let database = sandbox.files("sdmc-store/databases", "");
    let before = stamps(&sandbox, &database);
    let other = small_structured()
        .replace("samples = 1024", "samples = 2000")
        .replace("to = 55", "to = 60")
        .replace("spot = 50", "spot = 50.0");
    sandbox.write("job.toml", &other);
    let log = sandbox.sdmc("run job.toml").succeeded().stderr;
    assert!(
        log.contains("generate: 14 tasks reused") && log.contains("estimate: 2 tasks done"),
        "{log}"
    );
    assert_eq!(
        (sandbox.files("sdmc-store/databases", ""), stamps(&sandbox, &database)),
        (database, before)
    );
    assert!(sandbox.read("job.parquet") == Sandbox::new(&other).results(""));
}

#[test]
fn any_change_to_what_determines_a_database_builds_another() {
    let job = asian("paths = 100\nseed = 1", "");
    let sandbox = Sandbox::new(&job);
    let changes = [
        ("", ""),
        ("seed = 1", "seed = 0"),
        ("100", "101"),
        ("seed = 1", "sampler = \"pseudo\""),
        ("0.2", "0.20000000000000004"),
        ("call", "put"),
    ];
    for (count, (from, to)) in changes.into_iter().enumerate() {
        sandbox.write("job.toml", job.replacen(from, to, 1));
        sandbox.sdmc("build job.toml").succeeded();
        assert_eq!(sandbox.files("sdmc-store", "tasks/index").len(), count + 1, "{to}");
    }
}

#[test]
fn a_run_killed_again_and_again_goes_on_from_its_committed_tasks() {
    let grid = "grid = { vol = { from = 0.1, to = 0.3, points = 50 }, strike = { from = 45, to = 55, points = 60 } }";
    let job = asian(
        "paths = 1_000_000\nchunk_paths = 10_000",
        &format!("estimator = \"structured\"\n{grid}"),
    );
    let sandbox = Sandbox::new(&job);
    for stage in ["tasks/generate", "tasks/merge", "tasks/estimate"] {
        let mut run = Process(
            sandbox.command("run job.toml --threads 1").stderr(Stdio::null()).spawn().unwrap(),
        );
        until(stage, || sandbox.files("sdmc-store", stage).pop());
        run.0.kill().unwrap();
        assert_eq!(
            run.0.wait().unwrap().code(),
            None,
            "the run ended before it was killed in {stage}"
        );
    }
    let parts = sandbox.files("sdmc-store", "tasks/estimate");
    let data: Vec<String> =
        sandbox.files("sdmc-store", "/shards/").into_iter().chain(parts.clone()).collect();
    let before = stamps(&sandbox, &data);
    let log = sandbox.sdmc("run job.toml").succeeded().stderr;
    assert!(log.contains(&format!("{} of them reused", parts.len())), "{log}");
    assert_eq!(stamps(&sandbox, &data), before);
    assert!(sandbox.read("job.parquet") == Sandbox::new(&job).results(""));
}

/// A build may go on from another version's records, and a repair must write the runs that they name. A record's
/// checksum covers those of its data. These are from a build that sorted each chunk by merging, and wrote every run.
#[test]
fn runs_splitters_shards_and_the_manifest_keep_their_bytes() {
    let sandbox = Sandbox::new(&asian("paths = 300_007", ""));
    sandbox.sdmc("build job.toml").succeeded();
    for (record, checksum) in [
        ("generate/0000000", "be15b5f995c5862c"),
        ("generate/0000004", "27c593ce90759074"),
        ("split/0000000", "c4dd09b10c580001"),
        ("merge/0000000", "af24e5a4ed669082"),
        ("merge/0000001", "dac1583b5d5d448e"),
        ("index/0000000", "4b33ea50330d28a1"),
    ] {
        let bytes = sandbox.read(sandbox.files("sdmc-store", record).remove(0));
        assert!(bytes.starts_with(format!("{{\"checksum\":\"{checksum}\"").as_bytes()), "{record}");
    }
}
