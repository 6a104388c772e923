//! One object outside any store: a result file at a URL.

use std::sync::Arc;

use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use tokio::io::AsyncWriteExt;

use super::{Location, failure};
use crate::{Error, Result};

/// An object that this process may write.
pub struct Upload {
    objects: Arc<dyn ObjectStore>,
    name: Path,
}

impl Upload {
    /// Proves the right to write, by starting an upload and dropping it.
    pub async fn new(url: &Location) -> Result<Self> {
        let (bucket, name) = url.split().ok_or_else(|| Error::input("it is not a URL"))?;
        let objects = bucket.connect(false)?;
        let mut trial = objects.put_multipart(&name).await.map_err(|error| failure(&error))?;
        // Azure hears nothing of an upload before its first block, and drops one that is never committed.
        if url.is_azure() {
            trial.put_part(vec![0].into()).await.map_err(|error| failure(&error))?;
        }
        // Some policies grant writing but not aborting. The empty upload is then only litter.
        let _ = trial.abort().await;
        Ok(Self { objects, name })
    }

    /// Replaces the object, all at once and only if every part arrives.
    pub async fn write(&self, mut parts: impl Stream<Item = Result<Bytes>> + Unpin) -> Result<()> {
        let mut writer =
            BufWriter::new(self.objects.clone(), self.name.clone()).with_max_concurrency(4);
        let sent = async {
            while let Some(bytes) = parts.try_next().await? {
                writer.put(bytes).await.map_err(|error| failure(&error))?;
            }
            Ok(())
        };
        if let Err(error) = sent.await {
            let _ = writer.abort().await;
            return Err(error);
        }
        writer.shutdown().await.map_err(|error| failure(&error))
    }
}
