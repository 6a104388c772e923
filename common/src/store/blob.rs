//! Bulk data, with a checksum for each block so that a part can be read and checked alone.

use std::ops::Range;

use bytes::{Buf, Bytes};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::{GetOptions, ObjectStoreExt};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::io::AsyncWriteExt;
use xxhash_rust::xxh3::xxh3_64;

use super::{REQUESTS, Store};
use crate::{Error, Result};

const BLOCK: u64 = 32 << 10;

const PARQUET: &str = ".parquet";
const RUN: &str = ".run";

/// How much of a blob one request streams.
const STREAM_BYTES: u64 = 128 * BLOCK;

/// What a record says of a data object.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blob {
    /// Its name in the store.
    pub name: String,
    /// Its size.
    pub bytes: u64,
    /// XXH3 of each block of 32 KiB.
    checksums: Vec<u64>,
}

impl Blob {
    /// That of a Parquet file, under a name that starts with `stem`.
    pub(crate) fn of_parquet(stem: &str, bytes: &[u8]) -> Self {
        Self::of(stem, PARQUET, bytes)
    }

    /// The same of a sorted run.
    pub(crate) fn of_run(stem: &str, bytes: &[u8]) -> Self {
        Self::of(stem, RUN, bytes)
    }

    /// The name has a hash of the bytes, so a late copy of the task from another build of the
    /// program cannot replace what a record names.
    fn of(stem: &str, extension: &str, bytes: &[u8]) -> Self {
        let checksums: Vec<u64> = checksums(bytes).collect();
        let hash =
            xxh3_64(&checksums.iter().flat_map(|sum| sum.to_le_bytes()).collect::<Vec<u8>>());
        let name = format!("{stem}-{:08x}{extension}", hash as u32);
        Self { name, bytes: bytes.len() as u64, checksums }
    }

    /// Whether an object has the name of a task's data.
    pub(super) fn could_be(name: &str) -> bool {
        name.ends_with(PARQUET) || name.ends_with(RUN)
    }

    /// Widens a range to the edges of its blocks.
    fn blocks_of(&self, range: &Range<u64>) -> Range<u64> {
        range.start - range.start % BLOCK..range.end.next_multiple_of(BLOCK).min(self.bytes)
    }

    /// The blobs that a record's body names, at any depth, so that upkeep need not know its stage.
    pub(super) fn named_in(body: &Value) -> Vec<Self> {
        match body {
            Value::Object(fields) if fields.contains_key("checksums") => {
                Self::deserialize(body).into_iter().collect()
            }
            Value::Object(fields) => fields.values().flat_map(Self::named_in).collect(),
            Value::Array(items) => items.iter().flat_map(Self::named_in).collect(),
            _ => Vec::new(),
        }
    }
}

fn checksums(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.chunks(BLOCK as usize).map(xxh3_64)
}

impl Store {
    /// Writes a Parquet file, under a name that starts with `stem`.
    pub async fn write_blob(&self, stem: &str, bytes: Bytes) -> Result<Blob> {
        let blob = Blob::of_parquet(stem, &bytes);
        self.put_blob(&blob, bytes).await?;
        Ok(blob)
    }

    /// Writes the bytes that `blob` was made of.
    pub(crate) async fn put_blob(&self, blob: &Blob, bytes: Bytes) -> Result<()> {
        self.meter.wrote(bytes.len());
        let written = self.objects.put(&Path::from(blob.name.as_str()), bytes.into()).await;
        written.map(drop).map_err(|error| self.unavailable("write", &blob.name, &error))
    }

