//! A script that says what a built-in product does gets that product's values.

use crate::support::jobs::{ALL_OUTPUTS, ASSETS, HESTON, MODEL, MODELS, contract, full, scripted};
use crate::support::memory::run;

/// Each runs on paths of its own. It gives the script's methods.
fn assert_agree(model: &str, script: &str, built_in: &str, sweep: &str) -> Vec<String> {
    let rest =
        |seed: u32| full(16_384).replace("[sweep]", &format!("seed = {seed}\n[sweep]")) + sweep;
    let ours = run(&(scripted(model, script) + &rest(1)));
    let theirs = run(&(contract(model, built_in) + &rest(2)));
    assert_eq!(ours.len(), theirs.len());
    for (ours, theirs) in ours.iter().zip(&theirs) {
        let gap = ours.real("estimate") - theirs.real("estimate");
        let error = ours.real("std_error").hypot(theirs.real("std_error"));
        assert!(gap.abs() <= 5.0 * error + 1e-8, "{script}\n{model}\n{ours:?}\n{theirs:?}");
    }
    let price = ours[0].real("estimate");
    assert!(ours[0].real("std_error") <= 0.03 * price, "{script}\n{model}\n{:?}", ours[0]);
    ours.iter().map(|row| row.text("method").unwrap().to_string()).collect()
}

const CALL: &str = "side = 'call', strike = 51, maturity = 1";
const PUT: &str = "side = 'put', strike = 51, maturity = 1";

#[test]
fn under_every_model() {
    for model in MODELS {
        // With the spot on a knot of the surface, Euler's price has a kink, and so no one gamma.
        let model = &model.replace("spots = [35, 50, 70]", "spots = [30, 41, 70]");
        for keys in [
            format!("kind = 'european', {PUT}"),
            format!("kind = 'digital', {CALL}, cash = 3"),
            format!("kind = 'asian', {CALL}, fixings = 4"),
            format!("kind = 'asian', {PUT}, fixing_times = [0, 0.3, 0.9], average = 'geometric'"),
            format!("kind = 'hindsight', {CALL}, fixings = 3"),
            format!("kind = 'barrier', {PUT}, fixings = 4, barrier = 44, knock = 'down-in'"),
            "kind = 'lookback', side = 'call', maturity = 1, fixings = 3".into(),
            "kind = 'bond', maturity = 2".into(),
        ] {
            assert_agree(model, &keys, &keys, ALL_OUTPUTS);
        }
    }
}

#[test]
fn watched_continuously() {
    for model in [MODEL, HESTON, ASSETS] {
        let watched = "fixings = 1, monitoring = 'continuous'";
        for keys in [
            format!("kind = 'barrier', {CALL}, {watched}, barrier = 44, knock = 'down-out'"),
            format!("kind = 'barrier', {PUT}, {watched}, barrier = 55, knock = 'up-in'"),
            format!("kind = 'hindsight', {PUT}, {watched}"),
        ] {
            assert_agree(model, &keys, &keys, ALL_OUTPUTS);
        }
    }
    let keys = format!("{CALL}, lower = 42, upper = 62");
    let built_in =
        format!("kind = 'double-barrier', knock = 'out', monitoring = 'continuous', {keys}");
    assert_agree(MODEL, &format!("kind = 'corridor', {keys}"), &built_in, ALL_OUTPUTS);
}

#[test]
fn by_their_own_keys_and_twice_by_the_vol_with_no_difference_of_payoffs() {
    let keys = format!("{CALL}, fixings = 4, barrier = 44, rebate = 2");
    let outputs = "outputs = ['price', 'd_strike', 'd_barrier', 'd_rebate', 'd_dividend', 'vanna', 'volga', 'd_maturity']";
    let built_in = format!("kind = 'barrier', knock = 'down-out', {keys}");
    let methods = assert_agree(MODEL, &format!("kind = 'rebated', {keys}"), &built_in, outputs);
    assert_eq!(methods[..7], ["smoothed"; 7]);
}

#[test]
fn with_dividends_spreads_tilts_and_halved_steps() {
    let barrier =
        format!("kind = 'barrier', {CALL}, fixings = 4, barrier = 44, knock = 'down-out'");
    let watched = format!("{barrier}, monitoring = 'continuous'");
    for dividends in [
        "{ time = 0.1, proportion = 0.03 }, { time = 0.5, proportion = 0.02 }",
        "{ time = 0.3, cash = 2 }",
    ] {
        for keys in [&barrier, &watched] {
            assert_agree(&format!("{MODEL}dividends = [{dividends}]\n"), keys, keys, ALL_OUTPUTS);
        }
    }
    let spread = "kind = 'asian', side = 'call', strike = -3, maturity = 1, fixing_times = [0, 0.5, 1], \
                  underlying = 'basket', weights = [1, 0.5, -1]";
    assert_agree(
        ASSETS,
        spread,
        spread,
        "outputs = ['price', 'delta', 'd_spot.2', 'd_correlation']",
    );
    for keys in [&barrier, &watched] {
        assert_agree(
            HESTON,
            keys,
            keys,
            "outputs = ['price', 'delta']\nrichardson = true\nbias_estimate = true",
        );
    }
    let remote = "kind = 'digital', side = 'call', strike = 120, maturity = 1";
    let tilted = full(16_384).replace("[sweep]", "tilt = 'auto'\n[sweep]");
    let row = &run(&(scripted(MODEL, remote) + &tilted))[0];
    let exact = libm::exp(-0.05) * 0.5 * libm::erfc((libm::log(2.4) - 0.03) / 0.2 / 2f64.sqrt());
    row.assert_near(exact, 0.0, "a tilted digital");
    assert!(row.real("std_error") < 0.01 * exact, "{row:?}");
}

#[test]
fn across_maturities_down_to_today_and_with_no_vol() {
    let keys = format!("kind = 'asian', {PUT}, fixings = 4");
    let grid = "grid = { maturity = [1, 0.3, 0], vol = [0.2, 0], spot = [48, 55] }";
    assert_agree(MODEL, &keys, &keys, &format!("{ALL_OUTPUTS}{grid}"));
    assert_agree(
        HESTON,
        &keys,
        &keys,
        &format!("{ALL_OUTPUTS}grid = {{ maturity = [0.4, 1.7, 0] }}"),
    );
}
