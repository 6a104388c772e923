//! Reads `[model]` and `[product]`, and traces a contract's faults back to their lines.

use sdmc_numerics::terms::{Fault, Key, Kind, PAYOFFS, Terms, Value};
use sdmc_numerics::{DATE_ARGUMENTS, Inputs, MODELS, PRODUCTS, Point};

use super::field::{Field, Table, suggest};
use super::keys::{BIAS_ESTIMATE, RICHARDSON};
use super::{payoffs, value};
use crate::{Error, Result};

/// The contract at θ₀, unchecked and checked, with any `steps` in place of the job's.
pub(super) fn read(root: &Table, steps: Option<u64>) -> Result<(Inputs, Point)> {
    let model = root.require("model", "add a [model] table, with `kind = \"black-scholes\"`")?;
    let product =
        root.require("product", "add a [product] table, with a `kind` such as \"asian\"")?;
    let terms = read_terms(model, MODELS, &[])?;
    let mut inputs = Inputs::new(terms.clone(), read_product(product, &terms)?);
    if let Some(steps) = steps {
        inputs.model.set("steps", Value::Count(steps));
    }
    let tables = [model.table()?, product.table()?];
    let sweep = root.get("sweep").map(Field::table).transpose()?;
    inputs.has_free_steps = steps.is_none()
        && ["steps", "scheme"].iter().all(|key| tables[0].get(key).is_none())
        && [BIAS_ESTIMATE, RICHARDSON].iter().all(|key| key.find(sweep.as_ref()).is_none());
    let nominal = inputs.at([]).map_err(|fault| {
        if fault.keys == [PAYOFFS] {
            return script_error(fault);
        }
        let find = |name: &str| tables.iter().find_map(|table| table.get(name));
        // A surface is written under another name than its parameter's.
        let holder = |name: &str| {
            let mut keys = inputs.keys().filter(|key| key.parameter() == Some(name));
            keys.find_map(|key| find(key.name))
        };
        let written = fault.keys.iter().find_map(|name| find(name).or_else(|| holder(name)));
        let in_model =
            inputs.model.kind().keys.iter().any(|key| fault.keys.first() == Some(&key.name));
        let owner = if in_model { model } else { product };
        written
            .unwrap_or(owner)
            .error(format!("in [{}], {}", owner.path, fault.problem), fault.remedy)
    })?;
    Ok((inputs, nominal))
}

/// A fault of a script, which points into its own file.
pub(super) fn script_error(fault: Fault) -> Error {
    Error::input(format!("{}\n  help: {}", fault.problem, fault.remedy))
}

fn read_product(field: &Field, model: &Terms) -> Result<Terms> {
    let table = field.table()?;
    let Some(file) = table.get(PAYOFFS) else { return read_terms(field, PRODUCTS, &[]) };
    match payoffs::read(&table, file, model)? {
        None => read_terms(field, PRODUCTS, &[PAYOFFS]),
        Some(terms) => fill(terms, &table, PRODUCTS),
    }
}

/// Reads the keys of a table, other than a script's own arguments.
fn fill(mut terms: Terms, table: &Table, kinds: &[Kind]) -> Result<Terms> {
    let kind = terms.kind();
    for key in kind.keys {
        let is_read = terms.is_argument(key.name) && !DATE_ARGUMENTS.contains(&key.name);
        let Some(field) = table.get(key.name).filter(|_| !is_read) else { continue };
        terms.set(key.name, value::read(field, key, kind, kinds)?);
    }
    Ok(terms)
}

/// `others` are keys that the table may have beside its kind's.
fn read_terms(field: &Field, kinds: &'static [Kind], others: &[&'static str]) -> Result<Terms> {
    let names: Vec<&str> = kinds.iter().map(|kind| kind.name).collect();
    let loose = field.table()?;
    if loose.get("kind").is_none() {
        // A misspelt `kind` is better reported as that.
        let any_key = kinds.iter().flat_map(|kind| kind.keys);
        field.table_of(&key_names(any_key))?;
    }
    let kind = loose
        .require("kind", suggest("", &names))?
        .choice(kinds.iter().map(|kind| (kind.name, kind)))?;
    refuse_foreign_keys(&loose, kind, kinds)?;
    let table = field.table_of(&[&key_names(kind.keys.iter()), others].concat())?;
    fill(Terms::new(kind), &table, kinds)
}

/// A key of other kinds is no slip of the pen, so its error names those.
fn refuse_foreign_keys(table: &Table, kind: &Kind, kinds: &[Kind]) -> Result<()> {
    for (name, field) in &table.fields {
        let has_it = |kind: &&Kind| kind.keys.iter().any(|key| key.name == name);
        let takers: Vec<&str> = kinds.iter().filter(has_it).map(|kind| kind.name).collect();
        if !takers.is_empty() && !has_it(&kind) {
            let remedy = format!(
                "it is a key of `{}`, but not of `{}`; {}",
                takers.join("`, `"),
                kind.name,
                suggest(name, &key_names(kind.keys.iter()))
            );
            return Err(field.error(format!("unknown key `{}`", field.path), remedy));
        }
    }
    Ok(())
}

fn key_names(keys: impl Iterator<Item = &'static Key>) -> Vec<&'static str> {
    let mut names = vec!["kind"];
    for key in keys {
        if !names.contains(&key.name) {
            names.push(key.name);
        }
    }
    names
}
