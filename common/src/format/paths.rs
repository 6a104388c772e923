//! Parquet files of paths: the shards, and the sample's ids.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::types::{Float64Type, UInt64Type};
use arrow_array::{ArrayRef, RecordBatch, UInt64Array};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Encoding;
use parquet::data_type::{DataType, DoubleType, Int64Type};
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::EnabledStatistics;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;
use sdmc_numerics::{NominalPath, PathId};
use serde::{Deserialize, Serialize};

use super::{numbers, properties};
use crate::store::{Blob, Excerpt, Store};
use crate::{Error, Result};

/// Readers fetch whole row groups, so groups are small; a footer lists them all, so they are few.
const MIN_GROUP_ROWS: usize = 4096;
const MAX_GROUPS: usize = 256;

const SHARD_SCHEMA: &str = "message shard {
    required int64 path_id (INTEGER(64, false));
    required double key;
    required double payoff;
}";

/// A shard that is being encoded, one row group at a time.
pub struct ShardWriter {
    writer: SerializedFileWriter<Vec<u8>>,
    rows: u64,
    group_rows: usize,
}

/// What a record says of a stored shard.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ShardFile {
    /// The object.
    pub blob: Blob,
    /// Its paths.
    pub rows: u64,
    /// The rows of each row group but the last.
    group_rows: u64,
    /// The offset at which the data ends.
    footer: u64,
}

impl ShardWriter {
    /// Starts a shard of so many paths.
    pub fn new(rows: usize) -> Result<Self> {
        let group_rows = rows.div_ceil(MAX_GROUPS).max(MIN_GROUP_ROWS);
        let ascending =
            |column_idx| SortingColumn { column_idx, descending: false, nulls_first: false };
        let settings = properties()
            .set_column_encoding("path_id".into(), Encoding::DELTA_BINARY_PACKED)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_column_statistics_enabled("key".into(), EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_sorting_columns(Some(vec![ascending(1), ascending(0)]));
        let writer = SerializedFileWriter::new(
            Vec::with_capacity(22 * rows),
            parse_message_type(SHARD_SCHEMA)?.into(),
            settings.build().into(),
        )?;
        Ok(Self { writer, rows: 0, group_rows })
    }

    /// How many paths each write but the last must bring.
    pub fn group_rows(&self) -> usize {
        self.group_rows
    }

    /// Appends a row group.
    pub fn write(&mut self, paths: &[NominalPath]) -> Result<()> {
        let mut group = self.writer.next_row_group()?;
        write_column::<Int64Type>(&mut group, paths.iter().map(|path| path.id.0 as i64))?;
        write_column::<DoubleType>(&mut group, paths.iter().map(|path| path.key))?;
        write_column::<DoubleType>(&mut group, paths.iter().map(|path| path.payoff))?;
        group.close()?;
        self.rows += paths.len() as u64;
        Ok(())
    }

    /// Writes the file, under a name that starts with `stem`.
    pub async fn store(self, store: &Store, stem: &str) -> Result<ShardFile> {
        let Self { writer, rows, group_rows } = self;
        let footer = writer.bytes_written() as u64;
        let blob = store.write_blob(stem, writer.into_inner()?.into()).await?;
        Ok(ShardFile { blob, rows, group_rows: group_rows as u64, footer })
    }
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<Vec<u8>>,
    values: impl Iterator<Item = T::T>,
) -> Result<()> {
    let mut column = group.next_column()?.ok_or_else(|| Error::failed("a shard lacks a column"))?;
    column.typed::<T>().write_batch(&values.collect::<Vec<_>>(), None, None)?;
    Ok(column.close()?)
}

/// Some row groups of a shard, fetched but not yet decoded.
pub struct Selection {
    excerpt: Excerpt,
    metadata: ArrowReaderMetadata,
    groups: Vec<usize>,
    group_rows: u64,
    columns: Range<usize>,
}

impl ShardFile {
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
        for batch in selection.batches()? {
            paths.extend(paths_in(&batch?)?);
        }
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

    /// The path ids at the rows that were given to [`ShardFile::fetch_ids`].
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

/// Reads a whole shard.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn looking_up_ids_reads_the_footer_and_a_page_for_each() {
        let id = |row: u64| PathId(row * row % 1_000_003);
        let path = |row| NominalPath { key: row as f64, id: id(row), payoff: 0.0 };
        let paths: Vec<NominalPath> = (0..500_000).map(path).collect();
        let mut writer = ShardWriter::new(paths.len()).unwrap();
        paths.chunks(writer.group_rows()).for_each(|group| writer.write(group).unwrap());
        let store = Store::in_memory();
        let shard = writer.store(&store, "shard").await.unwrap();

        let rows = [0, 4095, 250_000, 400_000];
        let found = shard.fetch_ids(&store, &rows).await.unwrap().ids_at(&rows).unwrap();
        assert_eq!(found, rows.map(id));
        // The first two rows share a page, and each read may straddle two blocks of 32 KiB.
        let (requests, bytes) = store.traffic().read;
        assert_eq!(requests, 4);
        assert!(bytes <= 4 * (64 << 10), "{bytes} of {}", shard.blob.bytes);
    }
}
