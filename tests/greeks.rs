//! The methods for Greeks: that they agree, and that a wrong one is refused.

use std::collections::BTreeSet;

use crate::support::jobs::{ASIAN, CIR, MODEL, STOCHASTIC_VOL, asian};
use crate::support::memory::{plan, run};
use crate::support::tables::Row;

const METHODS: [&str; 4] = ["auto", "pathwise", "likelihood-ratio", "finite-difference"];

fn job(model: &str, product: &str, method: &str, outputs: &[String]) -> String {
    format!(
        "{model}[product]\n{product}\n[database]\npaths = 65_536\n\
         [sweep]\nestimator = \"full\"\ngreeks = {method:?}\noutputs = {outputs:?}\n"
    )
}

/// The rows of every output that a method does not refuse.
fn allowed(model: &str, product: &str, method: &str) -> Vec<Row> {
    let inputs = &plan(&job(model, product, "auto", &["price".into()])).unwrap().job.inputs;
    let slopes = inputs.parameters().into_iter().map(|name| format!("d_{name}"));
    let named = ["delta", "gamma", "vega", "rho", "theta", "vanna", "volga"].map(String::from);
    let applies =
        |output: &String| plan(&job(model, product, method, std::slice::from_ref(output))).is_ok();
    run(&job(
        model,
        product,
        method,
        &named.into_iter().chain(slopes).filter(applies).collect::<Vec<_>>(),
    ))
}

#[test]
fn the_methods_agree_wherever_they_apply() {
    let products = [
        "kind = \"european\"\nside = \"put\"\nstrike = 53\nmaturity = 1.5",
        "kind = \"asian\"\nside = \"call\"\nstrike = 47\nmaturity = 1\nfixings = 3",
        "kind = \"asian\"\naverage = \"geometric\"\nside = \"put\"\nstrike = 52\nmaturity = 1\nfixing_times = [0, 0.3, 0.8]",
        "kind = \"lookback\"\nside = \"call\"\nmaturity = 1\nfixings = 3",
        "kind = \"lookback\"\nside = \"put\"\nmaturity = 1\nfixing_times = [0.4, 0.7]\ninclude_spot = false",
        "kind = \"hindsight\"\nside = \"call\"\nstrike = 56\nmaturity = 1\nfixings = 3",
        "kind = \"hindsight\"\nside = \"put\"\nstrike = 54\nmaturity = 1\nfixings = 2",
        "kind = \"hindsight\"\nside = \"put\"\nstrike = 54\nmaturity = 1\nfixings = 2\ninclude_spot = false",
    ];
    let (mut pairs, mut sharp, mut labels) = (0, 0, BTreeSet::new());
    for model in [MODEL, CIR, STOCHASTIC_VOL] {
        for product in products {
            let [reference, others @ ..] = METHODS.map(|method| allowed(model, product, method));
            for row in others.iter().flatten() {
                let found = reference.iter().find(|other| other.output() == row.output()).unwrap();
                let (value, error) = (found.real("estimate"), found.real("std_error"));
                let case = format!("{model}{product}\n{:?}", row.text("method"));
                row.assert_near(value, 4.0 * error + 1e-7, &case);
                pairs += 1;
                sharp += u32::from(row.real("std_error").hypot(error) <= 0.02 * value.abs());
                labels.insert(row.text("method").unwrap().to_string());
            }
        }
    }
    // Most comparisons would catch an error of a tenth.
    assert!(pairs > 900 && sharp > pairs * 3 / 4, "{sharp} of {pairs}");
    assert_eq!(labels, METHODS[1..].iter().map(ToString::to_string).collect());
}

#[test]
fn every_method_gives_the_black_scholes_formulas() {
    let (spot, strike, vol, rate, years) = (50.0, 53.0, 0.2, 0.05, 1.5f64);
    let spread = vol * years.sqrt();
    let d1 = (libm::log(spot / strike) + rate * years) / spread + spread / 2.0;
    let (d2, discount) = (d1 - spread, libm::exp(-rate * years));
    let cdf = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
    let density = libm::exp(-d1 * d1 / 2.0) / std::f64::consts::TAU.sqrt();
    let vega = spot * density * years.sqrt();
    let by_maturity = vega * vol / (2.0 * years) + rate * strike * discount * cdf(d2);
    let product = "kind = \"european\"\nside = \"call\"\nstrike = 53\nmaturity = 1.5";
    for method in METHODS {
        for row in allowed(MODEL, product, method) {
            let value = match row.output() {
                "delta" | "d_spot" => cdf(d1),
                "gamma" => density / (spot * spread),
                "vega" | "d_vol" => vega,
                "rho" | "d_rate" => strike * years * discount * cdf(d2),
                "theta" => -by_maturity,
                "d_maturity" => by_maturity,
                "vanna" => -density * d2 / vol,
                "volga" => vega * d1 * d2 / vol,
                "d_dividend" => -spot * years * cdf(d1),
                "d_strike" => -discount * cdf(d2),
                other => panic!("{other}"),
            };
            row.assert_near(value, 0.0, method);
        }
    }
}

