//! Published and independently computed values.

use serde_json::Value;

use crate::support::jobs::{ALL_OUTPUTS, lines};
use crate::support::memory::run;

/// `full`; `structured` as it comes, where the point is its own anchor; and `structured` made to
/// regress on another point.
const METHODS: [&str; 3] = [
    "estimator = \"full\"",
    "estimator = \"structured\"",
    "estimator = \"structured\"\nanchors = [{ vol = 0.23 }]",
];

fn job(model: &Value, product: &Value, sampler: &str, sweep: &str) -> String {
    format!(
        "[model]\n{}[product]\n{}[database]\npaths = 262144\nsampler = {sampler:?}\n[sweep]\n{sweep}",
        lines(model),
        lines(product)
    )
}

#[test]
fn every_reference_case_holds() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("fixtures/reference.json")).unwrap();
    assert!(cases.len() >= 35);
    for case in &cases {
        let (value, tolerance) =
            (case["value"].as_f64().unwrap(), case["tolerance"].as_f64().unwrap());
        for (sampler, method) in
            METHODS.map(|method| ("sobol", method)).into_iter().chain([("pseudo", METHODS[0])])
        {
            let sweep = format!(
                "{method}\noutputs = [{}]\n[sweep.grid]\n{}",
                case["output"],
                lines(&case["at"])
            );
            let row = &run(&job(&case["model"], &case["product"], sampler, &sweep))[0];
            let name = format!("{}, {sampler}, {method}", case["name"]);
            row.assert_near(value, tolerance, &name);
            assert!(row.real("std_error") <= 0.01 * value.abs() + 0.005, "{name}");
        }
    }
}

#[test]
fn all_six_outputs_of_every_path_dependent_product_match_quadrature() {
    let file: Value = serde_json::from_str(include_str!("fixtures/two-fixings.json")).unwrap();
    for case in file["cases"].as_array().unwrap() {
        for method in [METHODS[0], METHODS[2]] {
            let rows = run(&job(
                &file["model"],
                &case["product"],
                "sobol",
                &format!("{method}\n{ALL_OUTPUTS}"),
            ));
            assert_eq!(rows.len(), 6);
            for row in rows {
                let (value, name) = (
                    case["values"][row.output()].as_f64().unwrap(),
                    format!("{}, {method}", case["product"]),
                );
                row.assert_near(value, 1e-7, &name);
                assert!(
                    row.real("std_error") <= 0.01 * value.abs() + 1e-12,
                    "{name}: {}",
                    row.output()
                );
            }
        }
    }
}
