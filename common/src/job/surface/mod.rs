//! A volatility surface: a table in the job, or a file that the job names.
//!
//! The user's own process writes the file's table into the job's text, in place of its name. So the
//! surface goes wherever the text goes, and no other process looks for the file.

mod implied;
mod nodes;

use std::path::PathBuf;

use sdmc_numerics::MODELS;
use sdmc_numerics::terms::{Shape, Surface};
use toml::de::{DeTable, DeValue};

use super::Source;
use super::field::Field;
use super::scenario::{Room, Sheet, fetch, refusal};
use super::shelf::Shelf;
use crate::{Error, Result};
use nodes::Nodes;

const FORM: &str = "{ times = [0, 1], spots = [90, 110], vols = [[0.22, 0.2], [0.21, 0.2]] }";

/// Reads the table that a job has, or that [`embed`] has put there.
pub(super) fn read(field: &Field) -> Result<Surface> {
    if field.text().is_ok() {
        return Err(field.invalid(
            "names a file that did not come with the job",
            "send the job with `sdmc submit`, which attaches the file",
        ));
    }
    if !field.is_table() {
        return Err(field.invalid(
            "must be a file's name or a table",
            format!("name a CSV of time, spot and vol, in \"quotes\", or write {FORM}"),
        ));
    }
    let Written { times, spots, vols, .. } = Written::read(field)?;
    Surface::new(times, spots, vols).map_err(|fault| field.error(fault.problem, fault.remedy))
}

/// Reads the file that `field` names, for an asset of a book.
pub(super) fn of_sheet(sheet: &Sheet, field: &Field) -> Result<Surface> {
    if implied::is_suggested(sheet) {
        return Err(field.invalid(
            "names a file that speaks of implied vols",
            "name it as `implied_vols` in place of `surface`, or give local vols and call them so",
        ));
    }
    let Nodes { times, spots, vols } = Nodes::read(sheet)?;
    Surface::new(times, spots, vols).map_err(|fault| field.error(fault.problem, fault.remedy))
}

/// A surface's table, not yet checked.
pub(super) struct Written {
    pub times: Vec<f64>,
    pub spots: Vec<f64>,
    pub vols: Vec<Vec<f64>>,
    /// Whether its file spoke of implied vols. That changes no price, and gives every row a warning.
    pub is_implied: bool,
}

impl Written {
    pub fn read(field: &Field) -> Result<Self> {
        let table = field.table_of(&["times", "spots", "vols", "implied"])?;
        let remedy = format!("write a surface as {FORM}, with a row of vols for each time");
        let part = |name| table.require(name, &remedy);
        let row = |row: &Field| match row.is_list() {
            true => row.reals(),
            false => Err(row.invalid("must be a list of rows", &remedy)),
        };
        Ok(Self {
            times: part("times")?.reals()?,
            spots: part("spots")?.reals()?,
            vols: part("vols")?.list()?.iter().map(row).collect::<Result<_>>()?,
            is_implied: table.get("implied").map_or(Ok(false), Field::flag)?,
        })
    }
}

/// The job's text with the table of the surface file that it names, from the `shelf`, and the
/// paths that were read. Every line keeps its number.
///
/// It is `None` if the job names no such file, or is faulty elsewhere, which is left to its reader.
pub(super) fn embed(source: &Source, shelf: Shelf) -> Result<Option<(String, Vec<PathBuf>)>> {
    let Ok(document) = DeTable::parse(&source.text) else { return Ok(None) };
    let document = DeValue::Table(document.into_inner());
    let request = || {
        let model = Field::root(source, &document).table().ok()?.get("model")?.table().ok()?;
        let kind = model.get("kind")?.choice(MODELS.iter().map(|kind| (kind.name, kind))).ok()?;
        let key = kind.keys.iter().find(|key| matches!(key.shape, Shape::Surface))?;
        let field = model.get(key.name)?.clone();
        Some((field.text().ok()?, field))
    };
    let Some((name, field)) = request() else { return Ok(None) };
    let room = Room {
        bytes: Source::MAX_BYTES,
        too_large,
        ..Room::for_scenarios(super::axis::MAX_POINTS)
    };
    let (bytes, paths) = fetch(&field, field.text()?, shelf, room)?;
    let sheet = Sheet::read(name, &bytes, room)?;
    let Nodes { times, spots, vols } = Nodes::read(&sheet)?;
    let implied = if implied::is_suggested(&sheet) { ", implied = true" } else { "" };

    let rows: Vec<String> = vols.iter().map(|row| list(row)).collect();
    let (times, spots, rows) = (list(&times), list(&spots), rows.join(","));
    let breaks = "\n".repeat(source.text[field.span()].matches('\n').count());
    let table = format!("{{ times = {times}, spots = {spots}, vols = [{rows}{breaks}]{implied} }}");
    let mut text = source.text.clone();
    text.replace_range(field.span(), &table);
    Ok(Some((text, paths)))
}

fn too_large(name: &str) -> Error {
    let problem = "it is too large: a surface file holds at most 16 MiB";
    refusal(name, problem, "keep only the columns time, spot and vol")
}

/// Each number reads back with the same bits. Spaces would count against the job's tokens.
fn list(numbers: &[f64]) -> String {
    let numbers: Vec<String> = numbers.iter().map(|number| format!("{number:?}")).collect();
    format!("[{}]", numbers.join(","))
}
