//! What a store holds, from its listing alone.

use std::collections::BTreeMap;
use std::time::SystemTime;

use futures::TryStreamExt;
use object_store::path::Path;

use super::Store;
use crate::Result;
use crate::plan::Stage;

pub(super) const DATABASES: &str = "databases";

/// The parents of the folders that are named by a hash, each with the stage that finishes such a
/// folder, if there is one. Upkeep looks nowhere else, so a store may share a prefix with other files.
const KINDS: [(&str, Option<&str>); 4] =
    [(DATABASES, Some("index")), ("controls", None), ("trades", None), ("sweeps", Some("collect"))];

/// An entry of a listing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Object {
    /// Its name in the store.
    pub name: String,
    /// Its size.
    pub bytes: u64,
    /// When it was written, by the store's clock.
    pub modified: SystemTime,
}

/// A database, a set of controls, a day's priced trades or a sweep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Folder {
    /// Such as `databases/HASH`.
    pub name: String,
    /// Sorted by name, and with the files of interrupted writes.
    pub objects: Vec<Object>,
}

/// The folder that an object or a stage belongs to.
pub fn folder_of(name: &str) -> Option<&str> {
    let mut parts = name.split('/');
    let (kind, hash) = (parts.next()?, parts.next()?);
    let is_hash = hash.len() == 32 && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
    (is_hash && KINDS.iter().any(|(known, _)| *known == kind))
        .then(|| &name[..kind.len() + 1 + hash.len()])
}

/// The folders that some stages commit to, in running order.
pub fn folders_of(stages: &[Stage]) -> Vec<String> {
    let mut folders: Vec<String> = Vec::new();
    for folder in stages.iter().filter_map(|stage| folder_of(&stage.folder)) {
        if !folders.iter().any(|known| known == folder) {
            folders.push(folder.into());
        }
    }
    folders
}

impl Folder {
    /// `databases`, `controls`, `trades` or `sweeps`.
    pub fn kind(&self) -> &str {
        self.name.split('/').next().unwrap_or_default()
    }

    /// The size of its objects.
    pub fn bytes(&self) -> u64 {
        self.objects.iter().map(|object| object.bytes).sum()
    }

    /// The time of the last write to it.
    pub fn modified(&self) -> SystemTime {
        self.objects.iter().map(|object| object.modified).max().unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// The record of its last stage: a database's manifest, or a sweep's outcome.
    pub fn last_record(&self) -> Option<String> {
        let (_, stage) = KINDS.iter().find(|(kind, _)| *kind == self.kind())?;
        Some(format!("{}/tasks/{}/0000000.json", self.name, (*stage)?))
    }

    /// Whether its last stage has committed. Controls and trades have none, and serve as far as they go.
    pub fn is_finished(&self) -> bool {
        self.last_record().is_none_or(|record| self.has(&record))
    }

    /// Whether it has an object.
    pub fn has(&self, name: &str) -> bool {
        self.objects.binary_search_by(|object| object.name.as_str().cmp(name)).is_ok()
    }

    /// Whether every task of a stage has committed to it.
    pub fn has_all(&self, stage: &Stage) -> bool {
        (0..stage.tasks).all(|index| self.has(&stage.record(index)))
    }

    /// Where a database keeps the files that are deleted once its shards are written.
    pub fn runs(&self) -> String {
        format!("{}/runs/", self.name)
    }

    pub(super) fn records(&self) -> impl Iterator<Item = &Object> {
        self.objects.iter().filter(|object| object.name.ends_with(".json"))
    }
}

impl Store {
    /// Every folder: the databases, then the controls and the trades, then the sweeps.
    pub async fn folders(&self) -> Result<Vec<Folder>> {
        let mut folders = Vec::new();
        for (kind, _) in KINDS {
            folders.extend(self.folders_of_kind(kind).await?);
        }
        Ok(folders)
    }

    pub(super) async fn folders_of_kind(&self, kind: &str) -> Result<Vec<Folder>> {
        let mut found: BTreeMap<String, Vec<Object>> = BTreeMap::new();
        for object in self.everything_under(kind).await? {
            if let Some(folder) = folder_of(&object.name) {
                found.entry(folder.into()).or_default().push(object);
            }
        }
        Ok(found.into_iter().map(|(name, objects)| Folder { name, objects }).collect())
    }

    /// One folder, which is empty if it is not there.
    pub async fn folder(&self, name: &str) -> Result<Folder> {
        Ok(Folder { name: name.into(), objects: self.everything_under(name).await? })
    }

    async fn everything_under(&self, folder: &str) -> Result<Vec<Object>> {
        let mut objects = self.objects_under(folder).await?;
        objects.extend(self.leftovers(folder)?);
        objects.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(objects)
    }

    pub(super) async fn objects_under(&self, folder: &str) -> Result<Vec<Object>> {
        let objects = self.objects.list(Some(&Path::from(folder))).map_ok(|object| Object {
            name: object.location.to_string(),
            bytes: object.size,
            modified: object.last_modified.into(),
        });
        objects.try_collect().await.map_err(|error| self.unavailable("list", folder, &error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_hash_under_a_known_parent_is_a_folder() {
        let hash = "0123456789abcdef0123456789abcdef";
        let folder = format!("sweeps/{hash}");
        assert_eq!(folder_of(&format!("{folder}/parts/1.parquet")), Some(folder.as_str()));
        for name in [format!("photos/{hash}/a"), "sweeps/mine/a".into(), "sweeps".into()] {
            assert_eq!(folder_of(&name), None, "{name}");
        }
    }
}
