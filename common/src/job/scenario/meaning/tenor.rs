//! The rows in which a tenor or a date of expiry disagrees with the `maturity` that is priced.

use chrono::{Datelike, NaiveDate};

use super::Described;
use super::trades::Trades;
use crate::job::scenario::cells::filled;
use crate::job::scenario::number::Reading;

/// Day counts differ by up to 365 / 360.
const DAY_COUNTS: f64 = 0.015;

/// In years: a maturity rounded to two decimals; and beside a date, rounded to whole months.
const TENOR_SLACK: f64 = 0.005;
const DATE_SLACK: f64 = 0.05;

const DATE_FORMS: [&str; 11] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%d-%b-%Y",
    "%d %b %Y",
    "%d%b%Y",
    "%b %d, %Y",
];

/// The days of the years 1954 to 2173, as a spreadsheet numbers them.
const SERIAL_DATES: std::ops::Range<f64> = 20_000.0..100_000.0;

pub fn disputed_rows(column: &Described, trades: Trades) -> Vec<bool> {
    let maturity = |row| trades.real("maturity", row).unwrap_or_default();
    let is_set = trades.sets("maturity");
    if let Some(rows) = is_set.then(|| out_of_step(column, maturity)).flatten() {
        return rows;
    }
    let units: &[f64] = match () {
        () if column.has_word("day days dte") => &[365.0, 252.0],
        () if column.has_word("month months") => &[12.0],
        () if is_set => &[1.0, 12.0, 365.0],
        () => &[1.0],
    };
    let is_disputed = |(row, cell): (usize, Option<&str>)| {
        let Some(cell) = cell else { return false };
        let fits = |years: f64| (years - maturity(row)).abs() <= TENOR_SLACK + DAY_COUNTS * years;
        let Reading { point, comma } = Reading::of(cell);
        match (point.or(comma), years(cell)) {
            (Some(number), _) => !units.iter().any(|each_year| fits(number / each_year)),
            (None, Some(years)) => !fits(years),
            // A job has no date of its own, so nothing shows that a date is its `maturity`.
            (None, None) => !is_set,
        }
    };
    filled(&column.cells).enumerate().map(is_disputed).collect()
}

/// The length of a tenor such as `6M`, `1Y6M` or `90 days`.
pub fn years(cell: &str) -> Option<f64> {
    let cell = cell.to_lowercase().replace(',', ".");
    let (mut rest, mut sum) = (cell.as_str(), 0.0);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (unit, after) = after.split_at(after.find(char::is_numeric).unwrap_or(after.len()));
        let each_year = match unit.trim().trim_end_matches('s') {
            "d" | "day" => 365.0,
            "w" | "wk" | "week" => 365.0 / 7.0,
            "m" | "mo" | "mth" | "month" => 12.0,
            "y" | "yr" | "year" => 1.0,
            _ => return None,
        };
        sum += number.trim().parse::<f64>().ok()? / each_year;
        rest = after;
    }
    Some(sum)
}

/// If the column holds dates: the rows whose date less their maturity is not the book's one today.
/// Where day and month could be either way round, the reading that fits better is taken.
fn out_of_step(column: &Described, maturity: impl Fn(usize) -> f64) -> Option<Vec<bool>> {
    let under = |day_of: &dyn Fn(&str) -> Option<f64>| {
        let today = |(row, cell): (usize, Option<&str>)| match cell {
            Some(cell) => day_of(cell).map(|day| Some(day / 365.25 - maturity(row))),
            None => Some(None),
        };
        let todays: Vec<_> = filled(&column.cells).enumerate().map(today).collect::<Option<_>>()?;
        let mut sorted: Vec<f64> = todays.iter().flatten().copied().collect();
        sorted.sort_by(f64::total_cmp);
        // Of an even number, either middle one may be the true one.
        let middles = [*sorted.get(sorted.len() / 2)?, sorted[(sorted.len() - 1) / 2]];
        let is_off = |(row, today): (usize, &Option<f64>)| {
            let slack = DATE_SLACK + DAY_COUNTS * maturity(row);
            today.is_some_and(|today| middles.iter().any(|middle| (today - middle).abs() > slack))
        };
        Some(todays.iter().enumerate().map(is_off).collect::<Vec<_>>())
    };
    let serial = under(&|cell| cell.parse().ok().filter(|day| SERIAL_DATES.contains(day)));
    let written = DATE_FORMS.iter().filter_map(|form| {
        under(&|cell| {
            let (date, time) = NaiveDate::parse_and_remainder(cell, form).ok()?;
            let is_whole = cell.len() >= 7 && (time.is_empty() || time.starts_with([' ', 'T']));
            is_whole.then(|| date.num_days_from_ce().into())
        })
    });
    serial.into_iter().chain(written).min_by_key(|rows| rows.iter().filter(|&&off| off).count())
}
