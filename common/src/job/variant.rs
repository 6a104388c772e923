//! `[[compare]]`: the same sweep under other methods.

use super::design::RECIPES;
use super::field::{Field, Table};
use super::keys::{ENTRY, METHOD, NAME, SAMPLES, TARGET_ERROR, names};
use super::sweep::{Choice, Surroundings};
use super::{Single, Sweep};
use crate::{Error, Result};

/// One line of a comparison.
#[non_exhaustive]
pub struct Variant {
    /// What it is called.
    pub name: String,
    /// The job with its methods, or why they do not suit the job.
    pub job: Result<Single>,
}

/// The job's entries, each of which overrules some keys of `[sweep]`. A fault in one is an error.
pub(super) fn listed(entries: &Field, sweep: Option<&Table>, job: &Single) -> Result<Vec<Variant>> {
    let of_entry = |entry: &Field| {
        let mut table = entry.table_of(&names(&[ENTRY, METHOD]))?;
        let name = NAME.find(Some(&table)).map(Field::text).transpose()?;
        let has_samples = table.get(SAMPLES.name).is_some();
        let inherited = sweep.into_iter().flat_map(|sweep| &sweep.fields);
        table.fields.extend(
            inherited.filter(|(key, _)| !(has_samples && key == TARGET_ERROR.name)).cloned(),
        );
        let job = with_methods(job, Some(&table), Choice::read(Some(&table))?)?;
        let name = name.unwrap_or(job.sweep.estimator.name()).replace(char::is_control, " ");
        Ok(Variant { name, job: Ok(job) })
    };
    entries.list()?.iter().map(of_entry).collect()
}

/// Every estimator, with the rest of `[sweep]` as it is.
pub(super) fn every_estimator(sweep: Option<&Table>, job: &Single) -> Vec<Variant> {
    let sampled = RECIPES.map(|recipe| (recipe.0, Choice::Sampled(recipe)));
    let variant = |(name, choice): (&str, Choice)| Variant {
        name: name.into(),
        job: with_methods(job, sweep, choice).and_then(|job| match job.sweep.estimator.name() {
            used if used == name => Ok(job),
            _ => Err(Error::input(
                "its sample would be every path, as under `full`; use fewer `samples`",
            )),
        }),
    };
    sampled.into_iter().chain([("full", Choice::Full)]).map(variant).collect()
}

fn with_methods(job: &Single, table: Option<&Table>, choice: Choice) -> Result<Single> {
    let Single { inputs, nominal, database, sweep } = job;
    let around =
        Surroundings { inputs, nominal, database, grid: &sweep.grid, remarks: &sweep.remarks };
    let sweep = Sweep::asking(sweep.request.outputs.clone(), table, choice, around)?;
    Ok(Single { sweep, ..job.clone() })
}
