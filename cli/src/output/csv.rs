//! A Parquet table as CSV, a batch at a time.

use std::fmt::{Display, Write};

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Float32Type, Float64Type, Int64Type, UInt64Type};
use arrow_array::{Array, ArrayRef, RecordBatch, make_array};
use arrow_cast::cast;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, Schema};
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::reader::ChunkReader;
use sdmc_common::{Error, Result};

const BATCH_ROWS: usize = 4096;
const FORMAT: FormatOptions = FormatOptions::new().with_display_error(false);

/// The header, and then the rows in parts.
pub fn parquet_to_csv(
    file: impl ChunkReader + 'static,
) -> Result<impl Iterator<Item = Result<Bytes>>> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
    let header = header(builder.schema());
    let batches = builder.with_batch_size(BATCH_ROWS).build()?;
    Ok(std::iter::once(header).chain(batches.map(|batch| rows(&batch?))))
}

fn header(schema: &Schema) -> Result<Bytes> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let names = schema.fields().iter().map(|field| {
        let mut cell = String::new();
        push_text(&mut cell, field.name());
        cell
    });
    writer.write_record(names).map_err(Error::failed)?;
    Ok(writer.into_inner().map_err(Error::failed)?.into())
}

fn rows(batch: &RecordBatch) -> Result<Bytes> {
    let columns: Vec<ArrayRef> = batch.columns().iter().map(with_offset).collect::<Result<_>>()?;
    let formats: Vec<Format> =
        columns.iter().map(|column| format_of(column)).collect::<Result<_>>()?;
    let (mut writer, mut cell) = (csv::Writer::from_writer(Vec::new()), String::new());
    for row in 0..batch.num_rows() {
        for (column, format) in batch.columns().iter().zip(&formats) {
            cell.clear();
            if column.is_valid(row) {
                format(row, &mut cell);
            }
            writer.write_field(&cell).map_err(Error::failed)?;
        }
        writer.write_record(None::<&[u8]>).map_err(Error::failed)?;
    }
    Ok(writer.into_inner().map_err(Error::failed)?.into())
}

/// Appends the value of a row to a cell.
type Format<'a> = Box<dyn Fn(usize, &mut String) + 'a>;

fn format_of(column: &dyn Array) -> Result<Format<'_>> {
    fn plain<'a, T: Display>(value: impl Fn(usize) -> T + 'a) -> Format<'a> {
        Box::new(move |row, cell| {
            // Writing to a string cannot fail.
            let _ = write!(cell, "{}", value(row));
        })
    }
    Ok(match column.data_type() {
        DataType::Float64 => {
            let values = column.as_primitive::<Float64Type>();
            // The shortest digits that read back as the same number.
            Box::new(|row, cell| cell.push_str(ryu::Buffer::new().format(values.value(row))))
        }
        DataType::Utf8 => {
            Box::new(|row, cell| push_text(cell, column.as_string::<i32>().value(row)))
        }
        DataType::Int64 => plain(|row| column.as_primitive::<Int64Type>().value(row)),
        DataType::UInt64 => plain(|row| column.as_primitive::<UInt64Type>().value(row)),
        DataType::Boolean => plain(|row| column.as_boolean().value(row)),
        DataType::Date32 => plain(|row| {
            let days = column.as_primitive::<Date32Type>();
            days.value_as_date(row).map_or(days.value(row).to_string(), |date| date.to_string())
        }),
        DataType::Float32 => {
            let values = column.as_primitive::<Float32Type>();
            Box::new(|row, cell| cell.push_str(ryu::Buffer::new().format(values.value(row))))
        }
        kind => {
            let formatter = ArrayFormatter::try_new(column, &FORMAT)?;
            let is_number = kind.is_numeric();
            Box::new(move |row, cell| match formatter.value(row).try_to_string() {
                Ok(text) if is_number => cell.push_str(&text),
                Ok(text) => push_text(cell, &text),
                Err(_) => cell.push_str(&ticks(column, row)),
            })
        }
    })
}

/// Times with a zone are held in UTC. Arrow knows that zone by its offset, and not by its name.
fn with_offset(column: &ArrayRef) -> Result<ArrayRef> {
    let DataType::Timestamp(unit, Some(_)) = column.data_type() else { return Ok(column.clone()) };
    let kind = DataType::Timestamp(*unit, Some("+00:00".into()));
    Ok(make_array(column.to_data().into_builder().data_type(kind).build()?))
}

/// The stored number of a time that no calendar has, such as DuckDB's `infinity`.
fn ticks(column: &dyn Array, row: usize) -> String {
    let number = cast(&column.slice(row, 1), &DataType::Int64);
    number.map(|number| number.as_primitive::<Int64Type>().value(0).to_string()).unwrap_or_default()
}

/// A spreadsheet runs a cell that starts like a formula, quoted or not, unless an apostrophe leads.
fn push_text(cell: &mut String, text: &str) {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_negative_number(text) {
        cell.push('\'');
    }
    cell.push_str(text);
}

/// A scenario file's quantities are carried as they were written, and must still add up.
/// With a leading zero it is an id.
fn is_negative_number(text: &str) -> bool {
    let digits = matches!(text.as_bytes(), [b'-', b'1'..=b'9', ..] | [b'-', b'0', b'.', ..]);
    digits && text.parse::<f64>().is_ok()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{BooleanArray, Date32Array, Float64Array, Int64Array, StringArray};
    use parquet::arrow::ArrowWriter;

    use super::*;

    fn csv(columns: Vec<(&str, ArrayRef)>) -> String {
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        let parts = parquet_to_csv(Bytes::from(writer.into_inner().unwrap())).unwrap();
        String::from_utf8(parts.flat_map(Result::unwrap).collect()).unwrap()
    }

    #[test]
    fn text_that_starts_like_a_formula_stays_text_and_numbers_stay_numbers() {
        let texts = [
            "=1+1",
            "+1",
            "-5+1",
            "-007",
            "-inf",
            "-1200.50",
            "@A1",
            "\t=1",
            "\r=1",
            "007",
            "a,\"b\"\nc",
            "é-1",
        ];
        let written = csv(vec![
            ("=name", Arc::new(StringArray::from(texts.to_vec()))),
            ("n", Arc::new(Float64Array::from(vec![-5.0; texts.len()]))),
        ]);
        let cells = [
            "'=1+1",
            "'+1",
            "'-5+1",
            "'-007",
            "'-inf",
            "-1200.50",
            "'@A1",
            "'\t=1",
            "\"'\r=1\"",
            "007",
            "\"a,\"\"b\"\"\nc\"",
            "é-1",
        ];
        assert_eq!(written, format!("'=name,n\n{},-5.0\n", cells.join(",-5.0\n")));
    }

    #[test]
    fn every_type_is_written_plainly_and_null_is_empty() {
        let written = csv(vec![
            ("real", Arc::new(Float64Array::from(vec![Some(0.1 + 0.2), None, Some(-5e-324)]))),
            ("whole", Arc::new(Int64Array::from(vec![Some(i64::MIN), None, Some(7)]))),
            ("flag", Arc::new(BooleanArray::from(vec![Some(true), None, Some(false)]))),
            ("date", Arc::new(Date32Array::from(vec![Some(19_782), None, Some(-1)]))),
        ]);
        assert_eq!(
            written,
            "real,whole,flag,date\n0.30000000000000004,-9223372036854775808,true,2024-02-29\n,,,\n-5e-324,7,false,1969-12-31\n"
        );
    }
}
