//! Dividends on dates, rebates, double barriers and jumps.

use serde_json::{Value, json};

use crate::support::jobs::{ASSETS, HESTON, MERTON, MODEL, MODELS, contract, full, lines};
use crate::support::memory::{plan, run};
use crate::support::tables::Row;

const CASH: &str = "dividends = [{ time = 0.3, cash = 2 }, { time = 0.8, cash = 1.5 }]\n";
const CALL: &str = "side = 'call', strike = 48, maturity = 1";

/// Each with values that `fixtures/mechanics.py` found by quadrature.
fn cases() -> Vec<Value> {
    serde_json::from_str(include_str!("fixtures/mechanics.json")).unwrap()
}

fn job(case: &Value, database: &str, sweep: &str) -> String {
    let outputs: Vec<&String> = case["values"].as_object().unwrap().keys().collect();
    let (model, product) = (lines(&case["model"]), lines(&case["product"]));
    format!(
        "[model]\n{model}[product]\n{product}[database]\n{database}\n[sweep]\noutputs = {outputs:?}\n{sweep}"
    )
}

/// The value of a row's output, and how far off the method may be beside its errors.
fn expected(case: &Value, row: &Row) -> (f64, f64) {
    let value = case["values"][row.output()].as_f64().unwrap();
    (value, case["bias"].as_f64().unwrap() * value.abs() + 1e-7)
}

#[track_caller]
fn assert_holds(case: &Value, paths: u64, sweep: &str) -> Vec<Row> {
    let job = job(case, &format!("paths = {paths}"), sweep);
    let rows = run(&job);
    for row in &rows {
        let (value, tolerance) = expected(case, row);
        row.assert_near(value, tolerance, &job);
    }
    let is_sharp = |row: &Row| row.real("std_error") <= 0.02 * row.real("estimate");
    assert!(rows.iter().any(|row| row.output() == "price" && is_sharp(row)), "{job}\n{rows:?}");
    rows
}

fn of_one_asset() -> impl Iterator<Item = &'static str> {
    MODELS.into_iter().filter(|model| !model.contains("multi-asset"))
}

fn rows(model: &str, product: &str, sweep: &str) -> Vec<Row> {
    run(&format!("{}{}{sweep}", contract(model, product), full(32_768)))
}

#[test]
fn prices_and_greeks_match_quadrature() {
    for case in cases() {
        let rows = assert_holds(&case, 1 << 20, "estimator = 'full'");
        let is_sharp = |row: &&Row| row.real("std_error") <= 0.02 * row.real("estimate").abs();
        assert!(2 * rows.iter().filter(is_sharp).count() > rows.len(), "{case}\n{rows:?}");
        assert_holds(&case, 1 << 16, "estimator = 'structured'\nanchors = [{ spot = 102 }]");
    }
}

#[test]
fn each_method_that_is_not_refused_gives_the_same_greeks() {
    let mut taken = 0;
    for (case, method) in cases().iter().flat_map(|case| {
        ["pathwise", "likelihood-ratio", "finite-difference"].map(|method| (case, method))
    }) {
        let (mut case, sweep) = (case.clone(), format!("estimator = 'full'\ngreeks = '{method}'"));
        let whole = case.clone();
        case["values"].as_object_mut().unwrap().retain(|output, value| {
            let mut alone = whole.clone();
            alone["values"] = json!({ output: value });
            plan(&job(&alone, "", &sweep)).is_ok()
        });
        let job = job(&case, "paths = 65_536", &sweep);
        for row in run(&job) {
            let (value, tolerance) = expected(&case, &row);
            row.assert_near(value, tolerance, &job);
            taken += usize::from(row.output() != "price" && method != "finite-difference");
        }
    }
    assert!(taken >= 80, "{taken}");
}

