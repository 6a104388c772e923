//! The files that a book's job names. The user's own process reads them, and they travel as one bundle in the
//! place of a scenario file.

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;

use bytes::{Buf, BufMut, Bytes};

use super::risk::{self, Origin};
use super::rows::Rows;
use crate::job::Source;
use crate::job::field::{Field, Table};
use crate::job::scenario::{Room, Sheet, fetch, refusal};
use crate::job::shelf::Shelf;
use crate::{Error, Result};

const MAGIC: &[u8] = b"sdmc files 1\n";

/// The keys of an asset that may name a file, also in a cell of the file of assets.
pub(super) const ASSET_FILES: [&str; 4] = ["holidays", "surface", "dividends", "implied_vols"];

/// Twenty years of daily closes for a thousand assets, one to a row, or a column for each of two thousand.
const ROOM: Room = Room { rows: 6_000_000, columns: 2048, bytes: 256 << 20, too_large };

fn too_large(name: &str) -> Error {
    refusal(
        name,
        "it is too large: each of a book's files holds at most 256 MiB",
        "keep only what the book needs",
    )
}

/// The fields whose text is the name of a table's file.
fn naming<'a>(root: &Table<'a>) -> Result<Vec<Field<'a>>> {
    let table = |name: &str| root.get(name).and_then(|field| field.table().ok());
    let of = |table: Option<Table<'a>>, keys: &[&str]| -> Vec<Field<'a>> {
        let fields = table.into_iter().flat_map(|table| table.fields);
        fields.filter(|(key, _)| keys.contains(&key.as_str())).map(|(_, field)| field).collect()
    };
    let mut fields = of(table("market"), &["rate", "correlation", "closes", "holidays", "assets"]);
    let assets = of(table("market"), &["assets"]).into_iter().flat_map(|assets| assets.table());
    for (_, asset) in assets.flat_map(|assets| assets.fields) {
        fields.extend(of(asset.table().ok(), &ASSET_FILES));
    }
    fields.extend(of(table("sweep"), &["scenarios"]));
    fields.extend(of(table("book"), &["trades"]).iter().flat_map(Field::one_or_list));
    fields.retain(Field::is_text);
    for field in of(table("risk"), &["scenarios"]) {
        if field.text().is_ok_and(|text| Origin::of(text) == Origin::File) {
            risk::check_spelling(&field)?;
            fields.push(field);
        }
    }
    Ok(fields)
}

/// The bundle of all that a job names, from the `shelf`, and the paths that were read.
pub(in crate::job) fn bundle(root: &Table, shelf: Shelf) -> Result<(Bytes, Vec<PathBuf>)> {
    let (mut files, mut paths) = (BTreeMap::new(), Vec::new());
    let named = naming(root)?.into_iter().map(|field| Ok((field.text()?.to_string(), field)));
    let mut wanted: VecDeque<_> = named.collect::<Result<_>>()?;
    while let Some((name, field)) = wanted.pop_front() {
        if files.contains_key(&name) {
            continue;
        }
        let (bytes, read) = fetch(&field, &name, shelf, ROOM)?;
        if field.key == "assets" && field.text()? == name {
            let rows = Rows::new(Sheet::read(&name, &bytes, ROOM)?)?;
            let columns = ASSET_FILES.into_iter().filter_map(|key| rows.find(&[key]));
            let cells = columns.flat_map(|column| (0..rows.len()).map(move |row| (row, column)));
            let cells = cells.filter_map(|(row, column)| rows.cell(row, column));
            wanted.extend(cells.map(|cell| (cell.text.into(), field.clone())));
        }
        files.insert(name, bytes);
        paths.extend(read);
        if files.values().map(Bytes::len).sum::<usize>()
            > Source::MAX_SCENARIO_BYTES - Source::MAX_BYTES
        {
            return Err(field.invalid(
                "takes the job's files past 1 GiB together",
                "keep only what the book needs",
            ));
        }
    }
    let mut bundle = MAGIC.to_vec();
    for part in files.iter().flat_map(|(name, bytes)| [name.as_bytes(), bytes]) {
        bundle.put_u64_le(part.len() as u64);
        bundle.put_slice(part);
    }
    Ok((bundle.into(), paths))
}

/// The table in a file whose name comes from a field.
pub(super) fn sheet(field: &Field, name: &str) -> Result<Sheet> {
    let bundle = field.source().scenarios.as_ref().filter(|bundle| bundle.starts_with(MAGIC));
    let mut rest = bundle.map(|bundle| bundle.slice(MAGIC.len()..)).unwrap_or_default();
    let mut next = || {
        let length = usize::try_from(rest.try_get_u64_le().ok()?).ok()?;
        (length <= rest.len()).then(|| rest.split_to(length))
    };
    while let Some((file, bytes)) = next().zip(next()) {
        if file == name.as_bytes() {
            return Sheet::read(name, &bytes, ROOM);
        }
    }
    Err(field.invalid(
        "names a file that did not come with the job",
        "send the job with `sdmc submit`, which attaches the file",
    ))
}

pub(super) fn rows(field: &Field) -> Result<Rows> {
    Rows::new(sheet(field, field.text()?)?)
}
