//! The rows in which a column of words disagrees with the product that is priced.

use sdmc_numerics::terms::Value;

use super::Described;
use super::subject::{Subject, is_among, words_of};
use super::tenor;
use super::trades::Trades;
use super::wording::{Aspect, Glossary, Wording, flag};
use crate::job::scenario::cells::filled;
use crate::job::scenario::number::Reading;

/// Holidays and month ends move the count of a schedule's dates by up to this share.
const SCHEDULE_SLACK: f64 = 0.1;

pub fn disputed_rows(column: &Described, trades: Trades) -> Vec<bool> {
    let subject = column.subject;
    let mut glossary = Glossary::new(subject);
    let is_disputed = |(row, cell): (usize, Option<_>)| {
        let Some(cell) = cell else { return false };
        let wording = glossary.get(cell);
        let is_contradicted = |only: Option<Aspect>| contradicts(wording, only, trades, row);
        match subject {
            Subject::Is(side) => {
                flag(cell).is_some_and(|is| is != (trades.word("side", row) == Some(side)))
            }
            // Formulas write a call as 1 and a put as −1. So does a book, for bought and sold.
            Subject::Side if column.is_short_for_put_call() && Reading::of(cell).is_number() => {
                let side =
                    if flag(cell.trim_start_matches('+')) == Some(true) { "call" } else { "put" };
                is_among(cell, "1 +1 -1 0 1.0 -1.0") && trades.word("side", row) != Some(side)
            }
            Subject::Side => is_contradicted(None),
            // Among other words, "American" or "forward" may be part of a company's name.
            Subject::Description if wording.has_others => {
                wording.says(Aspect::Side).is_some() && is_contradicted(None)
            }
            Subject::Description if !is_among(&words_of(cell).concat(), "up down in out") => {
                is_contradicted(None) || column.is_type() && is_too_plain(wording, trades)
            }
            Subject::Description => false,
            Subject::Knock if trades.nominal("knock").is_none() => {
                flag(cell) != Some(false) && (wording.has_others || is_contradicted(None))
            }
            Subject::Product => {
                wording.has_others || is_contradicted(None) || is_too_plain(wording, trades)
            }
            Subject::Schedule if wording.claims.is_empty() => !fits_schedule(cell, trades, row),
            Subject::Key("underlying") => {
                trades.aspect(Aspect::Underlying, row).is_some()
                    && is_contradicted(Some(Aspect::Underlying))
            }
            Subject::Key(key) => !spells(cell, trades.nominal(key)),
            Subject::Feature => flag(cell) != Some(false) && Reading::of(cell).point != Some(0.0),
            _ => wording.has_others || is_contradicted(None),
        }
    };
    filled(&column.cells).enumerate().map(is_disputed).collect()
}

/// The same for a column whose name says nothing, if its cells are all sides or all knocks.
pub fn disputed_by_cells(column: &Described, trades: Trades) -> Option<(&'static str, Vec<bool>)> {
    let cells = || filled(&column.cells);
    let has = |letter| cells().flatten().any(|cell| cell.eq_ignore_ascii_case(letter));
    let mut glossary = Glossary::new(Subject::Unknown);
    ["side", "knock"].into_iter().find_map(|key| {
        let mut has_letters = false;
        let mut is_disputed = |(row, cell): (usize, Option<_>)| {
            let Some(cell) = cell else { return Some(false) };
            let wording = glossary.get(cell);
            has_letters |= cell.len() == 1;
            // In and out alone may be anything.
            let word = wording.value_of(key).filter(|word| !is_among(word, "in out"));
            word.map(|word| Some(word) != trades.word(key, row))
        };
        let rows: Vec<bool> = cells().enumerate().map(&mut is_disputed).collect::<Option<_>>()?;
        // One letter alone may be anything.
        (!has_letters || has("c") && has("p")).then_some((key, rows))
    })
}

fn contradicts(wording: &Wording, only: Option<Aspect>, trades: Trades, row: usize) -> bool {
    let mut claims =
        wording.claims.iter().filter(|(aspect, _)| only.is_none_or(|priced| priced == *aspect));
    claims.any(|&(aspect, fitting)| {
        !trades
            .aspect(aspect, row)
            .is_some_and(|priced| priced.split('-').any(|part| is_among(part, fitting)))
    })
}

/// As a product, a European with no further word is the plain one.
fn is_too_plain(wording: &Wording, trades: Trades) -> bool {
    let is_plain = |(aspect, _): &(Aspect, _)| matches!(aspect, Aspect::Exercise | Aspect::Side);
    wording.says(Aspect::Exercise) == Some("european")
        && wording.claims.iter().all(is_plain)
        && trades.kind() != "european"
}

/// Whether a number of fixings, or the time between them, is the product's.
fn fits_schedule(cell: &str, trades: Trades, row: usize) -> bool {
    let fixings = trades.fixings().unwrap_or(1.0);
    if trades.word("monitoring", row) == Some("continuous") {
        return false;
    }
    if let Some(count) = Reading::of(cell).point {
        return count.max(1.0) == fixings;
    }
    let years = trades.real("maturity", row).unwrap_or_default();
    let fits =
        |each_year: f64| (each_year * years - fixings).abs() <= (SCHEDULE_SLACK * fixings).max(0.5);
    match cell.to_lowercase().as_str() {
        "daily" | "d" | "1d" => fits(252.0) || fits(365.0),
        "weekly" | "w" => fits(52.0),
        "monthly" | "m" => fits(12.0),
        "quarterly" | "q" => fits(4.0),
        "semiannual" | "semi-annual" => fits(2.0),
        "annual" | "annually" | "yearly" => fits(1.0),
        _ => tenor::years(cell).is_some_and(|period| fits(1.0 / period)),
    }
}

/// Whether a cell is the value that the job gives a key.
fn spells(cell: &str, value: Option<&Value>) -> bool {
    let parts = cell.split([' ', ',', ';', '[', ']']).filter(|part| !part.is_empty());
    let numbers = parts.map(|part| part.parse::<f64>().ok());
    match value {
        Some(Value::Word(word)) => words_of(cell) == words_of(word),
        Some(Value::Flag(priced)) => flag(cell) == Some(*priced),
        Some(Value::Count(count)) => numbers.eq([Some(*count as f64)]),
        Some(Value::Real(real)) => numbers.eq([Some(*real)]),
        Some(Value::Reals(list)) => numbers.eq(list.iter().copied().map(Some)),
        _ => false,
    }
}
