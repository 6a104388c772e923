//! One of a book's tables, cell by cell. A file has one decimal mark and one order of day and month, which its
//! plainest cells give away.

use std::fmt::Display;

use arrow_array::{Array, ArrayRef, StringArray};
use arrow_cast::cast;
use arrow_schema::DataType;
use chrono::NaiveDate;

use super::dates::DateReading;
use crate::job::field::nearest;
use crate::job::scenario::{
    Mark, Reading, Sheet, as_text, column_name, fold, refusal, shown, value_of,
};
use crate::{Error, Result};

/// An error lists this many of the bad rows.
const MOST_LISTED: usize = 1000;

pub(super) struct Rows {
    pub sheet: Sheet,
    /// For each column: its folded name, which is empty if it says nothing, and its cells.
    columns: Vec<(String, StringArray)>,
    mark: Option<Mark>,
    /// Whether some date can only have its day first, and whether one can only have its month first.
    orders: [bool; 2],
}

/// A cell that has a value.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    rows: &'a Rows,
    /// A heading has none.
    row: Option<usize>,
    column: usize,
    pub text: &'a str,
}

/// One error for all that is wrong, if anything is.
pub(super) fn refuse_all(faults: &[Error], ending: &str) -> Result<()> {
    let listed: Vec<String> = faults.iter().take(MOST_LISTED).map(Error::to_string).collect();
    let listed = listed.join("\n");
    match faults.len() {
        0 => Ok(()),
        1 => Err(Error::input(format!("{listed}{ending}"))),
        all @ ..=MOST_LISTED => {
            Err(Error::input(format!("there are {all} faults:\n{listed}{ending}")))
        }
        all => Err(Error::input(format!(
            "there are {all} faults, and the first are:\n{listed}{ending}"
        ))),
    }
}

/// The items of a list.
fn words(cell: &str) -> impl Iterator<Item = &str> + Clone {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, ';' | '|' | '[' | ']');
    cell.split(is_gap).map(|word| word.trim_end_matches(',')).filter(|word| !word.is_empty())
}

/// Midnight in a zone may be the day before in UTC.
fn texts(sheet: &Sheet, name: &str, cells: &ArrayRef) -> Result<StringArray> {
    match cells.data_type() {
        DataType::Timestamp(_, Some(zone)) if !["UTC", "Z", "Etc/UTC"].contains(&&**zone) => {
            let local = cast(cells, &DataType::Utf8).map_err(|_| {
                let problem = format!(
                    "its times are in the zone {}, so their dates are not plain",
                    shown(zone)
                );
                refusal(sheet.origin.column(name), problem, "store dates, or times with no zone")
            })?;
            Ok(as_text(&local))
        }
        _ => Ok(as_text(cells)),
    }
}

impl Rows {
    pub fn new(sheet: Sheet) -> Result<Self> {
        let mut columns: Vec<(String, StringArray)> = Vec::new();
        for (place, (written, cells)) in sheet.columns.iter().enumerate() {
            let name = column_name(&sheet, place, written)?.map(fold).unwrap_or_default();
            if !name.is_empty() && columns.iter().any(|(other, _)| *other == name) {
                let remedy = "keep one; letter case and spaces do not tell names apart";
                return Err(refusal(
                    sheet.origin.column(written),
                    "the name is given twice",
                    remedy,
                ));
            }
            columns.push((name, texts(&sheet, written, cells)?));
        }
        let (mut points, mut commas, mut orders) = (0, 0, [false; 2]);
        let headings = sheet.columns.iter().map(|(name, _)| name.as_str());
        for cell in columns.iter().flat_map(|(_, cells)| cells.iter().flatten()).chain(headings) {
            let is_list = !Reading::of(cell).is_number();
            let words = words(cell).filter(|_| is_list);
            let is_of_numbers = words.clone().all(|word| Reading::of(word).is_number());
            for Reading { point, comma } in
                words.filter(|_| is_of_numbers).chain([cell]).map(Reading::of)
            {
                points += usize::from(point.is_some() && comma.is_none());
                commas += usize::from(comma.is_some() && point.is_none());
            }
            let is_dated = |word: &&str| {
                word.matches(['/', '-']).count() == 2 && word.find(['/', '-']) < Some(3)
            };
            for reading in cell.split([' ', ';', ',']).filter(is_dated).map(DateReading::of) {
                orders[0] |= reading.day_first.is_some() && reading.month_first.is_none();
                orders[1] |= reading.month_first.is_some() && reading.day_first.is_none();
            }
        }
        let mark = match (points, commas) {
            _ if !sheet.is_delimited() || points > commas => Some(Mark::Point),
            _ if commas > points => Some(Mark::Comma),
            _ => None,
        };
        Ok(Self { sheet, columns, mark, orders })
    }

    pub fn len(&self) -> usize {
        self.sheet.rows()
    }

    /// The place and the folded name of each column that says something.
    pub fn names(&self) -> impl Iterator<Item = (usize, &str)> {
        self.columns
            .iter()
            .map(|(name, _)| name.as_str())
            .enumerate()
            .filter(|(_, name)| !name.is_empty())
    }

    pub fn written(&self, column: usize) -> &str {
        match self.sheet.columns[column].0.as_str() {
            _ if self.columns[column].0 == "index" => "index",
            written => written,
        }
    }

