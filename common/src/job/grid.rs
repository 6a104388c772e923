//! `[sweep.grid]`: the points of a sweep, as the product of some axes.

use rayon::prelude::*;
use sdmc_numerics::Contract;
use serde::Serialize;

use super::contract::{moved_fault, parameter};
use super::field::Field;
use crate::Result;

/// The most points in a sweep.
pub const MAX_POINTS: u64 = 10_000_000;

/// The points of a sweep. With no axes it is θ₀ alone.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(transparent)]
pub struct Grid {
    axes: Vec<Axis>,
}

/// One swept parameter.
#[derive(Clone, Debug, Serialize)]
pub struct Axis {
    /// The parameter.
    pub name: &'static str,
    /// Its values.
    pub values: Vec<f64>,
}

impl Grid {
    pub(super) fn read(field: &Field, contract: &Contract) -> Result<Self> {
        let table = field.table()?;
        let mut grid = Self::default();
        for (name, field) in &table.fields {
            let name = parameter(contract, name, field)?;
            let nominal = contract.parameter(name).unwrap_or_default();
            grid.axes.push(Axis {
                name,
                values: read_axis(field, nominal, MAX_POINTS / grid.points())?,
            });
        }
        let check = |number| contract.at(grid.at(number)).err().map(|fault| (number, fault));
        match (0..grid.points()).into_par_iter().find_map_first(check) {
            Some((number, fault)) => {
                Err(moved_fault(&table, &format!("point {number}"), &grid.at(number), &fault))
            }
            None => Ok(grid),
        }
    }

    /// The axes, in the file's order.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The number of points.
    pub fn points(&self) -> u64 {
        self.axes.iter().map(|axis| axis.values.len() as u64).product()
    }

    /// The swept parameters at a point. The last axis varies fastest.
    pub fn at(&self, number: u64) -> Vec<(&'static str, f64)> {
        let mut stride = self.points();
        let value = |axis: &Axis| {
            let count = axis.values.len() as u64;
            stride /= count;
            (axis.name, axis.values[(number / stride % count) as usize])
        };
        self.axes.iter().map(value).collect()
    }

    /// The point nearest to θ₀ along every axis.
    pub fn nearest(&self, nominal: &Contract) -> u64 {
        self.axes.iter().fold(0, |number, axis| {
            let gap = |place: &usize| {
                (axis.values[*place] - nominal.parameter(axis.name).unwrap_or_default()).abs()
            };
            let place =
                (0..axis.values.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
            number * axis.values.len() as u64 + place as u64
        })
    }
}

fn read_axis(field: &Field, nominal: f64, room: u64) -> Result<Vec<f64>> {
    if !field.is_table() {
        return read_values(field, room);
    }
    let table = field.table_of(&["from", "to", "points", "scale", "shift"])?;
    let moved = |by: &Field, apply: fn(f64, f64) -> f64| -> Result<Vec<f64>> {
        if table.fields.len() > 1 {
            return Err(by.invalid(
                "must stand alone",
                "use one of `scale`, `shift`, or `from`, `to` and `points`",
            ));
        }
        let values = read_values(by, room)?.into_iter().map(|amount| apply(nominal, amount));
        Ok(values
            .map(|value| if value == nominal { value } else { tidy(value, nominal) })
            .collect())
    };
    match (table.get("scale"), table.get("shift")) {
        (Some(scale), _) => moved(scale, |nominal, factor| nominal * factor),
        (_, Some(shift)) => moved(shift, |nominal, step| nominal + step),
        _ => read_values(field, room),
    }
}

/// A number, a list, or `{ from, to, points }`.
fn read_values(field: &Field, room: u64) -> Result<Vec<f64>> {
    let fits = |count: u64| match count {
        0 => Err(field.invalid("has no values", "list at least one, or remove the key")),
        _ if count > room => Err(field.invalid(
            format!("takes the grid past {MAX_POINTS} points"),
            "use fewer values, or several jobs",
        )),
        _ => Ok(()),
    };
    if !field.is_table() {
        let values = if field.is_list() { field.reals()? } else { vec![field.real()?] };
        return fits(values.len() as u64).map(|()| values);
    }
    let table = field.table_of(&["from", "to", "points"])?;
    let part = |name| table.require(name, "write a range as { from = 0.1, to = 0.3, points = 21 }");
    let (from, to, count) =
        (part("from")?.real()?, part("to")?.real()?, part("points")?.count(1..=MAX_POINTS)?);
    fits(count)?;
    if count == 1 && from != to {
        return Err(field.invalid(
            "has one point but two ends",
            "use more points, or give the one value alone",
        ));
    }
    let value = |i: u64| match i {
        0 => from,
        _ if i == count - 1 => to,
        _ => tidy(
            from + (to - from) * (i as f64 / (count - 1) as f64),
            if from * to < 0.0 { to - from } else { 0.0 },
        ),
    };
    Ok((0..count).map(value).collect())
}

/// The decimal that the user meant: 50 × 1.1 is 55 and not 55.00000000000001, so that results can
/// be filtered by equality. `operand` is the size of what may have cancelled.
fn tidy(value: f64, operand: f64) -> f64 {
    if value.abs() < 1e-14 * operand.abs() {
        return 0.0;
    }
    let cancelled = (operand / value).abs() > 10.0;
    format!("{value:.*e}", if cancelled { 11 } else { 13 }).parse().unwrap_or(value)
}
