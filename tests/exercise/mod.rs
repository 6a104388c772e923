//! Early exercise.

mod bermudan;
mod branching;
mod callable;

use crate::support::jobs::contract;
use crate::support::tables::Row;

const BOTH_BOUNDS: &str = "outputs = ['lower_bound', 'upper_bound', 'price']\n";

/// As [`contract`], where `kind` is a function of this text.
fn written(text: &str, model: &str, keys: &str) -> String {
    contract(model, keys).replacen("{ ", &format!("{{ payoffs = {{ text = {text:?} }}, "), 1)
}

fn callable(model: &str, keys: &str) -> String {
    written(include_str!("../fixtures/callable.py"), model, keys)
}

/// Asserts that two bounds hold `value`, but for their errors, and are within `width` of each other.
#[track_caller]
fn assert_bracket(rows: &[Row], value: f64, width: f64) {
    let [low, high] = [&rows[0], &rows[1]].map(|row| (row.real("estimate"), row.real("std_error")));
    println!("{value}: {low:?} to {high:?}");
    assert!(
        (low.0 - 3.0 * low.1 - 1e-9..=high.0 + 3.0 * high.1 + 1e-9).contains(&value),
        "{value}: {rows:?}"
    );
    assert!(
        low.0 <= high.0 && rows[1].real("ci_high") - rows[0].real("ci_low") <= width,
        "{rows:?}"
    );
}
