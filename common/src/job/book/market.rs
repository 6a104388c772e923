//! `[market]`: today, the rates, the assets and their past.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::NaiveDate;
use sdmc_numerics::terms::{Curve, Value};

use super::assets::{self, Asset};
use super::calendar::Calendar;
use super::dates::DateReading;
use super::files;
use super::fit::AssetFit;
use super::rows::{Rows, refuse_all};
use crate::job::field::{Field, Table};
use crate::job::scenario::{fold, shown};
use crate::{Error, Result};

pub(super) const KEYS: [&str; 6] = ["date", "rate", "correlation", "closes", "holidays", "assets"];
pub(super) const ASSET_COLUMN: &[&str] =
    &["asset", "ticker", "symbol", "underlier", "assets", "name"];
const DATE_COLUMN: &[&str] = &["date", "dates", "day", "holiday", "holidays", "maturity", "index"];

pub(super) struct Market {
    /// With the holidays of all assets.
    pub calendar: Calendar,
    pub assets: Vec<Asset>,
    /// For each pair of assets whose correlation is given, the earlier first.
    correlations: Correlations,
}

enum Correlations {
    Even(f64),
    Pairs(BTreeMap<(usize, usize), f64>),
}

/// A TOML date, or one in quotes.
pub(super) fn date(field: &Field) -> Result<NaiveDate> {
    let reading = DateReading::of(field.text().unwrap_or(field.written()));
    let date = reading.day_first.filter(|_| reading.day_first == reading.month_first);
    date.ok_or_else(|| {
        field.invalid("is not a date with its year first", "write it like 2027-03-04")
    })
}

/// A file of dates, or a list of them.
pub(super) fn holidays(field: &Field) -> Result<Arc<BTreeSet<NaiveDate>>> {
    if field.is_list() {
        return field.list()?.iter().map(date).collect::<Result<_>>().map(Arc::new);
    }
    listed_dates(&files::rows(field)?)
}

pub(super) fn listed_dates(rows: &Rows) -> Result<Arc<BTreeSet<NaiveDate>>> {
    let column = rows.require(DATE_COLUMN)?;
    Ok(Arc::new(each_row(rows, column, |_, date| Ok(date))?.into_iter().collect()))
}

/// Reads each row with its date, and reports all that are bad.
pub(super) fn each_row<T>(
    rows: &Rows,
    dates: usize,
    mut read: impl FnMut(usize, NaiveDate) -> Result<T>,
) -> Result<Vec<T>> {
    rows.check_order(dates)?;
    let (mut values, mut faults) = (Vec::new(), Vec::new());
    for row in 0..rows.len() {
        match rows.filled(row, dates).and_then(|cell| read(row, cell.date()?)) {
            Ok(value) => values.push(value),
            Err(fault) => faults.push(fault),
        }
    }
    refuse_all(&faults, "").map(|()| values)
}

impl Market {
    pub fn read(root: &Table) -> Result<Self> {
        let table = root
            .require("market", "add a [market] table, with `date`, `rate` and `assets`")?
            .table_of(&KEYS)?;
        let today = date(table.require("date", "add today's date, as in `date = 2026-12-21`")?)?;
        let calendar = Calendar {
            today,
            holidays: table.get("holidays").map(holidays).into_iter().collect::<Result<_>>()?,
        };
        let rate = rate(
            table.require("rate", "add `rate = 0.03`, or name a file of zero rates")?,
            &calendar,
        )?;
        let listed = table
            .require("assets", "add a table such as [market.assets.DAX], with `spot` and `vol`")?;
        let assets = assets::read(listed, &calendar, &rate)?;
        let mut market =
            Self { calendar, assets, correlations: Correlations::Pairs(BTreeMap::new()) };
        if let Some(field) = table.get("correlation") {
            market.correlations = market.read_correlations(field)?;
        }
        if let Some(field) = table.get("closes") {
            market.read_closes(&files::rows(field)?)?;
        }
        Ok(market)
    }

    pub fn fits(&self) -> Vec<AssetFit> {
        self.assets.iter().filter_map(|asset| asset.fit.clone()).collect()
    }

    /// An asset's place, by its name in any letter case.
    pub fn find(&self, name: &str) -> Option<usize> {
        let name = fold(name);
        self.assets.binary_search_by(|asset| asset.folded.cmp(&name)).ok()
    }

    pub fn correlation(&self, first: usize, second: usize) -> Option<f64> {
        match &self.correlations {
            _ if first == second => Some(1.0),
            Correlations::Even(value) => Some(*value),
            Correlations::Pairs(pairs) => {
                pairs.get(&(first.min(second), first.max(second))).copied()
            }
        }
    }

