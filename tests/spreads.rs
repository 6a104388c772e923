//! Spreads struck below zero, and correlation matrices that rounding has spoilt.

use crate::support::jobs::{MODEL, contract, full};
use crate::support::memory::{plan, run};
use crate::support::sandbox::Sandbox;
use crate::support::tables::rows;

const TWO: &str = "[model]\nkind = 'multi-asset'\nspot = [110, 100]\nvol = [0.1, 0.15]\nrate = 0.05\n\
                   dividend = 0.05\ncorrelation = 0.3\n";

/// A call on A − B struck at −K pays what a put on B − A struck at K does.
#[test]
fn a_negative_strike_is_the_other_side_of_the_opposite_spread() {
    for kind in ["'european'", "'digital'", "'asian', fixings = 4", "'bermudan', fixings = 4"] {
        let [call, put] =
            [("call", -5, "[1, -1]"), ("put", 5, "[-1, 1]")].map(|(side, strike, weights)| {
                let keys = format!(
                    "kind = {kind}, side = '{side}', strike = {strike}, weights = {weights}"
                );
                let job = contract(TWO, &format!("{keys}, maturity = 1"));
                run(&format!("{job}{}outputs = ['price', 'd_strike']", full(1 << 14)))
            });
        call[0].assert_near(put[0].real("estimate"), 0.0, kind);
        call[1].assert_near(-put[1].real("estimate"), 0.0, kind);
        assert!(call[0].real("std_error") < 0.01 * call[0].real("estimate"), "{call:?}");
    }
}

/// So deep in the money, the call is worth the mean of the two fixings' forwards, which are both 10.
#[test]
fn todays_fixing_of_a_spread_is_the_spread() {
    let keys = "kind = 'asian', side = 'call', strike = -200, weights = [1, -1], maturity = 1, \
                fixing_times = [0, 1]";
    let rows =
        run(&format!("{}{}outputs = ['price', 'd_spot.1']", contract(TWO, keys), full(1 << 14)));
    rows[0].assert_near(210.0 * libm::exp(-0.05), 1e-9, "the price");
    rows[1].assert_near(-libm::exp(-0.05), 1e-9, "by the second spot");
}

#[test]
fn a_negative_strike_on_a_price_that_is_always_positive_is_refused() {
    for model in [MODEL, TWO] {
        let job = contract(model, "kind = 'european', side = 'call', strike = -5, maturity = 1");
        let error = plan(&job).unwrap_err().to_string();
        assert!(error.contains("cannot be negative") && error.contains("spread"), "{error}");
    }
}

/// Four assets on two factors, at angles of 0, 0.5, 1.3 and 2.4: each correlation is a cosine.
fn two_factors(decimals: usize, sweep: &str) -> String {
    let angles = [0.0, 0.5, 1.3, 2.4];
    let row = |a: f64| {
        format!("[{}]", angles.map(|b| format!("{:.decimals$}", libm::cos(a - b))).join(", "))
    };
    let model = format!(
        "[model]\nkind = 'multi-asset'\nspot = [100, 100, 100, 100]\nvol = 0.2\nrate = 0\ncorrelation = [{}]\n",
        angles.map(row).join(", ")
    );
    let product =
        "kind = 'european', side = 'call', strike = 0, maturity = 1, weights = [1, 0, 0, -1]";
    format!("{}{}{sweep}", contract(&model, product), full(1 << 16))
}

#[test]
fn a_singular_matrix_that_was_rounded_gives_the_price_of_the_exact_one_and_says_so() {
    // Margrabe's formula for the first and the last asset.
    let deviation = 0.2 * (2.0 - 2.0 * libm::cos(2.4)).sqrt();
    let value = 100.0 * libm::erf(deviation / (2.0 * std::f64::consts::SQRT_2));
    for (decimals, tolerance) in [(4, 5e-4), (3, 5e-3), (2, 5e-2)] {
        let sandbox =
            Sandbox::new(&two_factors(decimals, "grid = { correlation = { scale = [1, 0.9] } }"));
        for command in ["check", "run"] {
            let log = sandbox.sdmc(&format!("{command} job.toml")).succeeded().stderr;
            assert!(log.contains("`correlation`") && log.contains("nearest valid"), "{log}");
        }
        let rows = rows(sandbox.read("job.parquet"));
        rows[0].assert_near(value, tolerance, "rounded");
        assert!(rows[0].text("warning").unwrap().contains("nearest valid"));
        assert_eq!(rows[1].text("warning"), None);
    }
}

#[test]
fn a_derivative_by_correlations_that_cannot_move_is_not_passed_off_as_zero() {
    let assets = "[model]\nkind = 'multi-asset'\nspot = [50, 50, 50, 50]\nvol = 0.2\nrate = 0\n\
                  correlation = [[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 1, -1], [0, 0, -1, 1]]\n";
    let job = contract(assets, "kind = 'european', side = 'call', strike = 50, maturity = 1");
    let row = &run(&format!("{job}{}outputs = ['d_correlation']", full(1024)))[0];
    assert!(row.text("warning").unwrap().contains("not defined"), "{row:?}");
}
