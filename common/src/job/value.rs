//! Reads the value of one key of `[model]` or `[product]`, in the shape that the key has.

use sdmc_numerics::terms::{Curve, Dividend, Key, Kind, Payout, Shape, Value};

use super::field::{Field, Table};
use super::surface;
use crate::{Error, Result};

const CURVE: &str = "{ until = [0.5, 1], values = [0.3, 0.2] }";
const DIVIDEND: &str = "{ time = 0.3, cash = 3 }";

/// The value of a `key` of `kind`, which is one of `kinds`.
pub(super) fn read(field: &Field, key: &Key, kind: &Kind, kinds: &[Kind]) -> Result<Value> {
    Ok(match key.shape {
        Shape::Curve(..) if field.is_table() => Value::Curve(curve(field)?),
        Shape::Each(..) if field.is_list() => Value::Reals(field.reals()?.into()),
        Shape::Correlation if field.is_list() => Value::Matrix(matrix(field)?.into()),
        Shape::Real(..) | Shape::Curve(..) | Shape::Each(..) | Shape::Correlation => {
            if field.is_table() || field.is_list() {
                return Err(misshapen(field, key, kind, kinds));
            }
            Value::Real(field.real()?)
        }
        Shape::Surface => Value::Surface(surface::read(field)?),
        Shape::Quotes => {
            return Err(
                field.invalid("must be a file's name", format!("write it like {}", key.example))
            );
        }
        Shape::Dividends if field.is_list() => {
            Value::Dividends(field.list()?.iter().map(dividend).collect::<Result<_>>()?)
        }
        Shape::Dividends => {
            let remedy = format!("write it as [{DIVIDEND}]; a yield is `dividend`, with no s");
            return Err(field.invalid("must be a list of dates and sizes", remedy));
        }
        Shape::Count(low, high) => Value::Count(field.count(low..=high)?),
        Shape::Word(words) => Value::Word(field.choice(words.iter().map(|&word| (word, word)))?),
        Shape::Flag => Value::Flag(field.flag()?),
        Shape::Reals => Value::Reals(field.reals()?.into()),
    })
}

fn curve(field: &Field) -> Result<Curve> {
    let table = field.table_of(&["until", "values"])?;
    let part = |name| table.require(name, format!("write a curve as {CURVE}"))?.reals();
    Ok(Curve { until: part("until")?.into(), values: part("values")?.into() })
}

fn dividend(field: &Field) -> Result<Dividend> {
    let remedy =
        format!("write each as {DIVIDEND}, or with `proportion = 0.02` in place of `cash`");
    if !field.is_table() {
        return Err(field.invalid("has a dividend with no date", remedy));
    }
    let table = field.table_of(&["time", "cash", "proportion"])?;
    let payout = payout(&table, &remedy)?;
    Ok(Dividend { time: table.require("time", remedy)?.real()?, payout })
}

pub(super) fn payout(dividend: &Table, remedy: &str) -> Result<Payout> {
    match (dividend.get("cash"), dividend.get("proportion")) {
        (Some(cash), None) => cash.real().map(Payout::Cash),
        (None, Some(proportion)) => proportion.real().map(Payout::Proportion),
        _ => Err(dividend.whole.invalid("needs either `cash` or `proportion`", remedy)),
    }
}

fn matrix(field: &Field) -> Result<Vec<Vec<f64>>> {
    let rows = field.list()?;
    if rows.is_empty() || !rows.iter().all(Field::is_list) {
        return Err(field.invalid(
            "must be a number or a list of rows",
            "give one number for all pairs of assets, or a matrix such as [[1, 0.5], [0.5, 1]]",
        ));
    }
    rows.iter().map(Field::reals).collect()
}

/// The error for a list or a table that the key does not take. It names the kinds that would.
fn misshapen(field: &Field, key: &Key, kind: &Kind, kinds: &[Kind]) -> Error {
    let takes_it = |other: &Key| match other.shape {
        _ if other.name != key.name => false,
        Shape::Curve(..) => field.is_table(),
        Shape::Each(..) | Shape::Correlation => field.is_list(),
        _ => false,
    };
    let takers: Vec<&str> =
        kinds.iter().filter(|kind| kind.keys.iter().any(takes_it)).map(|kind| kind.name).collect();
    let (expected, mut remedy) = match key.shape {
        Shape::Curve(..) => ("a number or a curve", format!("write a curve as {CURVE}")),
        Shape::Each(..) => ("a number or a list", "give one number, or one for each asset".into()),
        Shape::Correlation => ("a number or a matrix", "give one number, or a list of rows".into()),
        _ => ("a number", "give one number".into()),
    };
    let (given, meant) = if field.is_list() { ("list", "list") } else { ("table", "curve") };
    if !takers.is_empty() {
        remedy += &format!("; only `{}` can take a {meant} here", takers.join("`, `"));
    }
    let is_dated = |other: &&Key| {
        matches!(other.shape, Shape::Dividends)
            && other.name.starts_with(key.name)
            && field.is_list()
    };
    if let Some(dated) = kind.keys.iter().find(is_dated) {
        remedy += &format!("; payments on dates go in `{}`", dated.name);
    }
    field.invalid(
        format!("must be {expected} for `{}`, but is a {given}", kind.name),
        format!("{remedy}. To price at several values, put them in [sweep.grid]"),
    )
}
