//! Stores outlive the program that wrote them.

use std::path::Path;

use crate::support::sandbox::Sandbox;

const JOB: &str = include_str!("fixtures/store-1.toml");

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

#[test]
fn a_store_of_format_1_is_reused_whole() {
    let sandbox = Sandbox::new(JOB);
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/store-1"),
        &sandbox.path("sdmc-store"),
    );
    let log = sandbox.sdmc("run job.toml").succeeded().stderr;
    for stage in ["generate: 5 tasks", "merge: 2 tasks", "index: 1 task"] {
        assert!(log.contains(&format!("{stage} reused")), "{log}");
    }
    // Its controls are of older numerics.
    assert!(log.contains("controls: 1 task done"), "{log}");
    // Another sample size reads the stored index and shards afresh.
    let other = JOB.replace("samples = 128", "samples = 96");
    sandbox.write("job.toml", &other);
    assert!(sandbox.results("") == Sandbox::new(&other).results(""));
}

#[test]
fn a_store_of_a_newer_format_is_refused_and_left_alone() {
    let sandbox = Sandbox::new(JOB);
    std::fs::create_dir(sandbox.path("sdmc-store")).unwrap();
    sandbox.write("sdmc-store/sdmc-store.json", "{\"format\": 999, \"more\": true}");
    for command in ["run", "build", "inspect"] {
        sandbox.sdmc(&format!("{command} job.toml")).failed(2, &["has format 999", "upgrade sdmc"]);
    }
    assert_eq!(sandbox.files("sdmc-store", "").len(), 1);
}