#[test]
fn a_method_that_is_wrong_is_refused_with_the_reason() {
    let today = ASIAN.replace("fixings = 8", "fixing_times = [0, 0.5, 1]");
    let listed =
        "[product]\nkind = \"lookback\"\nside = \"put\"\nmaturity = 1\nfixing_times = [0.5, 1]\n";
    let cases = [
        (MODEL, ASIAN, "pathwise", "gamma", "", "misses the jump"),
        (MODEL, ASIAN, "pathwise", "vanna", "", "misses the jump"),
        (MODEL, listed, "pathwise", "volga", "", "misses the jump"),
        (MODEL, listed, "pathwise", "d_maturity", "", "may be empty"),
        (MODEL, &today, "likelihood-ratio", "gamma", "", "today's spot is a fixing"),
        (MODEL, ASIAN, "likelihood-ratio", "d_strike", "", "does not move the paths' law"),
        (MODEL, ASIAN, "likelihood-ratio", "delta", "vol = [0.1, 0]", "at point 1"),
        (CIR, ASIAN, "likelihood-ratio", "vega", "correlation = -1", "no density"),
        (CIR, ASIAN, "pathwise", "rho", "rate_vol = 0.5", "can reach zero"),
        (CIR, ASIAN, "pathwise", "d_correlation", "correlation = 1", "no derivative"),
    ];
    for (model, product, method, output, grid, reason) in cases {
        let sweep =
            format!("[sweep]\ngreeks = {method:?}\noutputs = [{output:?}]\n[sweep.grid]\n{grid}");
        let message = plan(&format!("{model}{product}{sweep}")).unwrap_err().to_string();
        assert!(
            message.contains(reason) && message.contains(&format!("cannot give {output}")),
            "{message}"
        );
    }
    let message = plan(&asian("", "outputs = [\"d_strik\"]")).unwrap_err().to_string();
    assert!(message.contains("did you mean `d_strike`?"), "{message}");
}

/// With no vol of vol the correlation changes nothing, but it leaves no noise to smooth with.
#[test]
fn at_a_correlation_of_one_auto_takes_differences_and_is_right() {
    let model =
        STOCHASTIC_VOL.replace("vol_of_vol = 0.5", "vol_of_vol = 0").replace("-0.2\n", "0\n");
    let product = "kind = \"asian\"\nside = \"call\"\nstrike = 47\nmaturity = 1\nfixings = 3";
    let expected = allowed(MODEL, product, "auto");
    for row in allowed(&model.replace("-0.6", "1"), product, "auto") {
        assert_eq!(row.text("method"), Some("finite-difference"));
        match expected.iter().find(|other| other.output() == row.output()) {
            Some(found) => row.assert_near(
                found.real("estimate"),
                4.0 * found.real("std_error"),
                "correlation 1",
            ),
            None if row.output() == "d_correlation" => row.assert_near(0.0, 0.0, "correlation 1"),
            None => assert!(row.real("estimate").is_finite()),
        }
    }
}

#[test]
fn differences_do_not_cross_a_hindsights_corner() {
    let product = "kind = \"hindsight\"\nside = \"call\"\nstrike = 50\nmaturity = 1\nfixings = 2";
    let outputs = ["delta", "gamma", "vanna", "d_strike"].map(String::from);
    let [smoothed, differenced] = ["auto", "finite-difference"].map(|method| {
        run(&(job(MODEL, product, method, &outputs)
            + "grid = { spot = [49.9, 49.99999, 50, 50.1] }"))
    });
    for (found, row) in smoothed.iter().zip(differenced) {
        row.assert_near(
            found.real("estimate"),
            4.0 * found.real("std_error") + 1e-7,
            &format!("{found:?}"),
        );
    }
}
