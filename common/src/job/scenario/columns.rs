//! Decides which columns set parameters, and which are carried to the results.
//!
//! The costly mistake is a column that was meant to move the price and does not. So numbers are
//! never carried unless the job lists them in `labels`.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use sdmc_numerics::Contract;

use super::number::Reading;
use super::sheet::{Sheet, refusal, shown};
use crate::Result;
use crate::format::RESULT_COLUMNS;
use crate::job::field::{Field, nearest, suggest};
use crate::job::parameter::{compound_remedy, obstacle};

/// What spreadsheets and programs write for a missing number.
const MISSING: [&str; 8] = ["", "-", "na", "n/a", "#n/a", "nan", "null", "none"];

/// A sheet's columns, by what they are for.
#[derive(Default)]
pub struct Roles {
    /// Each parameter, with its column's place.
    pub parameters: Vec<(&'static str, usize)>,
    pub carried: Vec<(String, ArrayRef)>,
}

/// A name without its letter case and spacing: ` Vol of vol` is `vol_of_vol`.
pub fn fold(name: &str) -> String {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '-' | '"' | '\u{feff}' | '\u{200b}');
    let words: Vec<&str> = name.split(is_gap).filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase()
}

pub fn assign(sheet: &Sheet, contract: &Contract, labels: &[Field]) -> Result<Roles> {
    let parameters = contract.parameters();
    let labels = read_labels(sheet, labels, &parameters)?;
    let (mut roles, mut seen) = (Roles::default(), Vec::new());
    for (place, (written, cells)) in sheet.columns.iter().enumerate() {
        let Some(written) = name(sheet, place, written)? else { continue };
        let name = fold(written);
        let refuse = |problem: &str, remedy: &str| {
            Err(refusal(sheet.origin.column(written), problem, remedy))
        };
        if seen.contains(&name) {
            return refuse(
                "the name is given twice",
                "keep one; letter case and spaces do not tell names apart",
            );
        }
        seen.push(name.clone());
        if let Some(parameter) = parameters.iter().find(|known| **known == name) {
            if contract.is_compound(parameter) {
                return refuse(
                    &format!("a cell is one number, but the nominal `{name}` holds many"),
                    &format!("remove the column, and {}", compound_remedy(contract, parameter)),
                );
            }
            roles.parameters.push((parameter, place));
            continue;
        }
        if RESULT_COLUMNS.contains(&name.as_str()) {
            let remedy = format!("rename it, say to `book_{name}`");
            return refuse("the results have a column of that name", &remedy);
        }
        if !labels.contains(&name) {
            let carry = format!("add `labels = [{:?}]` to [sweep]", shown(written));
            if let Some((problem, remedy)) = obstacle(contract, &name) {
                return refuse(
                    &format!("it {problem}"),
                    &format!("{remedy}. To carry the column with no effect on the price, {carry}"),
                );
            }
            if name == "kind" || contract.keys().any(|key| key.name == name) {
                return refuse(
                    &format!("`{name}` cannot be swept: only real-valued keys can"),
                    &format!(
                        "run one job for each `{name}`. To carry the column with no effect on the price, {carry}"
                    ),
                );
            }
            if is_numeric(cells, nearest(&name, &parameters).is_some()) {
                let (model, product) = (contract.model.kind().name, contract.product.kind().name);
                return refuse(
                    &format!(
                        "it holds numbers, but is not a parameter of the {model} model or the {product} product"
                    ),
                    &format!(
                        "{}. To carry it to the results, {carry}",
                        suggest(&name, &parameters)
                    ),
                );
            }
        }
        roles.carried.push((written.into(), cells.clone()));
    }
    if roles.parameters.is_empty() {
        let remedy = format!(
            "give a header that names one of `{}`, with commas, semicolons or tabs between the columns",
            parameters.join("`, `")
        );
        return Err(refusal(&sheet.origin.file, "no column is a parameter", remedy));
    }
    Ok(roles)
}

fn read_labels(sheet: &Sheet, labels: &[Field], parameters: &[&str]) -> Result<Vec<String>> {
    let names: Vec<String> = sheet.columns.iter().map(|(name, _)| fold(name)).collect();
    let read = |field: &Field| {
        let written = field.text()?;
        let label = fold(written);
        if parameters.contains(&label.as_str()) {
            return Err(field.invalid(
                format!("has {written:?}, which is a parameter"),
                "remove it here; or, to carry the column with no effect on the price, rename that",
            ));
        }
        if !names.contains(&label) {
            let names: Vec<String> = names.iter().map(|name| shown(name)).collect();
            return Err(field.invalid(
                format!("has {:?}, which is not a column of {}", shown(written), sheet.origin.file),
                suggest(&label, &names.iter().map(String::as_str).collect::<Vec<_>>()),
            ));
        }
        Ok(label)
    };
    labels.iter().map(read).collect()
}

/// A column's name, or `None` for one that says nothing: it is unnamed, and is empty or holds the
/// row numbers that pandas and R write.
fn name<'a>(sheet: &Sheet, place: usize, written: &'a str) -> Result<Option<&'a str>> {
    let is_index = written == "Unnamed: 0" || written.starts_with("__index_level_");
    if !is_index && !written.is_empty() {
        return Ok(Some(written));
    }
    let cells = &sheet.columns[place].1;
    let Some(texts) = cells.as_string_opt::<i32>() else {
        return Ok((!cells.data_type().is_integer()).then_some("index"));
    };
    let mut texts = texts.iter().map(|cell| cell.unwrap_or_default().trim());
    let Some(row) = texts.clone().position(|cell| !cell.is_empty()) else { return Ok(None) };
    if is_index || place == 0 {
        let is_row_number = |cell: &str| cell.parse::<u64>().is_ok() && !is_code(cell);
        return Ok((!texts.all(is_row_number)).then_some("index"));
    }
    Err(refusal(
        format!("{}, column {}", sheet.origin.row(row), place + 1),
        "the column has no name",
        "name it in the header, or remove it",
    ))
}

/// Whether a column holds numbers. Under a name that is `suspect`, one number among text is enough.
fn is_numeric(cells: &dyn Array, suspect: bool) -> bool {
    let Some(texts) = cells.as_string_opt::<i32>() else { return cells.data_type().is_numeric() };
    let is_filled = |cell: &&str| !MISSING.iter().any(|gap| cell.eq_ignore_ascii_case(gap));
    let mut filled = texts.iter().flatten().map(str::trim).filter(is_filled);
    let is_number = |cell: &str| !is_code(cell) && Reading::of(cell).is_number();
    filled.clone().any(is_number) && (suspect || filled.all(is_number))
}

/// Nobody writes a quantity as `007`.
fn is_code(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..])
}
