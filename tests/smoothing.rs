//! What smooths more than the first interval: barriers along a line and by survival, an average's twin, and steering.

use crate::support::chain::{DOWN_IN, Fenced, Law, UP_OUT};
use crate::support::closed_form::Geometric;
use crate::support::jobs::{ASSETS, HESTON, MODEL, MODELS, SURFACE, contract, scripted};
use crate::support::memory::run;
use crate::support::tables::Row;

const GREEKS: &str = "outputs = ['price', 'delta', 'gamma', 'vega']";

/// Every side and way of knocking, rebates, a strike beyond the barrier, a far barrier, and a spot beside one.
fn options(law: Law) -> Vec<Fenced> {
    let mut all = Vec::new();
    for levels in [[Some(85.0), None], [None, Some(120.0)], [Some(75.0), Some(130.0)]] {
        for (sign, is_out) in [(1.0, true), (1.0, false), (-1.0, true), (-1.0, false)] {
            all.push(Fenced { levels, sign, is_out, ..DOWN_IN });
        }
    }
    all.extend([
        Fenced { rebate: 3.0, ..DOWN_IN },
        Fenced { rebate: 3.0, ..UP_OUT },
        Fenced { strike: 80.0, sign: 1.0, levels: [Some(90.0), None], ..DOWN_IN },
        Fenced { levels: [Some(40.0), None], ..DOWN_IN },
        Fenced { spot: 75.3, ..DOWN_IN },
        Fenced { spot: 134.0, ..UP_OUT },
    ]);
    all.into_iter().map(|option| Fenced { law, ..option }).collect()
}

/// `bias` is what the model's steps may miss of a price.
fn assert_holds(option: Fenced, steps: &str, bias: f64) -> Vec<Row> {
    let job = format!("{}[database]\npaths = 65536\n[sweep]\n{GREEKS}", option.tables(steps));
    let rows = run(&job);
    for ((row, value), unit) in rows.iter().zip(option.values()).zip([1.0, 0.1, 0.01, 10.0]) {
        row.assert_near(value, unit * (bias + 1e-5), &job);
        assert_eq!(row.text("method"), Some("smoothed"), "{job}");
        assert!(row.real("std_error") < 0.01 * value.abs() + 0.2 * unit, "{job}\n{row:?}");
    }
    rows
}

#[test]
fn barriers_along_a_line_match_quadrature() {
    for option in options(Law::Euler(1.0)) {
        assert_holds(option, "", 0.0);
    }
}

/// Few fixings leave the least noise to hide the bias of a broad difference.
#[test]
fn on_millions_of_paths_the_errors_still_cover_the_bias_of_the_differences() {
    for option in [
        Fenced { vol: 0.5, ..UP_OUT },
        Fenced { spot: 88.0, ..DOWN_IN },
        Fenced { spot: 120.0, vol: 0.12, levels: [Some(90.0), None], ..DOWN_IN },
        Fenced { levels: [Some(85.0), Some(118.0)], ..UP_OUT },
    ] {
        let option = Fenced { fixings: 6, ..option };
        let job = format!("{}[database]\npaths = 4194304\n[sweep]\n{GREEKS}", option.tables(""));
        for (row, value) in run(&job).iter().zip(option.values()) {
            row.assert_near(value, 1e-6 * value.abs(), &job);
        }
    }
}

#[test]
fn survivors_of_eulers_steps_match_quadrature_of_those_steps() {
    for option in options(Law::Euler(0.6)) {
        assert_holds(option, "steps = 12\nscheme = 'euler'", 0.0);
    }
}

#[test]
fn survivors_match_the_model_itself_under_its_other_schemes() {
    for option in [DOWN_IN, UP_OUT, Fenced { levels: [Some(75.0), Some(130.0)], ..UP_OUT }] {
        let option = Fenced { law: Law::Normal, vol: 0.18, ..option };
        assert_holds(option, "", 0.0);
        assert_holds(option, "steps = 48", 2e-4);
    }
}

/// The table has kinks in the spot and changes in time, and a dividend falls between two fixings.
#[test]
fn under_a_table_a_searched_price_is_the_plain_payoffs_on_sixteen_times_the_paths() {
    let model = SURFACE.replace("steps = 12\nscheme = \"euler\"", "steps = 36")
        + "dividends = [{ time = 0.3, cash = 1 }]\n";
    for terms in [
        "kind = 'barrier', side = 'put', knock = 'down-in', barrier = 38",
        "kind = 'barrier', side = 'put', knock = 'up-in', barrier = 56",
        "kind = 'double-barrier', side = 'call', knock = 'out', lower = 40, upper = 66",
    ] {
        let job = contract(&model, &format!("{terms}, strike = 50, maturity = 1, fixings = 12"));
        let price = |paths: u64, sweep: &str| {
            run(&format!("{job}[database]\npaths = {paths}\n[sweep]\n{sweep}")).remove(0)
        };
        let (searched, plain) =
            (price(1 << 16, ""), price(1 << 20, "estimator = 'crude'\nsamples = 1048576"));
        searched.assert_near(plain.real("estimate"), 4.0 * plain.real("std_error"), terms);
        let ratio = plain.real("std_error") / searched.real("std_error");
        let gain = 16.0 * ratio * ratio;
        assert!(gain > 2.0, "{terms}: a searched path is worth {gain} plain ones");
    }
}

