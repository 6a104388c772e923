//! Reads every byte of a folder, and says which tasks' work is not what they committed.

use futures::{StreamExt, TryStreamExt};
use serde_json::Value;

use super::inventory::DATABASES;
use super::jobs::{ENDED, SUBMITTED};
use super::order::{Extent, check_order};
use super::{Blob, Folder, Store};
use crate::plan::Stage;
use crate::{Error, ErrorKind, Result};

/// Each may hold a whole shard.
const RECORDS_AT_ONCE: usize = 4;

/// One thing that is wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Damage {
    /// A line that names the object.
    pub message: String,
    /// The record of the task that made it.
    pub record: String,
    /// Whether the record still stands, so that only its data must be written again.
    pub record_is_sound: bool,
}

/// What was found in one folder.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Audit {
    /// The folder.
    pub folder: String,
    /// The records and data objects that were read.
    pub objects: u64,
    /// Their size.
    pub bytes: u64,
    /// Whether all its tasks have committed. An unfinished folder is not damaged.
    pub finished: bool,
    /// What is wrong.
    pub damage: Vec<Damage>,
    /// Whether the runs of a database have served their purpose, and may be gone.
    pub merged: bool,
    extents: Vec<Extent>,
}

impl Audit {
    pub(super) fn blame(&mut self, record: &str, record_is_sound: bool, error: &Error) {
        let message = error.to_string().lines().next().unwrap_or_default().into();
        self.damage.push(Damage { message, record: record.into(), record_is_sound });
    }

    /// Notes damage, and passes on any other failure, which says nothing of the object.
    pub(super) fn sound<T>(
        &mut self,
        record: &str,
        of_data: bool,
        outcome: Result<T>,
    ) -> Result<Option<T>> {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.blame(record, of_data, &error);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn absorb(&mut self, other: Self) {
        self.objects += other.objects;
        self.bytes += other.bytes;
        self.damage.extend(other.damage);
        self.extents.extend(other.extents);
    }
}

impl Store {
    /// Checks a folder. With its `stages`, a missing record is noticed too.
    pub async fn audit(&self, name: &str, stages: &[Stage]) -> Result<Audit> {
        let audit = self.audit_folder(&self.folder(name).await?, stages).await?;
        if audit.damage.is_empty() || audit.merged || !name.starts_with(DATABASES) {
            return Ok(audit);
        }
        // A running job may have merged the runs and deleted them meanwhile.
        let folder = self.folder(name).await?;
        if is_merged(&folder, stages) {
            self.audit_folder(&folder, stages).await
        } else {
            Ok(audit)
        }
    }

    async fn audit_folder(&self, folder: &Folder, stages: &[Stage]) -> Result<Audit> {
        let mut audit = Audit {
            folder: folder.name.clone(),
            finished: folder.is_finished() && stages.last().is_none_or(|last| folder.has_all(last)),
            merged: is_merged(folder, stages),
            ..Audit::default()
        };
        let (runs, merged) = (folder.runs(), audit.merged);
        let wanted = |blob: &Blob| !(merged && blob.name.starts_with(&runs));
        let mut parts = futures::stream::iter(folder.records())
            .map(|record| self.audit_record(&record.name, record.bytes, &wanted))
            .buffered(RECORDS_AT_ONCE);
        while let Some(part) = parts.try_next().await? {
            audit.absorb(part);
        }
        if !audit.finished {
            return Ok(audit);
        }
        let records = stages.iter().flat_map(|stage| (0..stage.tasks).map(|at| stage.record(at)));
        for record in records.filter(|record| !folder.has(record)) {
            audit.blame(&record, false, &self.damaged(&record, "it is gone"));
        }
        if audit.damage.is_empty() && folder.kind() == DATABASES {
            let extents = std::mem::take(&mut audit.extents);
            check_order(self, folder, &extents, &mut audit).await?;
        }
        Ok(audit)
    }

    /// Checks the records that coordinators keep of their jobs. A job's results are not its own,
    /// and may have been deleted.
    pub async fn audit_ledger(&self) -> Result<Audit> {
        let mut audit = Audit { folder: "jobs".into(), finished: true, ..Audit::default() };
        for folder in [SUBMITTED, ENDED] {
            for record in self.objects_under(folder).await? {
                audit.absorb(self.audit_record(&record.name, record.bytes, &|_| false).await?);
            }
        }
        Ok(audit)
    }

    async fn audit_record(
        &self,
        record: &str,
        bytes: u64,
        wanted: &impl Fn(&Blob) -> bool,
    ) -> Result<Audit> {
        let mut audit = Audit { objects: 1, bytes, ..Audit::default() };
        let body = audit.sound(record, false, self.find_record::<Value>(record).await)?.flatten();
        for blob in Blob::named_in(&body.unwrap_or_default()).into_iter().filter(wanted) {
            audit.objects += 1;
            audit.bytes += blob.bytes;
            if !blob.name.contains("/shards/") {
                let read = self.stream_blob(blob).try_for_each(async |_| Ok(())).await;
                audit.sound(record, true, read)?;
            } else if let Some(shard) = audit.sound(record, true, self.read_blob(&blob).await)? {
                audit.extents.push(Extent::of(record, blob.name, shard).await?);
            }
        }
        Ok(audit)
    }
}

/// `index` deletes the runs before it commits, so they may go as soon as the stage before it is done.
fn is_merged(folder: &Folder, stages: &[Stage]) -> bool {
    folder.kind() == DATABASES
        && (folder.is_finished() || stages.iter().nth_back(1).is_some_and(|s| folder.has_all(s)))
}
