//! Loads the scenario file that a job names. Only the user's own process does this: a coordinator
//! and its workers are sent the bytes.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use bytes::Bytes;
use toml::de::{DeTable, DeValue};

use super::sheet::{MAX_BYTES, too_large};
use super::{census, dialect, parquet};
use crate::job::Source;
use crate::job::axis::Ladder;
use crate::job::field::Field;
use crate::{Error, Result};

/// The file that `sweep.scenarios` names, relative to `folder`.
///
/// A job that is faulty elsewhere gets nothing, and its faults are left to the job's reader.
pub fn attachment(source: &Source, folder: &Path) -> Result<Option<Bytes>> {
    let Ok(document) = DeTable::parse(&source.text) else { return Ok(None) };
    let document = DeValue::Table(document.into_inner());
    let request = || {
        let sweep = Field::root(source, &document).table().ok()?.get("sweep")?.table().ok()?;
        let field = sweep.get("scenarios")?.clone();
        let grid = sweep.get("grid").map(Field::table_by_asset).transpose().ok()?;
        Some((field, Ladder::read_all(grid.as_ref()).ok()?.1))
    };
    let Some((field, room)) = request() else { return Ok(None) };
    let name = field.text()?;
    let path = folder.join(name);
    load(&path, name, room, |error| unreadable(&field, &path, &error)).map(Some)
}

/// Opens a file that a job names, and gives its size.
pub fn open(path: &Path) -> io::Result<(File, u64)> {
    // Opening a pipe could wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    Ok((File::open(path)?, metadata.len()))
}

/// The error for a file that `field` names.
pub(in crate::job) fn unreadable(field: &Field, path: &Path, error: &io::Error) -> Error {
    field.invalid(
        format!("names {path:?}, which cannot be read: {error}"),
        "give the path of a local file, relative to the job file's folder",
    )
}

/// An oversized file is refused before it is in memory.
fn load(
    path: &Path,
    name: &str,
    room: u64,
    unreadable: impl Fn(io::Error) -> Error + Copy,
) -> Result<Bytes> {
    let (mut file, size) = open(path).map_err(unreadable)?;
    if size > MAX_BYTES as u64 {
        return Err(too_large(name));
    }
    let mut start = Vec::new();
    file.by_ref().take(dialect::HEAD_BYTES as u64).read_to_end(&mut start).map_err(unreadable)?;
    if parquet::is_parquet(name, &start) {
        parquet::survey(name, &file, room)?;
    } else {
        census::survey(name, &start, &mut file, room)?;
    }

    let mut bytes = Vec::with_capacity(size as usize);
    file.rewind().map_err(unreadable)?;
    file.take(size).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes.into())
}
