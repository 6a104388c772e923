//! Commit records: small JSON objects, written once, whose presence says that a task is done.

use std::collections::BTreeSet;

use futures::StreamExt;
use futures::stream::BoxStream;
use object_store::ObjectStoreExt;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{REQUESTS, Store, folders_of};
use crate::plan::Stage;
use crate::{Error, ErrorKind, Outage, Result};

/// A record is its checksum and its body between these three. That is JSON, but cutting it by hand saves
/// parsing a large body twice.
const ENVELOPE: [&str; 3] = ["{\"checksum\":\"", "\",\"body\":", "}"];

/// Covers the record's name too, so that one copied over another is caught.
fn checksum(name: &str, body: &str) -> String {
    format!("{:016x}", xxh3_64_with_seed(body.as_bytes(), xxh3_64(name.as_bytes())))
}

fn seal(name: &str, body: &impl Serialize) -> Result<Vec<u8>> {
    let ([start, middle, end], body) = (ENVELOPE, serde_json::to_string(body)?);
    Ok([start, &checksum(name, &body), middle, &body, end].concat().into_bytes())
}

/// A record's checksum and body.
fn open(bytes: &[u8]) -> Option<(&str, &str)> {
    let ([start, middle, end], text) = (ENVELOPE, str::from_utf8(bytes).ok()?);
    text.trim().strip_prefix(start)?.strip_suffix(end)?.split_once(middle)
}

impl Store {
    /// Writes a record unless there is one. Tasks are pure, so an earlier record, whether another
    /// worker's or that of our own retried request, is as good as ours once it reads back whole.
    pub async fn write_record(&self, name: &str, body: &impl Serialize) -> Result<()> {
        if self.put_new(name, seal(name, body)?.into()).await? || self.has_record(name).await? {
            return Ok(());
        }
        // A network file system can refuse the name for a minute before it shows the file.
        let problem = format!("another write of {} got in the way", self.locate(name));
        Err(Error::unavailable(problem).due_to(Some(Outage::Busy)))
    }

    /// Writes a record over any earlier one. Only marks of use are, whose time is their message.
    pub(super) async fn replace_record(&self, name: &str, body: &impl Serialize) -> Result<()> {
        let written = self.objects.put(&name.into(), seal(name, body)?.into()).await;
        written.map(drop).map_err(|error| self.unavailable("write", name, &error))
    }

    /// Reads a record if there is one.
    pub async fn find_record<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let Some(bytes) = self.get(name).await? else { return Ok(None) };
        let (sum, body) =
            open(&bytes).ok_or_else(|| self.damaged(name, "it is not a whole record"))?;
        if sum != checksum(name, body) {
            return Err(self.damaged(name, "its checksum does not match"));
        }
        serde_json::from_str(body).map_err(|error| self.damaged(name, error)).map(Some)
    }

    /// Reads a record, unless it is absent or damaged.
    pub async fn sound_record<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        match self.find_record(name).await {
            Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
            other => other,
        }
    }

    /// Whether a record is there. A damaged one is an error.
    pub async fn has_record(&self, name: &str) -> Result<bool> {
        Ok(self.find_record::<serde::de::IgnoredAny>(name).await?.is_some())
    }

    /// The record of a task that must have run.
    pub async fn record<T: DeserializeOwned>(&self, stage: &Stage, index: u64) -> Result<T> {
        self.find_record(&stage.record(index)).await?.ok_or_else(|| {
            let message = format!(
                "the stage `{stage}` must run first: its task {index} has not committed to {}",
                self.root
            );
            Error::new(ErrorKind::Missing, message)
        })
    }

    /// The records of some tasks, in order.
    pub fn records<'a, T: DeserializeOwned + Send + 'a>(
        &'a self,
        stage: &'a Stage,
        indices: impl Iterator<Item = u64> + Send + 'a,
    ) -> BoxStream<'a, Result<T>> {
        futures::stream::iter(indices)
            .map(|index| self.record(stage, index))
            .buffered(REQUESTS)
            .boxed()
    }

    /// The tasks of a stage that have committed. The caller counts on them, so this waits for any
    /// `gc` that is deleting them.
    pub async fn committed(&self, stage: &Stage) -> Result<BTreeSet<u64>> {
        self.await_deletions(&folders_of(std::slice::from_ref(stage))).await?;
        let names = self.list(stage.records()).await?;
        Ok(names.iter().filter_map(|name| stage.task_of(name)).collect())
    }
}
