//! The result file, and the parts that it is joined from.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use sdmc_numerics::estimator::Estimate;
use sdmc_numerics::{Output, Point};
use serde::{Deserialize, Serialize};

use super::properties;
use super::summary::{Summary, Tally};
use crate::job::{Caveat, Estimator, Scenarios, Shock, Single, WARNING_SEPARATOR};
use crate::store::Blob;
use crate::{Result, VERSION};

pub(super) const GROUP_ROWS: usize = 1 << 17;

/// What `collect` commits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    /// The result file.
    pub file: Blob,
    /// A book's totals.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub totals: Option<Blob>,
    /// What it says, in short.
    pub summary: Summary,
}

/// The rows of some points. `estimates` has one entry for each point and output.
fn batch(
    job: &Single,
    points: Range<u64>,
    samples: u64,
    estimates: &[Estimate],
) -> Result<RecordBatch> {
    let sweep = &job.sweep;
    let rows = || {
        points
            .clone()
            .flat_map(|point| sweep.request.outputs.iter().map(move |&output| (point, output)))
    };
    let real = |of: fn(&Estimate) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(estimates.iter().map(of)))
    };
    let ratio = |estimate: &Estimate| {
        let crude = estimate.path_variance / samples as f64;
        let sampled = !matches!(sweep.estimator, Estimator::Full);
        (sampled && crude > 0.0)
            .then(|| crude / (estimate.sampling_error * estimate.sampling_error))
    };

    let mut columns: Vec<(&str, ArrayRef, bool)> = Vec::new();
    columns.push((
        "point",
        Arc::new(Int64Array::from_iter_values(rows().map(|(point, _)| point as i64))),
        false,
    ));
    let carried = sweep.grid.carried(rows().map(|(point, _)| point))?;
    columns.extend(carried.into_iter().map(|(name, cells)| (name, cells, true)));
    let moved: Vec<_> = points.clone().map(|point| sweep.grid.at(point)).collect();
    for (place, name) in sweep.grid.parameters().into_iter().enumerate() {
        let values = rows().map(|(point, _)| moved[(point - points.start) as usize][place].1);
        columns.push((name, Arc::new(Float64Array::from_iter_values(values)), false));
    }
    let warnings =
        rows().zip(estimates).map(|((point, _), estimate)| warning(job, point, estimate));
    columns.extend([
        (
            "output",
            Arc::new(StringArray::from_iter_values(
                rows().map(|(_, output)| output.to_string()).collect::<Vec<_>>(),
            )) as ArrayRef,
            false,
        ),
        ("estimate", real(|estimate| estimate.value), false),
        ("std_error", real(|estimate| estimate.std_error), false),
        ("sampling_error", real(|estimate| estimate.sampling_error), false),
        ("database_error", real(|estimate| estimate.database_error), false),
        ("ci_low", real(|estimate| estimate.value - estimate.half_width), false),
        ("ci_high", real(|estimate| estimate.value + estimate.half_width), false),
        ("variance_ratio", Arc::new(estimates.iter().map(ratio).collect::<Float64Array>()), true),
        (
            "estimator",
            Arc::new(StringArray::from(vec![sweep.estimator.name(); estimates.len()])),
            false,
        ),
        (
            "method",
            Arc::new(StringArray::from_iter_values(
                estimates.iter().map(|estimate| <&str>::from(estimate.method)),
            )),
            false,
        ),
        ("samples", Arc::new(Int64Array::from(vec![samples as i64; estimates.len()])), false),
        ("warning", Arc::new(warnings.collect::<StringArray>()), true),
    ]);
    if sweep.request.bias_estimate {
        columns.push((
            "bias_estimate",
            real(|estimate| estimate.bias.unwrap_or_default().0),
            false,
        ));
        columns.push(("bias_error", real(|estimate| estimate.bias.unwrap_or_default().1), false));
    }
    // From here on, so that no column above has a place that depends on the grid's form.
    let shocks = shocks(job, rows().map(|(point, _)| point));
    columns.extend(shocks.iter().map(|(name, amounts)| (name.as_str(), amounts.clone(), false)));
    let expiry = free_name(job, "bucket_expiry".into());
    if sweep.request.cash_flows() > 0 {
        columns.push((&expiry, expiries(job, points)?, true));
    }
    let step_error = step_error_column(job);
    columns.push((&step_error, real(|estimate| estimate.step_error), false));
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
}

/// The warnings about a row's input, and then that about its estimate.
fn warning(job: &Single, point: u64, estimate: &Estimate) -> Option<String> {
    let caveats =
        job.sweep.remarks.caveats.iter().filter(|caveat| caveat.concerns(&job.sweep.grid, point));
    let numerical = estimate.warning.map(|warning| warning.to_string());
    let texts: Vec<&str> = caveats.map(Caveat::text).chain(numerical.as_deref()).collect();
    (!texts.is_empty()).then(|| texts.join(WARNING_SEPARATOR))
}

