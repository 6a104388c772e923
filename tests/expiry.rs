//! A trade that expires today is worth its payoff.

use crate::support::jobs::{ASSETS, MODEL, MODELS, contract, full};
use crate::support::memory::{plan, run};
use crate::support::sandbox::Sandbox;
use crate::support::tables::{Row, rows};

const OUTPUTS: &str = "outputs = ['price', 'delta', 'gamma', 'vega', 'theta']\n";

#[track_caller]
fn assert_exact(rows: &[Row], values: &[f64], case: &str) {
    assert_eq!(rows.len(), values.len());
    for (row, value) in rows.iter().zip(values) {
        assert!((row.real("estimate") - value).abs() < 1e-9, "{case}: {row:?} is not {value}");
        assert_eq!((row.real("std_error"), row.text("warning")), (0.0, None), "{case}");
    }
}

/// Every model's underlying is at 50.
#[test]
fn under_every_model_each_product_is_worth_its_payoff() {
    let barrier = "kind = 'barrier', side = 'call', strike = 47";
    let double = "kind = 'double-barrier', side = 'call', strike = 47, lower = 45, upper = 55";
    let products = [
        ("kind = 'european', side = 'call', strike = 47", [3.0, 1.0, 0.0]),
        ("kind = 'european', side = 'put', strike = 47", [0.0; 3]),
        ("kind = 'digital', side = 'put', strike = 51, cash = 7", [7.0, 0.0, 0.0]),
        ("kind = 'asian', side = 'put', strike = 53, fixings = 12", [3.0, -1.0, 0.0]),
        (
            "kind = 'asian', side = 'call', strike = 50, fixing_times = [0], past_fixings = [56, 58, 60]",
            [6.0, 0.25, 0.0],
        ),
        (
            "kind = 'asian', side = 'call', strike = 50, fixings = 1, past_fixings = [72], average = 'geometric'",
            [10.0, 0.6, -0.006],
        ),
        ("kind = 'lookback', side = 'call', fixings = 4, past_fixings = [44]", [6.0, 1.0, 0.0]),
        (
            "kind = 'hindsight', side = 'call', strike = 45, monitoring = 'continuous'",
            [5.0, 1.0, 0.0],
        ),
        (&format!("{barrier}, knock = 'up-out', barrier = 55, fixings = 3"), [3.0, 1.0, 0.0]),
        (&format!("{barrier}, knock = 'up-out', barrier = 49, fixings = 3"), [0.0; 3]),
        (
            &format!("{barrier}, knock = 'down-in', barrier = 45, monitoring = 'continuous'"),
            [0.0; 3],
        ),
        (
            &format!(
                "{barrier}, knock = 'down-in', barrier = 45, fixings = 2, past_fixings = [44]"
            ),
            [3.0, 1.0, 0.0],
        ),
        ("kind = 'bermudan', side = 'put', strike = 54, fixings = 5", [4.0, -1.0, 0.0]),
        ("kind = 'bermudan', side = 'put', strike = 54, fixing_times = [0]", [4.0, -1.0, 0.0]),
        (
            &format!("{barrier}, knock = 'up-out', barrier = 49, fixings = 3, rebate = 2"),
            [2.0, 0.0, 0.0],
        ),
        (
            &format!("{barrier}, knock = 'up-in', barrier = 55, fixings = 3, rebate = 2"),
            [2.0, 0.0, 0.0],
        ),
        (
            &format!(
                "{barrier}, knock = 'up-out', barrier = 55, monitoring = 'continuous', rebate = 2"
            ),
            [3.0, 1.0, 0.0],
        ),
        (&format!("{double}, knock = 'out', fixings = 3"), [3.0, 1.0, 0.0]),
        (&format!("{double}, knock = 'out', monitoring = 'continuous'"), [3.0, 1.0, 0.0]),
        (&format!("{double}, knock = 'in', monitoring = 'continuous'"), [0.0; 3]),
        ("kind = 'bond'", [1.0, 0.0, 0.0]),
    ];
    let methods = ["'auto'", "'structured'\nsamples = 256"].into_iter().cycle();
    let pairs =
        MODELS.iter().flat_map(|model| products.iter().map(move |product| (model, product)));
    for ((model, (product, values)), estimator) in pairs.zip(methods) {
        let job = contract(model, &format!("{product}, maturity = 0"));
        let job =
            format!("{job}[database]\npaths = 512\n[sweep]\n{OUTPUTS}estimator = {estimator}");
        assert_exact(&run(&job), &[&values[..], &[0.0; 2]].concat(), &job);
    }
}

#[test]
fn a_spread_has_the_slopes_of_its_weights() {
    let product =
        "kind = 'european', side = 'call', strike = -25, maturity = 0, weights = [1, 0.5, -1.25]";
    let outputs = "outputs = ['price', 'delta', 'd_spot.2', 'd_weights.1', 'd_strike']";
    let rows = run(&format!("{}{}{outputs}", contract(ASSETS, product), full(64)));
    assert_exact(&rows, &[15.0, 0.25, -1.25, 50.0, -1.0], "a spread");
}

#[test]
fn at_the_money_the_greeks_come_with_a_warning() {
    for (kind, delta) in [("european", 0.5), ("digital", 0.0)] {
        let product = format!("kind = '{kind}', side = 'call', strike = 50, maturity = 0");
        let rows = run(&format!("{}{}{OUTPUTS}", contract(MODEL, &product), full(64)));
        assert_exact(&rows[..1], &[0.0], kind);
        assert_eq!(rows[1].real("estimate"), delta);
        assert!(rows[1..].iter().all(|row| row.text("warning").unwrap().contains("expires today")));
    }
}

/// The call of half a year is Black and Scholes's. The nominal trade may itself be the one that expires.
#[test]
fn it_does_not_stop_the_rest_of_its_book() {
    let methods = [
        "estimator = 'full'",
        "estimator = 'structured'",
        "estimator = 'controls'\ncontrols = 'taylor'",
    ];
    for (maturity, tilt) in [(0.5, 0.5), (0.0, 0.0)] {
        for method in methods {
            let product =
                format!("kind = 'european', side = 'call', strike = 50, maturity = {maturity}");
            let sandbox = Sandbox::new(&format!(
                "{}[database]\npaths = 32768\ntilt = {tilt}\n[sweep]\n{method}\nscenarios = 'book.csv'",
                contract(MODEL, &product)
            ));
            sandbox.write("book.csv", "strike,maturity\n47,0\n50,0.5\n55,0\n");
            let rows = rows(sandbox.results("--report page.html"));
            assert_exact(&[rows[0].clone(), rows[2].clone()], &[3.0, 0.0], method);
            rows[1].assert_near(3.444364, 1e-6, method);
        }
    }
}

#[test]
fn a_trade_that_has_expired_is_refused() {
    for (maturity, words) in
        [("-0.01", "cannot be negative"), ("1e-12", "0 for a trade that expires today")]
    {
        let error =
            plan(&contract(MODEL, &format!("kind = 'bond', maturity = {maturity}"))).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
