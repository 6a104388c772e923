//! What a task commits for a pack of trades: the estimates for one unit of each, in the pack's order.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, UInt64Type};
use arrow_array::{ArrayRef, BinaryArray, Float64Array, RecordBatch, StringArray, UInt64Array};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::basic::Compression;
use sdmc_numerics::estimator::Estimate;

use crate::format::{numbers, properties};
use crate::{Error, Result};

type Part = fn(&mut Estimate) -> &mut f64;

const PARTS: [(&str, Part); 7] = [
    ("estimate", |estimate| &mut estimate.value),
    ("std_error", |estimate| &mut estimate.std_error),
    ("sampling_error", |estimate| &mut estimate.sampling_error),
    ("database_error", |estimate| &mut estimate.database_error),
    ("step_error", |estimate| &mut estimate.step_error),
    ("half_width", |estimate| &mut estimate.half_width),
    ("path_variance", |estimate| &mut estimate.path_variance),
];

/// One estimate as a pack has it.
pub struct PackedRow {
    pub(super) estimate: Estimate,
    pub(super) method: String,
    pub(super) warning: Option<String>,
    pub(super) samples: u64,
}

/// What became of one pricing: its rows, or the fault of a path.
pub type Priced<T> = Result<Vec<T>, String>;

/// The pack as Parquet, from each pricing's estimates and its samples. One that failed has one row, with its `fault`.
pub fn encode_pack(pricings: Vec<Result<(Vec<Estimate>, u64), String>>) -> Result<Bytes> {
    let (mut estimates, mut samples, mut faults) = (Vec::new(), Vec::new(), Vec::new());
    for priced in pricings {
        let fault = priced.as_ref().err().cloned();
        let (own, count) = priced.unwrap_or_else(|_| (vec![Estimate::default()], 0));
        estimates.extend(own);
        samples.resize(estimates.len(), count);
        faults.resize(estimates.len(), fault);
    }
    let mut columns: Vec<(&str, ArrayRef)> = Vec::new();
    for (name, part) in PARTS {
        columns.push((
            name,
            Arc::new(Float64Array::from_iter_values(
                estimates.iter_mut().map(|estimate| *part(estimate)),
            )),
        ));
    }
    let bytes = |estimate: &Estimate| -> Vec<u8> {
        estimate.leanings.iter().flat_map(|leaning| leaning.0).flat_map(i16::to_le_bytes).collect()
    };
    let warnings =
        estimates.iter().map(|estimate| estimate.warning.map(|warning| warning.to_string()));
    columns.extend([
        (
            "leanings",
            Arc::new(BinaryArray::from_iter_values(estimates.iter().map(bytes))) as ArrayRef,
        ),
        (
            "method",
            Arc::new(StringArray::from_iter_values(
                estimates.iter().map(|estimate| <&str>::from(estimate.method)),
            )),
        ),
        ("warning", Arc::new(warnings.collect::<StringArray>())),
        ("samples", Arc::new(UInt64Array::from(samples))),
        ("fault", Arc::new(StringArray::from(faults))),
    ]);
    let (batch, settings) =
        (RecordBatch::try_from_iter(columns)?, properties().set_compression(Compression::SNAPPY));
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(settings.build()))?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?.into())
}

/// A pack of pricings with so many rows each.
pub fn decode_pack(
    pack: Bytes,
    sizes: impl Iterator<Item = usize>,
) -> Result<Vec<Priced<PackedRow>>> {
    let mut rows = read_rows(pack)?.into_iter();
    let of_pricing = |size: usize| {
        let priced: Priced<PackedRow> = rows.by_ref().take(size).collect();
        match priced.as_ref().is_ok_and(|own| own.len() < size) {
            true => Err(Error::failed("a stored pack of trades is too short")),
            false => Ok(priced),
        }
    };
    sizes.map(of_pricing).collect()
}

fn read_rows(pack: Bytes) -> Result<Vec<Result<PackedRow, String>>> {
    let mut rows = Vec::new();
    for batch in ParquetRecordBatchReader::try_new(pack, 8192)? {
        let (batch, lacking) = (batch?, || Error::failed("a stored pack of trades lacks a column"));
        let parts = PARTS
            .iter()
            .map(|(name, _)| numbers::<Float64Type>(&batch, name))
            .collect::<Result<Vec<_>>>()?;
        let text = |name| {
            batch
                .column_by_name(name)
                .and_then(|column| column.as_string_opt::<i32>())
                .ok_or_else(lacking)
        };
        let leanings = batch
            .column_by_name("leanings")
            .and_then(|column| column.as_binary_opt::<i32>())
            .ok_or_else(lacking)?;
        let samples = numbers::<UInt64Type>(&batch, "samples")?;
        let texts = text("method")?.iter().zip(text("warning")?).zip(text("fault")?);
        for (row, ((method, warning), fault)) in texts.enumerate() {
            let mut estimate = Estimate::default();
            PARTS
                .iter()
                .zip(&parts)
                .for_each(|((_, part), values)| *part(&mut estimate) = values[row]);
            let terms = estimate.leanings.iter_mut().flat_map(|leaning| &mut leaning.0);
            terms
                .zip(leanings.value(row).as_chunks().0)
                .for_each(|(term, bytes)| *term = i16::from_le_bytes(*bytes));
            let (method, warning) = (method.unwrap_or_default().into(), warning.map(Into::into));
            rows.push(fault.map_or(
                Ok(PackedRow { estimate, method, warning, samples: samples[row] }),
                |fault| Err(fault.into()),
            ));
        }
    }
    Ok(rows)
}
