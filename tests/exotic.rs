//! What must hold between products, and barriers and seasoned trades at their edges.

use crate::support::closed_form::Geometric;
use crate::support::jobs::{ALL_OUTPUTS, ASSETS, ELASTIC, MODEL, MODELS, contract, full};
use crate::support::memory::{plan, run};
use crate::support::tables::Row;

fn rows(model: &str, product: &str, sweep: &str) -> Vec<Row> {
    run(&format!("{}{}{sweep}", contract(model, product), full(16_384)))
}

fn price(model: &str, product: &str) -> Row {
    rows(model, product, "").remove(0)
}

/// Asserts that a weighted sum of estimates is `expected`, within four of their summed errors. Those
/// must be under a tenth of the first estimate.
#[track_caller]
fn assert_sum(terms: &[(f64, &Row)], expected: f64, case: &str) {
    let sum: f64 = terms.iter().map(|(weight, row)| weight * row.real("estimate")).sum();
    let error: f64 = terms.iter().map(|(weight, row)| weight.abs() * row.real("std_error")).sum();
    assert!((sum - expected).abs() <= 4.0 * error + 1e-9, "{case}: {sum}, from {terms:?}");
    assert!(error < 0.1 * terms[0].1.real("estimate").abs(), "{case}: {terms:?}");
}

#[test]
fn put_call_parity_holds_under_every_model() {
    for model in MODELS {
        let bond = price(model, "kind = 'bond', maturity = 1.5");
        let pair = |kind: &str| {
            ["call", "put"].map(|side| {
                price(
                    model,
                    &format!("kind = '{kind}', side = '{side}', strike = 53, maturity = 1.5"),
                )
            })
        };
        let [call, put] = pair("european");
        assert_sum(&[(1.0, &call), (-1.0, &put), (53.0, &bond)], 50.0, model);
        let [call, put] = pair("digital");
        assert_sum(&[(1.0, &call), (1.0, &put), (-1.0, &bond)], 0.0, model);
    }
}

#[test]
fn knock_in_and_knock_out_make_the_vanilla_under_every_model() {
    let barriers = [
        ("call", "down", 45, "fixings = 6"),
        ("put", "up", 56, "fixing_times = [0.25, 0.5]"),
        ("call", "up", 70, "monitoring = 'continuous'"),
        ("put", "down", 36, "monitoring = 'continuous'"),
    ];
    for model in MODELS {
        for (side, way, barrier, dates) in barriers {
            let terms = format!("side = '{side}', strike = 51, maturity = 1");
            let outputs = "outputs = ['price', 'delta']";
            let [inside, outside] = ["in", "out"].map(|knock| {
                let variant = format!("knock = '{way}-{knock}', barrier = {barrier}, {dates}");
                rows(model, &format!("kind = 'barrier', {terms}, {variant}"), outputs)
            });
            let vanilla = rows(model, &format!("kind = 'european', {terms}"), outputs);
            for (output, vanilla) in vanilla.iter().enumerate() {
                let terms = [(-1.0, vanilla), (1.0, &inside[output]), (1.0, &outside[output])];
                assert_sum(&terms, 0.0, &format!("{model}{side}, {way}, {dates}"));
            }
            let share = inside[0].real("estimate") / vanilla[0].real("estimate");
            assert!((0.02..0.9).contains(&share), "{model}{side}, {way}: {share}");
        }
    }
}

fn vanilla_call(spot: f64, strike: f64) -> Geometric {
    Geometric { sign: 1.0, spot, vol: 0.2, rate: 0.05, strike, first: 1.0, fixings: 1 }
}

#[test]
fn at_and_past_the_barrier_a_sweep_gives_zero_or_the_vanilla() {
    for dates in ["fixings = 4", "monitoring = 'continuous'"] {
        for estimator in ["full", "structured"] {
            let [inside, outside] = ["in", "out"].map(|knock| {
                let product = format!(
                    "kind = 'barrier', side = 'call', strike = 48, maturity = 1, barrier = 45, \
                     knock = 'down-{knock}', {dates}"
                );
                run(&format!(
                    "{}[database]\npaths = 32_768\n[sweep]\nestimator = '{estimator}'\nsamples = 2048\n\
                     {ALL_OUTPUTS}grid = {{ spot = [42, 45, 45.001, 50] }}",
                    contract(MODEL, &product)
                ))
            });
            for (inside, outside) in inside.iter().zip(outside) {
                let spot = inside.real("spot");
                if spot <= 45.0 {
                    inside.assert_near(
                        vanilla_call(spot, 48.0).value(inside.output()),
                        1e-7,
                        dates,
                    );
                    assert_eq!([outside.real("estimate"), outside.real("std_error")], [0.0; 2]);
                    assert_eq!(outside.text("warning"), None);
                } else if outside.output() == "price" {
                    assert!(outside.real("ci_low") > 0.0, "{outside:?}");
                }
            }
        }
    }
}

