//! A bad job or command is refused before any work, with its cause and a remedy.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sdmc_common::ErrorKind;

use crate::support::jobs::{asian, small_structured};
use crate::support::memory::plan;
use crate::support::sandbox::{BINARY, Finished, Sandbox};

const JOB: &str = "[model]
kind = \"black-scholes\"
spot = 50
vol = 0.2
rate = 0.05
[product]
kind = \"asian\"
side = \"call\"
strike = 50
maturity = 1
fixings = 8
[database]
paths = 100000
[sweep]
samples = 1024
[sweep.grid]
rate = [0.01, 0.02]
";

#[test]
fn a_bad_job_names_its_file_line_key_and_remedy() {
    let grid = "rate = [0.01, 0.02]";
    let cases = [
        ("strike", "stirke", 9, "unknown key `product.stirke`", "did you mean `strike`?"),
        ("vol =", "volatility =", 4, "unknown key `model.volatility`", "did you mean `vol`?"),
        ("[database]", "[databse]", 12, "unknown key `databse`", "did you mean `database`?"),
        (
            "kind = \"asian",
            "knid = \"asian",
            7,
            "unknown key `product.knid`",
            "did you mean `kind`?",
        ),
        (
            "\"asian\"",
            "\"asain\"",
            7,
            "`product.kind` cannot be \"asain\"",
            "did you mean `asian`?",
        ),
        (
            grid,
            "rate = [0.01, 0.02]\nvol = [0.1, -0.1]",
            18,
            "`sweep.grid.vol`: at point 1 (rate = 0.01, vol = -0.1)",
            "from 0.0",
        ),
        (
            grid,
            "vol = { shift = [0, -0.3] }",
            17,
            "`vol` is -0.1, but cannot be negative",
            "from 0.0",
        ),
        ("fixings = 8", "fixings = 0", 11, "`product.fixings` is 0", "from 1 to 20000"),
        ("fixings = 8", "fixings = 2.5", 11, "`product.fixings` is 2.5", "whole number"),
        ("fixings = 8", "", 6, "no `fixings`", "add `fixings = 12`"),
        (
            "fixings = 8",
            "fixings = 8\nfixing_times = [1]",
            11,
            "both `fixings` and `fixing_times`",
            "keep one",
        ),
        (
            "fixings = 8",
            "fixing_times = [0.5, 0.25]",
            11,
            "`fixing_times` has 0.25 after 0.5",
            "ascending",
        ),
        ("fixings = 8", "fixing_times = [0.5, 2]", 11, "after the `maturity`", "drop that date"),
        ("fixings = 8", "fixing_times = []", 11, "`fixing_times` is empty", "add a date"),
        ("spot = 50", "spot = nan", 3, "`model.spot` is NaN", "finite"),
        ("spot = 50", "spot = 0", 3, "`spot` is 0, but must be positive", "such as 100"),
        ("spot = 50", "", 1, "`spot` is missing", "`spot = 100`"),
        (grid, "rate = [0.01,\n  inf]", 18, "`sweep.grid.rate` is inf", "finite"),
        ("vol = 0.2", "vol = 20", 4, "`vol` is 20, too large", "5% is 0.05"),
        ("vol = 0.2", "vol = \"20%\"", 4, "`model.vol` must be a number", "without quotes"),
        ("vol = 0.2", "vol = 0,2", 4, "not valid TOML", "0.25"),
        ("vol = 0.2", "vol = 0.2\nVol = 0.3", 5, "`model.vol` is given twice", "keep one"),
        (
            grid,
            "barrier = [40]",
            17,
            "`sweep.grid.barrier` is not a parameter of the black-scholes model or the asian product",
            "`strike`",
        ),
        (grid, "fixings = [4, 8]", 17, "`sweep.grid.fixings` cannot be swept", "`maturity`"),
        (grid, "rate = []", 17, "`sweep.grid.rate` has no values", "at least one"),
        (
            grid,
            "rate = { from = 0, to = 1 }",
            17,
            "`sweep.grid.rate.points` is missing",
            "points = 21",
        ),
        (
            grid,
            "rate = { from = 0, to = 1, points = 5000 }\nvol = { from = 0, to = 1, points = 5000 }",
            18,
            "past 10000000 points",
            "fewer",
        ),
        ("paths = 100000", "paths = 0", 13, "`database.paths` is 0", "from 1 to"),
        ("paths = 100000", "seed = -1", 13, "`database.seed` is -1", "from 0 to"),
        ("samples = 1024", "samples = 3", 15, "`sweep.samples` is 3", "from 64"),
        (
            "samples = 1024",
            "samples = 1024\nstrata = 500",
            16,
            "needs 8000 samples",
            "fewer strata",
        ),
        (
            "samples = 1024",
            "outputs = [\"detla\"]",
            15,
            "`sweep.outputs` cannot be \"detla\"",
            "did you mean `delta`?",
        ),
        (
            "samples = 1024",
            "anchors = [{ vol = -1 }]",
            15,
            "`sweep.anchors.vol`: at this anchor",
            "from 0.0",
        ),
    ];
    for (good, bad, line, problem, remedy) in cases {
        let sandbox = Sandbox::new(&JOB.replacen(good, bad, 1));
        let finished =
            sandbox.sdmc("run job.toml").failed(2, &[&format!("job.toml:{line}: "), problem]);
        assert!(
            finished.stderr.split_once("help: ").unwrap().1.contains(remedy),
            "{}",
            finished.stderr
        );
        assert_eq!(
            (finished.stdout.as_str(), sandbox.files(".", "")),
            ("", vec!["./job.toml".to_string()])
        );
    }
}