/// A dividend cuts one of their steps in two.
#[test]
fn every_model_is_black_scholes_where_its_second_factor_stands_still() {
    let still = [
        json!({ "kind": "heston", "vol": null, "variance": 0.0625, "variance_mean": 0.0625,
                "variance_reversion": 1, "vol_of_vol": 0, "correlation": -0.5, "steps": 7 }),
        json!({ "kind": "stochastic-vol", "vol_of_vol": 0, "correlation": 0.6, "steps": 7 }),
        json!({ "kind": "local-vol", "elasticity": 1, "steps": 7 }),
        json!({ "kind": "cir-rate", "rate_mean": 0.08, "rate_reversion": 1, "rate_vol": 0,
                "correlation": 0.5, "steps": 7 }),
        json!({ "kind": "hull-white-rate", "rate_mean": 0.08, "rate_reversion": 1, "rate_vol": 0,
                "correlation": 0.5 }),
        json!({ "kind": "merton", "jump_intensity": 2, "jump_mean": 0, "jump_vol": 0 }),
    ];
    let is_wanted = |case: &Value| {
        case["model"]["kind"] == "black-scholes" && case["model"]["dividends"].is_array()
    };
    for case in cases().into_iter().filter(is_wanted) {
        for keys in &still {
            let mut case = case.clone();
            let model = case["model"].as_object_mut().unwrap();
            model.extend(keys.as_object().unwrap().clone());
            model.retain(|_, value| !value.is_null());
            let kept = ["price", "delta", "vega", "theta", "d_dividends", "d_maturity"];
            // Heston's vega moves today's variance alone.
            let is_kept =
                |name: &str| kept.contains(&name) && (name != "vega" || keys["kind"] != "heston");
            case["values"].as_object_mut().unwrap().retain(|name, _| is_kept(name));
            assert_holds(&case, 1 << 15, "estimator = 'full'");
        }
    }
}

#[test]
fn cash_dividends_under_heston_match_finite_differences() {
    let model = format!("{}{CASH}", HESTON.replace("steps = 6", "steps = 48"));
    let rows = rows(&model, &format!("kind = 'european', {CALL}"), "outputs = ['price', 'delta']");
    // QuantLib's FdHestonVanillaEngine, on a grid of 200 times, 400 spots and 100 variances.
    rows[0].assert_near(4.2052, 3e-3, "Heston");
    rows[1].assert_near(0.6787, 1e-3, "Heston");
}

#[test]
fn the_forward_falls_by_what_is_paid_under_every_model() {
    let share = "kind = 'european', side = 'call', strike = 0, maturity = 1";
    for model in of_one_asset() {
        let bond = |time| {
            rows(model, &format!("kind = 'bond', maturity = {time}"), "")[0].real("estimate")
        };
        let proportion =
            "dividends = [{ time = 0.3, proportion = 0.1 }, { time = 1, proportion = 0.2 }]\n";
        for (dividends, value) in
            [(CASH, 50.0 - 2.0 * bond(0.3) - 1.5 * bond(0.8)), (proportion, 50.0 * 0.9 * 0.8)]
        {
            let row = &rows(&format!("{model}{dividends}"), share, "")[0];
            row.assert_near(value, 1e-3, &format!("{model}{dividends}"));
            assert!(row.real("std_error") < 0.02, "{model}{row:?}");
        }
    }
}

#[test]
fn a_dividend_beyond_the_spot_leaves_nothing() {
    let (put, bond) = ("side = 'put', strike = 48, maturity = 1", libm::exp(-0.05));
    let down = "kind = 'barrier', barrier = 1";
    for model in
        of_one_asset().filter(|model| !model.contains("-rate") && model.contains("rate = 0.05"))
    {
        for (product, value) in [
            ("kind = 'european'", 48.0 * bond),
            ("kind = 'asian', fixings = 4, average = 'geometric'", 48.0 * bond),
            ("kind = 'hindsight', monitoring = 'continuous'", 48.0 * bond),
            ("kind = 'bermudan', fixing_times = [0.5, 1]", 48.0 * libm::exp(-0.025)),
            (&format!("{down}, knock = 'down-in', fixings = 4"), 48.0 * bond),
            (&format!("{down}, knock = 'down-in', monitoring = 'continuous'"), 48.0 * bond),
            (
                &format!("{down}, knock = 'down-out', fixings = 4, rebate = 2"),
                2.0 * libm::exp(-0.025),
            ),
            ("kind = 'barrier', barrier = 1e5, knock = 'up-out', fixings = 4", 48.0 * bond),
            (
                "kind = 'double-barrier', lower = 1, upper = 1e5, knock = 'in', fixings = 4",
                48.0 * bond,
            ),
        ] {
            let model = format!("{model}dividends = [{{ time = 0.4, cash = 1e4 }}]\n");
            let job = format!("{}{}", contract(&model, &format!("{product}, {put}")), full(512));
            let rows = run(&format!("{job}outputs = ['price', 'delta']"));
            for (row, value) in rows.iter().zip([value, 0.0]) {
                assert!((row.real("estimate") - value).abs() < 1e-6, "{job}\n{row:?}");
            }
        }
    }
}

