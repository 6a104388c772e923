//! The random tree and the stochastic mesh.

use super::{BOTH_BOUNDS, callable};
use crate::support::jobs::{HESTON, MODEL, contract, full, scripted};
use crate::support::lattice::{Lattice, even};
use crate::support::memory::{plan, run};
use crate::support::tables::Row;

const METHODS: [&str; 2] = ["random-tree", "mesh"];
const TWO_ASSETS: &str = "[model]\nkind = 'multi-asset'\nspot = [100, 100]\nvol = 0.2\ndividend = 0.1\nrate = 0.05\ncorrelation = 0\n";
const MARKET: Lattice = Lattice { spot: 95.0, vol: 0.25, rate: 0.06, dividend: 0.01 };

fn best_call(fixings: usize) -> String {
    contract(
        TWO_ASSETS,
        &format!(
            "kind = 'bermudan', side = 'call', underlying = 'max', strike = 100, maturity = 3, fixings = {fixings}"
        ),
    )
}

fn put(model: &str, dates: &str) -> String {
    contract(
        model,
        &format!("kind = 'bermudan', side = 'put', strike = 100, maturity = 1, {dates}"),
    )
}

fn bounds(job: &str, method: &str, paths: u64, rest: &str) -> Vec<Row> {
    run(&format!(
        "{job}[database]\npaths = {paths}\n[sweep]\nexercise = '{method}'\n{BOTH_BOUNDS}{rest}"
    ))
}

/// A mesh's two estimates have noise of their own, so the high one may be the lower.
#[track_caller]
fn assert_bracket(rows: &[Row], value: f64, width: f64) {
    let [low, high] = [(0, -3.0), (1, 3.0)]
        .map(|(row, errors)| rows[row].real("estimate") + errors * rows[row].real("std_error"));
    assert!((low..high).contains(&value), "{value}: {rows:?}");
    assert!(rows[1].real("ci_high") - rows[0].real("ci_low") <= width, "{rows:?}");
}

/// Andersen and Broadie (2004) bracket it from 13.892 to 13.934, and a lattice gives 13.902.
#[test]
fn the_mesh_brackets_a_call_on_the_best_of_two_within_five_percent() {
    let rows = bounds(&best_call(9), "mesh", 1 << 15, "");
    assert_bracket(&rows, 13.902, 0.05 * 13.902);
    assert!(
        rows.iter().all(|row| row.text("method") == Some("mesh") && row.text("warning").is_none()),
        "{rows:?}"
    );
    assert_eq!(rows[0].real("estimate"), rows[2].real("estimate"));
}

#[test]
fn on_three_dates_the_trees_bracket_is_within_five_percent_and_overlaps_the_regressions() {
    let (tree, regression) = (
        bounds(&best_call(3), "random-tree", 1 << 15, ""),
        bounds(&best_call(3), "regression", 1 << 17, ""),
    );
    let middle = 0.5 * (regression[0].real("estimate") + regression[1].real("estimate"));
    assert_bracket(&tree, middle, 0.05 * middle);
    assert_eq!(tree[0].text("method"), Some("random-tree"));
}

/// With so few branches, foresight is worth many errors, so a bound on the wrong side would show. A small mesh's policy is mostly the
/// regression's, and loses little.
#[test]
fn small_trees_and_meshes_lean_each_way_for_either_side() {
    let times = even(4, 1.0);
    let note = MARKET.value(&times, 1, |date, spot, _, held| match date {
        ..3 => 3.0 + held[0].min(100.0),
        _ => 3.0 + if spot < 90.0 { spot } else { 100.0 },
    });
    let keys = "kind = 'issuer_callable_note', strike = 100, coupon = 0.03, knock_in = 0.9, maturity = 1, fixings = 4";
    for (job, value) in [
        (put(&MARKET.model(), "fixings = 4"), MARKET.put(&times, 100.0)[0]),
        (scripted(&MARKET.model(), keys), note),
    ] {
        for (method, [few, many]) in METHODS.into_iter().zip([[2, 8], [4, 256]]) {
            let [small, large] = [few, many]
                .map(|branches| bounds(&job, method, 1 << 16, &format!("branches = {branches}")));
            println!("{method} {value}: {small:?} {large:?}");
            let is_apart = [small[0].real("ci_high") < value, value < small[1].real("ci_low")];
            let is_policy = |row: usize| small[row].real("estimate") == small[2].real("estimate");
            assert!(
                (0..2).all(|row| is_apart[row] || (method == "mesh" && is_policy(row))),
                "{method} {value}: {small:?}"
            );
            assert_bracket(
                &large,
                value,
                0.6 * (small[1].real("ci_high") - small[0].real("ci_low")),
            );
        }
    }
}

