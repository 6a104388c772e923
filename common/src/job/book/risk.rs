//! `[risk]`: where a book's scenarios come from, and how deep in their tail its figures lie.

use rayon::prelude::*;
use sdmc_numerics::estimator::Depth;
use sdmc_numerics::normal_draws;
use serde::Serialize;

use super::history::{self, History};
use super::market::Market;
use super::moves::Moves;
use crate::Result;
use crate::job::field::{Field, Table, nearest};
use crate::job::scenario::fold;

pub(in crate::job) const KEYS: [&str; 4] = ["scenarios", "count", "history", "confidence"];
pub(in crate::job) const MAX_SCENARIOS: u64 = 100_000;
const WORDS: [&str; 2] = ["historical", "monte_carlo"];

const DEFAULT_COUNT: u64 = 500;
const DEFAULT_CONFIDENCES: [f64; 2] = [0.975, 0.99];

/// Every process holds each asset's move in each scenario.
const MAX_MOVES: u64 = 20_000_000;

/// Unless `history` says otherwise, a covariance may come from fewer days than there are scenarios, but needs a year's.
const LEAST_DAYS: u64 = 250;

/// Where the scenarios come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub enum Origin {
    /// Each is one day's returns.
    Historical,
    /// They are drawn from the covariance of such returns.
    MonteCarlo,
    /// They are the rows of a file.
    File,
}

/// A checked `[risk]`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Risk {
    /// Where its scenarios come from.
    pub origin: Origin,
    /// The number of daily returns behind them, and the dates of the first and the last.
    pub days: Option<(usize, String, String)>,
    /// Each confidence, with the number of scenarios in its tail.
    pub levels: Vec<(f64, usize)>,
}

impl Origin {
    /// Any text but the two words names a file.
    pub(super) fn of(text: &str) -> Self {
        match WORDS.iter().position(|word| *word == fold(text).replace('-', "_")) {
            Some(0) => Self::Historical,
            Some(_) => Self::MonteCarlo,
            None => Self::File,
        }
    }
}

/// Refuses a name that has no extension, and is nearly one of the words.
pub(super) fn check_spelling(field: &Field) -> Result<()> {
    let text = field.text()?;
    match nearest(&fold(text), &WORDS).filter(|_| !text.contains(['.', '/'])) {
        None => Ok(()),
        Some(word) => Err(field.invalid(
            format!("cannot be {text:?}"),
            format!(
                "did you mean \"{}\"? For a folder of that name, put ./ before it",
                word.replace('_', "-")
            ),
        )),
    }
}

/// ⌈`count` × (1 − `confidence`)⌉ of the decimal that was written, unless that product is below 1. In floats, 500 × (1 − 0.99) is
/// above 5.
fn in_the_tail(count: u64, confidence: f64) -> Option<usize> {
    let text = confidence.to_string();
    let digits = text.strip_prefix("0.")?;
    let whole = 10u128.checked_pow(digits.len() as u32)?;
    let tail = u128::from(count) * (whole - digits.parse::<u128>().ok()?);
    (tail >= whole).then(|| tail.div_ceil(whole) as usize)
}

impl Risk {
    /// The outputs that it adds to the totals, in the order of a [tail](sdmc_numerics::estimator::Tail)'s figures.
    pub const OUTPUTS: [&str; 2] = ["var", "expected_shortfall"];

    /// With the book's points, and any history that those come from.
    pub(super) fn read(
        field: &Field,
        sweep: Option<&Table>,
        market: &Market,
        seed: u64,
    ) -> Result<(Self, Moves, Option<History>)> {
        let table = field.table_of(&KEYS)?;
        if let Some(field) = sweep.and_then(|sweep| sweep.get("grid").or(sweep.get("scenarios"))) {
            let remedy = "keep one: the scenarios of [risk] are the sweep's points";
            return Err(field.invalid("is given beside [risk]", remedy));
        }
        let scenarios = table
            .require("scenarios", "give \"historical\", \"monte-carlo\" or the name of a file")?;
        let origin = Origin::of(scenarios.text()?);
        if let Some(field) = table.get("history").filter(|_| origin != Origin::MonteCarlo) {
            return Err(field.invalid("is only for \"monte-carlo\"", "remove it, and set `count`"));
        }
        let count = table.get("count").map(|field| field.count(1..=MAX_SCENARIOS)).transpose()?;
        if origin == Origin::File {
            let moves = Moves::read(sweep, Some(scenarios), market)?;
            if let Some(field) = table.get("count").filter(|_| count != Some(moves.points)) {
                let problem =
                    format!("is not the number of the file's scenarios, which is {}", moves.points);
                return Err(field.invalid(problem, "leave it out"));
            }
            let levels = read_levels(&table, moves.points, origin)?;
            return Ok((Self { origin, days: None, levels }, moves, None));
        }

        let count = count.unwrap_or(DEFAULT_COUNT);
        let levels = read_levels(&table, count, origin)?;
        let history = read_history(&table, market, count, origin)?;
        let (assets, ratios): (Vec<usize>, Vec<Vec<f64>>) = (history.assets.iter().enumerate())
            .filter_map(|(asset, returns)| Some((asset, returns.as_ref().ok()?.ratios.clone())))
            .unzip();
        let dates = &history.dates[1..];
        let moves = match origin {
            Origin::MonteCarlo => {
                Moves::of_spots(market, count, assets, draw(&ratios, count, seed), None)
            }
            _ => Moves::of_spots(market, count, assets, ratios, Some(dates)),
        };
        let days = Some((dates.len(), dates[0].to_string(), dates[dates.len() - 1].to_string()));
        Ok((Self { origin, days, levels }, moves, Some(history)))
    }

