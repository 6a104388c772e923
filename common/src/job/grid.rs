//! The points of a sweep: the rows of a scenario file, crossed with the axes of `[sweep.grid]`.

use std::sync::Arc;

use arrow_array::{ArrayRef, UInt64Array};
use rayon::prelude::*;
use sdmc_numerics::Contract;
use serde::Serialize;

use super::axis::{Axis, Ladder};
use super::contract::{moved_fault, parameter};
use super::field::{Field, Table};
use super::scenario::Scenarios;
use crate::Result;

/// The points of a sweep. With no scenarios and no axes it is θ₀ alone.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Grid {
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<Arc<Scenarios>>,
    #[serde(rename = "grid")]
    axes: Vec<Axis>,
}

impl Grid {
    /// Reads the keys `scenarios`, `labels` and `grid` of `[sweep]`, and checks every point.
    pub(super) fn read(sweep: &Table, contract: &Contract) -> Result<Self> {
        let table = sweep.get("grid").map(Field::table).transpose()?;
        let keys = table.as_ref().map_or(&[][..], |table| &table.fields);
        let names = keys.iter().map(|(name, field)| parameter(contract, name, field));
        let names: Vec<&str> = names.collect::<Result<_>>()?;
        let (ladders, room) = Ladder::read_all(table.as_ref())?;
        let (scenarios, origin) = Scenarios::read(sweep, contract, room)?.unzip();

        let mut grid = Self { scenarios: scenarios.map(Arc::new), axes: Vec::new() };
        for ((name, ladder), (_, field)) in names.into_iter().zip(ladders).zip(keys) {
            let is_column = grid.columns().any(|(column, _)| column == name);
            grid.axes.push(match ladder.shock {
                _ if !is_column => ladder.around(name, contract.parameter(name).unwrap_or_default()),
                Some(_) => ladder.across_scenarios(name),
                None => {
                    return Err(field.invalid(
                        format!("would overwrite the scenario file's column `{name}`"),
                        "move each row's value with { shift = [...] } or { scale = [...] }, or remove one of the two",
                    ));
                }
            });
        }

        let check = |number| contract.at(grid.at(number)).err().map(|fault| (number, fault));
        let Some((number, fault)) = (0..grid.points()).into_par_iter().find_map_first(check) else {
            return Ok(grid);
        };
        let mut place = format!("point {number}");
        if let Some(origin) = origin {
            let row = grid.row(number);
            let unshocked: Vec<_> = grid.columns().map(|(name, of)| (name, of[row])).collect();
            if let Err(own) = contract.at(unshocked.iter().copied()) {
                return Err(origin.fault(row, &unshocked, &own));
            }
            place = format!("{place}, from {}", origin.row(row));
        }
        Err(moved_fault(table.as_ref().unwrap_or(sweep), &place, &grid.at(number), &fault))
    }

    /// The scenario file's contents, if the job has one.
    pub fn scenarios(&self) -> Option<&Scenarios> {
        self.scenarios.as_deref()
    }

    /// The axes, in the file's order.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The swept parameters, in the order of [`Self::at`].
    pub fn parameters(&self) -> Vec<&'static str> {
        self.at(0).into_iter().map(|(name, _)| name).collect()
    }

    /// The number of points.
    pub fn points(&self) -> u64 {
        self.scenarios().map_or(1, Scenarios::rows) * self.points_per_row()
    }

    /// The swept parameters at a point. The scenario varies slowest, and the last axis fastest.
    pub fn at(&self, number: u64) -> Vec<(&'static str, f64)> {
        let row = self.row(number);
        let mut moved: Vec<_> = self.columns().map(|(name, values)| (name, values[row])).collect();
        let mut stride = self.points_per_row();
        for axis in &self.axes {
            let count = axis.values.len() as u64;
            stride /= count;
            let value = axis.values[(number / stride % count) as usize];
            match (axis.shock, moved.iter_mut().find(|(name, _)| *name == axis.name)) {
                (Some(shock), Some((_, base))) => *base = shock.apply(*base, value),
                _ => moved.push((axis.name, value)),
            }
        }
        moved
    }

    /// The scenario columns that only pass through to the results, at some points.
    pub fn carried(&self, numbers: impl Iterator<Item = u64>) -> Result<Vec<(&str, ArrayRef)>> {
        let Some(scenarios) = self.scenarios() else { return Ok(Vec::new()) };
        let rows = UInt64Array::from_iter_values(numbers.map(|number| self.row(number) as u64));
        scenarios.carried_at(&rows)
    }

    /// The number of distinct walks. Points that differ only in `spot` and `strike` share one.
    pub fn walks(&self) -> u64 {
        let moving = self.axes.iter().filter(|axis| moves_the_walk(axis.name));
        self.scenarios().map_or(1, Scenarios::walks)
            * moving.map(|axis| axis.values.len() as u64).product::<u64>()
    }

    /// The point nearest to θ₀: the nearest scenario, and the nearest value along every axis.
    pub fn nearest(&self, nominal: &Contract) -> u64 {
        let row = self.scenarios().map_or(0, |scenarios| scenarios.nearest(nominal));
        self.axes.iter().fold(row, |number, axis| {
            let aim = match axis.shock {
                Some(shock) => shock.neutral(),
                None => nominal.parameter(axis.name).unwrap_or_default(),
            };
            let gap = |place: &usize| (axis.values[*place] - aim).abs();
            let place =
                (0..axis.values.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
            number * axis.values.len() as u64 + place as u64
        })
    }

    fn points_per_row(&self) -> u64 {
        self.axes.iter().map(|axis| axis.values.len() as u64).product()
    }

    fn row(&self, number: u64) -> usize {
        (number / self.points_per_row()) as usize
    }

    fn columns(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        self.scenarios().into_iter().flat_map(Scenarios::parameters)
    }
}

pub(super) fn moves_the_walk(parameter: &str) -> bool {
    !matches!(parameter, "spot" | "strike")
}
