//! Carried columns of numbers in delimited text. They stay text, but not in the file's locale: a
//! reader of the results would take the `2.500` lots of a German book for two and a half.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, StringArray};

use super::cells::{filled, is_numeric};
use super::columns::Carried;
use super::number::{Mark, Reading, plain};

/// Rewrites the columns that hold only numbers under the file's decimal mark. If the parameters have
/// not `shown` that, these columns may.
pub fn make_plain(carried: &mut [Carried], shown: Option<Mark>, presumes_point: bool) {
    let mut columns: Vec<_> = carried
        .iter_mut()
        .map(|column| &mut column.cells)
        .filter(|cells| is_numeric(cells.as_ref(), false))
        .collect();
    let is_needed = |mark, other| {
        columns.iter().any(|cells| reads_under(cells, mark) && !reads_under(cells, other))
    };
    let mark = shown.or_else(|| {
        match (is_needed(Mark::Point, Mark::Comma), is_needed(Mark::Comma, Mark::Point)) {
            (true, false) => Some(Mark::Point),
            (false, true) => Some(Mark::Comma),
            (true, true) if presumes_point => Some(Mark::Point),
            _ => None,
        }
    });
    let Some(mark) = mark else { return };
    for cells in columns.iter_mut().filter(|cells| reads_under(cells, mark)) {
        let rewritten = |cell: &str| match Reading::of(cell).is_number() {
            true => plain(cell, mark),
            false => cell.into(),
        };
        let texts = cells.as_string::<i32>().iter().map(|cell| cell.map(rewritten));
        **cells = Arc::new(texts.collect::<StringArray>());
    }
}

fn reads_under(cells: &ArrayRef, mark: Mark) -> bool {
    // An underscore parts a code more often than thousands.
    let is_read = |cell: &str| !cell.contains('_') && Reading::of(cell).under(mark).is_some();
    cells.as_string_opt().is_some_and(|texts| filled(texts).flatten().all(is_read))
}
