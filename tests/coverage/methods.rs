//! Every estimator and sampler at 4,096 samples, on an arithmetic Asian whose value is an integral.

use std::collections::BTreeMap;
use std::sync::Arc;

use object_store::memory::InMemory;

use crate::support::closed_form::two_fixings;
use crate::support::memory::run_over;
use crate::support::tables::rows;

const SEEDS: u32 = 500;

fn job(sampler: &str, seed: u32, method: &str) -> String {
    let paths = if method.contains("\"full\"") { 4096 } else { 50_000 };
    format!(
        "[model]\nkind = \"black-scholes\"\nspot = 100\nvol = 0.2\nrate = 0.05\n\
         [product]\nkind = \"asian\"\nside = \"call\"\nstrike = 100\nmaturity = 1\nfixings = 2\n\
         [database]\npaths = {paths}\nseed = {seed}\nsampler = {sampler:?}\n\
         [sweep]\noutputs = [\"price\", \"delta\", \"vega\"]\nsamples = 4096\n{}\n\
         anchors = [{{ vol = 0.15, strike = 94 }}, {{}}, {{ vol = 0.3, strike = 107 }}]\n\
         grid = {{ vol = [0.2, 0.27], strike = [91, 100, 110] }}",
        method.replace(", ", "\n")
    )
}

/// Prints and checks each output's coverage under each method, pooled over the points.
fn check(sampler: &str, methods: &[&str]) {
    let (mut truths, mut hits) = (Vec::new(), BTreeMap::<_, u32>::new());
    for seed in 0..SEEDS {
        let store = Arc::new(InMemory::new());
        for method in methods {
            let rows = rows(run_over(&job(sampler, seed, method), store.clone()).unwrap());
            if truths.is_empty() {
                truths.extend(
                    rows.iter()
                        .map(|row| two_fixings(row.output(), row.real("vol"), row.real("strike"))),
                );
            }
            for (row, &truth) in rows.iter().zip(&truths) {
                *hits.entry((method, row.output().to_string())).or_default() +=
                    u32::from(row.holds(truth));
            }
        }
    }
    let rate = |hits: &u32| 100.0 * f64::from(*hits) / f64::from(6 * SEEDS);
    for ((method, output), hits) in &hits {
        println!("{sampler:<16} {:.1}% {output:<5} {method}", rate(hits));
    }
    assert_eq!(hits.len(), 3 * methods.len());
    assert!(hits.values().all(|hits| (92.0..=98.0).contains(&rate(hits))));
}

const ESTIMATORS: [&str; 9] = [
    r#"estimator = "full""#,
    r#"estimator = "structured""#,
    r#"estimator = "crude""#,
    r#"estimator = "index-control""#,
    r#"estimator = "nominal-control""#,
    r#"estimator = "stratified""#,
    r#"estimator = "stratified-control""#,
    r#"estimator = "controls""#,
    r#"estimator = "estimated-controls""#,
];

const OPTIONS: [&str; 10] = [
    r#"estimator = "stratified", strata = 20, partition = "equal""#,
    r#"estimator = "stratified", strata = 20, partition = "adaptive""#,
    r#"estimator = "stratified-control", strata = 10, partition = "adaptive", allocation = "equal""#,
    r#"estimator = "stratified", greeks = "pathwise""#,
    r#"estimator = "structured", greeks = "pathwise""#,
    r#"estimator = "structured", greeks = "finite-difference""#,
    r#"estimator = "structured", greeks = "likelihood-ratio""#,
    r#"estimator = "controls", controls = "taylor", greeks = "pathwise""#,
    r#"estimator = "controls", controls = "taylor""#,
    r#"estimator = "controls", controls = "difference""#,
];

#[test]
fn every_estimator_holds_with_sobol() {
    check("sobol", &ESTIMATORS);
}

#[test]
fn every_sampler_holds_under_full_and_structured() {
    for sampler in ["pseudo", "antithetic", "latin-hypercube"] {
        check(sampler, &ESTIMATORS[..2]);
    }
}

#[test]
#[ignore = "takes minutes"]
fn every_method_holds_with_every_sampler() {
    let methods = [&ESTIMATORS[..], &OPTIONS].concat();
    let failures = ["sobol", "pseudo", "antithetic", "latin-hypercube"]
        .map(|sampler| std::panic::catch_unwind(|| check(sampler, &methods)).is_err());
    assert_eq!(failures, [false; 4]);
}
