//! Reads `[model]` and `[product]`, and traces a contract's faults back to their lines.

use sdmc_numerics::terms::{Key, Kind, Terms, Value};
use sdmc_numerics::{Inputs, MODELS, PRODUCTS, Point};

use super::field::{Field, Table, suggest};
use super::value;
use crate::Result;

/// The contract at θ₀, unchecked and checked, with any `steps` in place of the job's.
pub(super) fn read(root: &Table, steps: Option<u64>) -> Result<(Inputs, Point)> {
    let model = root.require("model", "add a [model] table, with `kind = \"black-scholes\"`")?;
    let product =
        root.require("product", "add a [product] table, with a `kind` such as \"asian\"")?;
    let mut inputs = Inputs::new(read_terms(model, MODELS)?, read_terms(product, PRODUCTS)?);
    if let Some(steps) = steps {
        inputs.model.set("steps", Value::Count(steps));
    }
    let tables = [model.table()?, product.table()?];
    let nominal = inputs.at([]).map_err(|fault| {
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

fn read_terms(field: &Field, kinds: &'static [Kind]) -> Result<Terms> {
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
    let table = field.table_of(&key_names(kind.keys.iter()))?;
    let mut terms = Terms::new(kind);
    for key in kind.keys {
        let Some(field) = table.get(key.name) else { continue };
        terms.set(key.name, value::read(field, key, kind, kinds)?);
    }
    Ok(terms)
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