    /// The column with the first of these names that the table has.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names
            .iter()
            .find_map(|wanted| self.names().find(|(_, name)| name == wanted))
            .map(|(place, _)| place)
    }

    pub fn require(&self, names: &[&str]) -> Result<usize> {
        self.find(names).ok_or_else(|| {
            let own: Vec<&str> = self.names().map(|(_, name)| name).collect();
            let remedy = match nearest(names[0], &own) {
                Some(near) => format!("add it, or rename `{}`", shown(near)),
                None => "add it to the header".into(),
            };
            refusal(&self.sheet.origin.file, format!("it has no column `{}`", names[0]), remedy)
        })
    }

    pub fn column_error(
        &self,
        column: usize,
        problem: impl Display,
        remedy: impl Display,
    ) -> Error {
        refusal(self.sheet.origin.column(self.written(column)), problem, remedy)
    }

    /// An error in a row, and in a column if one is to blame.
    pub fn error(
        &self,
        row: usize,
        column: Option<usize>,
        problem: impl Display,
        remedy: impl Display,
    ) -> Error {
        let origin = &self.sheet.origin;
        refusal(
            column.map_or_else(|| origin.row(row), |at| origin.cell(row, self.written(at))),
            problem,
            remedy,
        )
    }

    /// A cell's text, even where it is a word such as `NA` that may stand for no value.
    pub fn label(&self, row: usize, column: usize) -> &str {
        let cells = &self.columns[column].1;
        if cells.is_valid(row) { cells.value(row).trim() } else { "" }
    }

    pub fn cell(&self, row: usize, column: usize) -> Option<Cell<'_>> {
        value_of(self.label(row, column)).map(|text| Cell {
            rows: self,
            row: Some(row),
            column,
            text,
        })
    }

    /// The same, whatever it holds.
    pub fn as_written(&self, row: usize, column: usize) -> Cell<'_> {
        Cell { rows: self, row: Some(row), column, text: self.label(row, column) }
    }

    /// A column's name, where that is a number or a date.
    pub fn heading(&self, column: usize) -> Cell<'_> {
        Cell { rows: self, row: None, column, text: self.written(column).trim() }
    }

    pub fn filled(&self, row: usize, column: usize) -> Result<Cell<'_>> {
        self.cell(row, column)
            .ok_or_else(|| self.error(row, Some(column), "the cell is empty", "fill it in"))
    }

    /// Refuses the whole file if a column's dates could be read in two ways.
    pub fn check_order(&self, column: usize) -> Result<()> {
        let cells = (0..self.len()).filter_map(|row| self.cell(row, column));
        cells.flat_map(Cell::words).try_for_each(|word| word.reading().map(drop))
    }
}

impl<'a> Cell<'a> {
    pub fn error(self, problem: impl Display, remedy: impl Display) -> Error {
        match self.row {
            Some(row) => self.rows.error(row, Some(self.column), problem, remedy),
            None => self.rows.column_error(self.column, problem, remedy),
        }
    }

    /// An error whose `problem` follows the cell's text.
    pub fn invalid(self, problem: impl Display, remedy: impl Display) -> Error {
        self.error(format!("`{}` {problem}", shown(self.text)), remedy)
    }

    /// The items of a list.
    pub fn words(self) -> impl Iterator<Item = Self> {
        words(self.text).map(move |text| Self { text, ..self })
    }

    pub fn is_number(self) -> bool {
        Reading::of(self.text).is_number()
    }

    pub fn number(self) -> Result<f64> {
        let Reading { point, comma } = Reading::of(self.text);
        let is_plain = self.rows.sheet.presumes_point && !self.text.contains(',');
        match (point, comma, self.rows.mark) {
            (None, None, _) => {
                Err(self.invalid("is not a number", "write it like 0.18, 18% or 1250"))
            }
            (Some(value), _, Some(Mark::Point)) | (_, Some(value), Some(Mark::Comma)) => Ok(value),
            (Some(point), Some(comma), None) if point == comma || is_plain => Ok(point),
            (Some(point), Some(comma), None) => Err(self.invalid(
                format!("could be {point} or {comma}, and no other cell shows the decimal mark"),
                "write it without a thousands separator, or with other than three decimals",
            )),
            _ => Err(self.invalid(
                "has another decimal mark than other cells",
                "use either points or commas throughout the file",
            )),
        }
    }

    pub fn numbers(self) -> Result<Vec<f64>> {
        self.words().map(Self::number).collect()
    }

    pub fn flag(self) -> Result<bool> {
        match self.text.to_lowercase().as_str() {
            "true" | "yes" | "y" | "1" | "1.0" => Ok(true),
            "false" | "no" | "n" | "0" | "0.0" => Ok(false),
            _ => Err(self.invalid("is neither true nor false", "write true or false")),
        }
    }

    fn reading(self) -> Result<Option<NaiveDate>> {
        let DateReading { day_first, month_first } = DateReading::of(self.text);
        let remedy = "write the year first, as in 2027-03-04";
        match self.rows.orders {
            _ if day_first == month_first => Ok(day_first),
            [true, false] => Ok(day_first),
            [false, true] => Ok(month_first),
            [true, true] => Err(self
                .error("some of the file's dates have the day first, and some the month", remedy)),
            [false, false] => Err(self.invalid(
                "could have the day or the month first, and no other date shows which",
                remedy,
            )),
        }
    }

    pub fn date(self) -> Result<NaiveDate> {
        self.reading()?.ok_or_else(|| self.invalid("is not a date", "write it like 2027-03-04"))
    }
}
