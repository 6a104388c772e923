//! What a column's cells hold, whatever its type.

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, StringArray};
use arrow_cast::cast;
use arrow_schema::DataType;

use super::number::Reading;

/// What programs write where there is no value.
const BLANK: [&str; 6] = ["", "na", "nan", "null", "none", "<na>"];

/// What spreadsheets show for a value that they could not find, or for a zero.
const UNKNOWN: [&str; 3] = ["-", "n/a", "#n/a"];

fn is_among(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Each cell without its padding, or `None` where it has no value.
pub fn filled(texts: &StringArray) -> impl Iterator<Item = Option<&str>> + Clone {
    (0..texts.len()).map(|row| value_of(texts.is_valid(row).then(|| texts.value(row))?))
}

/// The same of one cell.
pub fn value_of(cell: &str) -> Option<&str> {
    Some(cell.trim()).filter(|cell| !is_among(cell, &BLANK) && !is_among(cell, &UNKNOWN))
}

/// Whether every cell is null, blank or NaN.
pub fn is_empty(cells: &ArrayRef) -> bool {
    if let Some(texts) = cells.as_string_opt::<i32>() {
        return texts.iter().flatten().all(|cell| is_among(cell.trim(), &BLANK));
    }
    let are_nan =
        |reals: ArrayRef| reals.as_primitive::<Float64Type>().iter().flatten().all(f64::is_nan);
    cells.null_count() == cells.len()
        || cells.data_type().is_floating() && cast(cells, &DataType::Float64).is_ok_and(are_nan)
}

/// Whether a column holds numbers. Under a name that is `suspect`, one number among text is enough.
pub fn is_numeric(cells: &dyn Array, suspect: bool) -> bool {
    let Some(texts) = cells.as_string_opt() else { return cells.data_type().is_numeric() };
    let mut filled = filled(texts).flatten();
    let is_number = |cell: &str| !is_code(cell) && Reading::of(cell).is_number();
    filled.clone().any(is_number) && (suspect || filled.all(is_number))
}

/// Nobody writes a quantity as `007`.
pub fn is_code(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// The cells as a CSV file would have them. A time is cut to its date.
pub fn as_text(cells: &ArrayRef) -> StringArray {
    let texts = match cells.data_type() {
        // A named zone would need the database of zones, and a few hours do not matter here.
        DataType::Timestamp(unit, _) => cast(cells, &DataType::Int64)
            .and_then(|ticks| cast(&ticks, &DataType::Timestamp(*unit, None)))
            .and_then(|times| cast(&times, &DataType::Date32))
            .and_then(|dates| cast(&dates, &DataType::Utf8)),
        _ => cast(cells, &DataType::Utf8),
    };
    texts.map_or_else(|_| StringArray::new_null(cells.len()), |texts| texts.as_string().clone())
}
