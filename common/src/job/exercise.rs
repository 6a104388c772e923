//! `exercise` and `branches`: how a right to exercise is valued.

use sdmc_numerics::{Exercise, Request};

use super::field::Table;
use super::keys::{BRANCHES, ESTIMATOR, EXERCISE};
use super::sweep::{Choice, Surroundings};
use crate::Result;

/// Sets them in a request. In a book they apply to the trades that have a right.
pub(super) fn read(
    table: Option<&Table>,
    choice: Choice,
    around: Surroundings,
    request: &mut Request,
) -> Result<()> {
    let Surroundings { nominal, database, .. } = around;
    let (exercise, branches) =
        (EXERCISE.variant(table)?.unwrap_or_default(), BRANCHES.count(table)?);
    let Some(field) = EXERCISE.find(table).filter(|_| exercise != Exercise::Regression) else {
        let remedy = "add `exercise = \"random-tree\"` or \"mesh\", or remove it";
        return BRANCHES
            .find(table)
            .map_or(Ok(()), |field| Err(field.invalid("is for a tree or a mesh", remedy)));
    };
    match (nominal.is_exercisable(), choice, ESTIMATOR.find(table)) {
        (false, ..) if database.is_held => Ok(()),
        (false, ..) => {
            Err(field.invalid("is given, but the product has no right to exercise", "remove it"))
        }
        (true, Choice::Sampled(_), Some(estimator)) => Err(estimator.invalid(
            "draws a sample, and a tree or a mesh takes every path",
            "remove it, or use \"full\"",
        )),
        (true, ..) => {
            request.exercise = exercise;
            request.branches = Some(branches.map_or_else(
                || request.usual_branches(nominal, database.paths),
                |given| given as u32,
            ));
            Ok(())
        }
    }
}