    /// Each confidence, with its tail.
    pub fn depths(&self) -> impl Iterator<Item = (f64, Depth)> {
        let depth = |&(confidence, scenarios): &(f64, usize)| {
            (confidence, Depth { share: 1.0 - confidence, scenarios })
        };
        self.levels.iter().map(depth)
    }
}

/// With no `confidence`, it takes those of the usual ones that there are scenarios enough for. A few stress tests have none.
fn read_levels(table: &Table, count: u64, origin: Origin) -> Result<Vec<(f64, usize)>> {
    let empty = |field: &Field, confidence: f64| {
        let least = (1.0 / (1.0 - confidence) - 1e-6).ceil();
        field.error(
            format!("a `confidence` of {confidence} leaves no scenario in the tail, as there are only {count}"),
            format!("lower it, or use at least {least} scenarios"),
        )
    };
    let Some(field) = table.get("confidence") else {
        let level = |confidence| Some((confidence, in_the_tail(count, confidence)?));
        let levels: Vec<_> = DEFAULT_CONFIDENCES.into_iter().filter_map(level).collect();
        return match levels.is_empty() && origin != Origin::File {
            true => Err(empty(table.get("count").unwrap_or(&table.whole), DEFAULT_CONFIDENCES[0])),
            false => Ok(levels),
        };
    };
    let mut levels: Vec<(f64, usize)> = Vec::new();
    for item in field.one_or_list() {
        let confidence = item.real()?;
        let problem = match confidence {
            _ if levels.iter().any(|&(other, _)| other == confidence) => "twice",
            0.5..1.0 => {
                let scenarios =
                    in_the_tail(count, confidence).ok_or_else(|| empty(&item, confidence))?;
                levels.push((confidence, scenarios));
                continue;
            }
            1.0 => "and so leaves no scenario in the tail",
            _ => "which is not from 0.5 to below 1",
        };
        let remedy = "list each once, as a fraction: 99% is 0.99";
        return Err(item.invalid(format!("has {confidence} {problem}"), remedy));
    }
    Ok(levels)
}

fn read_history(table: &Table, market: &Market, count: u64, origin: Origin) -> Result<History> {
    let (days, field) = (history::days(market), table.get("count").unwrap_or(&table.whole));
    let (has, assets) = (days.len().saturating_sub(1) as u64, market.assets.len() as u64);
    let (field, needed) = match (table.get("history"), origin) {
        (Some(field), _) => (field, field.count(2..=MAX_SCENARIOS)?),
        (None, Origin::MonteCarlo) => (field, count.min(has.max(LEAST_DAYS))),
        (None, _) => (field, count),
    };
    if has < needed {
        let fewer = if origin == Origin::MonteCarlo { "set `history`" } else { "lower `count`" };
        return Err(field.error(
            format!(
                "the history is too short: the scenarios need {needed} daily returns, and the market's `closes` have {has} up to {}",
                market.calendar.today
            ),
            format!("give `closes` {} days up to today, or {fewer}", needed + 1),
        ));
    }
    if count.max(needed) * assets > MAX_MOVES {
        return Err(field.invalid(
            format!("gives over {MAX_MOVES} moves of the market's {assets} assets"),
            "use fewer scenarios, or keep only the assets that the book needs",
        ));
    }
    Ok(History::new(market, &days, needed as usize))
}

/// For each asset, `count` ratios whose logarithms are normal, with no mean and with the covariance of those of `ratios`.
///
/// A scenario is a blend of the days with normal weights. That needs no factoring, which the covariance of more assets than
/// days would not allow.
fn draw(ratios: &[Vec<f64>], count: u64, seed: u64) -> Vec<Vec<f64>> {
    let days = ratios.first().map_or(0, Vec::len);
    let mut by_day = vec![Vec::with_capacity(ratios.len()); days];
    for own in ratios {
        let returns: Vec<f64> = own.iter().copied().map(libm::log).collect();
        let (mean, root) = (returns.iter().sum::<f64>() / days as f64, ((days - 1) as f64).sqrt());
        by_day.iter_mut().zip(returns).for_each(|(day, value)| day.push((value - mean) / root));
    }
    let scenario = |number: u64| {
        let mut sums = vec![0.0; ratios.len()];
        for (day, weight) in by_day.iter().zip(normal_draws(seed, number, days)) {
            sums.iter_mut().zip(day).for_each(|(sum, value)| *sum += weight * value);
        }
        sums
    };
    let scenarios: Vec<Vec<f64>> = (0..count).into_par_iter().map(scenario).collect();
    let of_asset = |asset: usize| scenarios.iter().map(|sums| libm::exp(sums[asset])).collect();
    (0..ratios.len()).map(of_asset).collect()
}

#[cfg(test)]
mod tests {
    use super::in_the_tail;

    #[test]
    fn the_tail_is_counted_without_rounding_error() {
        let cases = [
            (500, 0.99, 5),
            (500, 0.975, 13),
            (1000, 0.95, 50),
            (10, 0.9, 1),
            (10, 0.7, 3),
            (101, 0.99, 2),
        ];
        for (count, confidence, expected) in cases {
            assert_eq!(in_the_tail(count, confidence), Some(expected), "{count}, {confidence}");
        }
        assert_eq!(in_the_tail(99, 0.99), None);
    }
}