    /// A matrix may leave one of its halves empty, and may have assets that the market lacks.
    fn read_correlations(&self, field: &Field) -> Result<Correlations> {
        const RANGE: &str = "give a correlation from -1 to 1";
        if !field.is_text() {
            return match field.real()? {
                value @ -1.0..=1.0 => Ok(Correlations::Even(value)),
                value => Err(field.invalid(format!("is {value}"), RANGE)),
            };
        }
        let rows = files::rows(field)?;
        let columns = self.columns_of(&rows);
        let names = rows
            .names()
            .map(|(column, _)| column)
            .find(|column| columns.iter().all(|(other, _)| other != column));
        let (mut pairs, mut faults) = (BTreeMap::new(), Vec::new());
        for row in 0..rows.len() {
            // With no column of names, the rows are in the order of the columns.
            let in_order = || rows.names().nth(row).map_or("", |(_, name)| name);
            let Some(first) =
                self.find(names.map_or_else(in_order, |column| rows.label(row, column)))
            else {
                continue;
            };
            for (cell, second) in
                columns.iter().filter_map(|&(column, asset)| Some((rows.cell(row, column)?, asset)))
            {
                let enter = |value: f64| {
                    let known = if first == second {
                        1.0
                    } else {
                        *pairs.entry((first.min(second), first.max(second))).or_insert(value)
                    };
                    match value {
                        _ if value.abs() > 1.0 + 1e-12 => {
                            Err(cell.invalid("is out of range", RANGE))
                        }
                        _ if (value - known).abs() < 1e-9 => Ok(()),
                        _ => Err(cell.invalid(
                            format!("should be {known}"),
                            "make the matrix symmetric, with 1 on its diagonal",
                        )),
                    }
                };
                faults.extend(cell.number().and_then(enter).err());
            }
        }
        refuse_all(&faults, "").map(|()| Correlations::Pairs(pairs))
    }

    /// The columns that are named for assets, each with its asset.
    fn columns_of(&self, rows: &Rows) -> Vec<(usize, usize)> {
        rows.names().filter_map(|(column, name)| Some((column, self.find(name)?))).collect()
    }

    fn read_closes(&mut self, rows: &Rows) -> Result<()> {
        let long = rows.find(ASSET_COLUMN).map(|asset| {
            Ok::<_, Error>((
                asset,
                rows.require(&["close", "price", "last", "px_last", "spot", "value"])?,
            ))
        });
        let (long, wide) = (long.transpose()?, self.columns_of(rows));
        let mut closes = vec![BTreeMap::new(); self.assets.len()];
        each_row(rows, rows.require(DATE_COLUMN)?, |row, date| {
            let own = long.map(|(asset, close)| {
                Vec::from_iter(self.find(rows.label(row, asset)).map(|asset| (close, asset)))
            });
            for &(column, asset) in own.as_ref().unwrap_or(&wide) {
                let Some(cell) = rows.cell(row, column) else { continue };
                let close = cell.number()?;
                if !(1e-12..=1e12).contains(&close) {
                    return Err(cell.invalid(
                        "is not a positive price",
                        "correct it, or leave the cell empty",
                    ));
                }
                if *closes[asset].entry(date).or_insert(close) != close {
                    let problem =
                        format!("{} has another close on {date}", shown(&self.assets[asset].name));
                    return Err(cell.error(problem, "keep one"));
                }
            }
            Ok(())
        })?;
        self.assets.iter_mut().zip(closes).for_each(|(asset, closes)| asset.remember(closes));
        Ok(())
    }
}

/// A number, or the forward rates that a file of zero rates implies.
fn rate(field: &Field, calendar: &Calendar) -> Result<Value> {
    if !field.is_text() {
        return field.real().map(Value::Real);
    }
    let rows = files::rows(field)?;
    let (dates, rates) =
        (rows.require(DATE_COLUMN)?, rows.require(&["zero_rate", "zero", "rate"])?);
    let mut zeros = BTreeMap::new();
    each_row(&rows, dates, |row, date| {
        let cell = rows.filled(row, rates)?;
        let zero = cell.number()?;
        match *zeros.entry(date).or_insert(zero) == zero {
            true => Ok(()),
            false => Err(cell.error(format!("there is another rate for {date}"), "keep one")),
        }
    })?;
    zeros.retain(|&date, _| date > calendar.today);
    if zeros.is_empty() {
        return Err(rows.column_error(
            dates,
            "no date is after the market's",
            "give today's curve",
        ));
    }
    let until: Vec<f64> = zeros.keys().map(|&date| calendar.years(date)).collect();
    let mut before = (0.0, 0.0);
    let forward = |(&years, zero): (&f64, &f64)| {
        let (start, interest) = std::mem::replace(&mut before, (years, zero * years));
        (zero * years - interest) / (years - start)
    };
    let values = until.iter().zip(zeros.values()).map(forward).collect();
    Ok(Value::Curve(Curve { until: until.into(), values }))
}
