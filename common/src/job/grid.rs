//! The points of a sweep: the rows of a scenario file, crossed with the axes of `[sweep.grid]`.

use std::sync::Arc;

use arrow_array::{ArrayRef, UInt64Array};
use rayon::prelude::*;
use sdmc_numerics::terms::Fault;
use sdmc_numerics::{Inputs, Point};
use serde::Serialize;

use super::Place;
use super::axis::{Axis, Ladder, Shock};
use super::field::{Field, Table};
use super::parameter::{self, blame, compound_remedy, moved_fault, moves, whole_of};
use super::scenario::{Axes, Scenarios};
use crate::Result;

/// The points of a sweep. With no scenarios and no axes it is θ₀ alone.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Grid {
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<Arc<Scenarios>>,
    #[serde(rename = "grid")]
    axes: Vec<Axis>,
    /// The compound parameters that are scaled. The axes' values do not tell that from a shift.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    scaled: Vec<&'static str>,
    #[serde(skip)]
    walks_per_row: Option<u64>,
}

impl Grid {
    /// Reads the keys `scenarios`, `labels` and `grid` of `[sweep]`, and checks every point.
    pub(super) fn read(sweep: &Table, inputs: &Inputs) -> Result<Self> {
        let table = sweep.get("grid").map(Field::table_by_asset).transpose()?;
        let keys = table.as_ref().map_or(&[][..], |table| &table.fields);
        let names = keys.iter().map(|(name, field)| parameter::find(inputs, name, field));
        let names: Vec<&str> = names.collect::<Result<_>>()?;
        let (ladders, room) = Ladder::read_all(table.as_ref())?;
        let listed = names.iter().zip(&ladders).filter(|(_, ladder)| ladder.shock.is_none());
        let listed: Vec<&str> = listed.map(|(name, _)| *name).collect();
        let (scenarios, origin) =
            Scenarios::read(sweep, inputs, Axes { swept: &names, listed: &listed }, room)?.unzip();

        let mut grid = Self { scenarios: scenarios.map(Arc::new), ..Self::default() };
        for ((&name, ladder), (_, field)) in names.iter().zip(ladders).zip(keys) {
            if ladder.shock.is_none() {
                grid.check_absolute(name, field, inputs)?;
            } else if ladder.shock == Some(Shock::Scale) && inputs.is_compound(name) {
                grid.scaled.push(name);
            }
            let other_axes = names.iter().copied().filter(|&other| other != name);
            let is_combined = (grid.columns().map(|(column, _)| column).chain(other_axes))
                .any(|other| moves(name, other) || moves(other, name));
            let nominal = inputs.parameter(name).unwrap_or_default();
            grid.axes.push(match is_combined {
                true => ladder.combined(name, nominal),
                false => ladder.around(name, nominal),
            });
        }
        let moving = grid.axes.iter().filter(|axis| inputs.moves_the_walk(axis.name));
        grid.walks_per_row = Some(moving.map(|axis| axis.values.len() as u64).product());

        let check = |number| grid.point(inputs, number).err().map(|fault| (number, fault));
        let Some((number, fault)) = (0..grid.points()).into_par_iter().find_map_first(check) else {
            return Ok(grid);
        };
        let mut place = format!("point {number}");
        if let Some(origin) = origin {
            let row = grid.row(number);
            let unshocked: Vec<_> = grid.columns().map(|(name, of)| (name, of[row])).collect();
            if let Err(in_row) = inputs.at(unshocked.iter().copied()) {
                return Err(origin.fault(row, blame(inputs, &unshocked, &in_row), &in_row));
            }
            place = format!("{place}, from {}", origin.row(row));
        }
        let table = table.as_ref().unwrap_or(sweep);
        Err(moved_fault(inputs, table, &place, &grid.at(number), &fault))
    }

