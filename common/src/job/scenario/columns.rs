//! Decides which columns set parameters, and which are carried to the results.
//!
//! The costly mistake is a column that was meant to move the price and does not. So numbers are
//! never carried unless the job lists them in `labels`.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use sdmc_numerics::{DATE_ARGUMENTS, Inputs};

use super::cells::{is_code, is_empty, is_numeric};
use super::meaning::Subject;
use super::sheet::{Sheet, fold, refusal, shown};
use crate::job::Caveat;
use crate::job::field::{Field, nearest, suggest};
use crate::job::parameter::{compound_remedy, moves, obstacle};
use crate::job::reserved::RESULT_COLUMNS;
use crate::{Error, Result};

/// A sheet's columns, by what they are for.
#[derive(Default)]
pub struct Roles {
    /// Each parameter, with its column's place.
    pub parameters: Vec<(&'static str, usize)>,
    pub carried: Vec<Carried>,
    /// For the parameters whose columns are empty.
    pub caveats: Vec<Caveat>,
}

/// The parameters that the grid moves.
#[derive(Clone, Copy)]
pub struct Axes<'a> {
    pub swept: &'a [&'static str],
    /// Those to which it gives values of its own.
    pub listed: &'a [&'static str],
}

/// A column that goes to the results.
pub struct Carried {
    /// Its name there, which no other column has.
    pub name: String,
    /// Its name in the file.
    pub written: String,
    pub cells: ArrayRef,
    /// Whether it is named as a key that one job has one value of, and so must agree with that.
    pub must_agree: bool,
}

pub fn assign(
    sheet: &Sheet,
    inputs: &Inputs,
    labels: &[Field],
    Axes { swept, listed }: Axes,
) -> Result<Roles> {
    let mut parameters = inputs.parameters();
    let labels = read_labels(sheet, labels, inputs)?;
    let mut roles = Roles::default();
    for (place, (written, cells)) in sheet.columns.iter().enumerate() {
        // Nobody chose to store an index or a folder as a column, so neither needs a label.
        let is_restored = sheet.restored.contains(written);
        let Some(written) = name(sheet, place, written)? else { continue };
        let name = fold(written);
        let refuse = |problem: &str, remedy: &str| {
            Err(refusal(sheet.origin.column(written), problem, remedy))
        };
        // A book may have a column `rebate` or `dividends` that only tells of them.
        let only_tells =
            inputs.leaves_out(&name) && (labels.contains(&name) || !is_numeric(cells, false));
        let parameter = parameters.iter().find(|known| **known == name && !only_tells);
        match parameter {
            // The grid says what is wanted, and the user may not know that the file has this.
            Some(_) if is_restored && listed.iter().any(|axis| moves(axis, &name)) => {}
            Some(_) if is_empty(cells) => {
                let is_given = sheet
                    .columns
                    .iter()
                    .any(|(other, cells)| fold(other) == name && !is_empty(cells));
                roles.caveats.extend((!is_given).then(|| Caveat::everywhere(format!(
                    "the column `{}` is empty, so the job's `{name}` was priced: fill the column, or remove it",
                    shown(written)
                ))));
                continue;
            }
            Some(parameter) if roles.parameters.iter().any(|(set, _)| set == parameter) => {
                return refuse(
                    "the name is given twice",
                    "keep one; letter case and spaces do not tell names apart",
                );
            }
            Some(parameter) if !inputs.is_compound(parameter) => {
                roles.parameters.push((parameter, place));
                continue;
            }
            _ if is_restored => {}
            Some(parameter) => {
                return refuse(
                    &format!("a cell is one number, but the nominal `{name}` holds many"),
                    &format!("remove the column, and {}", compound_remedy(inputs, parameter)),
                );
            }
            None if RESULT_COLUMNS.contains(&name.as_str()) => {
                let remedy = format!("rename it, say to `book_{name}`");
                return refuse("the results have a column of that name", &remedy);
            }
            None => {}
        }
        let is_free = is_restored || only_tells || labels.contains(&name) || is_empty(cells);
        let is_key = name == "kind" || inputs.keys().any(|key| key.name == name);
        if !is_free && let Some((problem, remedy)) = objection(written, cells, is_key, inputs) {
            return refuse(&problem, &remedy);
        }
        roles.carried.push(Carried {
            name: written.into(),
            written: written.into(),
            cells: cells.clone(),
            must_agree: is_key && !is_free && !matches!(name.as_str(), "side" | "knock"),
        });
    }
    let is_set = |name: &str| roles.parameters.iter().any(|(set, _)| *set == name);
    parameters.retain(|name| !inputs.leaves_out(name) || is_set(name) || swept.contains(name));
    tell_apart(&mut roles.carried, &parameters);
    Ok(roles)
}

