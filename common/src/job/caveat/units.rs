//! Numbers that are plainly in another unit: a strike as a share of the spot, or a rate in percent.

use std::ops::RangeInclusive;

use rayon::prelude::*;
use sdmc_numerics::Inputs;
use sdmc_numerics::terms::{Curve, Key, Role, Value};

use super::{Caveat, Central, by_row, central};
use crate::job::parameter::{moves, whole_of};
use crate::job::{Axis, Grid, Shock};

/// The sizes that a moneyness has, as a ratio and in percent, and how many times the other price must be
/// larger or smaller before that is the likelier reading.
const MONEYNESS: [(RangeInclusive<f64>, f64); 3] =
    [(0.5..=2.0, 4.0), (0.1..=3.0, 10.0), (50.0..=200.0, 10.0)];

/// The years within which a schedule of dividends starts, and ends.
const FIRST_DIVIDEND: f64 = 2.0;
const LAST_DIVIDEND: f64 = 50.0;

/// Caveats for the parameters that are beyond the sizes that their keys find likely.
pub fn fractions(inputs: &Inputs, grid: &Grid) -> Vec<Caveat> {
    let swept = grid.parameters();
    let of_parameter = |key: &Key| {
        let (name, (limit, mistake)) = (key.name, key.unlikely?);
        let text = format!("`{name}` is beyond {limit}, {mistake}");
        let nominal = match inputs.model.get(name).or(inputs.product.get(name)) {
            // A grid moves these as a whole, and shows only their first number.
            Some(Value::Curve(Curve { values, .. }) | Value::Reals(values)) => peak(values),
            Some(Value::Real(value)) if !swept.contains(&name) => value.abs(),
            _ => 0.0,
        };
        if nominal > limit {
            return Some(Caveat::everywhere(text));
        }
        if reach(inputs, grid, name) <= limit {
            return None;
        }
        // In a column that is mostly in percent, the 0.25 is too.
        let is_beyond = |value: f64| value.abs() > limit;
        let is_in_percent = |values: &[f64]| {
            2 * values.iter().filter(|&&value| is_beyond(value)).count() > values.len()
        };
        let tainted =
            grid.columns().find(|(moved, values)| moves(name, moved) && is_in_percent(values));
        let is_marked = |number: usize| {
            let (number, scenarios) = (number as u64, grid.scenarios());
            let row = grid.row(number);
            let has_sign =
                |moved| scenarios.is_some_and(|scenarios| scenarios.is_percentage(moved, row));
            // Who writes 400% means it.
            let mut moved = grid
                .at(number)
                .into_iter()
                .filter(|(moved, _)| moves(name, moved) && !has_sign(moved));
            moved.any(|(_, value)| {
                is_beyond(value) || tainted.is_some_and(|(_, values)| values[row] != 0.0)
            })
        };
        let text = match tainted {
            Some(_) => format!("the column `{name}` is mostly beyond {limit}, {mistake}"),
            None => text,
        };
        Caveat::on_points(
            text,
            (0..grid.points() as usize).into_par_iter().map(is_marked).collect(),
        )
    };
    inputs.keys().filter_map(of_parameter).collect()
}

/// A caveat for the shifts of a vol by 100 points or more, which leave it within its limit.
pub fn vol_points(inputs: &Inputs, grid: &Grid) -> Option<Caveat> {
    let is_whole = |name, shock, amount: f64| {
        inputs.role(name) == Some(Role::Vol) && shock == Shock::Shift && amount.abs() >= 1.0
    };
    let has_one = |axis: &Axis| {
        axis.shocks().is_some_and(|(shock, amounts)| is_whole(axis.name, shock, peak(amounts)))
    };
    grid.axes().iter().find(|axis| has_one(axis))?;
    let is_marked = |number| {
        grid.shocks(number..number + 1)
            .into_iter()
            .any(|(name, shock, amounts)| is_whole(name, shock, amounts[0]))
    };
    let text =
        "the `shift` of `vol` is 1 or more, as if it were in percent: write 2 points as 0.02";
    Caveat::on_points(text, (0..grid.points()).into_par_iter().map(is_marked).collect())
}

/// A caveat for dividends that no path meets, because their times are likely in days or months.
pub fn dividend_times(inputs: &Inputs) -> Option<Caveat> {
    let Some(Value::Dividends(dividends)) = inputs.model.get("dividends") else { return None };
    let times = || dividends.iter().map(|dividend| dividend.time);
    let maturity = inputs.parameter("maturity")?;
    let (first, last) = (times().reduce(f64::min)?, times().reduce(f64::max)?);
    (first > maturity.max(FIRST_DIVIDEND) || last > maturity.max(LAST_DIVIDEND)).then(|| {
        Caveat::everywhere(
            "`dividends` has times far beyond the `maturity`, as if they were in days or months: write them in years",
        )
    })
}

fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// A bound on the size of a parameter, and of any asset's, which spares most sweeps a look at every point.
fn reach(inputs: &Inputs, grid: &Grid, name: &str) -> f64 {
    let columns =
        grid.columns().filter(|(moved, _)| moves(name, moved)).map(|(_, values)| peak(values));
    let moved = inputs.parameters().into_iter().filter(|moved| moves(name, moved));
    let start = columns
        .chain(moved.filter_map(|moved| inputs.parameter(moved)).map(f64::abs))
        .fold(0.0, f64::max);
    let mut axes: Vec<_> = grid.axes().iter().filter(|axis| moves(name, axis.name)).collect();
    axes.sort_by_key(|axis| whole_of(axis.name).is_some());
    axes.into_iter().fold(start, |bound, axis| match (axis.shock, peak(&axis.values)) {
        (Some(Shock::Shift), most) => bound + most,
        (Some(Shock::Scale), most) => bound * most.max(1.0),
        (None, most) => bound.max(most),
    })
}

/// Caveats for the prices that are percentages, or that are out of all proportion to the spot.
pub fn prices(inputs: &Inputs, grid: &Grid) -> Vec<Caveat> {
    let (at, mut caveats) = (central(inputs, grid), Vec::new());
    let parameters = inputs.parameters();
    let spots: Vec<&str> =
        parameters.iter().copied().filter(|moved| whole_of(moved) == Some("spot")).collect();
    let is_percentage =
        |name: &str, row| grid.scenarios().is_some_and(|moved| moved.is_percentage(name, row));

    let is_level = |name: &&str| matches!(inputs.role(name), Some(Role::Strike | Role::Level));
    let is_price = |name: &&str| is_level(name) || inputs.role(name) == Some(Role::Spot);
    for name in grid.columns().map(|(name, _)| name).filter(is_price) {
        // Under a spot of 1, a share of the spot is the price.
        let spot =
            |row| if moves("spot", name) { inputs.parameter(name) } else { at(row).get("spot") };
        let text = format!(
            "the column `{name}` has a percentage, and 105% was priced as 1.05: write the price itself"
        );
        caveats.extend(Caveat::on_rows(
            text,
            by_row(grid, |row| is_percentage(name, row) && spot(row) != Some(1.0)),
        ));
    }
    for name in parameters.iter().copied().filter(is_level) {
        let is_marked = |row| {
            let (point, has_sign) =
                (at(row), is_percentage(name, row) || is_percentage("spot", row));
            let prices = point.get(name).zip(underlying(&point, &spots));
            !has_sign
                && prices.is_some_and(|(level, spot)| {
                    // A spot that is near θ₀'s is a price, however far a barrier is from it.
                    let is_moved = point
                        .get("spot")
                        .zip(inputs.parameter("spot"))
                        .is_some_and(|(moved, nominal)| is_moneyness(moved, nominal));
                    is_moneyness(level, spot) || is_moved && is_moneyness(spot, level)
                })
        };
        let text = format!(
            "`{name}` and `spot` are so far apart that one looks like a moneyness or a percentage: write both as prices, and a `scale` of 90% as 0.9"
        );
        caveats.extend(Caveat::on_rows(text, by_row(grid, is_marked)));
    }
    caveats
}

/// Whether `value` looks like a share of the price `other`. A level near zero, or a huge one, is only
/// the usual way to switch a strike or a barrier off.
fn is_moneyness(value: f64, other: f64) -> bool {
    let ratio = (value / other).max(other / value);
    (0.01..1e6).contains(&other)
        && MONEYNESS.iter().any(|(sizes, least)| sizes.contains(&value) && ratio > *least)
}

/// Today's value of what the product is written on. A spread's says nothing of its strike.
fn underlying(point: &Central, spots: &[&str]) -> Option<f64> {
    if spots.len() < 2 {
        return point.get("spot");
    }
    let values = spots.iter().filter_map(|moved| point.get(moved));
    match point.inputs.product.get("underlying") {
        Some(Value::Word("max")) => values.reduce(f64::max),
        Some(Value::Word("min")) => values.reduce(f64::min),
        _ => {
            let weight =
                |asset| point.get(&format!("weights.{asset}")).unwrap_or(1.0 / spots.len() as f64);
            let term = |(asset, spot): (usize, f64)| {
                Some(weight(asset) * spot).filter(|&term| term >= 0.0)
            };
            values.enumerate().map(term).sum()
        }
    }
}