    /// A trade's points, with one in each row of some columns. A point that is not valid comes with its number.
    pub(super) fn of_points(
        inputs: &Inputs,
        columns: Vec<(&'static str, Vec<f64>)>,
        scaled: Vec<&'static str>,
    ) -> Result<Self, (u64, Fault)> {
        let scenarios =
            (!columns.is_empty()).then(|| Arc::new(Scenarios::of_values(inputs, columns)));
        let grid = Self { scenarios, scaled, ..Self::default() };
        (0..grid.points()).try_for_each(|number| {
            grid.point(inputs, number).map(drop).map_err(|fault| (number, fault))
        })?;
        Ok(grid)
    }

    /// Refuses an axis that lists a parameter's values, where one value cannot stand for it.
    fn check_absolute(&self, name: &str, field: &Field, inputs: &Inputs) -> Result<()> {
        if inputs.is_compound(name) {
            return Err(field.invalid(
                format!("gives single values, but the nominal `{name}` holds many numbers"),
                compound_remedy(inputs, name),
            ));
        }
        match self.columns().find(|(column, _)| moves(name, column)) {
            None => Ok(()),
            Some((column, _)) => Err(field.invalid(
                format!("would overwrite the scenario file's column `{column}`"),
                "move each row's value with { shift = [...] } or { scale = [...] }, or remove one of the two",
            )),
        }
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
    ///
    /// The row comes first, then the axes of whole parameters, then those of one asset's own. So
    /// `spot` moves a `spot.0` too, and each holds the value that is used.
    pub fn at(&self, number: u64) -> Vec<(&'static str, f64)> {
        let row = self.row(number);
        let mut moved: Vec<_> = self.columns().map(|(name, values)| (name, values[row])).collect();
        let columns = moved.len();
        for axis in &self.axes {
            if moved[..columns].iter().all(|(column, _)| *column != axis.name) {
                let whole = moved[..columns].iter().find(|(column, _)| moves(column, axis.name));
                moved.push((axis.name, whole.map_or(axis.nominal, |(_, value)| *value)));
            }
        }
        for is_of_one_asset in [false, true] {
            let mut stride = self.points_per_row();
            for axis in &self.axes {
                let count = axis.values.len() as u64;
                stride /= count;
                if whole_of(axis.name).is_some() != is_of_one_asset {
                    continue;
                }
                let value = axis.values[(number / stride % count) as usize];
                for (_, base) in moved.iter_mut().filter(|(name, _)| moves(axis.name, name)) {
                    *base = axis.shock.map_or(value, |shock| shock.apply(*base, value));
                }
            }
        }
        moved
    }

    /// All that a point sets: those parameters, and its row's own words.
    pub fn place(&self, number: u64) -> Place {
        let words = self.scenarios().map(|scenarios| scenarios.words_at(self.row(number)));
        Place { parameters: self.at(number), words: words.unwrap_or_default() }
    }

    /// The point of that number, checked.
    pub(super) fn point(&self, nominal: &Inputs, number: u64) -> Result<Point, Fault> {
        self.place(number).point(nominal, self)
    }

    /// The curves, lists, matrices and surfaces that it scales. It shifts any others.
    pub fn scaled(&self) -> &[&'static str] {
        &self.scaled
    }

    /// For each axis with a `shift` or a `scale`: its parameter, which it is, and its amount at some points.
    pub(crate) fn shocks(
        &self,
        numbers: impl Iterator<Item = u64> + Clone,
    ) -> Vec<(&'static str, Shock, Vec<f64>)> {
        let mut stride = self.points_per_row();
        let of_axis = |axis: &Axis| {
            let count = axis.values.len() as u64;
            stride /= count;
            let (shock, amounts) = axis.shocks()?;
            let amounts = numbers.clone().map(|number| amounts[(number / stride % count) as usize]);
            Some((axis.name, shock, amounts.collect()))
        };
        self.axes.iter().filter_map(of_axis).collect()
    }

    /// The scenario columns that only pass through to the results, at some points.
    pub fn carried(&self, numbers: impl Iterator<Item = u64>) -> Result<Vec<(&str, ArrayRef)>> {
        let Some(scenarios) = self.scenarios() else { return Ok(Vec::new()) };
        let rows = UInt64Array::from_iter_values(numbers.map(|number| self.row(number) as u64));
        scenarios.carried_at(&rows)
    }

    /// The number of distinct walks. Points that differ only in the spot and in the payoff's levels share one.
    pub fn walks(&self) -> u64 {
        self.scenarios().map_or(1, Scenarios::walks) * self.walks_per_row.unwrap_or(1)
    }

    /// The point nearest to θ₀: the nearest scenario, and the nearest value along every axis.
    pub fn nearest(&self, nominal: &Inputs) -> u64 {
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

    pub(super) fn points_per_row(&self) -> u64 {
        self.axes.iter().map(|axis| axis.values.len() as u64).product()
    }

    pub(super) fn row(&self, number: u64) -> usize {
        (number / self.points_per_row()) as usize
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = (&'static str, &[f64])> {
        self.scenarios().into_iter().flat_map(Scenarios::parameters)
    }
}
