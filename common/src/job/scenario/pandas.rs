//! The index of a pandas frame. Evenly spaced whole numbers are stored as a range in the file's
//! metadata, and not as a column, even where they are a book's strikes.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, new_null_array};
use arrow_schema::DataType;
use parquet::file::metadata::FileMetaData;
use serde::Deserialize;

use super::dialect::is_key;
use super::sheet::Sheet;

/// Some times what 256 columns take. Parsed JSON is many times larger than its text.
const MAX_METADATA_BYTES: usize = 4 << 20;

#[derive(Deserialize)]
struct Frame {
    /// Each is a range, or the name of a stored column.
    index_columns: Vec<serde_json::Value>,
}

#[derive(Deserialize)]
struct Range {
    name: String,
    start: i64,
    stop: i64,
    step: i64,
}

/// Makes a column of a range that has a name. One without is only the rows' numbers.
pub fn restore_index(sheet: &mut Sheet, metadata: &FileMetaData) {
    let Some(range) = named_range(metadata) else { return };
    let (name, rows) = (range.name.trim(), sheet.rows());
    match range.values(rows) {
        Some(values) => sheet.restore(name, values),
        // Another program has dropped rows and kept the metadata. An empty parameter gets a warning.
        None if is_key(name) => sheet.restore(name, new_null_array(&DataType::Int64, rows)),
        None => {}
    }
}

fn named_range(metadata: &FileMetaData) -> Option<Range> {
    let entry = metadata.key_value_metadata()?.iter().find(|entry| entry.key == "pandas")?;
    let text = entry.value.as_ref().filter(|text| text.len() <= MAX_METADATA_BYTES)?;
    let Frame { index_columns } = serde_json::from_str(text).ok()?;
    index_columns.into_iter().find_map(|index| serde_json::from_value(index).ok())
}

impl Range {
    /// Its values, if there are as many as `rows`.
    fn values(&self, rows: usize) -> Option<ArrayRef> {
        let [start, stop, step] = [self.start, self.stop, self.step].map(i128::from);
        let length = (stop - start + step - step.signum()).checked_div(step)?.max(0);
        let values = (0..length).map(|row| (start + row * step) as i64);
        (length == rows as i128).then(|| Arc::new(Int64Array::from_iter_values(values)) as _)
    }
}
