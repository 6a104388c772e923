//! A spreadsheet's closing row of totals, which would otherwise be priced as one more trade.

use arrow_array::cast::AsArray;

use super::sheet::{Sheet, refusal, shown};
use crate::Result;

const WORDS: [&str; 7] = ["total", "totals", "subtotal", "sum", "summe", "gesamt", "somme"];

/// The word alone is not enough, since Total is a company too: a parameter must also add up.
pub fn refuse(sheet: &Sheet, parameters: &[(&str, Vec<f64>)]) -> Result<()> {
    let last = sheet.rows() - 1;
    let adds_up = |(_, values): &(&str, Vec<f64>)| {
        let sum: f64 = values[..last].iter().sum();
        // The cells may be shown rounded.
        (values[last] - sum).abs() < 0.01 * sum.abs()
    };
    let heading = sheet.columns.iter().find_map(|(name, cells)| {
        let cell = cells.as_string_opt::<i32>()?.iter().next_back()??;
        let mut words = cell.split(|c: char| !c.is_alphabetic());
        words.any(|word| WORDS.contains(&word.to_lowercase().as_str())).then_some((name, cell))
    });
    match heading {
        Some((name, cell)) if last > 1 && parameters.iter().any(adds_up) => Err(refusal(
            sheet.origin.cell(last, name),
            format!("`{}` marks a row of totals, which is no scenario", shown(cell)),
            "remove the row; if it is a scenario after all, move it up",
        )),
        _ => Ok(()),
    }
}
