//! Databases drawn under a shifted drift.

use crate::support::closed_form::Geometric;
use crate::support::jobs::{ALL_OUTPUTS, MODEL, MODELS, contract};
use crate::support::memory::run;

/// 4.265 deviations above the median, which one path in 100,000 passes.
const STRIKE: f64 = 120.9;

fn call(strike: f64) -> Geometric {
    Geometric { sign: 1.0, spot: 50.0, vol: 0.2, rate: 0.05, strike, first: 1.0, fixings: 1 }
}

fn far_call(database: &str, sweep: &str) -> String {
    let product = format!("kind = 'european', side = 'call', strike = {STRIKE}, maturity = 1");
    format!("{}[database]\n{database}\n[sweep]\n{sweep}", contract(MODEL, &product))
}

#[test]
fn auto_cuts_the_variance_of_a_call_that_seldom_pays_a_thousandfold() {
    // E[((S − K)⁺)²] is a sum of three moments of the lognormal's tail.
    let moment = |power: f64| {
        let depth = (libm::log(STRIKE / 50.0) - 0.03) / 0.2 - 0.2 * power;
        let whole = libm::pow(50.0, power) * libm::exp(0.03 * power + 0.02 * power * power);
        whole * 0.5 * libm::erfc(depth / std::f64::consts::SQRT_2)
    };
    assert!((moment(0.0) / 1e-5 - 1.0).abs() < 0.02);
    let plain = libm::exp(-0.1)
        * (moment(2.0) - 2.0 * STRIKE * moment(1.0) + STRIKE * STRIKE * moment(0.0));

    let job = far_call("paths = 65_536\nsampler = 'pseudo'\ntilt = 'auto'", "estimator = 'full'");
    let row = &run(&job)[0];
    row.assert_near(call(STRIKE).value("price"), 0.0, "auto");
    let gain = plain / (65_536.0 * row.real("std_error") * row.real("std_error"));
    println!("the variance falls {gain:.0}-fold");
    assert!(gain >= 1000.0 && row.text("warning").is_none(), "{gain}");
}

#[test]
fn every_estimator_weighs_its_paths() {
    for estimator in ["full", "structured", "crude", "stratified", "estimated-controls"] {
        let sweep = format!(
            "estimator = '{estimator}'\nsamples = 8192\n{ALL_OUTPUTS}anchors = [{{}}]\ngrid = {{ strike = [110, 130] }}"
        );
        for row in run(&far_call("paths = 65_536\ntilt = 4", &sweep)) {
            let value = call(row.real("strike")).value(row.output());
            row.assert_near(value, 1e-7 * value.abs(), estimator);
            assert!(row.real("std_error") < 0.05 * value.abs(), "{estimator}: {row:?}");
        }
    }
}

#[test]
fn a_tilt_changes_no_price_under_any_model() {
    for model in MODELS {
        let job =
            contract(model, "kind = 'asian', side = 'put', strike = 42, maturity = 1, fixings = 4");
        let [plain, tilted] = ["0", "'auto'"].map(|tilt| {
            run(&format!("{job}[database]\npaths = 32_768\nsampler = 'pseudo'\ntilt = {tilt}\n[sweep]\nestimator = 'full'"))
                .remove(0)
        });
        tilted.assert_near(plain.real("estimate"), 4.0 * plain.real("std_error"), model);
        assert!(
            tilted.real("std_error") < 0.7 * plain.real("std_error"),
            "{model}{tilted:?}{plain:?}"
        );
    }
}

#[test]
fn a_row_that_the_tilt_does_not_suit_gets_a_warning() {
    let job = far_call("paths = 16_384\ntilt = 4", "grid = { strike = [30, 120] }");
    let rows = run(&job);
    assert!(rows[0].text("warning").is_some_and(|warning| warning.contains("tilt")), "{rows:?}");
    assert_eq!(rows[1].text("warning"), None);
}

/// Its paths must fall and then rise, so the first step, which smoothing takes whole, has a large shift. The
/// value is by reflection (Merton, 1973).
#[test]
fn auto_suits_a_far_knock_in() {
    let product = "kind = 'barrier', side = 'call', strike = 50, maturity = 1, barrier = 32, knock = 'down-in', \
                   monitoring = 'continuous'";
    let row =
        &run(&format!("{}[database]\npaths = 32_768\ntilt = 'auto'", contract(MODEL, product)))[0];
    let value = libm::pow(0.64, 1.5) * Geometric { spot: 32.0 * 0.64, ..call(50.0) }.value("price");
    row.assert_near(value, 0.0, "a knock-in");
    assert!(row.real("std_error") < 0.03 * value, "{row:?}");
}

#[test]
fn a_smoothed_greek_gets_no_noise_from_the_weight_of_the_draw_that_it_leaves_out() {
    let product = "kind = 'asian', average = 'geometric', side = 'call', strike = 85, maturity = 1, fixings = 12";
    let rest = "[database]\npaths = 65_536\ntilt = 'auto'\n[sweep]\noutputs = ['delta', 'gamma']";
    for row in run(&(contract(MODEL, product) + rest)) {
        let value = Geometric { first: 1.0 / 12.0, fixings: 12, ..call(85.0) }.value(row.output());
        row.assert_near(value, 0.0, "an Asian");
        assert!(row.real("std_error") < 0.002 * value, "{row:?}");
    }
}
