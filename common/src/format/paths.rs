//! Parquet files of paths: sorted runs and shards, and the sample's ids.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::types::{Float64Type, UInt64Type};
use arrow_array::{ArrayRef, Float64Array, RecordBatch, UInt64Array};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Encoding;
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::EnabledStatistics;
use sdmc_numerics::{NominalPath, PathId};
use serde::{Deserialize, Serialize};

use super::{numbers, properties};
use crate::store::{Blob, Excerpt, Store};
use crate::{Error, Result};

/// Readers fetch whole row groups, so groups are small; a footer lists them all, so they are few.
const MIN_GROUP_ROWS: usize = 4096;
const MAX_GROUPS: usize = 256;

/// A place in the database's order: a key, then a path id to break ties.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Position(f64, u64);

impl Position {
    /// A path's place.
    #[inline]
    pub fn of(path: &NominalPath) -> Self {
        Self(path.key, path.id.0)
    }

    /// One integer with the same order, which compares without a branch.
    #[inline]
    fn ordinal(self) -> u128 {
        let bits = self.0.to_bits();
        let flips = ((bits as i64 >> 63) as u64) | 1 << 63;
        u128::from(bits ^ flips) << 64 | u128::from(self.1)
    }
}

impl Ord for Position {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.ordinal().cmp(&other.ordinal())
    }
}

impl PartialOrd for Position {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        self.ordinal() == other.ordinal()
    }
}

impl Eq for Position {}

/// Sorted paths, encoded but not yet stored.
pub struct SortedPaths {
    bytes: Vec<u8>,
    rows: u64,
    group_rows: u64,
    fences: Vec<Position>,
    footer: u64,
}

/// What a record says of a stored file of sorted paths.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SortedFile {
    /// The object.
    pub blob: Blob,
    /// Its paths.
    pub rows: u64,
    /// The rows of each row group but the last.
    group_rows: u64,
    /// The first position in each row group.
    fences: Vec<Position>,
    /// The offset at which the data ends.
    footer: u64,
}

impl SortedPaths {
    /// Encodes paths that are in order.
    pub fn encode(paths: &[NominalPath]) -> Result<Self> {
        let batch = |paths: &[NominalPath]| {
            let ids: ArrayRef =
                Arc::new(UInt64Array::from_iter_values(paths.iter().map(|path| path.id.0)));
            let keys = Arc::new(Float64Array::from_iter_values(paths.iter().map(|path| path.key)));
            let payoffs =
                Arc::new(Float64Array::from_iter_values(paths.iter().map(|path| path.payoff)));
            RecordBatch::try_from_iter([("path_id", ids), ("key", keys), ("payoff", payoffs)])
        };
        let ascending =
            |column_idx| SortingColumn { column_idx, descending: false, nulls_first: false };
        let settings = properties()
            .set_column_encoding("path_id".into(), Encoding::DELTA_BINARY_PACKED)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_column_statistics_enabled("key".into(), EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_sorting_columns(Some(vec![ascending(1), ascending(0)]));
        let mut bytes = Vec::with_capacity(22 * paths.len());
        let mut writer =
            ArrowWriter::try_new(&mut bytes, batch(&[])?.schema(), Some(settings.build()))?;
        let group_rows = paths.len().div_ceil(MAX_GROUPS).max(MIN_GROUP_ROWS);
        for group in paths.chunks(group_rows) {
            writer.write(&batch(group)?)?;
            writer.flush()?;
        }
        let footer = writer.bytes_written() as u64;
        writer.close()?;
        let fences = paths.iter().step_by(group_rows).map(Position::of).collect();
        Ok(Self { bytes, rows: paths.len() as u64, group_rows: group_rows as u64, fences, footer })
    }

    /// Writes the file, under a name that starts with `stem`.
    pub async fn store(self, store: &Store, stem: &str) -> Result<SortedFile> {
        let Self { bytes, rows, group_rows, fences, footer } = self;
        Ok(SortedFile {
            blob: store.write_blob(stem, bytes.into()).await?,
            rows,
            group_rows,
            fences,
            footer,
        })
    }
}

/// Some row groups of a sorted file, fetched but not yet decoded.
pub struct Selection {
    excerpt: Excerpt,
    metadata: ArrowReaderMetadata,
    groups: Vec<usize>,
    group_rows: u64,
    columns: Range<usize>,
}

impl SortedFile {
    /// Fetches the row groups that may hold positions from `low` on and below `high`.
    pub async fn fetch_range(
        &self,
        store: &Store,
        low: Option<Position>,
        high: Option<Position>,
    ) -> Result<Selection> {
        let first = low
            .map_or(0, |low| self.fences.partition_point(|fence| *fence <= low).saturating_sub(1));
        let end = high
            .map_or(self.fences.len(), |high| self.fences.partition_point(|fence| *fence < high));
        self.fetch(store, (first..end).collect(), 0..3).await
    }

    /// Fetches the path ids of the row groups that hold some rows, which are in ascending order.
    pub async fn fetch_ids(&self, store: &Store, rows: &[u64]) -> Result<Selection> {
        let mut groups: Vec<usize> =
            rows.iter().map(|row| (row / self.group_rows) as usize).collect();
        groups.dedup();
        self.fetch(store, groups, 0..1).await
    }