    /// Starts a blob that is too large to hold.
    pub fn blob_writer(&self, name: String) -> BlobWriter<'_> {
        let writer =
            BufWriter::new(self.objects.clone(), Path::from(name.as_str())).with_max_concurrency(2);
        BlobWriter {
            store: self,
            writer,
            blob: Blob { name, bytes: 0, checksums: Vec::new() },
            pending: Vec::new(),
        }
    }

    /// Reads a whole blob.
    pub async fn read_blob(&self, blob: &Blob) -> Result<Bytes> {
        self.read_blocks(blob, 0..blob.bytes).await
    }

    /// Reads a whole blob, a few megabytes at a time.
    pub fn stream_blob(&self, blob: Blob) -> BoxStream<'static, Result<Bytes>> {
        let (store, starts) = (self.clone(), (0..blob.bytes).step_by(STREAM_BYTES as usize));
        let blob = std::sync::Arc::new(blob);
        let read = move |start: u64| {
            let (store, blob) = (store.clone(), blob.clone());
            async move { store.read_blocks(&blob, start..blob.bytes.min(start + STREAM_BYTES)).await }
        };
        futures::stream::iter(starts).map(read).buffered(2).boxed()
    }

    /// Reads one range of a blob.
    pub(crate) async fn read_range(&self, blob: &Blob, range: Range<u64>) -> Result<Bytes> {
        if range.is_empty() {
            return Ok(Bytes::new());
        }
        let span = blob.blocks_of(&range);
        let wanted = (range.start - span.start) as usize..(range.end - span.start) as usize;
        Ok(self.read_blocks(blob, span).await?.slice(wanted))
    }

    /// Reads the blocks that hold some ranges of a blob, which must be in ascending order.
    pub async fn read_excerpt(&self, blob: &Blob, ranges: Vec<Range<u64>>) -> Result<Excerpt> {
        let mut spans: Vec<Range<u64>> = Vec::new();
        for range in ranges {
            let Range { start, end } = blob.blocks_of(&range);
            match spans.last_mut() {
                Some(last) if start <= last.end => last.end = last.end.max(end),
                _ => spans.push(start..end),
            }
        }
        let read = |span: Range<u64>| async move {
            Ok::<_, Error>((span.start, self.read_blocks(blob, span).await?))
        };
        let parts = futures::stream::iter(spans).map(read).buffered(REQUESTS).try_collect().await?;
        Ok(Excerpt { length: blob.bytes, parts })
    }

    /// `span` starts at a block, and ends at one or at the blob's end.
    async fn read_blocks(&self, blob: &Blob, span: Range<u64>) -> Result<Bytes> {
        let path = Path::from(blob.name.as_str());
        let fetched = async {
            let response = self
                .objects
                .get_opts(&path, GetOptions::new().with_range(Some(span.clone())))
                .await?;
            Ok((response.meta.size, response.bytes().await?))
        };
        let (size, bytes) = match fetched.await {
            Ok(fetched) => fetched,
            Err(object_store::Error::NotFound { .. }) => {
                return Err(self.damaged(&blob.name, "it is gone"));
            }
            // A range past the end of a truncated object fails like an outage.
            Err(error) => match self.objects.head(&path).await {
                Ok(meta) if meta.size != blob.bytes => (meta.size, Bytes::new()),
                _ => return Err(self.unavailable("read", &blob.name, &error)),
            },
        };
        self.meter.read(bytes.len());
        if size != blob.bytes {
            return Err(self.damaged(
                &blob.name,
                format!("it has {size} bytes, and {} were committed", blob.bytes),
            ));
        }
        let expected =
            blob.checksums.get((span.start / BLOCK) as usize..span.end.div_ceil(BLOCK) as usize);
        if !expected.is_some_and(|expected| checksums(&bytes).eq(expected.iter().copied())) {
            return Err(self.damaged(&blob.name, "its checksum does not match"));
        }
        Ok(bytes)
    }
}

/// A blob being written. Nothing shows in the store before [`BlobWriter::finish`].
pub struct BlobWriter<'a> {
    store: &'a Store,
    writer: BufWriter,
    blob: Blob,
    pending: Vec<u8>,
}

impl BlobWriter<'_> {
    /// Appends bytes.
    pub async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.pending.extend_from_slice(bytes);
        let rest = self.pending.split_off(self.pending.len() - self.pending.len() % BLOCK as usize);
        let blocks = std::mem::replace(&mut self.pending, rest);
        self.send(blocks).await
    }

    async fn send(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.blob.bytes += bytes.len() as u64;
        self.blob.checksums.extend(checksums(&bytes));
        self.writer
            .put(bytes.into())
            .await
            .map_err(|error| self.store.unavailable("write", &self.blob.name, &error))
    }

    /// Completes the blob.
    pub async fn finish(mut self) -> Result<Blob> {
        let rest = std::mem::take(&mut self.pending);
        self.send(rest).await?;
        self.store.meter.wrote(self.blob.bytes as usize);
        self.writer
            .shutdown()
            .await
            .map_err(|error| self.store.unavailable("write", &self.blob.name, &error))?;
        Ok(self.blob)
    }
}

/// Checked parts of a blob, which the Parquet reader takes for the whole file.
#[derive(Clone)]
pub struct Excerpt {
    length: u64,
    /// Each with its offset, in ascending order.
    parts: Vec<(u64, Bytes)>,
}

impl Excerpt {
    fn from(&self, start: u64, least: usize) -> parquet::errors::Result<Bytes> {
        let before = &self.parts[..self.parts.partition_point(|(offset, _)| *offset <= start)];
        let part = before
            .last()
            .filter(|(offset, bytes)| start - offset + least as u64 <= bytes.len() as u64);
        let (offset, bytes) =
            part.ok_or_else(|| ParquetError::EOF(format!("byte {start} was not fetched")))?;
        Ok(bytes.slice((start - offset) as usize..))
    }
}

impl Length for Excerpt {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Excerpt {
    type T = bytes::buf::Reader<Bytes>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        self.from(start, 0).map(Buf::reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        Ok(self.from(start, length)?.slice(..length))
    }
}