#[test]
fn a_character_that_only_looks_plain_is_named() {
    let cases = [
        ("spot = 50", "spot\u{a0}= 50", "column 5 has a no-break space (U+00A0)"),
        ("spot = 50", "spot = 50\u{a0}", "column 10 has a no-break space"),
        ("spot = 50", "\u{a0}\u{a0}spot = 50", "column 1 has a no-break space"),
        ("[product]", "\u{a0}\n[product]", "no-break space"),
        ("100000", "100\u{202f}000", "no-break space (U+202F)"),
        ("\"call\"", "\"call\u{200b}\"", "zero-width space"),
        ("\"call\"", "“call”", "curly (smart) quote"),
        ("rate = 0.05", "rate = −0.05", "minus sign (U+2212)"),
        ("black-scholes", "black–scholes", "typographic dash"),
    ];
    for (good, bad, name) in cases {
        let error = plan(&JOB.replacen(good, bad, 1)).unwrap_err().to_string();
        assert!(error.contains(name), "{error}");
    }
    let error = plan(&JOB.replace("spot = 50", "spot = 0 # 5\u{a0}€")).unwrap_err().to_string();
    assert!(!error.contains("no-break"), "{error}");
}

#[test]
fn a_lookback_has_no_strike_to_sweep() {
    let job = JOB
        .replace("asian", "lookback")
        .replace("strike = 50\n", "")
        .replace("rate = [", "strike = [");
    Sandbox::new(&job)
        .sdmc("check job.toml")
        .failed(2, &["job.toml:16", "`sweep.grid.strike`", "the lookback product"]);
}

#[test]
fn bad_commands_exit_with_2() {
    let sandbox = Sandbox::new(JOB);
    sandbox.sdmc("run absent.toml").failed(2, &["absent.toml"]);
    sandbox.sdmc("run job.toml --threads 0").failed(2, &["--threads"]);
    sandbox.sdmc("run job.toml --simd mmx").failed(2, &["portable"]);
    sandbox.sdmc("run job.toml --store ftp://host/x").failed(2, &["--store"]);
}

#[test]
fn a_job_saved_by_windows_or_typed_in_capitals_is_the_same_job() {
    let sandbox = Sandbox::new(JOB);
    let expected = sandbox.results("");
    let windows = format!("# Zürich\r\n{}", JOB.replace('\n', "\r\n"));
    let forms = [
        format!("\u{feff}{windows}").into_bytes(),
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.chars().map(|c| c as u8).collect(),
        JOB.to_uppercase().replace("100000", "1e5").into_bytes(),
    ];
    for form in forms {
        sandbox.write("job.toml", form);
        assert!(sandbox.results("") == expected);
    }
}

#[test]
fn an_unwritable_destination_is_refused_before_any_work() {
    let sandbox = Sandbox::new(JOB);
    std::fs::create_dir(sandbox.path("folder.parquet")).unwrap();
    let long = format!("{}.csv", "x".repeat(300));
    for out in [
        "absent/results.parquet",
        "job.toml/results.parquet",
        "folder.parquet",
        "job.toml",
        "new.csv/",
        &long,
    ] {
        sandbox
            .sdmc(&format!("run job.toml --out {out}"))
            .failed(2, &["cannot write the results to", out, "help: "]);
    }
    assert_eq!(sandbox.files(".", ""), ["./job.toml"]);
}

/// A limit on file sizes fails a write part of the way through, as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_is_a_clear_error_that_leaves_the_earlier_result_whole() {
    let sandbox = Sandbox::new(&small_structured());
    let limited = || {
        let mut command = sandbox.program("sh");
        command.args(["-c", "ulimit -f 16 && exec \"$0\" run job.toml", BINARY]);
        Finished::of(command)
    };
    sandbox.write("job.parquet", "earlier");
    limited().failed(1, &["cannot write", "sdmc-store/databases", "File too large"]);
    sandbox.sdmc("run job.toml --out other.parquet").succeeded();
    limited().failed(1, &["cannot write the results to job.parquet", "File too large"]);
    assert_eq!(sandbox.read("job.parquet"), b"earlier");
    assert_eq!(sandbox.files(".", ".sdmc-"), [""; 0]);
    assert!(sandbox.results("") == Sandbox::new(&small_structured()).results(""));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_value_in_any_place_makes_the_reader_panic(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(vec![
            "0", "-0.0", "1", "-1", "1e-320", "1e308", "-1e308", "18446744073709551615", "1099511627776", "nan", "[]", "[0]", "[[1]]", "{}", "[{}]",
            "\"\"", "\"é\"", "true", "2020-01-01", "{ scale = 1e308 }", "{ shift = [] }", "{ from = -1e308, to = 1e308, points = 3 }", "[", "\u{0}",
        ])), 1..3),
    ) {
        let job = asian("paths = 5000\nseed = 1\nchunk_paths = 100", "samples = 512\nstrata = 4\noutputs = [\"vega\"]\nanchors = [{}]\ngrid.vol = [0.1]\ngrid.spot = [1]");
        let mut lines: Vec<String> = job.lines().map(String::from).collect();
        for (place, value) in edits {
            let line = place.get_mut(&mut lines);
            *line = format!("{}= {value}", line.split('=').next().unwrap());
        }
        match plan(&lines.join("\n")) {
            Ok(plan) => prop_assert!(plan.stages().iter().all(|stage| stage.tasks > 0)),
            Err(error) => prop_assert!(error.kind() == ErrorKind::Input && error.to_string().starts_with("job.toml:")),
        }
    }
}
