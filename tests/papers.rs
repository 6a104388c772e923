//! The tables of the 2006, 2007 and 2010 papers, by `sdmc compare` on the jobs under `examples/papers`.
//!
//! The expected figures were recomputed from exact variances on 400,000 paths or more; the papers' own
//! rest on about 100 replications.

use serde_json::Value;

use crate::support::jobs::asian;
use crate::support::memory::run;
use crate::support::sandbox::Sandbox;

fn example(name: &str) -> String {
    std::fs::read_to_string(format!(
        "{}/../examples/papers/{name}.toml",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

fn compare(job: &str, flags: &str) -> Vec<Value> {
    let printed =
        Sandbox::new(job).sdmc(&format!("compare job.toml --json {flags}")).succeeded().stdout;
    serde_json::from_str::<Value>(&printed).unwrap()["rows"].as_array().unwrap().clone()
}

/// Checks a figure of the rows with this name, in their order, to within a factor of 1.5.
#[track_caller]
fn assert_figures(rows: &[Value], figure: &str, name: &str, expected: &[Option<f64>]) {
    let rows: Vec<&Value> = rows.iter().filter(|row| row["name"] == name).collect();
    assert_eq!(rows.len(), expected.len());
    for (row, expected) in rows.into_iter().zip(expected) {
        let Some(expected) = expected else { continue };
        let ratio = row[figure].as_f64().unwrap() / expected;
        assert!((1.0 / 1.5..=1.5).contains(&ratio), "not {expected}: {row}");
    }
}

#[test]
fn the_variance_ratios_of_2006() {
    for (name, equal, adaptive) in
        [("asian", 5.4, 198.0), ("lookback", 48.0, 73.0), ("hindsight", 28.0, 71.0)]
    {
        let rows = compare(&example(&format!("2006-{name}")), "--replications 300");
        for (name, ratio) in
            [("crude", 1.0), ("equal strata", equal), ("adaptive strata", adaptive)]
        {
            assert_figures(&rows, "variance_ratio", name, &[Some(ratio)]);
        }
    }
}

#[test]
fn the_variance_ratios_of_2007() {
    let rows = compare(&example("2007-lookback"), "--replications 1000");
    // The price and the vega at a vol of 0.3, and the price at 0.4.
    let table = [
        ("UCV", [Some(6.7), Some(4.1), Some(5.6)]),
        ("DBCV", [None, Some(51.0), Some(500.0)]),
        ("STRAT", [Some(46.0), Some(40.0), Some(48.0)]),
        ("STRAT CV", [Some(1750.0), Some(114.0), Some(820.0)]),
    ];
    for (name, [price, vega, moved]) in table {
        assert_figures(&rows, "variance_ratio", name, &[price, vega, moved, None]);
    }
    assert_eq!(rows.iter().find(|row| row["name"] == "DBCV").unwrap()["variance"], 0.0);
}

#[test]
fn the_sampling_errors_of_2010() {
    let european = [
        ("pathwise", [0.0046, 0.0054, 0.0040]),
        ("pathwise, PL", [0.0032, 0.0029, 0.0025]),
        ("pathwise, FD", [0.0022, 0.0016, 0.0029]),
        ("LR", [0.0080, 0.0130, 0.0175]),
        ("LR, PL", [0.0006, 0.0001, 0.0005]),
        ("LR, TY", [0.0007, 0.0, 0.0006]),
    ];
    let asian = [
        ("pathwise", [0.225, 0.250, 0.344]),
        ("pathwise, PL", [0.088, 0.026, 0.117]),
        ("pathwise, TY", [0.089, 0.009, 0.117]),
    ];
    for (name, table) in [("2010-european", &european[..]), ("2010-asian", &asian)] {
        let rows = compare(&example(name), "--replications 4");
        for (name, errors) in table {
            assert_figures(
                &rows,
                "sampling_error",
                name,
                &errors.map(|error| (error > 0.0).then_some(error)),
            );
        }
        // That one is known only to be under 0.0001.
        let taylor = rows.iter().find(|row| row["name"] == "LR, TY" && row["point"] == 1).unwrap();
        assert!(name == "2010-asian" || taylor["sampling_error"].as_f64().unwrap() < 1e-4);
    }
}

/// Each paper's job, its methods that do best, and 1,000 points around its problem.
#[test]
fn structured_has_less_sampling_error_than_the_papers_best_method() {
    let range = |name: &str, from: f64, to: f64, points: u32| {
        format!("{name} = {{ from = {from}, to = {to}, points = {points} }}\n")
    };
    let market = |points| range("vol", 0.1, 0.3, points) + &range("rate", 0.01, 0.1, 10);
    let (struck, spots) =
        (market(10) + &range("strike", 45.0, 55.0, 10), range("spot", 90.0, 110.0, 1000));
    let (lr, taylor) =
        ("greeks = \"likelihood-ratio\"", "controls = \"taylor\"\nanchors = [{ spot = 99 }]");
    let lr_taylor = format!("{lr}\n{taylor}");
    let cases: [(&str, String, &[&str]); 7] = [
        ("2006-asian", struck.clone(), &[""]),
        ("2006-lookback", market(100), &[""]),
        ("2006-hindsight", struck, &[""]),
        (
            "2007-lookback",
            range("vol", 0.2, 0.4, 100) + &range("rate", 0.05, 0.15, 10),
            &["", "estimator = \"nominal-control\""],
        ),
        ("2010-european", spots.clone(), &[lr, &lr_taylor]),
        ("2010-asian", spots.clone(), &["", taylor]),
        ("2010-stochastic-vol", spots, &[""]),
    ];
    for (name, grid, methods) in cases {
        // The sampling error hardly depends on the database's size.
        let job = example(name).replace("1_000_000", "100_000");
        let (head, sweep) =
            job.split_once("[sweep.grid]").unwrap().0.split_once("[sweep]").unwrap();
        let medians = |lines: Vec<&str>| {
            let rows = run(&format!("{head}[sweep]\n{}\n[sweep.grid]\n{grid}", lines.join("\n")));
            let outputs = rows.len() / 1000;
            let median = |output: usize| {
                let mut errors: Vec<f64> = rows[output..]
                    .iter()
                    .step_by(outputs)
                    .map(|row| row.real("sampling_error"))
                    .collect();
                errors.sort_by(f64::total_cmp);
                errors[500]
            };
            (0..outputs).map(median).collect::<Vec<_>>()
        };
        let key = |line: &str| line.split(' ').next().unwrap().to_string();
        let shared = sweep.lines().filter(|line| ["samples", "outputs"].contains(&&*key(line)));
        let ours = medians(shared.chain(["estimator = \"structured\""]).collect());
        for method in methods {
            let kept =
                sweep.lines().filter(|line| method.lines().all(|other| key(other) != key(line)));
            let theirs = medians(kept.chain([*method]).collect());
            println!("{name} {method:?}: {theirs:?}, and structured {ours:?}");
            assert!(ours.iter().zip(&theirs).all(|(ours, theirs)| ours < theirs));
        }
    }
}

#[test]
fn compare_sets_every_estimator_side_by_side() {
    let job = asian(
        "paths = 40_000",
        "samples = 1024\ngrid = { vol = { from = 0.15, to = 0.25, points = 101 } }",
    );
    let rows = compare(&job, "--replications 200 --points 1");
    let number = |row: &Value, key: &str| row[key].as_f64().unwrap();
    let (full, sampled) = rows.split_last().unwrap();
    assert!(sampled.len() == 8 && full["estimator"] == "full" && full["variance_ratio"].is_null());
    for row in sampled {
        let (variance, error) = (number(row, "variance"), number(row, "sampling_error"));
        let slack = 4.0 * (variance / 200.0).sqrt() + 4.0 * number(full, "database_error");
        assert!((number(row, "estimate") - number(full, "estimate")).abs() < slack, "{row}");
        // Known means add the noise of their slopes to the replications, and report it as the database's.
        assert!(
            row["name"] == "structured" || (0.6..1.6).contains(&(variance / (error * error))),
            "{row}"
        );
        assert_eq!(number(row, "efficiency"), variance * number(row, "seconds"));
        assert!(number(row, "set_up_seconds") > 0.0);
    }
    assert!(
        sampled[0]["break_even_points"].is_null()
            && sampled[7]["break_even_points"].as_u64() >= Some(1)
    );

    let sandbox = Sandbox::new(&format!("{job}strata = 100\nestimator = \"stratified\"\n"));
    let printed = sandbox.sdmc("compare job.toml --replications 2").succeeded();
    assert!(
        printed.stdout.matches("pays after").count() == 3
            && printed.stderr.contains("leaving out structured")
    );
    assert_eq!(sandbox.files(".", ""), ["./job.toml"]);
    sandbox.write("job.toml", format!("{job}[[compare]]\nestimator = \"crude\"\ngrid = {{}}"));
    sandbox.sdmc("compare job.toml").failed(2, &["unknown key `compare.grid`"]);
}