    /// Reads some consecutive rows.
    pub async fn read_rows(&self, store: &Store, rows: Range<u64>) -> Result<Vec<NominalPath>> {
        let groups = rows.start / self.group_rows..rows.end.div_ceil(self.group_rows);
        let selection =
            self.fetch(store, groups.map(|group| group as usize).collect(), 0..3).await?;
        let mut paths = Vec::new();
        selection.append_range(None, None, &mut paths)?;
        let wanted = paths.into_iter().skip((rows.start % self.group_rows) as usize);
        Ok(wanted.take((rows.end - rows.start) as usize).collect())
    }

    async fn fetch(
        &self,
        store: &Store,
        groups: Vec<usize>,
        columns: Range<usize>,
    ) -> Result<Selection> {
        let footer = store
            .read_excerpt(&self.blob, std::iter::once(self.footer..self.blob.bytes).collect())
            .await?;
        let metadata = ArrowReaderMetadata::load(&footer, ArrowReaderOptions::new())?;
        let mut ranges = Vec::new();
        for &group in &groups {
            let chunks = metadata
                .metadata()
                .row_groups()
                .get(group)
                .and_then(|group| group.columns().get(columns.clone()));
            let chunks = chunks
                .ok_or_else(|| Error::failed(format!("{} lacks a row group", self.blob.name)))?;
            ranges.extend(
                chunks
                    .iter()
                    .map(|chunk| chunk.byte_range())
                    .map(|(start, length)| start..start + length),
            );
        }
        let excerpt = store.read_excerpt(&self.blob, ranges).await?;
        Ok(Selection { excerpt, metadata, groups, group_rows: self.group_rows, columns })
    }
}

impl Selection {
    /// At least the number of rows that were fetched.
    pub fn most_rows(&self) -> usize {
        self.groups.len() * self.group_rows as usize
    }

    /// One batch for each row group.
    fn batches(&self) -> Result<ParquetRecordBatchReader> {
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            self.excerpt.clone(),
            self.metadata.clone(),
        );
        let mask = ProjectionMask::leaves(builder.parquet_schema(), self.columns.clone());
        Ok(builder
            .with_projection(mask)
            .with_row_groups(self.groups.clone())
            .with_batch_size(self.group_rows as usize)
            .build()?)
    }

    /// Appends the paths from `low` on and below `high`, and counts the file's rows below `low`.
    pub fn append_range(
        &self,
        low: Option<Position>,
        high: Option<Position>,
        paths: &mut Vec<NominalPath>,
    ) -> Result<u64> {
        let mut below = self.groups.first().map_or(0, |&group| group as u64 * self.group_rows);
        for batch in self.batches()? {
            for path in paths_in(&batch?)? {
                if low.is_some_and(|low| Position::of(&path) < low) {
                    below += 1;
                } else if high.is_none_or(|high| Position::of(&path) < high) {
                    paths.push(path);
                }
            }
        }
        Ok(below)
    }

    /// The path ids at the rows that were given to [`SortedFile::fetch_ids`].
    pub fn ids_at(&self, rows: &[u64]) -> Result<Vec<PathId>> {
        let mut found = Vec::with_capacity(rows.len());
        for (batch, rows) in
            self.batches()?.zip(rows.chunk_by(|a, b| a / self.group_rows == b / self.group_rows))
        {
            let batch = batch?;
            let ids = numbers::<UInt64Type>(&batch, "path_id")?;
            found.extend(
                rows.iter()
                    .filter_map(|row| ids.get((row % self.group_rows) as usize))
                    .map(|&id| PathId(id)),
            );
        }
        if found.len() < rows.len() {
            return Err(Error::failed("a shard has fewer rows than the manifest says"));
        }
        Ok(found)
    }
}

fn paths_in(batch: &RecordBatch) -> Result<impl Iterator<Item = NominalPath>> {
    let real = |name| numbers::<Float64Type>(batch, name);
    let (ids, values) =
        (numbers::<UInt64Type>(batch, "path_id")?, real("key")?.iter().zip(real("payoff")?));
    Ok(ids.iter().zip(values).map(|(&id, (&key, &payoff))| NominalPath {
        key,
        id: PathId(id),
        payoff,
    }))
}

/// Reads a whole file of sorted paths.
pub(crate) fn decode_paths(bytes: Bytes) -> Result<Vec<NominalPath>> {
    let mut paths = Vec::new();
    for batch in ParquetRecordBatchReader::try_new(bytes, 65_536)? {
        paths.extend(paths_in(&batch?)?);
    }
    Ok(paths)
}

/// A Parquet file with the one column `path_id`.
pub fn encode_ids(ids: &[PathId]) -> Result<Bytes> {
    let column: ArrayRef = Arc::new(UInt64Array::from_iter_values(ids.iter().map(|id| id.0)));
    let batch = RecordBatch::try_from_iter([("path_id", column)])?;
    let settings = properties().set_encoding(Encoding::DELTA_BINARY_PACKED).build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(settings))?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?.into())
}

/// Reads what [`encode_ids`] wrote.
pub fn decode_ids(bytes: Bytes) -> Result<Vec<PathId>> {
    let mut ids = Vec::new();
    for batch in ParquetRecordBatchReader::try_new(bytes, 65_536)? {
        ids.extend(numbers::<UInt64Type>(&batch?, "path_id")?.iter().map(|&id| PathId(id)));
    }
    Ok(ids)
}