#[test]
fn survivors_allow_for_a_dividend_in_cash_on_a_fixing() {
    for (law, steps) in [(Law::Euler(1.0), ""), (Law::Euler(0.6), "steps = 12\nscheme = 'euler'")] {
        for option in [DOWN_IN, Fenced { rebate: 3.0, ..UP_OUT }] {
            assert_holds(Fenced { law, dividend: 4.0, ..option }, steps, 0.0);
        }
    }
}

/// Asserts that the default agrees with plain differences of the plain payoff, and gives how many times smaller its errors are.
fn gains_over_plain_differences(tables: &str) -> Vec<f64> {
    let job =
        |sweep: &str| format!("{tables}[database]\npaths = 131072\n[sweep]\n{GREEKS}\n{sweep}");
    let plain = run(&job("estimator = 'crude'\nsamples = 131072\ngreeks = 'finite-difference'"));
    let gain = |(ours, plain): (&Row, &Row)| {
        ours.assert_near(plain.real("estimate"), 4.0 * plain.real("std_error"), tables);
        plain.real("std_error") / ours.real("std_error")
    };
    run(&job("")).iter().zip(&plain).map(gain).collect()
}

#[test]
fn under_every_model_barriers_and_averages_agree_with_their_plain_payoffs() {
    let put = "side = 'put', strike = 51, maturity = 1";
    for model in MODELS {
        let worst = if model == ASSETS { ", underlying = 'min'" } else { "" };
        let barrier = format!("kind = 'barrier', {put}, knock = 'down-in', barrier = 36{worst}");
        let listed = "fixing_times = [0.2, 0.3, 0.35, 0.5, 0.6, 0.8]";
        for product in [
            format!("{barrier}, fixings = 12"),
            format!("{barrier}, {listed}"),
            format!("kind = 'asian', {put}, fixings = 12"),
            format!("kind = 'asian', {put}, {listed}, past_fixings = [49, 52]"),
        ] {
            let gains = gains_over_plain_differences(&contract(model, &product));
            let is_smoothed = !(model.contains("local-vol") && product.contains("asian"));
            assert!(gains[2] > 3.0 || !is_smoothed, "{model}{product}: {gains:?}");
        }
    }
}

/// With no vol of vol the twin's formula takes out nearly all the noise, so a wrong one would show in the sixth digit.
#[test]
fn an_averages_twin_leaves_its_value_as_it_is() {
    let flat = "[model]\nkind = 'heston'\nspot = 50\nrate = 0.05\nvariance = 0.04\nvariance_mean = 0.04\n\
                variance_reversion = 0\nvol_of_vol = 0\ncorrelation = 0\nsteps = 8\n";
    let sweep = format!("[database]\npaths = 262144\n[sweep]\n{GREEKS}");
    for strike in [45, 50, 58] {
        let asian =
            format!("kind = 'asian', side = 'call', strike = {strike}, maturity = 1, fixings = 8");
        let [twinned, plain] = [flat, MODEL].map(|model| run(&(contract(model, &asian) + &sweep)));
        for (ours, known) in twinned.iter().zip(&plain) {
            ours.assert_near(known.real("estimate"), 4.0 * known.real("std_error"), &asian);
        }
        assert!(twinned[0].real("std_error") < 1e-4, "{:?}", twinned[0]);
    }
}

#[test]
fn far_out_of_the_money_a_twin_does_not_hide_that_no_path_pays() {
    let asian = "kind = 'asian', side = 'call', strike = 110, maturity = 1, fixings = 8";
    let calm = HESTON.replace("vol_of_vol = 0.7", "vol_of_vol = 0.01");
    let row = &run(&(contract(&calm, asian) + "[database]\npaths = 4096"))[0];
    assert!(row.text("warning").is_some_and(|text| text.contains("too few paths")), "{row:?}");
}

#[test]
fn a_steered_digital_has_black_scholes_greeks_and_a_steered_note_less_noise() {
    let flat = "[model]\nkind = 'local-vol'\nspot = 50\nvol = 0.2\nrate = 0.05\nelasticity = 1\nsteps = 8\nscheme = 'euler'\n";
    let digital = contract(flat, "kind = 'digital', side = 'call', strike = 55, maturity = 1");
    let call = |strike, output: &str| {
        let (sign, spot, vol, rate) = (1.0, 50.0, 0.2, 0.05);
        Geometric { sign, spot, vol, rate, strike, first: 1.0, fixings: 1 }.value(output)
    };
    for row in run(&format!("{digital}[database]\npaths = 65536\n[sweep]\n{GREEKS}")) {
        row.assert_near(
            (call(54.99, row.output()) - call(55.01, row.output())) / 0.02,
            1e-7,
            &digital,
        );
    }
    let note = "kind = 'step_up_note', strike = 52, coupon = 0.02, maturity = 3, fixings = 12";
    let gains = gains_over_plain_differences(&scripted(
        &flat.replace("y = 1", "y = 0.5").replace('8', "48"),
        note,
    ));
    assert!(gains[1] > 1.5 && gains[2] > 5.0, "{gains:?}");
}
