//! Loads the scenario file that a job names. Only the user's own process does this: a coordinator
//! and its workers are sent the bytes.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use toml::de::{DeTable, DeValue};

use super::sheet::Room;
use super::{census, folder, packing, parquet};
use crate::job::Source;
use crate::job::axis::Ladder;
use crate::job::field::Field;
use crate::job::shelf::Shelf;
use crate::{Error, Result};

/// The file or folder that `sweep.scenarios` names, from the `shelf`, and the paths that were read.
///
/// A job that is faulty elsewhere gets nothing, and its faults are left to the job's reader.
pub(in crate::job) fn attachment(
    source: &Source,
    shelf: Shelf,
) -> Result<Option<(Bytes, Vec<PathBuf>)>> {
    let Ok(document) = DeTable::parse(&source.text) else { return Ok(None) };
    let document = DeValue::Table(document.into_inner());
    let request = || {
        let sweep = Field::root(source, &document).table().ok()?.get("sweep")?.table().ok()?;
        let field = sweep.get("scenarios")?.clone();
        let grid = sweep.get("grid").map(Field::table_by_asset).transpose().ok()?;
        Some((field, Ladder::read_all(grid.as_ref()).ok()?.1))
    };
    let Some((field, room)) = request() else { return Ok(None) };
    fetch(&field, field.text()?, shelf, Room::for_scenarios(room)).map(Some)
}

/// The same for any table, whose name comes from a `field`.
pub(in crate::job) fn fetch(
    field: &Field,
    name: &str,
    shelf: Shelf,
    room: Room,
) -> Result<(Bytes, Vec<PathBuf>)> {
    let path = shelf.find(field, name, room.bytes)?;
    let unreadable = |path: &Path, error| unreadable(field, path, &error);
    let (bytes, mut paths) = match path.is_dir() && !name.is_empty() {
        true => folder::bundle(&path, name, room, unreadable)?,
        false => (load(&path, name, room, |error| unreadable(&path, error))?, Vec::new()),
    };
    paths.push(path);
    Ok((bytes, paths))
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
        "give the path of a local file, relative to the job file's folder, or a URL",
    )
}

/// Refuses a file that is past the limits. It gives the rows that a Parquet file says it has.
pub fn survey(name: &str, file: &File, room: Room) -> Result<u64> {
    let mut start = Vec::new();
    (file.take(4).read_to_end(&mut start))
        .map_err(|error| Error::input(format!("cannot read {name}: {error}")))?;
    if packing::is_packed(&start) || !parquet::is_parquet(name, &start) {
        return census::survey(name, start.chain(file), room).map(|()| 0);
    }
    let footer = parquet::survey(name, file, room)?;
    Ok(footer.metadata().file_metadata().num_rows().max(0) as u64)
}

/// An oversized file is refused before it is in memory.
fn load(
    path: &Path,
    name: &str,
    room: Room,
    unreadable: impl Fn(io::Error) -> Error + Copy,
) -> Result<Bytes> {
    let (mut file, size) = open(path).map_err(unreadable)?;
    room.check_bytes(name, size)?;
    survey(name, &file, room)?;

    let mut bytes = Vec::with_capacity(size as usize);
    file.rewind().map_err(unreadable)?;
    file.take(size).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes.into())
}
