//! Payoffs that jump: a digital, and a continuous barrier up to its edge.

use std::collections::BTreeMap;

use crate::support::jobs::{MODEL, contract};
use crate::support::memory::run;

const SEEDS: u32 = 400;
const BARRIER: f64 = 45.0;

/// The discounted chance of ending above `strike`, and the call, as `MODEL` has them after a year.
fn digital_and_call(spot: f64, strike: f64) -> (f64, f64) {
    let cdf = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
    let d2 = (libm::log(spot / strike) + 0.03) / 0.2;
    let digital = libm::exp(-0.05) * cdf(d2);
    (digital, spot * cdf(d2 + 0.2) - strike * digital)
}

/// By reflection (Merton, 1973), for a strike above the barrier.
fn down_and_out(spot: f64, strike: f64) -> f64 {
    let image = digital_and_call(BARRIER * BARRIER / spot, strike).1;
    digital_and_call(spot, strike).1 - libm::pow(BARRIER / spot, 1.5) * image
}

/// Prints and checks each output's coverage at each spot, pooled over the strikes.
fn check(product: &str, spots: [f64; 3], price: fn(f64, f64) -> f64) {
    let job = contract(MODEL, &format!("{product}, side = 'call', strike = 50, maturity = 1"));
    for method in [
        "estimator = 'full'",
        "estimator = 'structured'\nsamples = 1024\nanchors = [{}, { spot = 46, strike = 48 }]",
    ] {
        let mut hits = BTreeMap::<_, u32>::new();
        for seed in 0..SEEDS {
            for row in run(&format!(
                "{job}[database]\npaths = 8192\nseed = {seed}\n[sweep]\n{method}\n\
                 outputs = ['price', 'delta', 'gamma']\ngrid = {{ spot = {spots:?}, strike = [46, 49, 52, 55] }}"
            )) {
                let at = |shift: f64| price(row.real("spot") + shift, row.real("strike"));
                let value = match row.output() {
                    "price" => at(0.0),
                    "delta" => (at(0.001) - at(-0.001)) / 0.002,
                    _ => (at(0.001) - 2.0 * at(0.0) + at(-0.001)) / 1e-6,
                };
                let key = (row.output().to_string(), row.real("spot").to_string());
                *hits.entry(key).or_default() += u32::from(row.holds(value));
            }
        }
        let rates: BTreeMap<_, f64> = hits
            .into_iter()
            .map(|(key, hits)| (key, f64::from(25 * hits) / f64::from(SEEDS)))
            .collect();
        println!("{product}, {}: {rates:.1?}", method.replace('\n', ", "));
        assert!(rates.len() == 9 && rates.values().all(|rate| (92.0..=98.0).contains(rate)));
    }
}

#[test]
fn intervals_hold_a_digital() {
    check("kind = 'digital'", [44.0, 50.0, 56.0], |spot, strike| digital_and_call(spot, strike).0);
}

#[test]
fn intervals_hold_a_continuous_barrier_near_it_and_far() {
    let product = "kind = 'barrier', knock = 'down-out', barrier = 45, monitoring = 'continuous'";
    check(product, [45.05, 46.0, 52.0], down_and_out);
}
