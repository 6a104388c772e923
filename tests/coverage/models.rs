//! Every model that has a formula, with no word about steps or the estimator, against the model itself.

use serde_json::Value;

use crate::support::jobs::{contract, lines};
use crate::support::memory::run;

const OUTPUTS: [&str; 4] = ["price", "delta", "gamma", "vega"];

/// For each model and output, the percentage of intervals that held. Each seed prices the calls of one maturity,
/// since a further one would cost as much as a further seed, and tell less.
fn rates(paths: u64, seeds: u32) -> Vec<[f64; 4]> {
    let file: Value = serde_json::from_str(include_str!("../fixtures/models.json")).unwrap();
    let of_case = |(number, case): (u32, &Value)| {
        let job = contract(
            &format!("[model]\n{}", lines(&case["model"])),
            "kind = 'european', side = 'call', strike = 100, maturity = 1",
        );
        let mut hits = [0; 4];
        // Each model has its own seeds, so that they do not all miss together.
        for seed in number * seeds..(number + 1) * seeds {
            let maturity = seed as usize % 6;
            let rows = run(&format!(
                "{job}[database]\npaths = {paths}\nseed = {seed}\n[sweep]\noutputs = {OUTPUTS:?}\n\
                 grid = {{ strike = {}, maturity = {} }}",
                file["strikes"], file["maturities"][maturity]
            ));
            assert_eq!(rows.len(), 20);
            for (place, row) in rows.iter().enumerate() {
                let value =
                    case["values"][row.output()][place / 4 * 6 + maturity].as_f64().unwrap();
                hits[place % 4] += u32::from(row.holds(value));
            }
        }
        let rates = hits.map(|hits| 100.0 * f64::from(hits) / f64::from(5 * seeds));
        println!("{rates:.1?} {}", case["name"]);
        rates
    };
    (0..).zip(file["cases"].as_array().unwrap()).map(of_case).collect()
}

/// Checks each output's rate over all the models.
fn check_outputs(rates: &[[f64; 4]]) {
    for (place, output) in OUTPUTS.iter().enumerate() {
        let rate = rates.iter().map(|rates| rates[place]).sum::<f64>() / rates.len() as f64;
        assert!((93.0..=97.5).contains(&rate), "{output}: {rate}");
    }
}

/// So few seeds tell each model's rate only roughly.
#[test]
fn intervals_hold_under_all_the_models_together() {
    let rates = rates(2048, 60);
    check_outputs(&rates);
    assert!(rates.iter().all(|rates| rates.iter().sum::<f64>() / 4.0 >= 90.0));
}

/// One output alone may hold more often, where its error is mostly the doubt of the steps' correction.
#[test]
#[ignore = "takes minutes"]
fn intervals_hold_under_each_model() {
    let rates = rates(4096, 900);
    check_outputs(&rates);
    assert!(rates.as_flattened().iter().all(|&rate| rate >= 93.0));
    assert!(rates.iter().all(|rates| rates.iter().sum::<f64>() / 4.0 <= 97.5));
}
