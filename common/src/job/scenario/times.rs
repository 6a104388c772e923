//! The unit of a column of times.

use arrow_array::ArrayRef;
use arrow_cast::cast;
use arrow_schema::{DataType, TimeUnit};

/// The same times in another unit, unless that would change one.
pub fn exactly(times: &ArrayRef, kind: &DataType) -> Option<ArrayRef> {
    let converted = cast(times, kind).ok()?;
    (*cast(&converted, times.data_type()).ok()? == **times).then_some(converted)
}

/// Spark reads no nanoseconds, and pandas writes them whether or not a time has any.
pub fn without_idle_nanoseconds(cells: ArrayRef) -> ArrayRef {
    let kind = match cells.data_type() {
        DataType::Timestamp(TimeUnit::Nanosecond, zone) => {
            DataType::Timestamp(TimeUnit::Microsecond, zone.clone())
        }
        DataType::Time64(TimeUnit::Nanosecond) => DataType::Time64(TimeUnit::Microsecond),
        _ => return cells,
    };
    exactly(&cells, &kind).unwrap_or(cells)
}
