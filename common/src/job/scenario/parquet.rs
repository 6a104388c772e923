//! Reads Parquet into a sheet.
//!
//! Types come from Parquet's own schema, and not from the Arrow one that some writers add. So
//! categories, large strings and string views are all plain text here.

use std::fmt::Display;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, new_null_array};
use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Compression;
use parquet::file::reader::ChunkReader;

use super::contain::contained;
use super::sheet::{
    MAX_BYTES, MAX_CELL_BYTES, Origin, Sheet, check_size, long_cell, no_rows, refusal, shown,
    too_large,
};
use crate::{Error, Result};

const BATCH_ROWS: usize = 8192;

/// Whether a file with this name and start is meant to be Parquet.
pub fn is_parquet(file: &str, start: &[u8]) -> bool {
    start.starts_with(b"PAR1") || file.to_lowercase().ends_with(".parquet")
}

/// Reads the footer, and refuses what it shows to be too large or of no use.
pub fn survey(file: &str, data: &impl ChunkReader, room: u64) -> Result<ArrowReaderMetadata> {
    let nodes = schema_nodes(data).ok_or_else(|| damaged(file, "it does not end in a footer"))?;
    check_size(file, 0, nodes.saturating_sub(1), room)?;
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let footer = decoding(file, || ArrowReaderMetadata::load(data, options))?;
    let (groups, fields) = (footer.metadata().row_groups(), footer.schema().fields());
    let rows = total(groups.iter().map(|group| group.num_rows()));
    check_size(file, rows, fields.len(), room)?;

    let chunks = || groups.iter().flat_map(|group| group.columns());
    if total(chunks().map(|chunk| chunk.uncompressed_size())) > MAX_BYTES as u64 {
        return Err(too_large(file));
    }
    let is_rare = |codec| matches!(codec, Compression::BROTLI(_) | Compression::LZO);
    if chunks().any(|chunk| is_rare(chunk.compression())) {
        let remedy = "write it with Snappy, Zstandard, gzip or LZ4";
        return Err(refusal(file, "it is compressed with Brotli or LZO", remedy));
    }
    let is_usable = |kind: &DataType| {
        kind.is_primitive() || matches!(kind, DataType::Utf8 | DataType::Boolean | DataType::Null)
    };
    match fields.iter().find(|field| !is_usable(field.data_type())) {
        None => Ok(footer),
        Some(field) => Err(refusal(
            format!("{file}, column `{}`", shown(field.name())),
            format!("it is of type {}", shown(&field.data_type().to_string())),
            "drop it, or cast it to text, a number, a date or a time",
        )),
    }
}

/// The number of nodes in the schema, its root included, or some large number. The library builds
/// that tree by recursion, so a deep one must be refused before it overflows the stack.
fn schema_nodes(data: &impl ChunkReader) -> Option<usize> {
    let end = data.len().checked_sub(8)?;
    let length = u32::from_le_bytes(*data.get_bytes(end, 4).ok()?.first_chunk()?);
    // In Thrift's compact form the footer starts with the version, and then the list of nodes.
    match *data.get_bytes(end.checked_sub(length.into())?, 6).ok()? {
        [0x15, ..0x80, 0x19, short @ ..0xF0, ..] => Some(usize::from(short >> 4)),
        [0x15, ..0x80, 0x19, _, low @ ..0x80, _] => Some(usize::from(low)),
        [0x15, ..0x80, 0x19, _, low, high] => {
            Some(usize::from(low & 0x7F) | usize::from(high) << 7)
        }
        _ => None,
    }
}

pub fn read(file: &str, bytes: &Bytes, room: u64) -> Result<Sheet> {
    let footer = survey(file, bytes, room)?;
    let fields = footer.schema().fields().clone();
    // Views share a dictionary's text, so a small file cannot swell before its size is known.
    let viewed = fields.iter().map(|field| match field.data_type() {
        DataType::Utf8 => Field::clone(field).with_data_type(DataType::Utf8View),
        _ => Field::clone(field),
    });
    let options =
        ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(viewed.collect::<Vec<_>>())));
    let mut reader = decoding(file, || {
        let footer = ArrowReaderMetadata::try_new(footer.metadata().clone(), options)?;
        ParquetRecordBatchReaderBuilder::new_with_metadata(bytes.clone(), footer)
            .with_batch_size(BATCH_ROWS)
            .build()
    })?;

    let origin = Origin { file: file.into(), lines: Vec::new() };
    let (mut batches, mut rows, mut size) = (Vec::new(), 0, 0);
    while let Some(batch) = decoding(file, || reader.next().transpose())? {
        size += unpacked_size(&batch, rows, &origin)?;
        rows += batch.num_rows();
        check_size(file, rows as u64, fields.len(), room)?;
        if size > MAX_BYTES {
            return Err(too_large(file));
        }
        batches.push(batch);
    }
    let promised = footer.metadata().file_metadata().num_rows();
    if rows as i64 != promised {
        return Err(damaged(file, format!("it has {rows} of its {promised} rows")));
    }
    if rows == 0 || fields.is_empty() {
        return Err(no_rows(file));
    }
    let columns = fields.iter().enumerate().map(|(place, field)| {
        let pieces: Vec<&dyn Array> = batches.iter().map(|batch| &**batch.column(place)).collect();
        Ok((field.name().trim().into(), decoding(file, || join(&pieces, field, rows))?))
    });
    Ok(Sheet { columns: columns.collect::<Result<_>>()?, presumes_point: true, origin })
}

/// The bytes of a batch's values, whose first row is the file's `first`.
fn unpacked_size(batch: &RecordBatch, first: usize, origin: &Origin) -> Result<usize> {
    let mut size = 0;
    for (cells, field) in batch.columns().iter().zip(batch.schema_ref().fields()) {
        size += cells.len() * field.data_type().primitive_width().unwrap_or(0);
        let Some(texts) = cells.as_string_view_opt() else { continue };
        for (row, text) in texts.iter().enumerate() {
            match text.map_or(0, str::len) {
                length @ ..=MAX_CELL_BYTES => size += length,
                _ => return Err(long_cell(origin.cell(first + row, field.name()))),
            }
        }
    }
    Ok(size)
}

fn join(pieces: &[&dyn Array], field: &Field, rows: usize) -> Result<ArrayRef> {
    match field.data_type() {
        DataType::Utf8 => {
            let mut texts = StringBuilder::with_capacity(rows, 0);
            pieces.iter().for_each(|piece| texts.extend(piece.as_string_view()));
            Ok(Arc::new(texts.finish()))
        }
        DataType::Null => Ok(new_null_array(&DataType::Utf8, rows)),
        _ => Ok(arrow_select::concat::concat(pieces)?),
    }
}

/// Counts that a damaged footer may give as anything.
fn total(counts: impl Iterator<Item = i64>) -> u64 {
    counts.fold(0, |sum, count| sum.saturating_add(count.max(0) as u64))
}

fn decoding<T, E: Display>(file: &str, work: impl FnOnce() -> Result<T, E>) -> Result<T> {
    match contained(work) {
        Some(outcome) => outcome.map_err(|error| damaged(file, error)),
        None => Err(damaged(file, "its data and its description disagree")),
    }
}

fn damaged(file: &str, cause: impl Display) -> Error {
    let problem = format!("it is not Parquet, or is damaged: {cause}");
    refusal(file, problem, "write the file again, or copy it again if it was cut short")
}
