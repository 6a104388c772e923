//! The file of `sdmc export`: a row for each path, with its spot at every fixing.

use std::sync::Arc;

use arrow_array::types::Float64Type;
use arrow_array::{ArrayRef, Float64Array, ListArray, RecordBatch, UInt64Array};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::schema::types::ColumnPath;
use sdmc_numerics::NominalPath;

use super::properties;
use crate::job::Single;
use crate::{Result, VERSION};

const GROUP_BYTES: usize = 32 << 20;

/// Hands out the file's bytes as they are ready.
pub struct PathWriter {
    writer: ArrowWriter<Vec<u8>>,
    times: Vec<f64>,
}

impl PathWriter {
    /// Starts a file of paths of a job's database, whose fixings are at `times`.
    pub fn new(job: &Single, times: Vec<f64>) -> Result<Self> {
        let metadata = vec![
            KeyValue::new("sdmc.version".into(), VERSION.to_string()),
            KeyValue::new("sdmc.database".into(), job.definition().to_string()),
        ];
        // Every row has the same times, which then take next to no room.
        let repeated = ColumnPath::new(["times", "list", "item"].map(Into::into).to_vec());
        let settings = properties()
            .set_compression(Compression::SNAPPY)
            .set_column_dictionary_enabled(repeated, true)
            .set_key_value_metadata(Some(metadata));
        let schema = batch(&[], &times, &[])?.schema();
        Ok(Self {
            writer: ArrowWriter::try_new(Vec::new(), schema, Some(settings.build()))?,
            times,
        })
    }

    /// Adds paths, each with its rank if that is known and with its weight and spots, and returns the file's next bytes.
    pub fn append(
        &mut self,
        paths: &[(Option<u64>, NominalPath)],
        spots: &[(f64, Vec<f64>)],
    ) -> Result<Vec<u8>> {
        self.writer.write(&batch(paths, &self.times, spots)?)?;
        if self.writer.in_progress_size() > GROUP_BYTES {
            self.writer.flush()?;
        }
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    /// The file's last bytes.
    pub fn finish(self) -> Result<Vec<u8>> {
        Ok(self.writer.into_inner()?)
    }
}

fn batch(
    paths: &[(Option<u64>, NominalPath)],
    times: &[f64],
    spots: &[(f64, Vec<f64>)],
) -> Result<RecordBatch> {
    let real = |of: fn(&NominalPath) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(paths.iter().map(|(_, path)| of(path))))
    };
    let ids = UInt64Array::from_iter_values(paths.iter().map(|(_, path)| path.id.0));
    let ranks: UInt64Array = paths.iter().map(|(rank, _)| *rank).collect();
    Ok(RecordBatch::try_from_iter_with_nullable([
        ("path_id", Arc::new(ids) as ArrayRef, false),
        ("rank", Arc::new(ranks), true),
        ("key", real(|path| path.key), false),
        ("payoff", real(|path| path.payoff), false),
        ("times", lists(paths.iter().map(|_| times)), false),
        ("spots", lists(spots.iter().map(|(_, spots)| spots.as_slice())), false),
        (
            "weight",
            Arc::new(Float64Array::from_iter_values(spots.iter().map(|(weight, _)| *weight))),
            false,
        ),
    ])?)
}

fn lists<'a>(rows: impl Iterator<Item = &'a [f64]>) -> ArrayRef {
    let rows = rows.map(|row| Some(row.iter().copied().map(Some)));
    Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(rows))
}