/// Why a column that is no parameter cannot be carried without a label, and the remedy.
fn objection(
    written: &str,
    cells: &ArrayRef,
    is_key: bool,
    inputs: &Inputs,
) -> Option<(String, String)> {
    let (name, parameters) = (fold(written), inputs.parameters());
    let label = format!("`labels = [{:?}]` in [sweep]", shown(written));
    if let Some((problem, remedy)) = obstacle(inputs, &name) {
        let remedy =
            format!("{remedy}. With {label} it is only carried, and has no effect on the price");
        return Some((format!("it {problem}"), remedy));
    }
    if inputs.product.is_argument(&name) && !DATE_ARGUMENTS.contains(&name.as_str()) {
        let problem = "it is an argument of the script that is not one number, and cannot be swept";
        let remedy = format!(
            "run one job for each `{name}`. With {label} it is only carried, and has no effect on the price"
        );
        return Some((problem.into(), remedy));
    }
    let subject = Subject::of(written, inputs);
    if is_key
        || matches!(subject, Subject::Is(_))
        || !is_numeric(cells, nearest(&name, &parameters).is_some())
    {
        return None;
    }
    let (model, product) = (inputs.model.kind().name, inputs.product.kind().name);
    let problem = format!(
        "it holds numbers, but is not a parameter of the {model} model or the {product} product"
    );
    let advice = match subject {
        Subject::Amount(meant) if parameters.contains(&meant) => format!(
            "did you mean `{meant}`? Only a column of just that name sets it, with prices as they are, times in years, and rates and vols like 0.2 or 20%"
        ),
        _ => suggest(&name, &parameters),
    };
    Some((
        problem,
        format!("{advice}. With {label} it is only carried, and has no effect on the price"),
    ))
}

/// The error for a column that [must agree](Carried::must_agree) with the job, and does not at `row`.
pub fn disagreement(sheet: &Sheet, column: &Carried, row: usize) -> Error {
    let name = fold(&column.written);
    refusal(
        sheet.origin.cell(row, &column.written),
        format!("it is not the job's `{name}`, which cannot be swept"),
        format!("split the file, and run one job for each `{name}`"),
    )
}

pub fn none_sets_anything(sheet: &Sheet, inputs: &Inputs) -> Error {
    let remedy = format!(
        "give a header that names one of `{}`, with commas, semicolons or tabs between the columns",
        inputs.parameters().join("`, `")
    );
    refusal(&sheet.origin.file, "no column is a parameter", remedy)
}

/// Numbers the second `desk` as `desk_2`. Spark and DuckDB take names in any letter case for one.
fn tell_apart(carried: &mut [Carried], parameters: &[&str]) {
    let written: Vec<String> = carried.iter().map(|column| fold(&column.written)).collect();
    let mut taken: Vec<String> =
        parameters.iter().chain(&RESULT_COLUMNS).map(|&name| name.into()).collect();
    for column in carried {
        if taken.contains(&fold(&column.name)) {
            let mut numbered = (2..).map(|number| format!("{}_{number}", column.written));
            let is_free =
                |name: &String| !taken.contains(&fold(name)) && !written.contains(&fold(name));
            column.name = numbered.find(is_free).unwrap_or_default();
        }
        taken.push(fold(&column.name));
    }
}

fn read_labels(sheet: &Sheet, labels: &[Field], inputs: &Inputs) -> Result<Vec<String>> {
    let names: Vec<String> = sheet.columns.iter().map(|(name, _)| fold(name)).collect();
    let read = |field: &Field| {
        let written = field.text()?;
        let label = fold(written);
        if inputs.parameters().contains(&label.as_str()) && !inputs.leaves_out(&label) {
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
/// row numbers that pandas, Dask and R write.
pub fn name<'a>(sheet: &Sheet, place: usize, written: &'a str) -> Result<Option<&'a str>> {
    let is_index = ["Unnamed: 0", "__null_dask_index__"].contains(&written)
        || written.starts_with("__index_level_");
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
