//! An asset's dividends on dates: a list in the job, or a file. Those up to today are in the spot already.

use sdmc_numerics::terms::{Dividend, Payout, Value};

use super::calendar::Calendar;
use super::market::{self, ASSET_COLUMN};
use super::rows::Rows;
use crate::Result;
use crate::job::field::Field;
use crate::job::scenario::{fold, refusal};
use crate::job::value;

fn to_come(all: impl Iterator<Item = Dividend>) -> Value {
    Value::Dividends(all.filter(|dividend| dividend.time > 0.0).collect())
}

pub(super) fn of_list(field: &Field, calendar: &Calendar) -> Result<Value> {
    let read = |item: &Field| {
        let remedy = "write each as { date = 2027-03-04, cash = 3 }, or with `proportion = 0.02` in place of `cash`";
        let table = item.table_of(&["date", "time", "cash", "proportion"])?;
        let time = match (table.get("time"), table.get("date")) {
            (Some(time), None) => time.real()?,
            (None, Some(date)) => calendar.years(market::date(date)?),
            _ => return Err(item.invalid("needs either `date` or `time`", remedy)),
        };
        Ok(Dividend { time, payout: value::payout(&table, remedy)? })
    };
    Ok(to_come(field.list()?.iter().map(read).collect::<Result<Vec<_>>>()?.into_iter()))
}

/// A file with a column of assets may serve them all.
pub(super) fn of_rows(rows: &Rows, asset: &str, calendar: &Calendar) -> Result<Value> {
    let dates = rows.require(&["date", "ex_date", "ex_dividend_date"])?;
    let (names, sizes) = (
        rows.find(ASSET_COLUMN),
        [&["cash", "amount"][..], &["proportion"]].map(|names| rows.find(names)),
    );
    let is_own =
        |row: usize| names.is_none_or(|column| fold(rows.label(row, column)) == fold(asset));
    if !(0..rows.len()).any(is_own) && names.is_some() {
        let remedy = "add its rows, or name the file only for the assets that it lists";
        return Err(refusal(
            &rows.sheet.origin.file,
            format!("it has no row for {asset:?}"),
            remedy,
        ));
    }
    let letters = |name: &str| fold(name).replace(|c: char| !c.is_alphanumeric(), "");
    let read = |row: usize, date| {
        let name = names.map(|column| rows.as_written(row, column));
        if let Some(name) = name.filter(|name| !is_own(row) && letters(name.text) == letters(asset))
        {
            return Err(
                name.invalid(format!("is nearly the asset {asset:?}"), "spell the two alike")
            );
        }
        let payout = match sizes.map(|column| rows.cell(row, column?)) {
            [Some(cash), None] => Payout::Cash(cash.number()?),
            [None, Some(share)] => Payout::Proportion(share.number()?),
            _ => {
                let problem = "a dividend needs either `cash` or `proportion`";
                return Err(rows.error(
                    row,
                    sizes[0].or(sizes[1]),
                    problem,
                    "fill in one of the two",
                ));
            }
        };
        Ok(is_own(row).then_some(Dividend { time: calendar.years(date), payout }))
    };
    Ok(to_come(market::each_row(rows, dates, read)?.into_iter().flatten()))
}
