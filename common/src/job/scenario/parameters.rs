//! The values of the columns that set parameters.
//!
//! `1,250` is 1250 in London and 1.25 in Frankfurt. A file has one decimal mark, which any cell such
//! as `0,2` or `1,250.5` gives away; where none does, the cell is refused.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type,
    UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrowPrimitiveType, StringArray};
use arrow_schema::DataType;

use super::number::{Mark, Reading};
use super::sheet::{Sheet, refusal, shown};
use crate::{Error, Result};

/// Some parameters, each with its value in every row.
pub type Parameters = Vec<(&'static str, Vec<f64>)>;

/// Reads the columns at some places of the sheet, as the parameters that they are paired with. It
/// gives the decimal mark too, if any value depends on that.
pub fn read(
    sheet: &Sheet,
    columns: &[(&'static str, usize)],
) -> Result<(Parameters, Option<Mark>)> {
    let mut evidence = Evidence::default();
    let mut parameters = Vec::new();
    for (slot, &(name, place)) in columns.iter().enumerate() {
        let column = Column { sheet, place };
        let values = match column.cells().as_string_opt() {
            Some(cells) => evidence.read(column, cells, slot)?,
            None => column.typed()?,
        };
        parameters.push((name, values));
    }
    let mark = match evidence {
        Evidence { comma: Some(_), ambiguous, .. } => {
            ambiguous.into_iter().for_each(|(slot, row, value)| parameters[slot].1[row] = value);
            Some(Mark::Comma)
        }
        Evidence { point: None, unsettled: Some(error), .. } => return Err(error),
        Evidence { point, ambiguous, .. } => {
            (point.is_some() || !ambiguous.is_empty()).then_some(Mark::Point)
        }
    };
    Ok((parameters, mark))
}

#[derive(Clone, Copy)]
struct Column<'a> {
    sheet: &'a Sheet,
    place: usize,
}

impl<'a> Column<'a> {
    fn name(self) -> &'a str {
        &self.sheet.columns[self.place].0
    }

    fn cells(self) -> &'a dyn Array {
        &self.sheet.columns[self.place].1
    }

    fn error(self, row: usize, problem: String, remedy: &str) -> Error {
        refusal(self.sheet.origin.cell(row, self.name()), problem, remedy)
    }

    fn empty(self, row: usize) -> Error {
        self.error(row, "the cell is empty".into(), "give every row a value, or remove the column")
    }

    fn typed(self) -> Result<Vec<f64>> {
        // Through its shortest decimal, the single-precision 0.2 is 0.2 and not 0.200000003.
        let decimal = |text: String| text.parse().unwrap_or(f64::NAN);
        match self.cells().data_type() {
            DataType::Float64 => self.convert::<Float64Type>(|value| value),
            DataType::Float32 => self.convert::<Float32Type>(|value| decimal(value.to_string())),
            DataType::Decimal128(_, scale) => self.convert::<Decimal128Type>(|units| {
                decimal(format!("{units}e{}", -i32::from(*scale)))
            }),
            DataType::Int8 => self.convert::<Int8Type>(f64::from),
            DataType::Int16 => self.convert::<Int16Type>(f64::from),
            DataType::Int32 => self.convert::<Int32Type>(f64::from),
            DataType::Int64 => self.convert::<Int64Type>(|value| value as f64),
            DataType::UInt8 => self.convert::<UInt8Type>(f64::from),
            DataType::UInt16 => self.convert::<UInt16Type>(f64::from),
            DataType::UInt32 => self.convert::<UInt32Type>(f64::from),
            DataType::UInt64 => self.convert::<UInt64Type>(|value| value as f64),
            other => Err(refusal(
                self.sheet.origin.column(self.name()),
                format!("a parameter cannot be of type {other}"),
                "store it as a double; times are in years",
            )),
        }
    }

    fn convert<T: ArrowPrimitiveType>(self, real: impl Fn(T::Native) -> f64) -> Result<Vec<f64>> {
        let value = |(row, cell): (usize, Option<T::Native>)| match cell.map(&real) {
            Some(value) if value.is_finite() => Ok(value + 0.0),
            Some(value) => Err(self.error(row, format!("it is {value}"), "give a finite number")),
            None => Err(self.empty(row)),
        };
        self.cells().as_primitive::<T>().iter().enumerate().map(value).collect()
    }
}

/// What the cells so far say about the decimal mark.
#[derive(Default)]
struct Evidence {
    /// The first cell that needs a decimal point, described.
    point: Option<String>,
    /// The first that needs a decimal comma.
    comma: Option<String>,
    /// The column, the row and the value under a decimal comma of each cell that reads both ways.
    ambiguous: Vec<(usize, usize, f64)>,
    /// The error for the first of those that nothing but another cell can settle.
    unsettled: Option<Error>,
}

impl Evidence {
    /// A column's values. A cell that reads both ways is taken with a decimal point for now.
    fn read(&mut self, column: Column, cells: &StringArray, slot: usize) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(cells.len());
        for (row, cell) in cells.iter().enumerate() {
            let cell = cell.unwrap_or_default().trim();
            values.push(match Reading::of(cell) {
                Reading { point: Some(point), comma: Some(comma) } => {
                    if point != comma {
                        self.ambiguous.push((slot, row, comma));
                        self.note_ambiguous(column, row, cell, [point, comma]);
                    }
                    point
                }
                Reading { point: Some(value), .. } => {
                    witness(&mut self.point, self.comma.as_deref(), column, row, cell)?;
                    value
                }
                Reading { comma: Some(value), .. } => {
                    witness(&mut self.comma, self.point.as_deref(), column, row, cell)?;
                    value
                }
                _ if cell.is_empty() => return Err(column.empty(row)),
                _ => {
                    let problem = format!("`{}` is not a number", shown(cell));
                    return Err(column.error(row, problem, "write it like 0.18, 18% or 1250"));
                }
            });
        }
        Ok(values)
    }

    fn note_ambiguous(&mut self, column: Column, row: usize, cell: &str, [point, comma]: [f64; 2]) {
        // Programs everywhere write `1.250` between commas. `"1,250"` is a spreadsheet's, from anywhere.
        let is_plain = column.sheet.presumes_point && !cell.contains(',');
        if self.unsettled.is_none() && !is_plain {
            let problem = format!(
                "`{}` is ambiguous: it could be {point} or {comma}, and no other cell shows the decimal mark",
                shown(cell)
            );
            let remedy =
                "write it without a thousands separator, or with other than three decimals";
            self.unsettled = Some(column.error(row, problem, remedy));
        }
    }
}

/// Notes a cell that reads with only one decimal mark, unless an `opposed` cell needs the other.
fn witness(
    first: &mut Option<String>,
    opposed: Option<&str>,
    column: Column,
    row: usize,
    cell: &str,
) -> Result<()> {
    if let Some(opposed) = opposed {
        let problem = format!("`{}` has another decimal mark than {opposed}", shown(cell));
        return Err(column.error(row, problem, "use either points or commas throughout the file"));
    }
    first.get_or_insert_with(|| {
        let number = column.sheet.origin.number(row);
        format!("`{}` in row {number}, column `{}`", shown(cell), shown(column.name()))
    });
    Ok(())
}
