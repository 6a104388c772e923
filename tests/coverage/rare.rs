//! Values that few paths decide: a row is right within its error, or it has a warning.

use crate::support::closed_form::Geometric;
use crate::support::jobs::{MODEL, contract};
use crate::support::memory::run;

/// A put at 50 for three months that knocks in at 34, at a rate of 5% (Reiner and Rubinstein, 1991).
fn down_and_in_put(spot: f64, vol: f64) -> f64 {
    let (strike, barrier, rate, spread) = (50.0, 34.0, 0.05, 0.5 * vol);
    let cdf = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
    let power = rate / (vol * vol) + 0.5;
    let distance = |ratio: f64| libm::log(ratio) / spread + power * spread;
    let (ends_below, near, far) = (
        distance(spot / barrier),
        distance(barrier / spot),
        distance(barrier * barrier / (spot * strike)),
    );
    let (cash, image) = (strike * libm::exp(-0.25 * rate), libm::pow(barrier / spot, 2.0 * power));
    cash * cdf(spread - ends_below)
        - spot * cdf(-ends_below)
        - spot * image * (cdf(near) - cdf(far))
        + cash * image * libm::pow(spot / barrier, 2.0) * (cdf(near - spread) - cdf(far - spread))
}

/// On a grid of so many spots by as many vols.
fn check_knock_ins(estimators: &[&str], points: u32) {
    let job = contract(
        MODEL,
        "kind = 'barrier', knock = 'down-in', monitoring = 'continuous', side = 'put', strike = 50, \
         barrier = 34, maturity = 0.25",
    );
    for estimator in estimators {
        let (mut rows, mut unwarned, mut missed) = (0, 0, 0);
        for seed in 0..24 {
            for row in run(&format!(
                "{job}[database]\npaths = 262_144\nseed = {seed}\n[sweep]\nestimator = '{estimator}'\n\
                 grid.spot = {{ from = 44, to = 56, points = {points} }}\n\
                 grid.vol = {{ from = 0.13, to = 0.27, points = {points} }}"
            )) {
                let miss =
                    row.real("estimate") - down_and_in_put(row.real("spot"), row.real("vol"));
                let is_trusted = row.text("warning").is_none();
                rows += 1;
                unwarned += u32::from(is_trusted);
                missed += u32::from(is_trusted && miss.abs() > 5.0 * row.real("std_error"));
            }
        }
        println!(
            "{estimator}: {unwarned} of {rows} rows have no warning, and {missed} of those miss"
        );
        assert!(2 * unwarned > rows && 1000 * missed < unwarned);
    }
}

#[test]
fn remote_knock_ins_are_right_or_have_a_warning() {
    check_knock_ins(&["auto"], 8);
}

#[test]
#[ignore = "takes minutes"]
fn so_are_they_on_a_fine_grid_and_under_full() {
    check_knock_ins(&["auto", "full"], 15);
}

/// Only the few paths that end within a step of the strike show it.
#[test]
fn intervals_hold_a_volga_by_differences_from_a_small_sample() {
    const SEEDS: u32 = 100;
    let job = contract(MODEL, "kind = 'european', side = 'call', strike = 50, maturity = 1");
    let (mut hits, mut rows) = (0, 0);
    for seed in 0..SEEDS {
        for row in run(&format!(
            "{job}[database]\npaths = 65_536\nseed = {seed}\n[sweep]\nestimator = 'structured'\n\
             samples = 4096\ngreeks = 'finite-difference'\noutputs = ['volga']\n\
             grid = {{ strike = {{ from = 47, to = 56, points = 19 }}, vol = [0.17, 0.2, 0.24] }}"
        )) {
            let strike = row.real("strike");
            let vega = |vol: f64| {
                Geometric { sign: 1.0, spot: 50.0, vol, rate: 0.05, strike, first: 1.0, fixings: 1 }
                    .value("vega")
            };
            let value = (vega(row.real("vol") + 1e-4) - vega(row.real("vol") - 1e-4)) / 2e-4;
            let miss = (row.real("estimate") - value) / row.real("std_error");
            assert!(miss.abs() < 5.0 || row.text("warning").is_some(), "{miss}: {row:?}");
            (hits, rows) = (hits + u32::from(row.holds(value)), rows + 1);
        }
    }
    println!("{hits} of {rows} held");
    assert!(100 * hits >= 93 * rows);
}
