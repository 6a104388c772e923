//! Scripts that no built-in product is like, against formulas under Black-Scholes.

use std::collections::BTreeMap;

use crate::support::jobs::{ELASTIC, MODEL, full, scripted};
use crate::support::memory::run;
use crate::support::tables::Row;

/// The spot, the vol, and one argument of the script.
type At = [f64; 3];

const RATE: f64 = 0.05;

fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)
}

/// The chance that the price grows by more than a factor.
fn grows(factor: f64, vol: f64, years: f64) -> f64 {
    cdf(((RATE - 0.5 * vol * vol) * years - libm::log(factor)) / (vol * years.sqrt()))
}

/// The price, or a Greek by central differences.
fn exact(output: &str, at: At, price: impl Fn(At) -> f64) -> f64 {
    let moved = |place: usize, step: f64| {
        let mut moved = at;
        moved[place] += step;
        price(moved)
    };
    let slope = |place| (moved(place, 1e-5) - moved(place, -1e-5)) / 2e-5;
    match output {
        "price" => price(at),
        "delta" => slope(0),
        "gamma" => (moved(0, 2e-3) - 2.0 * price(at) + moved(0, -2e-3)) / 4e-6,
        "vega" => slope(1),
        _ => slope(2),
    }
}

fn check(
    model: &str,
    keys: &str,
    (name, value): (&str, f64),
    price: impl Fn(At) -> f64,
    method: &str,
) -> Vec<Row> {
    let outputs = format!("outputs = ['price', 'delta', 'gamma', 'vega', 'd_{name}']");
    let rows =
        run(&(scripted(model, &format!("{keys}, {name} = {value}")) + &full(65_536) + &outputs));
    for row in &rows {
        let value = exact(row.output(), [50.0, 0.2, value], &price);
        row.assert_near(value, 1e-7, keys);
        let share = if method == "smoothed" { 0.05 } else { 0.25 };
        assert!(row.real("std_error") <= share * value.abs() + 1e-9, "{keys}: {row:?}");
    }
    assert_eq!(rows[3].text("method"), Some(method), "{keys}");
    rows
}

fn days_in_range([spot, vol, lower]: At) -> f64 {
    let inside = |day: u32| {
        let years = f64::from(day) / 6.0;
        grows(lower / spot, vol, years) - grows(56.0 / spot, vol, years)
    };
    100.0 * libm::exp(-RATE) * (1..=6).map(inside).sum::<f64>() / 6.0
}

const RANGE: &str = "kind = 'days_in_range', maturity = 1, fixings = 6, upper = 56";

#[test]
fn a_jump_in_a_later_return_is_integrated_out_in_its_own_interval() {
    let price = |[_, vol, level]: At| libm::exp(-1.1 * RATE) * grows(level, vol, 0.6);
    let keys = "kind = 'forward_digital', start = 0.4, maturity = 1, lag = 0.1";
    let rows = check(MODEL, keys, ("level", 1.1), price, "smoothed");
    assert!(
        rows[1..3].iter().all(|row| row.real("estimate") == 0.0 && row.text("warning").is_none())
    );

    let price = |[_, vol, level]: At| 5.0 * libm::exp(-RATE) * grows(level, vol, 0.2);
    check(MODEL, "kind = 'rises', maturity = 1, fixings = 5", ("level", 1.05), price, "smoothed");
}

#[test]
fn a_barrier_that_starts_later_follows_the_reflection_principle() {
    let price = |[_, vol, level]: At| {
        let image = libm::pow(level, 2.0 * RATE / (vol * vol) - 1.0) * grows(1.0 / level, vol, 0.6);
        libm::exp(-RATE) * (grows(level, vol, 0.6) - image)
    };
    check(
        MODEL,
        "kind = 'forward_no_touch', start = 0.4, maturity = 1",
        ("level", 0.9),
        price,
        "smoothed",
    );
}

#[test]
fn an_option_on_a_logarithm_has_bacheliers_value() {
    let price = |[spot, vol, strike]: At| {
        let mean = libm::log(spot / strike) + RATE - 0.5 * vol * vol;
        let density = libm::exp(-0.5 * mean * mean / (vol * vol)) / std::f64::consts::TAU.sqrt();
        libm::exp(-RATE) * (mean * cdf(mean / vol) + vol * density)
    };
    check(MODEL, "kind = 'log_contract', maturity = 1", ("strike", 53.0), price, "smoothed");
}

