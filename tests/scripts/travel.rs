//! A file of payoffs goes with its job, and only what it computes names the work.

use crate::support::cluster::{Backend, Site};
use crate::support::jobs::MODEL;
use crate::support::sandbox::Sandbox;

const CODE: &str = "def f(path, maturity, strike):\n    level = path.spot(maturity)\n    \
                    if strike > 100:\n        level *= 2\n    path.pay(maturity, level > strike)\n";

fn job() -> String {
    format!(
        "{MODEL}[product]\npayoffs = 'mine.py'\nkind = 'f'\nmaturity = 1\nstrike = 50\n[database]\npaths = 5003\n\
         [sweep]\nestimator = 'structured'\nsamples = 512\noutputs = ['price', 'delta']\ngrid = {{ strike = [48, 101] }}"
    )
}

#[test]
fn it_reaches_a_cluster_that_cannot_see_the_file() {
    let site = Site::new(Backend::Folder, &job());
    let sandbox = &site.sandbox;
    sandbox.write("mine.py", CODE);
    let expected = sandbox.results("");
    let cluster = site.coordinator("");
    let job = cluster.submit("job.toml");
    std::fs::remove_file(sandbox.path("mine.py")).unwrap();
    let _worker = cluster.worker("");
    cluster.sdmc(&format!("fetch {job} --wait --out fetched.parquet")).succeeded();
    assert!(sandbox.read("fetched.parquet") == expected);
}

#[test]
fn a_changed_comment_redoes_nothing_and_a_change_that_the_nominal_point_does_not_reach_is_seen() {
    let sandbox = Sandbox::new(&job());
    let run = |code: &str| {
        sandbox.write("mine.py", code);
        (sandbox.results(""), sandbox.files("sdmc-store", "parquet"))
    };
    let first = run(CODE);
    let noted = CODE
        .replace("level", "x")
        .replace("strike):", "strike: float) -> None:\n    'It pays \"1\".'");
    let saved =
        format!("\u{feff}# A note, \\ é \x7f\n{noted}\ndef unused():\n\twhile True: pass\n")
            .replace('\n', "\r\n");
    assert!(run(&saved) == first);
    assert!(run(&CODE.replace("*= 2", "*= 3")).0 != first.0);
}

#[test]
fn the_results_never_replace_the_file() {
    let sandbox = Sandbox::new(&job());
    sandbox.write("mine.py", CODE);
    sandbox.sdmc("run job.toml --report mine.py").failed(2, &["mine.py"]);
    assert_eq!(sandbox.read("mine.py"), CODE.as_bytes());
}

#[test]
fn every_example_runs_from_what_the_program_prints_with_no_warning() {
    let sandbox = Sandbox::new("");
    sandbox.write("payoffs.py", sandbox.sdmc("example payoffs.py").succeeded().stdout);
    for name in [
        "autocallable",
        "worst-of-autocallable",
        "cliquet",
        "range-accrual",
        "forward-start",
        "average-strike",
        "variance-swap",
    ] {
        let printed = sandbox.sdmc(&format!("example {name}")).succeeded();
        assert!(printed.stderr.contains("sdmc example payoffs.py > payoffs.py"));
        sandbox.write(
            "job.toml",
            printed.stdout.replace("262_144", "16_384").replace("131_072", "16_384"),
        );
        let rows = crate::support::tables::rows(sandbox.results(""));
        assert!(rows.iter().all(|row| row.text("warning").is_none()), "{name}: {rows:?}");
        assert!(rows.iter().any(|row| row.text("method") == Some("smoothed")), "{name}");
    }
}