#[test]
fn a_rebate_is_paid_once_and_at_its_time() {
    let bond = libm::exp(-0.05);
    for (keys, value) in [
        ("knock = 'down-out', barrier = 50, fixings = 2", 3.0),
        ("knock = 'up-out', barrier = 49, monitoring = 'continuous'", 3.0),
        ("knock = 'down-out', barrier = 45, fixings = 2, past_fixings = [44]", 0.0),
        ("knock = 'down-in', barrier = 45, fixing_times = [], past_fixings = [46]", 3.0 * bond),
        ("knock = 'down-in', barrier = 1, monitoring = 'continuous'", 3.0 * bond),
    ] {
        let row = &rows(MODEL, &format!("kind = 'barrier', {CALL}, rebate = 3, {keys}"), "")[0];
        assert!((row.real("estimate") - value).abs() < 1e-9, "{keys}: {row:?}");
    }
    // With no vol the spot reaches 51 when the discount is 50 / 51.
    let keys = "knock = 'up-out', barrier = 51, monitoring = 'continuous', rebate = 3";
    let row =
        &rows(&MODEL.replace("0.2", "0"), &format!("kind = 'barrier', {CALL}, {keys}"), "")[0];
    assert!((row.real("estimate") - 3.0 * 50.0 / 51.0).abs() < 1e-9, "{row:?}");
}

/// Each point must have the value that it has as a job of its own.
#[test]
fn a_sweep_may_move_what_the_nominal_point_lacks() {
    let barrier = format!("kind = 'barrier', {CALL}, knock = 'down-out', barrier = 44");
    let watched = format!("{barrier}, monitoring = 'continuous'");
    let (dated, paying) = (format!("{barrier}, fixings = 4"), format!("{MODEL}{CASH}"));
    let doubled = paying.replace("cash = 2", "cash = 4").replace("1.5", "3");
    let still = MERTON.replace("0.8", "0");
    for (nominal, grid, moved) in [
        ((MODEL, &watched), "rebate = 3", (MODEL, format!("{watched}, rebate = 3"))),
        ((MODEL, &dated), "rebate = 3", (MODEL, format!("{dated}, rebate = 3"))),
        ((&paying, &dated), "dividends = { scale = 2 }", (&doubled, dated.clone())),
        ((&paying, &dated), "dividends = { scale = 0 }", (MODEL, dated.clone())),
        ((&paying, &watched), "maturity = 0.5", (&paying, watched.replace("ty = 1", "ty = 0.5"))),
        ((&paying, &dated), "maturity = 0.25", (MODEL, dated.replace("ty = 1", "ty = 0.25"))),
        ((&still, &dated), "jump_intensity = 0.8", (MERTON, dated.clone())),
    ] {
        let outputs = "outputs = ['price', 'delta']";
        let alone = rows(moved.0, &moved.1, outputs);
        for method in ["'full'", "'structured'\nsamples = 8192\nanchors = [{}]"] {
            let job = format!(
                "{}[database]\npaths = 32_768\n[sweep]\n{outputs}\nestimator = {method}\ngrid = {{ {grid} }}",
                contract(nominal.0, nominal.1)
            );
            for (row, alone) in run(&job).iter().zip(&alone) {
                row.assert_near(alone.real("estimate"), 4.0 * alone.real("std_error"), &job);
                assert!(row.real("std_error") < 0.05 * row.real("estimate"), "{job}\n{row:?}");
            }
        }
    }
}

