//! The rows in which a column such as `Strike Price` disagrees with the parameter that is priced.

use sdmc_numerics::terms::Role;

use super::Described;
use super::subject::{is_among, words_of};
use super::trades::Trades;
use crate::job::parameter::{moves, role_anywhere};
use crate::job::scenario::cells::filled;
use crate::job::scenario::number::Reading;

/// Two numbers agree within this share: closely if the column could be mistaken for the parameter,
/// and as a rounded copy may where another column sets that.
const CLOSELY: f64 = 1e-6;
const ROUNDED: f64 = 5e-3;

pub fn disputed_rows(column: &Described, parameter: &str, trades: Trades) -> Vec<bool> {
    let role = role_anywhere(parameter);
    let with_role = |role| move |name: &&str| trades.inputs.role(name) == Some(role);
    let mut names = trades.inputs.parameters();
    let variance = names.iter().copied().find(with_role(Role::Variance));
    // A column may tell of any of a product's levels.
    names.retain(|name| match role {
        Some(Role::Level) => with_role(Role::Level)(name),
        _ => moves(parameter, name),
    });
    // A book's payout and correlation may be no terms of the trade.
    if names.is_empty() && matches!(parameter, "cash" | "correlation") {
        return Vec::new();
    }
    let is_set = names.iter().any(|name| trades.sets(name)) || trades.sets(parameter);
    let is_price = role.is_some_and(Role::is_price);
    let is_relative =
        column.name.contains('%') || column.has_word("moneyness pct percent rel relative");

    let is_disputed = |(row, cell): (usize, Option<&str>)| {
        let Some(cell) = cell else { return false };
        let spot = trades.real("spot", row).unwrap_or_default();
        let heston = variance
            .filter(|_| role == Some(Role::Vol))
            .and_then(|name| trades.real(name, row))
            .map(f64::sqrt);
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
                && role == Some(Role::Strike)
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
    filled(&column.cells).enumerate().map(is_disputed).collect()
}

/// Part of what stands beside a number, as in `USD 90` or `25 bp`.
fn is_unit(character: char) -> bool {
    character.is_alphabetic() || character.is_whitespace()
}
