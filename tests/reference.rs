//! Published and independently computed values.

use serde_json::Value;

use crate::support::jobs::{ALL_OUTPUTS, lines, payoffs};
use crate::support::memory::run;
use crate::support::tables::Row;

/// `full`; `structured` as it comes, where the point is its own anchor; and `structured` made to
/// regress on a point beside `at`.
fn method(number: usize, model: &Value, at: &Value) -> String {
    let (name, spot) = match (&at["spot"], &model["spot"]) {
        (Value::Null, Value::Array(spots)) => ("spot.0", &spots[0]),
        (Value::Null, spot) | (spot, _) => ("spot", spot),
    };
    let anchor = format!("anchors = [{{ {name:?} = {} }}]", 1.03 * spot.as_f64().unwrap());
    match number {
        0 => "estimator = 'full'".into(),
        1 => "estimator = 'structured'".into(),
        _ => format!("estimator = 'structured'\n{anchor}"),
    }
}

fn job(model: &Value, product: &Value, sampler: &str, sweep: &str) -> String {
    format!(
        "[model]\n{}[product]\n{}[database]\npaths = 262144\nsampler = {sampler:?}\n[sweep]\n{sweep}",
        lines(model),
        lines(product).replace("\"payoffs.py\"", &payoffs())
    )
}

fn cases() -> Vec<Value> {
    serde_json::from_str(include_str!("fixtures/reference.json")).unwrap()
}

fn is_of_free_steps(case: &Value) -> bool {
    case["group"] == "steps" || case["group"] == "payoff-local-vol"
}

#[test]
fn the_models_own_values_come_with_no_word_about_steps() {
    let cases: Vec<Value> = cases().into_iter().filter(is_of_free_steps).collect();
    assert_eq!(cases.len(), 15);
    for case in &cases {
        let real = |key: &str| case[key].as_f64().unwrap();
        let job = job(
            &case["model"],
            &case["product"],
            "sobol",
            &format!("outputs = [{}]", case["output"]),
        );
        let database = case["database"].as_object().map(|_| lines(&case["database"]));
        let row =
            &run(&database.map_or(job.clone(), |lines| job.replace("paths = 262144\n", &lines)))[0];
        row.assert_near(real("value"), real("tolerance"), &case["name"].to_string());
        assert!(
            row.real("std_error") <= real("max_error") && row.real("step_error") > 0.0,
            "{row:?}"
        );
        assert_eq!(row.text("warning"), None);
    }
}

#[test]
fn every_reference_case_holds() {
    let cases = cases();
    assert!(cases.len() >= 60);
    for case in cases.iter().filter(|case| !is_of_free_steps(case)) {
        let (value, tolerance) =
            (case["value"].as_f64().unwrap(), case["tolerance"].as_f64().unwrap());
        let ways = [("sobol", 0), ("sobol", 2), ("sobol", 1), ("pseudo", 0)];
        let is_slow = case["model"]["steps"].is_number()
            || case["product"]["kind"] == "bermudan"
            || case["group"] == "callable";
        // A script's `max_error` is for Sobol's points, and with no anchor but its own.
        let count = if is_slow { 2 } else { 4 - usize::from(case["group"] == "payoff") };
        for &(sampler, number) in &ways[..count] {
            let method = method(number, &case["model"], &case["at"]);
            let sweep = format!(
                "{method}\noutputs = [{}]\n[sweep.grid]\n{}",
                case["output"],
                lines(&case["at"])
            );
            let paths = case["database"]["paths"].as_u64().unwrap_or(262_144).to_string();
            let job = job(&case["model"], &case["product"], sampler, &sweep);
            let row = &run(&job.replace("262144", &paths))[0];
            let name = format!("{}, {sampler}, {method}", case["name"]);
            row.assert_near(value, tolerance, &name);
            let most = case["max_error"].as_f64().unwrap_or(0.01 * value.abs() + 0.005);
            let is_bound = case["group"] != "payoff" || number != 2;
            assert!(!is_bound || row.real("std_error") <= most, "{name}: {row:?}");
        }
    }
}

#[test]
fn all_six_outputs_of_every_path_dependent_product_match_quadrature() {
    let file: Value = serde_json::from_str(include_str!("fixtures/two-fixings.json")).unwrap();
    for case in file["cases"].as_array().unwrap() {
        for method in [0, 2].map(|number| method(number, &file["model"], &Value::Null)) {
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

/// `bias` is the share of a value that the model's steps may miss it by.
#[test]
fn the_greeks_of_every_model_and_exotic_product_match_their_formulas() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("fixtures/greeks.json")).unwrap();
    for case in &cases {
        let values = case["values"].as_object().unwrap();
        let outputs: Vec<&String> = values.keys().collect();
        for method in [0, 2].map(|number| method(number, &case["model"], &Value::Null)) {
            let job = job(&case["model"], &case["product"], "sobol", &method);
            let rows = run(&format!("{job}\noutputs = {outputs:?}").replace("262144", "65536"));
            assert_eq!(rows.len(), values.len());
            for row in &rows {
                let value = values[row.output()].as_f64().unwrap();
                let bias = case["bias"].as_f64().unwrap() * value.abs();
                row.assert_near(value, bias + 1e-7, &job);
            }
            let sharp = |row: &&Row| row.real("std_error") <= 0.05 * row.real("estimate").abs();
            assert!(2 * rows.iter().filter(sharp).count() > rows.len(), "{job}\n{rows:?}");
        }
    }
}