#[test]
fn intervals_hold_the_values_of_quadrature() {
    const SEEDS: u32 = 100;
    let cases = cases();
    let (mut held, mut all) = (0, 0);
    for case in cases.iter().filter(|case| case["product"]["kind"] != "bermudan") {
        let (mut hits, mut rows) = (0, 0);
        for seed in 0..SEEDS {
            let sweep = match seed % 2 {
                0 => "estimator = 'full'",
                _ => "estimator = 'structured'\nsamples = 2048\nanchors = [{ spot = 102 }]",
            };
            for row in run(&job(case, &format!("paths = 8192\nseed = {seed}"), sweep)) {
                (hits, rows) = (hits + u32::from(row.holds(expected(case, &row).0)), rows + 1);
            }
        }
        let rate = 100.0 * f64::from(hits) / f64::from(rows);
        println!("{rate:.1}% {} {}", case["model"], case["product"]);
        assert!(rate >= 91.0, "{rate}% of {case}");
        (held, all) = (held + hits, all + rows);
    }
    let rate = 100.0 * f64::from(held) / f64::from(all);
    println!("{rate:.1}% of {all}");
    assert!((93.5..=97.5).contains(&rate), "{rate}");
}

#[test]
fn a_rebate_of_zero_is_no_rebate() {
    let barrier = format!(
        "kind = 'barrier', {CALL}, knock = 'down-out', barrier = 44, monitoring = 'continuous'"
    );
    let [none, zero] = ["", ", rebate = 0"].map(|rebate| {
        rows(MODEL, &format!("{barrier}{rebate}"), "outputs = ['price', 'gamma', 'd_rebate']")
    });
    assert_eq!(format!("{none:?}"), format!("{zero:?}"));
    // The mean discount at the touch, by Reiner and Rubinstein's formula.
    none[2].assert_near(0.4638601, 1e-6, "no rebate");
}

#[test]
fn likely_mistakes_and_rare_jumps_are_warned_of() {
    let european = format!("kind = 'european', {CALL}");
    for (model, cause) in [
        (format!("{MODEL}dividends = [{{ time = 90, cash = 1 }}]\n"), Some("in days or months")),
        (format!("{MODEL}dividends = [{{ time = 1.5, cash = 1 }}]\n"), None),
        (MERTON.replace("0.8", "0.0005"), Some("under 1 path in 1,000")),
        (MERTON.replace("0.8", "0"), None),
        (MERTON.replace("-0.1", "-5"), Some("`jump_mean` is beyond")),
    ] {
        let row = &rows(&model, &european, "")[0];
        match cause {
            Some(cause) => assert!(row.text("warning").unwrap().contains(cause), "{row:?}"),
            None => assert_eq!(row.text("warning"), None),
        }
    }
}

#[test]
fn bad_terms_are_refused_with_their_cause() {
    let european = format!("kind = 'european', {CALL}");
    let refusal =
        |model: &str, product: &str| plan(&contract(model, product)).err().unwrap().to_string();
    for (dividends, cause) in [
        ("0.02", "a yield is `dividend`"),
        ("[3]", "no date"),
        ("[{ cash = 3 }]", "time"),
        ("[{ time = 0.3 }]", "either `cash` or `proportion`"),
        ("[{ time = 0.3, cash = 3, proportion = 0.1 }]", "either `cash` or `proportion`"),
        ("[{ time = 0.3, amount = 3 }]", "amount"),
        ("[{ time = 0.3, cash = -3 }]", "cannot be negative"),
        ("[{ time = -0.1, cash = 3 }]", "leave out those up to today"),
        ("[{ time = 0.3, proportion = 2 }]", "2% is 0.02"),
        ("[{ time = nan, cash = 2 }]", "time"),
    ] {
        let text = refusal(&format!("{MODEL}dividends = {dividends}"), &european);
        assert!(text.contains(cause) && text.contains("dividends"), "{dividends}: {text}");
    }
    let paid = "[{ time = 0.3, cash = 3 }]";
    assert!(refusal(&format!("{MODEL}dividend = {paid}"), &european).contains("go in `dividends`"));
    assert!(
        refusal(&format!("{ASSETS}dividends = {paid}"), &european).contains("not of `multi-asset`")
    );
    let crossed = format!(
        "kind = 'double-barrier', {CALL}, lower = 60, upper = 40, knock = 'out', fixings = 2"
    );
    assert!(refusal(MODEL, &crossed).contains("not below the `upper`"));
    assert!(refusal(&MERTON.replace("0.8", "600"), &european).contains("at most 500"));
}
