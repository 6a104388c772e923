//! A job in a store: a record with its text, and beside it the scenario file as it was saved.

use futures::TryStreamExt;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::{Blob, Store};
use crate::Result;
use crate::job::Source;

const WRITE_BYTES: usize = 4 << 20;

#[derive(Serialize, Deserialize)]
struct Record {
    name: String,
    text: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scenarios: Option<Blob>,
}

fn suffix(scenarios: &[u8]) -> String {
    format!("-{:032x}", xxh3_128(scenarios))
}

impl Source {
    /// Writes the job as `record` unless there is one, and says whether that now holds this job. The
    /// scenario file's name is `stem` and a hash, so that another job cannot replace it.
    pub async fn save(&self, store: &Store, record: &str, stem: &str) -> Result<bool> {
        let attachment =
            (self.scenarios.as_ref()).map(|bytes| (format!("{stem}{}", suffix(bytes)), bytes));
        if !store.has_record(record).await? {
            let mut scenarios = None;
            if let Some((name, bytes)) = &attachment {
                let mut writer = store.blob_writer(name.clone());
                for part in bytes.chunks(WRITE_BYTES) {
                    writer.write(part).await?;
                }
                scenarios = Some(writer.finish().await?);
            }
            let (name, text) = (self.name.clone(), self.text.clone());
            store.write_record(record, &Record { name, text, scenarios }).await?;
        }
        Ok(store.find_record::<Record>(record).await?.is_some_and(|kept| {
            (kept.name == self.name && kept.text == self.text)
                && kept.scenarios.map(|blob| blob.name) == attachment.map(|(name, _)| name)
        }))
    }

    /// The same with the text of a saved job, if that had the same scenario file. The file is known by
    /// its hash, since a coordinator deletes its copy when the job ends.
    pub(crate) async fn with_text_of(&self, store: &Store, record: &str) -> Result<Option<Self>> {
        let Some(Record { text, scenarios, .. }) = store.sound_record(record).await? else {
            return Ok(None);
        };
        let is_same = match (&scenarios, &self.scenarios) {
            (Some(kept), Some(given)) => {
                kept.bytes == given.len() as u64 && kept.name.ends_with(&suffix(given))
            }
            (kept, given) => kept.is_none() && given.is_none(),
        };
        Ok(is_same.then(|| Self { text, ..self.clone() }))
    }

    /// Reads what [`Self::save`] wrote, if it is there.
    pub async fn load(store: &Store, record: &str) -> Result<Option<Self>> {
        let Some(Record { name, text, scenarios }) = store.find_record(record).await? else {
            return Ok(None);
        };
        let mut source = Self::new(name, text);
        if let Some(blob) = scenarios {
            let mut bytes = Vec::new();
            let mut parts = store.stream_blob(blob);
            while let Some(part) = parts.try_next().await? {
                bytes.extend_from_slice(&part);
            }
            source.scenarios = Some(bytes.into());
        }
        Ok(Some(source))
    }
}
