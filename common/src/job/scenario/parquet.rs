//! Reads Parquet into a sheet.
//!
//! Types come from Parquet's own schema, and not from the Arrow one that some writers add. So
//! categories, large strings and string views are all plain text here.

use std::fmt::Display;
use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMicrosecondType;
use arrow_array::{Array, ArrayRef, RecordBatch, StringArray, new_null_array};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{Compression, ConvertedType, Type};
use parquet::file::reader::ChunkReader;
use parquet::schema::types::TypePtr;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::contain::contained;
use super::pandas;
use super::sheet::{
    MAX_BYTES, MAX_CELL_BYTES, Origin, Room, Sheet, check_size, long_cell, refusal, shown,
    too_large,
};
use crate::{Error, Result};

const BATCH_ROWS: usize = 8192;

/// Writers store a UUID so, and not all of them say that it is one.
const UUID: DataType = DataType::FixedSizeBinary(16);

/// Whether a file with this name and start is meant to be Parquet.
pub fn is_parquet(file: &str, start: &[u8]) -> bool {
    start.starts_with(b"PAR1") || file.to_lowercase().ends_with(".parquet")
}

/// Reads the footer, and refuses what it shows to be too large or of no use.
pub fn survey(file: &str, data: &impl ChunkReader, room: Room) -> Result<ArrowReaderMetadata> {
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
        kind.is_primitive()
            || [DataType::Utf8View, DataType::Boolean, DataType::Null, UUID].contains(kind)
    };
    let wanted = as_read(&footer, TimeUnit::Microsecond);
    match wanted.iter().find(|field| !is_usable(field.data_type())) {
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

fn stored_types(footer: &ArrowReaderMetadata) -> &[TypePtr] {
    footer.parquet_schema().root_schema().get_fields()
}

fn is_int96(stored: &TypePtr) -> bool {
    stored.is_primitive() && stored.get_physical_type() == Type::INT96
}

/// The columns with the types to read them as.
fn as_read(footer: &ArrowReaderMetadata, int96: TimeUnit) -> Vec<Field> {
    let field = |(field, stored): (&Arc<Field>, &TypePtr)| {
        let is_enum = stored.get_basic_info().converted_type() == ConvertedType::ENUM;
        Field::clone(field).with_data_type(match field.data_type() {
            // Views share a dictionary's text, so a small file cannot swell before its size is known.
            DataType::Utf8 => DataType::Utf8View,
            DataType::Binary if is_enum => DataType::Utf8View,
            DataType::Timestamp(..) if is_int96(stored) => DataType::Timestamp(int96, None),
            other => other.clone(),
        })
    };
    footer.schema().fields().iter().zip(stored_types(footer)).map(field).collect()
}

pub fn read(file: &str, bytes: &Bytes, room: Room) -> Result<Sheet> {
    let (footer, origin) = (survey(file, bytes, room)?, Origin::new(file));
    let read = |mask, int96| read_columns(&origin, bytes, &footer, mask, int96, room);
    let mut columns = read(ProjectionMask::all(), TimeUnit::Microsecond)?;

    // INT96 has both the digits of nanoseconds and the range of microseconds. Read as the first, a
    // date after 2262 wraps round.
    let stored = stored_types(&footer).iter().zip(&columns).enumerate();
    let places: Vec<usize> = stored
        .filter(|(_, (stored, (_, cells)))| is_int96(stored) && fits_nanoseconds(cells))
        .map(|(place, _)| place)
        .collect();
    if !places.is_empty() {
        let mask = ProjectionMask::roots(footer.parquet_schema(), places.iter().copied());
        for (place, column) in places.into_iter().zip(read(mask, TimeUnit::Nanosecond)?) {
            columns[place] = column;
        }
    }

    let (restored, title) = Default::default();
    let mut sheet = Sheet { columns, restored, title, presumes_point: true, origin };
    pandas::restore_index(&mut sheet, footer.metadata().file_metadata());
    Ok(sheet)
}

fn fits_nanoseconds(times: &ArrayRef) -> bool {
    let fits = |time: i64| time.unsigned_abs() < i64::MAX as u64 / 1000;
    (times.as_primitive_opt::<TimestampMicrosecondType>())
        .is_some_and(|times| times.iter().flatten().all(fits))
}

fn read_columns(
    origin: &Origin,
    bytes: &Bytes,
    footer: &ArrowReaderMetadata,
    mask: ProjectionMask,
    int96: TimeUnit,
    room: Room,
) -> Result<Vec<(String, ArrayRef)>> {
    let file = &origin.file;
    let options =
        ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(as_read(footer, int96))));
    let mut reader = decoding(file, || {
        let footer = ArrowReaderMetadata::try_new(footer.metadata().clone(), options)?;
        ParquetRecordBatchReaderBuilder::new_with_metadata(bytes.clone(), footer)
            .with_projection(mask)
            .with_batch_size(BATCH_ROWS)
            .build()
    })?;

    let (mut batches, mut rows, mut size) = (Vec::new(), 0, 0);
    while let Some(batch) = decoding(file, || reader.next().transpose())? {
        size += unpacked_size(&batch, rows, origin)?;
        rows += batch.num_rows();
        check_size(file, rows as u64, batch.num_columns(), room)?;
        if size > MAX_BYTES {
            return Err(too_large(file));
        }
        batches.push(batch);
    }
    let promised = footer.metadata().file_metadata().num_rows();
    if rows as i64 != promised {
        return Err(damaged(file, format!("it has {rows} of its {promised} rows")));
    }
    let fields = batches.first().into_iter().flat_map(|batch| batch.schema_ref().fields());
    let columns = fields.enumerate().map(|(place, field)| {
        let pieces: Vec<&dyn Array> = batches.iter().map(|batch| &**batch.column(place)).collect();
        Ok((field.name().trim().into(), decoding(file, || join(&pieces, field, rows))?))
    });
    columns.collect()
}

/// The bytes of a batch's values, whose first row is the file's `first`.
fn unpacked_size(batch: &RecordBatch, first: usize, origin: &Origin) -> Result<usize> {
    let mut size = 0;
    for (cells, field) in batch.columns().iter().zip(batch.schema_ref().fields()) {
        let as_text = (*field.data_type() == UUID).then_some(Hyphenated::LENGTH);
        size += cells.len() * as_text.or(field.data_type().primitive_width()).unwrap_or(0);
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
        DataType::Utf8View => {
            let mut texts = StringBuilder::with_capacity(rows, 0);
            pieces.iter().for_each(|piece| texts.extend(piece.as_string_view()));
            Ok(Arc::new(texts.finish()))
        }
        kind if *kind == UUID => {
            let ids = pieces.iter().flat_map(|piece| piece.as_fixed_size_binary());
            let text = |id: Option<&[u8]>| Some(Uuid::from_slice(id?).ok()?.to_string());
            Ok(Arc::new(ids.map(text).collect::<StringArray>()))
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
