//! Checks what checksums cannot: that a database's shards hold every path once, and in order.

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;

use super::{Audit, Folder, Store};
use crate::format::{Manifest, Position, decode_paths};
use crate::{Error, Result};

/// What one shard holds.
#[derive(Debug)]
pub(super) struct Extent {
    record: String,
    name: String,
    rows: u64,
    ends: Option<(Position, Position)>,
    ascends: bool,
    fingerprint: u64,
}

/// The same for any order of the ids. Unlike a bit for each path, it takes no memory, and two
/// different collections share one by a chance of 2^−64.
fn fingerprint(ids: impl Iterator<Item = u64>) -> u64 {
    ids.map(|id| xxh3_64(&id.to_le_bytes())).fold(0, u64::wrapping_add)
}

impl Extent {
    pub async fn of(record: &str, name: String, shard: Bytes) -> Result<Self> {
        let record = record.into();
        let measure = move || {
            let paths = decode_paths(shard)?;
            Ok(Self {
                record,
                name,
                rows: paths.len() as u64,
                ends: paths.first().map(Position::of).zip(paths.last().map(Position::of)),
                ascends: paths.is_sorted_by(|a, b| Position::of(a) < Position::of(b)),
                fingerprint: fingerprint(paths.iter().map(|path| path.id.0)),
            })
        };
        tokio::task::spawn_blocking(measure).await.map_err(Error::failed)?
    }
}

/// `extents` are in the order of their records.
pub(super) async fn check_order(
    store: &Store,
    folder: &Folder,
    extents: &[Extent],
    audit: &mut Audit,
) -> Result<()> {
    let Some(record) = folder.last_record() else { return Ok(()) };
    let manifest = audit.sound(&record, false, store.find_record::<Manifest>(&record).await)?;
    let Some(manifest) = manifest.flatten() else { return Ok(()) };
    let faulty = audit.damage.len();
    let (mut rank, mut last) = (0, None);
    let mut listed = manifest.shards.len() == extents.len();
    for (extent, shard) in extents.iter().zip(&manifest.shards) {
        if !extent.ascends || extent.ends.is_some_and(|(first, _)| Some(first) <= last) {
            let error = store.damaged(&extent.name, "its paths are out of order");
            audit.blame(&extent.record, false, &error);
        }
        listed &= (&shard.name, shard.first_rank, shard.rows) == (&extent.name, rank, extent.rows);
        rank += extent.rows;
        last = extent.ends.map(|(_, end)| end).or(last);
    }

    let paths = manifest.definition["database"]["paths"].as_u64().unwrap_or(rank);
    let expected = tokio::task::spawn_blocking(move || fingerprint(0..paths));
    let found = extents.iter().map(|extent| extent.fingerprint).fold(0, u64::wrapping_add);
    if found != expected.await.map_err(Error::failed)? {
        // Any of them may be at fault.
        for extent in extents {
            let how = format!("with the other shards, it does not hold each of {paths} paths once");
            audit.blame(&extent.record, false, &store.damaged(&extent.name, how));
        }
    }
    if !listed || audit.damage.len() > faulty {
        audit.blame(&record, false, &store.damaged(&record, "it does not list the right shards"));
    }
    Ok(())
}
