//! A folder of parts, as Spark and Dask write a table, gathered into the one attachment of a job.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bytes::{Buf, BufMut, Bytes};
use walkdir::{DirEntry, WalkDir};

use super::attachment::{open, survey};
use super::sheet::{Room, check_size, refusal};
use crate::{Error, Result};

/// Starts a bundle. Each part follows as its path and its bytes, each after its length. No text or
/// Parquet file starts so.
const MARK: &[u8] = b"sdmc\0parts\0";

const MAX_PARTS: usize = 100_000;

/// A part's path within its folder, with `/` between the steps, and its bytes.
pub type Part = (String, Bytes);

/// The bundle of the folder that a job calls `name`, and the files that went into it.
pub fn bundle(
    folder: &Path,
    name: &str,
    room: Room,
    unreadable: impl Fn(&Path, io::Error) -> Error,
) -> Result<(Bytes, Vec<PathBuf>)> {
    let mut parts = list(folder, name, &unreadable)?;
    parts.sort_by_cached_key(|(within, _)| (natural_key(within), within.clone()));

    let (mut size, mut rows) = (MARK.len() as u64, 0u64);
    for (within, path) in &parts {
        let (file, length) = open(path).map_err(|error| unreadable(path, error))?;
        size += 8 + within.len() as u64 + length;
        room.check_bytes(name, size)?;
        rows = rows.saturating_add(survey(&path_of(name, within), &file, room)?);
        check_size(name, rows, 0, room)?;
    }
    let mut bundle = Vec::with_capacity(size as usize);
    bundle.put_slice(MARK);
    for (within, path) in &parts {
        let mut contents = Vec::new();
        let left = size.saturating_sub(bundle.len() as u64);
        (open(path).and_then(|(file, _)| file.take(left).read_to_end(&mut contents)))
            .map_err(|error| unreadable(path, error))?;
        for piece in [within.as_bytes(), &contents] {
            bundle.put_u32_le(piece.len() as u32);
            bundle.put_slice(piece);
        }
    }
    Ok((bundle.into(), parts.into_iter().map(|(_, path)| path).collect()))
}

/// The parts of a bundle, or `None` if the bytes are a plain file.
pub fn unbundle(name: &str, bytes: &Bytes) -> Result<Option<Vec<Part>>> {
    if !bytes.starts_with(MARK) {
        return Ok(None);
    }
    let piece = |rest: &mut Bytes| {
        let length = rest.try_get_u32_le().ok()? as usize;
        (length <= rest.len()).then(|| rest.split_to(length))
    };
    let part =
        |rest: &mut Bytes| Some((String::from_utf8(piece(rest)?.into()).ok()?, piece(rest)?));
    let (mut rest, mut parts) = (bytes.slice(MARK.len()..), Vec::new());
    while !rest.is_empty() {
        let next = part(&mut rest).filter(|_| parts.len() < MAX_PARTS);
        let damaged = || refusal(name, "its parts came damaged", "send the job again");
        parts.push(next.ok_or_else(damaged)?);
    }
    Ok(Some(parts))
}

/// What messages call a part.
pub fn path_of(folder: &str, within: &str) -> String {
    format!("{}/{}", folder.trim_end_matches('/'), within.replace(char::is_control, " "))
}

fn list(
    folder: &Path,
    name: &str,
    unreadable: impl Fn(&Path, io::Error) -> Error,
) -> Result<Vec<(String, PathBuf)>> {
    // Such a table keeps the files of deleted rows, and only its log tells which they are.
    if let Some(log) = ["_delta_log", ".hoodie"].iter().find(|log| folder.join(log).exists()) {
        let problem = format!("it has `{log}`, so some of its files may be out of date");
        return Err(refusal(name, problem, "write the table as plain Parquet"));
    }
    if folder.join("_temporary").exists() {
        let problem = "it has `_temporary`, so its writer has not finished";
        return Err(refusal(name, problem, "wait for the writer, or write the folder again"));
    }
    let mut parts = Vec::new();
    for entry in
        WalkDir::new(folder).min_depth(1).follow_links(true).into_iter().filter_entry(is_data)
    {
        let entry = entry.map_err(|error| {
            let path = error.path().unwrap_or(folder).to_owned();
            unreadable(&path, error.into())
        })?;
        if entry.file_type().is_dir()
            || entry.metadata().is_ok_and(|file| file.len() == 0) && !is_parquet(&entry)
        {
            continue;
        }
        if parts.len() == MAX_PARTS {
            let problem = format!("it has more than {MAX_PARTS} files");
            return Err(refusal(name, problem, "write it in fewer parts"));
        }
        let steps = entry.path().strip_prefix(folder).unwrap_or(entry.path()).iter();
        let steps: Vec<_> = steps.map(|step| step.to_string_lossy()).collect();
        parts.push((steps.join("/"), entry.into_path()));
    }
    if parts.is_empty() {
        return Err(refusal(
            name,
            "it is a folder with no parts",
            "name a file, or a folder of them",
        ));
    }
    Ok(parts)
}

/// Writers start the names of their own notes, such as `_SUCCESS` and checksums, with `_` or `.`.
fn is_data(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    !name.starts_with(['_', '.']) || entry.file_type().is_dir() && name.contains('=')
}

/// An empty part of text has no rows, but one of Parquet has lost them.
fn is_parquet(entry: &DirEntry) -> bool {
    super::parquet::is_parquet(&entry.file_name().to_string_lossy(), &[])
}

/// Orders `part.9` before `part.10`.
fn natural_key(path: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = path.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits: Vec<u8> = run.iter().copied().skip_while(|&digit| digit == b'0').collect();
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_vec()),
    };
    runs.map(key).collect()
}