#[test]
fn a_trade_whose_fixings_are_all_past_is_known() {
    let (past, discount) =
        ("maturity = 1, fixing_times = [], past_fixings = [40, 62.5]", libm::exp(-0.05));
    let barrier = "kind = 'barrier', side = 'call', strike = 48, barrier = 41";
    let vanilla = vanilla_call(50.0, 48.0);
    for (product, price, delta) in [
        ("kind = 'asian', side = 'call', strike = 48", 3.25 * discount, 0.0),
        ("kind = 'asian', side = 'put', strike = 53, average = 'geometric'", 3.0 * discount, 0.0),
        ("kind = 'hindsight', side = 'call', strike = 55", 7.5 * discount, 0.0),
        ("kind = 'lookback', side = 'call'", 50.0 - 40.0 * discount, 1.0),
        (&format!("{barrier}, knock = 'down-out'"), 0.0, 0.0),
        (&format!("{barrier}, knock = 'down-in'"), vanilla.value("price"), vanilla.value("delta")),
    ] {
        for estimator in ["full", "structured"] {
            let rows = run(&format!(
                "{}[database]\npaths = 32_768\n[sweep]\nestimator = '{estimator}'\noutputs = ['price', 'delta']",
                contract(MODEL, &format!("{product}, {past}"))
            ));
            for (row, value) in rows.iter().zip([price, delta]) {
                row.assert_near(value, 1e-9, product);
                assert!(row.real("std_error") < 0.01 && row.text("warning").is_none(), "{row:?}");
            }
        }
    }
}

#[test]
fn every_product_gives_every_greek_under_every_model() {
    let strike = "side = 'put', strike = 51, maturity = 1";
    let products = [
        format!("kind = 'asian', {strike}, fixings = 3, past_fixings = [49]"),
        format!("kind = 'hindsight', {strike}, fixings = 3"),
        "kind = 'lookback', side = 'call', maturity = 1, fixings = 3".into(),
        format!("kind = 'digital', {strike}"),
        format!("kind = 'barrier', {strike}, fixings = 3, barrier = 60, knock = 'up-out'"),
        format!(
            "kind = 'barrier', {strike}, fixings = 3, barrier = 60, knock = 'up-out', rebate = 2"
        ),
        format!(
            "kind = 'double-barrier', {strike}, fixings = 3, lower = 40, upper = 60, knock = 'out'"
        ),
        "kind = 'bond', maturity = 1".into(),
    ];
    let outputs = "outputs = ['price', 'delta', 'gamma', 'vega', 'rho', 'theta', 'vanna', 'volga']";
    for model in MODELS {
        for product in &products {
            // Differences of plain payoffs share nothing with the default's derivatives.
            let [variant, plain] = [
                "estimator = 'structured'\nsamples = 4096\nanchors = [{ maturity = 1.1 }]",
                "estimator = 'full'\ngreeks = 'finite-difference'",
            ]
            .map(|method| {
                let job = contract(model, product);
                run(&format!("{job}[database]\npaths = 16_384\n[sweep]\n{method}\n{outputs}"))
            });
            for (variant, plain) in variant.iter().zip(plain) {
                let allowed = 4.0 * plain.real("std_error") + 1e-6;
                variant.assert_near(plain.real("estimate"), allowed, &format!("{model}{product}"));
            }
        }
    }
}

#[test]
fn what_has_no_meaning_is_refused_with_the_reason() {
    let call = "side = 'call', strike = 5, maturity = 1";
    let european = format!("kind = 'european', {call}");
    let bermudan = format!("kind = 'bermudan', {call}, fixings = 4");
    let delta = |method: &str| format!("[sweep]\noutputs = ['delta']\ngreeks = '{method}'");
    for (model, product, rest, reason) in [
        (MODEL, format!("{european}, underlying = 'max'"), String::new(), "has one asset"),
        (
            ASSETS,
            format!("{european}, weights = [1, 2]"),
            String::new(),
            "2 `weights` for 3 assets",
        ),
        (
            ASSETS,
            format!("kind = 'hindsight', {call}, fixings = 4, weights = [1, -1, 0]"),
            String::new(),
            "can be negative",
        ),
        (MODEL, format!("kind = 'digital', {call}"), delta("pathwise"), "misses the jump"),
        (ELASTIC, european.clone(), delta("likelihood-ratio"), "no normal density"),
        (MODEL, european, "[sweep]\noutputs = ['upper_bound']".into(), "only a bermudan"),
        (MODEL, bermudan.clone(), delta("pathwise"), "date of exercise"),
        (MODEL, bermudan, "[database]\ntilt = 1".into(), "early exercise"),
    ] {
        let message = plan(&(contract(model, &product) + &rest)).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
}

/// The rate moves so few paths across the strike that a database may have none. The value is Merton's.
#[test]
fn a_difference_allows_for_crossings_that_no_path_made() {
    let model = "[model]\nkind = 'hull-white-rate'\nspot = 100\nvol = 0.2\nrate = 0.02\nrate_mean = 0.05\n\
                 rate_reversion = 0.3\nrate_vol = 0.03\ncorrelation = 1\n";
    let job = contract(model, "kind = 'digital', side = 'call', strike = 100, maturity = 0.1");
    for seed in 1..=4 {
        let rest = format!(
            "[database]\npaths = 65_536\nseed = {seed}\n[sweep]\noutputs = ['d_rate_reversion']"
        );
        run(&format!("{job}{rest}"))[0].assert_near(8.517e-4, 0.0, "a digital");
    }
}

#[test]
fn assets_that_are_alike_and_tie_today_have_one_delta() {
    let model = "[model]\nkind = 'multi-asset'\nspot = [100, 100]\nvol = 0.25\nrate = 0.04\ncorrelation = 0.5\n";
    let product = "kind = 'lookback', side = 'put', maturity = 1, fixings = 4, underlying = 'min'";
    let rows = rows(model, product, "outputs = ['delta', 'd_spot.0', 'd_spot.1']");
    for variant in &rows[1..] {
        assert_sum(&[(1.0, &rows[0]), (-2.0, variant)], 0.0, "a worst-of");
    }
}