#[test]
fn where_no_line_serves_the_greeks_are_differences_and_still_right() {
    let price = |[_, vol, level]: At| {
        let p = grows(level, vol, 1.0 / 3.0);
        libm::exp(-RATE) * p * p * (3.0 - 2.0 * p)
    };
    check(
        MODEL,
        "kind = 'most_rise', maturity = 1, fixings = 3",
        ("level", 1.1),
        price,
        "finite-difference",
    );
    let flat = ELASTIC.replace("elasticity = 0.4", "elasticity = 1");
    check(&flat, RANGE, ("lower", 46.0), days_in_range, "finite-difference");
}

#[test]
fn a_date_is_differentiated_by_moving_it_and_a_count_not_at_all() {
    let job = scripted(
        MODEL,
        "kind = 'forward_digital', start = 0.4, maturity = 1, lag = 0.1, level = 1.1",
    );
    let rows = run(&(job + &full(65_536) + "outputs = ['d_start', 'd_lag', 'd_maturity']"));
    let price = |[start, lag, maturity]: At| {
        libm::exp(-RATE * (maturity + lag)) * grows(1.1, 0.2, maturity - start)
    };
    for (row, output) in rows.iter().zip(["delta", "vega", "other"]) {
        row.assert_near(exact(output, [0.4, 0.1, 1.0], price), 1e-7, "a date");
        assert!(row.real("std_error") < 0.01 * row.real("estimate").abs(), "{row:?}");
    }
    let code = "def f(path, n):\\n for i in range(n): path.pay(1, path.spot(1))";
    let job = format!(
        "product = {{ payoffs.text = \"{code}\", kind = 'f', maturity = 1, n = 2 }}\n{MODEL}"
    );
    let rows = run(&(job + &full(1024) + "outputs = ['d_n']"));
    assert!(rows[0].text("warning").unwrap().contains("not defined"));
}

#[test]
fn intervals_hold_a_range_accrual() {
    const SEEDS: u32 = 400;
    let job = scripted(MODEL, &format!("{RANGE}, lower = 46"));
    for method in [
        "estimator = 'full'",
        "estimator = 'structured'\nsamples = 1024\nanchors = [{}, { spot = 46, vol = 0.25 }]",
    ] {
        let mut hits = BTreeMap::<String, u32>::new();
        for seed in 0..SEEDS {
            for row in run(&format!(
                "{job}[database]\npaths = 8192\nseed = {seed}\n[sweep]\n{method}\n\
                 outputs = ['price', 'delta', 'gamma']\ngrid = {{ spot = [44, 51, 57], vol = [0.17, 0.24] }}"
            )) {
                let value =
                    exact(row.output(), [row.real("spot"), row.real("vol"), 46.0], days_in_range);
                *hits.entry(row.output().into()).or_default() += u32::from(row.holds(value));
            }
        }
        let rate = |(output, hits)| (output, f64::from(hits) / f64::from(6 * SEEDS) * 100.0);
        let rates: BTreeMap<String, f64> = hits.into_iter().map(rate).collect();
        println!("days_in_range, {}: {rates:.1?}", method.replace('\n', ", "));
        assert!(rates.len() == 3 && rates.values().all(|rate| (92.0..=98.0).contains(rate)));
    }
}

/// A tape compares these by their logarithms. With no vol and no rate the price stays at 70, and the values are CPython's.
#[test]
fn a_price_ties_with_a_level_as_it_is_written_and_passes_any_that_is_not_positive() {
    let text = "def f(path, maturity, level):\n    ratio = path.spot(maturity) / 100\n    path.pay(maturity, (ratio >= level) + 2 * (ratio > level) + 4 * (level >= ratio))\n";
    let rows = run(&format!(
        "[model]\nkind = 'black-scholes'\nspot = 70\nvol = 0\nrate = 0\n[product]\npayoffs.text = {text:?}\nkind = 'f'\nmaturity = 1\nlevel = 1\n\
         [database]\npaths = 64\n[sweep]\nestimator = 'crude'\ngrid.level = [-1, 0, 0.6999999999, 0.7, 0.7000000001]"
    ));
    assert_eq!(
        rows.iter().map(|row| row.real("estimate")).collect::<Vec<_>>(),
        [3.0, 3.0, 3.0, 5.0, 4.0]
    );
}
