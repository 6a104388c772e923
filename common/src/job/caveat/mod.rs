//! Warnings about input that can be priced, but may not mean what its author took it to mean.
//!
//! They follow from the job alone, so every process finds the same. Their texts hold no cell's value,
//! since a summary counts rows by the text.

mod correlation;
mod surface;
mod units;

use std::sync::Arc;

use rayon::prelude::*;
use sdmc_numerics::terms::Terms;
use sdmc_numerics::{Inputs, Point};
use serde::ser::{Serialize, SerializeMap, Serializer};
use xxhash_rust::xxh3::Xxh3;

use super::Grid;
use super::field::Table;

/// Stands between the warnings of one row, and in none of them.
pub(crate) const WARNING_SEPARATOR: &str = " | ";

/// A warning about the input, and the points that it concerns.
#[derive(Clone, Debug)]
pub struct Caveat {
    text: String,
    reach: Reach,
}

#[derive(Clone, Debug)]
enum Reach {
    Everywhere,
    /// By the row of the scenario file. A sweep with none has one row.
    Rows(Arc<[bool]>),
    Points(Arc<[bool]>),
}

/// All the caveats of a job whose text is `root`.
pub(super) fn find(root: &Table, inputs: &Inputs, nominal: &Point, grid: &Grid) -> Vec<Caveat> {
    let mut caveats =
        grid.scenarios().map(|scenarios| scenarios.caveats().to_vec()).unwrap_or_default();
    caveats.extend(units::prices(inputs, grid));
    caveats.extend(units::fractions(inputs, grid));
    caveats.extend(units::vol_points(inputs, grid));
    caveats.extend(units::dividend_times(inputs));
    caveats.extend(surface::find(root, inputs, grid));
    caveats.extend(correlation::replaced(inputs, grid));
    caveats.extend(late_payment(nominal));
    caveats
}

fn late_payment(nominal: &Point) -> Option<Caveat> {
    nominal.keeps_a_late_payment().then(|| {
        Caveat::everywhere(
            "the script makes a payment before a right to end the contract, and dates it well after, so it is paid even if that right is used; if the right should cancel it, make it after the right",
        )
    })
}

/// The texts of those of a trade in today's market.
pub(super) fn of_trade(inputs: &Inputs, nominal: &Point) -> Vec<String> {
    let today = Grid::default();
    let caveats = units::prices(inputs, &today).into_iter().chain(units::fractions(inputs, &today));
    let members = inputs.model.members().iter().flat_map(|member| {
        units::fractions(&Inputs::new(Terms::clone(member), inputs.product.clone()), &today)
    });
    let caveats = caveats
        .chain(members)
        .chain(correlation::replaced(inputs, &today))
        .chain(late_payment(nominal));
    let mut texts = Vec::new();
    for Caveat { text, .. } in caveats {
        texts.extend((!texts.contains(&text)).then_some(text));
    }
    texts
}

impl Caveat {
    fn new(text: impl AsRef<str>, reach: Reach) -> Self {
        // A column's name may hold anything.
        Self { text: text.as_ref().replace('|', "/"), reach }
    }

    pub(super) fn everywhere(text: impl AsRef<str>) -> Self {
        Self::new(text, Reach::Everywhere)
    }

    /// `None` if it concerns no row.
    pub(super) fn on_rows(text: impl AsRef<str>, rows: Vec<bool>) -> Option<Self> {
        rows.contains(&true).then(|| Self::new(text, Reach::Rows(rows.into())))
    }

    fn on_points(text: impl AsRef<str>, points: Vec<bool>) -> Option<Self> {
        points.contains(&true).then(|| Self::new(text, Reach::Points(points.into())))
    }

    /// What is doubtful, and the remedy.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it concerns a point of its job's grid.
    pub fn concerns(&self, grid: &Grid, number: u64) -> bool {
        match &self.reach {
            Reach::Everywhere => true,
            Reach::Rows(rows) => rows[grid.row(number)],
            Reach::Points(points) => points[number as usize],
        }
    }
}

/// The resolved job has a digest in place of the rows.
impl Serialize for Caveat {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("text", &self.text)?;
        if let Reach::Rows(marks) | Reach::Points(marks) = &self.reach {
            let mut digest = Xxh3::new();
            marks.iter().for_each(|&mark| digest.update(&[mark.into()]));
            map.serialize_entry("digest", &format!("{:032x}", digest.digest128()))?;
        }
        map.end()
    }
}

/// Each row's value of a parameter, at the row's point that is nearest to θ₀. A ladder may go as far
/// as it likes from there, and shows no mistake by that.
fn central<'a>(inputs: &'a Inputs, grid: &'a Grid) -> impl Fn(usize) -> Central<'a> + Sync {
    let (each, offset) = (grid.points_per_row(), grid.nearest(inputs) % grid.points_per_row());
    move |row| Central { inputs, moved: grid.at(row as u64 * each + offset) }
}

struct Central<'a> {
    inputs: &'a Inputs,
    moved: Vec<(&'static str, f64)>,
}

impl Central<'_> {
    fn get(&self, parameter: &str) -> Option<f64> {
        let moved = self.moved.iter().find(|(name, _)| *name == parameter);
        moved.map(|(_, value)| *value).or_else(|| self.inputs.parameter(parameter))
    }
}

/// Marks each row of the scenario file.
fn by_row(grid: &Grid, is_marked: impl Fn(usize) -> bool + Sync + Send) -> Vec<bool> {
    (0..(grid.points() / grid.points_per_row()) as usize).into_par_iter().map(is_marked).collect()
}