/// For each row of some points, its date if it is a cash flow.
fn expiries(job: &Single, points: Range<u64>) -> Result<ArrayRef> {
    let of_point = |point: Point| {
        let times = point.payment_times().unwrap_or_default();
        job.sweep.request.outputs.iter().map(move |output| match *output {
            Output::CashFlow(flow) => times.get(flow).copied(),
            _ => None,
        })
    };
    Ok(Arc::new(job.points(points)?.into_iter().flat_map(of_point).collect::<Float64Array>()))
}

/// A name for a column of ours. One of the user's keeps its own, in whatever letter case.
fn free_name(job: &Single, mut name: String) -> String {
    let grid = &job.sweep.grid;
    let is_taken = |name: &str| {
        let carried = grid.scenarios().into_iter().flat_map(Scenarios::carried);
        carried
            .chain(grid.parameters().into_iter().map(|name| -> &str { name }))
            .any(|taken| taken.eq_ignore_ascii_case(name))
    };
    while is_taken(&name) {
        name.push('_');
    }
    name
}

/// The name of the column with the error of the steps' correction.
pub fn step_error_column(job: &Single) -> String {
    free_name(job, "step_error".into())
}

/// The columns of the grid's shocks.
fn shocks(job: &Single, points: impl Iterator<Item = u64> + Clone) -> Vec<(String, ArrayRef)> {
    let column = |(parameter, shock, amounts): (&str, Shock, Vec<f64>)| {
        (free_name(job, shock.column(parameter)), Arc::new(Float64Array::from(amounts)) as ArrayRef)
    };
    job.sweep.grid.shocks(points).into_iter().map(column).collect()
}

fn writer(job: &Single, metadata: Option<Vec<KeyValue>>) -> Result<ArrowWriter<Vec<u8>>> {
    let mut settings = properties()
        .set_compression(Compression::SNAPPY)
        .set_max_row_group_row_count(Some(GROUP_ROWS));
    let grid = &job.sweep.grid;
    let carried = grid.scenarios().into_iter().flat_map(Scenarios::carried);
    let swept = carried.chain(grid.parameters().into_iter().map(|name| -> &str { name }));
    let shocks = shocks(job, 0..0);
    let swept = swept.chain(shocks.iter().map(|(name, _)| name.as_str()));
    for repetitive in swept.chain(["output", "estimator", "method", "samples", "warning"]) {
        settings = settings.set_column_dictionary_enabled(repetitive.into(), true);
    }
    let settings = settings.set_key_value_metadata(metadata).build();
    Ok(ArrowWriter::try_new(Vec::new(), batch(job, 0..0, 0, &[])?.schema(), Some(settings))?)
}

/// What a result file says of the run that made it.
pub(super) fn metadata(job: &impl Serialize) -> Result<Vec<KeyValue>> {
    Ok(vec![
        KeyValue::new("sdmc.version".into(), VERSION.to_string()),
        KeyValue::new("sdmc.numerics".into(), sdmc_numerics::VERSION.to_string()),
        KeyValue::new("sdmc.job".into(), serde_json::to_string(job)?),
    ])
}

/// The results of one block of points, as Parquet. Each had `samples` paths evaluated.
pub fn encode_part(
    job: &Single,
    points: Range<u64>,
    samples: u64,
    estimates: &[Estimate],
) -> Result<Bytes> {
    let mut writer = writer(job, None)?;
    writer.write(&batch(job, points, samples, estimates)?)?;
    Ok(writer.into_inner()?.into())
}

/// Joins parts into the result file, and hands out its bytes as they are ready.
pub struct ResultWriter {
    writer: ArrowWriter<Vec<u8>>,
    tally: Tally,
}

impl ResultWriter {
    /// Starts the result file of a job.
    pub fn new(job: &Single) -> Result<Self> {
        Ok(Self {
            writer: writer(job, Some(metadata(job)?))?,
            tally: Tally::new(job, step_error_column(job)),
        })
    }

    /// Adds the next part, and returns the file's next bytes.
    pub fn append(&mut self, part: Bytes) -> Result<Vec<u8>> {
        for batch in ParquetRecordBatchReader::try_new(part, 8192)? {
            let batch = batch?;
            self.tally.add(&batch)?;
            self.writer.write(&batch)?;
        }
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    /// The file's last bytes, and its summary.
    pub fn finish(self) -> Result<(Vec<u8>, Summary)> {
        Ok((self.writer.into_inner()?, self.tally.finish()))
    }
}