/// A tree's or a mesh's mean is unknown, so each seed is held against that of the others.
#[test]
fn the_intervals_of_both_estimates_hold() {
    let job = put(&MARKET.model(), "fixings = 3");
    for (method, sampler) in [("random-tree", "sobol"), ("mesh", "sobol"), ("mesh", "pseudo")] {
        let sweep = format!("[sweep]\nexercise = '{method}'\nbranches = 16\n{BOTH_BOUNDS}");
        let runs: Vec<Vec<Row>> = (0..200)
            .map(|seed| {
                run(&format!(
                    "{job}[database]\npaths = 1000\nsampler = '{sampler}'\nseed = {seed}\n{sweep}"
                ))
            })
            .collect();
        for bound in 0..2 {
            let sum: f64 = runs.iter().map(|rows| rows[bound].real("estimate")).sum();
            let held = runs
                .iter()
                .filter(|rows| rows[bound].holds((sum - rows[bound].real("estimate")) / 199.0))
                .count();
            println!("{method} {sampler} {bound}: {held}");
            assert!((182..=198).contains(&held), "{method}, {sampler}: {held} of 200");
        }
    }
}

#[test]
fn both_give_greeks_and_know_a_right_that_is_today() {
    let [_, delta, _] = MARKET.put(&even(3, 1.0), 100.0);
    for method in METHODS {
        let sweep = format!("{}exercise = '{method}'\n", full(1 << 13));
        run(&format!("{}{sweep}outputs = ['delta']", put(&MARKET.model(), "fixings = 3")))[0]
            .assert_near(delta, 0.005, method);
        let rows = bounds(
            &put(&MARKET.model(), "fixing_times = [0, 0.5, 1]"),
            method,
            1 << 12,
            "grid.spot = [60, 95]",
        );
        assert!(rows[..3].iter().all(|row| row.real("estimate") == 40.0), "{rows:?}");
        assert_bracket(&rows[3..], MARKET.put(&[0.5, 1.0], 100.0)[0], 0.2);
    }
}

#[test]
fn a_tree_grows_under_a_model_whose_steps_are_corrected() {
    let job =
        put(&HESTON.replace("steps = 6\n", "").replace("spot = 50", "spot = 95"), "fixings = 3");
    let regression = bounds(&job, "regression", 1 << 14, "");
    let tree = bounds(&job, "random-tree", 1 << 11, "branches = 8");
    assert_bracket(&tree, regression[0].real("estimate"), 0.1 * regression[0].real("estimate"));
    assert!(tree[1].real("step_error") > 0.0, "{tree:?}");
}

#[test]
fn what_neither_can_do_is_refused_at_once() {
    let european = contract(MODEL, "kind = 'european', side = 'put', strike = 50, maturity = 1");
    let average = callable(MODEL, "kind = 'average_call', maturity = 1, fixings = 4, strike = 50");
    for (job, sweep, words) in [
        (
            best_call(9),
            "exercise = 'random-tree'\nbranches = 10",
            "4194304 paths with 10 branches at each of 8 rights make 4.2e14 leaves",
        ),
        (best_call(2000), "exercise = 'random-tree'", "over 1e308 leaves"),
        (best_call(9), "exercise = 'mesh'\nbranches = 100_000", "900000 nodes"),
        (best_call(9), "exercise = 'mesh'\nbranches = 1", "from 2 to"),
        (best_call(9), "branches = 8", "is for a tree or a mesh"),
        (best_call(9), "exercise = 'mesh'\nestimator = 'structured'", "takes every path"),
        (put(HESTON, "fixings = 3"), "exercise = 'mesh'", "the density of a step"),
        (average, "exercise = 'mesh'", "its earlier prices"),
        (european, "exercise = 'mesh'", "no right to exercise"),
    ] {
        let error = plan(&format!("{job}[sweep]\n{sweep}")).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
