//! `target_error`.

use crate::support::jobs::asian;
use crate::support::memory::{plan, run};
use crate::support::tables::Row;

const GRID: &str = "outputs = [\"price\", \"delta\"]\n\
                    grid = { vol = { from = 0.1, to = 0.3, points = 9 }, strike = { from = 45, to = 55, points = 11 } }";

/// The share of the rows of `output` that meet a target.
fn meeting(rows: &[Row], output: &str, target: f64) -> f64 {
    let rows: Vec<&Row> = rows.iter().filter(|row| row.output() == output).collect();
    rows.iter().filter(|row| row.real("std_error") <= target).count() as f64 / rows.len() as f64
}

#[test]
fn the_pilot_meets_the_target_with_at_most_three_times_the_samples_that_would() {
    let cases = [
        ("structured", "delta", 2e-4),
        ("structured", "price", 2e-4),
        ("auto", "price", 3e-3),
        ("stratified", "price", 1e-3),
        ("controls", "delta", 2e-4),
        ("crude", "price", 0.05),
    ];
    for (seed, (estimator, output, target)) in cases.into_iter().enumerate() {
        let job = |size: String| {
            run(&asian(
                &format!("paths = 524_288\nseed = {seed}"),
                &format!("estimator = {estimator:?}\n{size}\n{GRID}"),
            ))
        };
        let rows = job(format!("target_error = {{ {output} = {target} }}"));
        let samples = rows[0].integer("samples");
        let (met, fewer) =
            (meeting(&rows, output, target), job(format!("samples = {}", samples / 3)));
        println!(
            "{estimator}, {output} to {target}: {samples} samples, {met:.3} met; a third, {:.3}",
            meeting(&fewer, output, target)
        );
        assert!(met >= 0.95 && meeting(&fewer, output, target) < 0.95);
        for row in &rows {
            let misses = row.output() == output && row.real("std_error") > target;
            assert_eq!(
                row.text("warning").is_some_and(|text| text.contains("target_error")),
                misses
            );
        }
    }
}

#[test]
fn a_target_below_the_databases_error_names_paths_that_would_do() {
    for estimator in ["auto", "full"] {
        let job = |paths: &str| {
            let sweep = format!(
                "estimator = {estimator:?}\ntarget_error = 0.004\nknown_means = false\ngrid = {{ strike = 55 }}"
            );
            run(&asian(&format!("paths = {paths}\nsampler = \"pseudo\""), &sweep)).remove(0)
        };
        let row = job("20_000");
        let advice =
            row.text("warning").unwrap().split_once("forbids target_error; about ").unwrap().1;
        let enough = job(advice.split(' ').next().unwrap());
        assert!(
            (0.0015..=0.004).contains(&enough.real("std_error"))
                && enough.text("warning").is_none()
        );
    }
}

#[test]
fn a_bad_target_is_refused() {
    for (sweep, problem) in [
        ("target_error = 0", "positive"),
        ("target_error = {}", "is empty"),
        ("target_error = { delta = 1e-3 }", "not among the sweep's `outputs`"),
        ("target_error = 1e-3\nsamples = 4096", "keep one"),
    ] {
        let message = plan(&asian("", sweep)).unwrap_err().to_string();
        assert!(message.contains(problem), "{message}");
    }
}
