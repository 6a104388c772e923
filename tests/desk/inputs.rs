//! No command writes over what it reads.

use std::os::unix::fs::symlink;

use crate::support::jobs::{ASIAN, asian};
use crate::support::sandbox::Sandbox;

const BOOK: &str = "strike\n45\n55\n";

/// Runs a command that must be refused, and shows that it changed and made nothing.
#[track_caller]
fn assert_refused(sandbox: &Sandbox, command: &str, words: &[&str]) {
    let contents = || {
        Vec::from_iter(sandbox.files(".", "").into_iter().map(|file| (sandbox.read(&file), file)))
    };
    let before = contents();
    sandbox.sdmc(command).failed(2, words);
    assert!(contents() == before, "{command}");
}

fn with_book(name: &str) -> Sandbox {
    let sandbox = Sandbox::new(&asian("paths = 256", &format!("scenarios = {name:?}")));
    std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
    sandbox.write(name, BOOK);
    sandbox
}

#[test]
fn the_scenario_file_is_kept_however_its_name_is_spelt() {
    let sandbox = with_book("data/book.csv");
    symlink("data/book.csv", sandbox.path("link.csv")).unwrap();
    symlink("data/book.csv", sandbox.path("job.parquet")).unwrap();
    symlink("data/book.csv", sandbox.path("job.paths.parquet")).unwrap();
    symlink("job.toml", sandbox.path("job.html")).unwrap();
    symlink("data", sandbox.path("linked")).unwrap();
    std::fs::hard_link(sandbox.path("data/book.csv"), sandbox.path("hard.csv")).unwrap();
    let absolute = sandbox.path("data/book.csv").display().to_string();
    for out in [
        "data/book.csv",
        "./data/../data/book.csv",
        "link.csv",
        "linked/book.csv",
        "hard.csv",
        &absolute,
    ] {
        assert_refused(
            &sandbox,
            &format!("run job.toml --out {out}"),
            &["overwrite data/book.csv", "--out"],
        );
    }
    for command in ["run job.toml", "export job.toml --ids 0"] {
        assert_refused(&sandbox, command, &["overwrite data/book.csv"]);
    }
    for command in ["report job.toml", "run job.toml --out x.csv --report job.html"] {
        assert_refused(&sandbox, command, &["overwrite job.toml"]);
    }
}

#[test]
fn the_default_output_does_not_replace_a_book_of_the_jobs_name() {
    let sandbox = Sandbox::new(&asian("paths = 256", "scenarios = \"job.parquet\""));
    sandbox.write("job.parquet", include_bytes!("../scenarios/fixtures/range.parquet"));
    assert_refused(&sandbox, "run job.toml", &["overwrite job.parquet", "give --out another name"]);
    sandbox.sdmc("run job.toml --out results.parquet").succeeded();
}

#[test]
fn nothing_is_written_into_a_folder_of_parts() {
    let sandbox = with_book("book/0.csv");
    sandbox.write("job.toml", asian("paths = 256", "scenarios = \"book\""));
    for flag in
        ["--out book/new.csv", "--report book/x.html", "--store book/a/b", "--snapshot book"]
    {
        assert_refused(&sandbox, &format!("run job.toml {flag}"), &["in the folder book"]);
    }
    assert_refused(&sandbox, "run job.toml --out book/0.csv", &["overwrite book/0.csv"]);
    sandbox.sdmc("run job.toml --out book.csv").succeeded();
}

#[test]
fn a_surface_a_snapshot_a_secret_the_store_and_the_results_are_kept_too() {
    let model =
        "[model]\nkind = 'local-vol'\nspot = 50\nrate = 0\nsteps = 8\nsurface = 'vols.csv'\n";
    let sandbox = Sandbox::new(&format!("{model}{ASIAN}[database]\npaths = 256"));
    sandbox.write("vols.csv", "time,spot,vol\n0,50,0.2\n");
    sandbox.write("secret.csv", "a-secret");
    sandbox.sdmc("run job.toml --snapshot frozen --out frozen/first.csv").succeeded();
    symlink("frozen/job.json", sandbox.path("record.csv")).unwrap();
    symlink("frozen/first.csv", sandbox.path("page.html")).unwrap();
    let stored = sandbox.files("sdmc-store", "results.parquet").remove(0);
    let cases = [
        ("run job.toml --out vols.csv", "overwrite vols.csv"),
        ("run frozen --out record.csv", "overwrite frozen/job.json"),
        ("run job.toml --token-file secret.csv --out secret.csv", "--token-file"),
        ("run job.toml --tls-ca secret.csv --out secret.csv", "--tls-ca"),
        (
            "fetch some-job --coordinator http://127.0.0.1:1 --token-file secret.csv --out secret.csv",
            "--token-file",
        ),
        ("run job.toml --out frozen/first.csv --report page.html", "where the results go"),
        (&format!("export job.toml --ids 0 --out {stored}"), "part of the store"),
    ];
    for (command, words) in cases {
        assert_refused(&sandbox, command, &["cannot write", words]);
    }
    sandbox.sdmc("run frozen --out frozen/first.csv").succeeded();
}
