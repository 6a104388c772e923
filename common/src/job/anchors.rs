//! A sweep's anchors: those that the job lists, or those that span its points.

use std::collections::BTreeSet;

use sdmc_numerics::Inputs;
use sdmc_numerics::estimator::spread_out;

use super::field::Field;
use super::parameter::{self, moved_fault};
use super::{Grid, Place, Sweep};
use crate::Result;

/// Anchors are chosen among this many points of a larger sweep.
const CANDIDATES: u64 = 8192;

pub(super) fn read(field: &Field, inputs: &Inputs, sweep: &Sweep) -> Result<Place> {
    let table = field.table_by_asset()?;
    let moved = table
        .fields
        .iter()
        .map(|(name, field)| Ok((parameter::find(inputs, name, field)?, field.real()?)));
    let place = Place { parameters: moved.collect::<Result<_>>()?, ..Place::default() };
    (place.point(inputs, &sweep.grid).and_then(|point| sweep.request.check(&point)))
        .map_err(|fault| moved_fault(inputs, &table, "this anchor", &place.parameters, &fault))?;
    Ok(place)
}

pub(super) fn choose(grid: &Grid, count: u64) -> Vec<Place> {
    spanning(grid, count).into_iter().map(|number| grid.place(number)).collect()
}

/// The numbers of up to `count` points that span a grid. A put is a poor control for a call, so each word is a
/// coordinate too.
pub(crate) fn spanning(grid: &Grid, count: u64) -> Vec<u64> {
    let numbers = scattered(grid.points(), CANDIDATES);
    let places: Vec<Place> = numbers.iter().map(|&number| grid.place(number)).collect();
    let words: BTreeSet<_> = places.iter().flat_map(|place| &place.words).collect();
    let coordinates = |place: &Place| {
        let has = words.iter().map(|word| f64::from(place.words.contains(word)));
        place.parameters.iter().map(|(_, value)| *value).chain(has).collect()
    };
    let candidates: Vec<Vec<f64>> = places.iter().map(coordinates).collect();
    spread_out(&candidates, count as usize).into_iter().map(|at| numbers[at]).collect()
}

/// The numbers of all `points`, or of `most` that are scattered among them.
pub fn scattered(points: u64, most: u64) -> Vec<u64> {
    // A prime above any sweep's size visits the points in a scattered order, and none twice.
    let number = |i: u64| if points <= most { i } else { i * 2_654_435_761 % points };
    (0..points.min(most)).map(number).collect()
}
