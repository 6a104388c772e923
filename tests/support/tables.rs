//! Reads Parquet as a user would, with no help from the program.

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, UInt64Type};
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

pub fn batches(bytes: impl Into<Bytes>) -> Vec<RecordBatch> {
    ParquetRecordBatchReader::try_new(bytes.into(), 4096).unwrap().map(Result::unwrap).collect()
}

/// One row of the results.
#[derive(Clone)]
pub struct Row {
    batch: RecordBatch,
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let numbers =
            ["estimate", "sampling_error", "database_error"].map(|column| self.real(column));
        write!(
            f,
            "point {}, {}: {numbers:?}, {:?}",
            self.integer("point"),
            self.output(),
            self.text("warning")
        )
    }
}

impl Row {
    pub fn real(&self, column: &str) -> f64 {
        self.optional(column).unwrap()
    }

    pub fn optional(&self, column: &str) -> Option<f64> {
        self.batch[column].as_primitive::<Float64Type>().iter().next().unwrap()
    }

    pub fn is_null(&self, column: &str) -> bool {
        self.batch[column].is_null(0)
    }

    pub fn integer(&self, column: &str) -> i64 {
        self.batch[column].as_primitive::<Int64Type>().value(0)
    }

    pub fn text(&self, column: &str) -> Option<&str> {
        self.batch[column].as_string::<i32>().iter().next().unwrap()
    }

    pub fn output(&self) -> &str {
        self.text("output").unwrap()
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.real("ci_low")..=self.real("ci_high")).contains(&value)
    }

    /// Asserts that the estimate is within four standard errors and `tolerance` of `value`.
    pub fn assert_near(&self, value: f64, tolerance: f64, case: &str) {
        let (estimate, error) = (self.real("estimate"), self.real("std_error"));
        assert!(
            (estimate - value).abs() <= 4.0 * error + tolerance,
            "{case}: {} is {estimate} ± {error}, not {value}",
            self.output()
        );
    }
}

pub fn rows(bytes: impl Into<Bytes>) -> Vec<Row> {
    let split = |batch: RecordBatch| {
        (0..batch.num_rows()).map(move |row| Row { batch: batch.slice(row, 1) })
    };
    batches(bytes).into_iter().flat_map(split).collect()
}

/// A shard's key, path id and payoff.
pub type StoredPath = (f64, u64, f64);

pub fn paths(bytes: impl Into<Bytes>) -> Vec<StoredPath> {
    let mut paths = Vec::new();
    for batch in batches(bytes) {
        let [keys, payoffs] =
            ["key", "payoff"].map(|name| batch[name].as_primitive::<Float64Type>());
        let ids = batch["path_id"].as_primitive::<UInt64Type>();
        paths.extend(
            (0..batch.num_rows()).map(|row| (keys.value(row), ids.value(row), payoffs.value(row))),
        );
    }
    paths
}
