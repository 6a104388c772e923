//! Carried columns of numbers in delimited text. They stay text, but not in the file's locale: a
//! reader of the results would take the `2.500` lots of a German book for two and a half.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, StringArray};

use super::cells::{filled, is_code};
use super::columns::Carried;
use super::number::{Mark, Reading, plain};

/// What a column's numbers say of the decimal mark.
#[derive(Clone, Copy, Default)]
struct Numbers {
    needs_point: bool,
    needs_comma: bool,
    /// Whether one, such as `2.500`, has a value under each.
    is_ambiguous: bool,
}

/// Rewrites the columns of numbers under the file's decimal mark. If the parameters have not `shown`
/// that, these columns may.
pub fn make_plain(carried: &mut [Carried], shown: Option<Mark>, presumes_point: bool) {
    let columns = carried.iter_mut().map(|column| &mut column.cells);
    let columns: Vec<_> = columns.filter_map(|cells| Some((Numbers::of(cells)?, cells))).collect();
    let any = |needs: fn(&Numbers) -> bool| columns.iter().any(|(numbers, _)| needs(numbers));
    let mark =
        shown.or(match (any(|column| column.needs_point), any(|column| column.needs_comma)) {
            (true, other) if !other || presumes_point => Some(Mark::Point),
            (false, true) => Some(Mark::Comma),
            _ => None,
        });
    for (numbers, cells) in columns {
        let Some(mark) = numbers.fitting(mark) else { continue };
        let rewritten = |cell: &str| match !is_whole(cell) && Reading::of(cell).is_number() {
            true => plain(cell, mark),
            false => cell.into(),
        };
        let texts = cells.as_string::<i32>().iter().map(|cell| cell.map(rewritten));
        *cells = Arc::new(texts.collect::<StringArray>());
    }
}

/// Most quantities are, and read the same everywhere.
fn is_whole(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

impl Numbers {
    /// `None` for a column of codes, or one that is not mostly numbers.
    fn of(cells: &ArrayRef) -> Option<Self> {
        let (mut found, mut surplus) = (Self::default(), 0i64);
        for cell in filled(cells.as_string_opt()?).flatten() {
            if is_whole(cell) && !is_code(cell) {
                surplus += 1;
                continue;
            }
            let Reading { point, comma } = Reading::of(cell);
            if point.or(comma).is_none() {
                surplus -= 1;
                continue;
            }
            // An underscore parts a code more often than thousands.
            if is_code(cell) || cell.contains('_') {
                return None;
            }
            surplus += 1;
            found.needs_point |= comma.is_none();
            found.needs_comma |= point.is_none();
            found.is_ambiguous |= point != comma;
        }
        (surplus > 0 && !(found.needs_point && found.needs_comma)).then_some(found)
    }

    /// The mark to read them with, unless they do not go with the file's.
    fn fitting(self, mark: Option<Mark>) -> Option<Mark> {
        match mark {
            Some(Mark::Point) if self.needs_comma => None,
            Some(Mark::Comma) if self.needs_point => None,
            Some(_) => mark,
            None => (!self.is_ambiguous).then_some(Mark::Point),
        }
    }
}
