//! Where a job and the files that it names are found.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use toml::de::{DeTable, DeValue};

use super::Source;
use super::field::Field;
use crate::{Error, Result};

/// What stands for the run's date, in a file's name and as the market's `date`.
pub const DATE: &str = "{date}";

/// Files that are read in place of others, by the names of those. Errors and results keep to the names.
pub type StandIns = BTreeMap<String, PathBuf>;

/// Makes a local copy of what a URL names, unless that has over so many bytes.
pub type Download<'a> = &'a dyn Fn(&str, u64) -> Result<PathBuf>;

/// What the user's own process brings to the reading of a job.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Reader<'a> {
    /// The job itself may have one too.
    pub stand_ins: &'a StandIns,
    /// What [`DATE`] stands for.
    pub date: NaiveDate,
    /// How it gets a file that is named by a URL.
    pub download: Download<'a>,
}

impl<'a> Reader<'a> {
    /// One that reads only local files, today in UTC.
    pub fn new(stand_ins: &'a StandIns) -> Self {
        let download = &|_: &str, _| Err(Error::input("only the sdmc command reads URLs"));
        Self { stand_ins, date: chrono::Utc::now().date_naive(), download }
    }
}

/// A job file's folder, and its reader.
#[derive(Clone, Copy)]
pub(super) struct Shelf<'a> {
    pub folder: &'a Path,
    pub reader: Reader<'a>,
}

impl Shelf<'_> {
    /// The local file or folder for a name that comes from `field`. It may have up to `most` bytes.
    pub fn find(self, field: &Field, name: &str, most: usize) -> Result<PathBuf> {
        if let Some(stand_in) = self.reader.stand_ins.get(name) {
            return Ok(stand_in.clone());
        }
        let name = name.replace(DATE, &self.reader.date.to_string());
        if !name.contains("://") {
            return Ok(self.folder.join(name));
        }
        // The job's line is not quoted, in case the URL holds a password.
        let place = format!("{}: `{}`", field.source().name, field.path);
        (self.reader.download)(&name, most as u64).map_err(|error| error.during(place))
    }
}

/// The job's text with the run's date as its market's, if it asks for that. Every process must see one date.
pub(super) fn embed_date(source: &Source, shelf: Shelf) -> Result<Option<(String, Vec<PathBuf>)>> {
    let Ok(document) = DeTable::parse(&source.text) else { return Ok(None) };
    let document = DeValue::Table(document.into_inner());
    let request = || {
        let market = Field::root(source, &document).table().ok()?.get("market")?.table().ok()?;
        market
            .get("date")
            .filter(|field| field.text().is_ok_and(|text| text == DATE))
            .map(Field::span)
    };
    Ok(request().map(|span| {
        let breaks = "\n".repeat(source.text[span.clone()].matches('\n').count());
        let mut text = source.text.clone();
        text.replace_range(span, &format!("{}{breaks}", shelf.reader.date));
        (text, Vec::new())
    }))
}
