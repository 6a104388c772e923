//! The rows in which a column such as `Strike Price` disagrees with the parameter that is priced.

use super::Described;
use super::subject::{is_among, words_of};
use super::trades::Trades;
use crate::job::parameter::moves;
use crate::job::scenario::cells::filled;
use crate::job::scenario::number::Reading;

/// Two numbers agree within this share: closely if the column could be mistaken for the parameter,
/// and as a rounded copy may where another column sets that.
const CLOSELY: f64 = 1e-6;
const ROUNDED: f64 = 5e-3;

pub fn doubtful(column: &Described, parameter: &str, trades: Trades) -> Vec<bool> {
    let mut names = trades.contract.parameters();
    names.retain(|name| moves(parameter, name));
    if names.is_empty() && matches!(parameter, "cash" | "correlation") {
        return Vec::new();
    }
    let is_set = trades.sets(parameter);
    let is_price = matches!(parameter, "strike" | "barrier" | "spot" | "cash");
    let is_relative =
        column.name.contains('%') || column.has_word("moneyness pct percent rel relative");

    let doubts = |(row, cell): (usize, Option<&str>)| {
        let Some(cell) = cell else { return false };
        let spot = trades.real("spot", row).unwrap_or_default();
        let heston = trades.real("variance", row).filter(|_| parameter == "vol").map(f64::sqrt);
        let priced = || names.iter().filter_map(|name| trades.real(name, row)).chain(heston);
        let agrees = |meant: f64| {
            let slack = if is_set { ROUNDED } else { CLOSELY };
            priced().any(|value| (meant - value).abs() <= slack * value.abs())
                // A book of several products leaves a zero where one has no barrier.
                || meant == 0.0 && priced().next().is_none()
        };
        let fits = |number: f64| match is_price {
            false => [number, number / 100.0, number / 1e4].into_iter().any(agrees),
            true if is_relative || cell.contains('%') => {
                [number * spot, number * spot / 100.0, spot / number].into_iter().any(agrees)
            }
            true => agrees(number),
        };
        if !cell.contains(|c: char| c.is_ascii_digit()) {
            return !is_set
                && parameter == "strike"
                && match words_of(cell).concat().as_str() {
                    "atm" => !agrees(spot),
                    word => is_among(word, "atmf itm otm floating float"),
                };
        }
        let Reading { point, comma } = Reading::of(cell.trim_matches(is_unit));
        match point.or(comma) {
            Some(_) => !point.into_iter().chain(comma).any(fits),
            None => !is_set,
        }
    };
    filled(&column.cells).enumerate().map(doubts).collect()
}

/// Part of what stands beside a number, as in `USD 90` or `25 bp`.
fn is_unit(character: char) -> bool {
    character.is_alphabetic() || character.is_whitespace()
}
