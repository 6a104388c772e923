//! A sweep's anchors: those that the job lists, or those that span its points.

use sdmc_numerics::estimator::spread_out;
use sdmc_numerics::{Contract, Request};

use super::Grid;
use super::field::Field;
use super::parameter::{self, moved_fault};
use crate::Result;

/// Anchors are chosen among this many points of a larger sweep.
const CANDIDATES: u64 = 8192;

/// The parameters in which an anchor differs from θ₀.
pub(super) type Anchor = Vec<(&'static str, f64)>;

pub(super) fn read(field: &Field, contract: &Contract, request: &Request) -> Result<Anchor> {
    let table = field.table_by_asset()?;
    let moved = table
        .fields
        .iter()
        .map(|(name, field)| Ok((parameter::find(contract, name, field)?, field.real()?)));
    let moved: Anchor = moved.collect::<Result<_>>()?;
    (contract.at(moved.clone()).and_then(|point| request.check(&point)))
        .map_err(|fault| moved_fault(contract, &table, "this anchor", &moved, &fault))?;
    Ok(moved)
}

pub(super) fn choose(grid: &Grid, count: u64) -> Vec<Anchor> {
    let numbers = scattered(grid.points(), CANDIDATES);
    let coordinates = |&number: &u64| grid.at(number).into_iter().map(|(_, value)| value).collect();
    let candidates: Vec<Vec<f64>> = numbers.iter().map(coordinates).collect();
    spread_out(&candidates, count as usize)
        .into_iter()
        .map(|place| grid.at(numbers[place]))
        .collect()
}

/// The numbers of all `points`, or of `most` that are scattered among them.
pub fn scattered(points: u64, most: u64) -> Vec<u64> {
    // A prime above any sweep's size visits the points in a scattered order, and none twice.
    let number = |i: u64| if points <= most { i } else { i * 2_654_435_761 % points };
    (0..points.min(most)).map(number).collect()
}
