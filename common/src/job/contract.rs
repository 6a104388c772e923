//! Reads `[model]` and `[product]`, and traces a contract's faults back to their lines.

use sdmc_numerics::terms::{Fault, Key, Kind, Shape, Terms, Value};
use sdmc_numerics::{Contract, MODELS, PRODUCTS, Point};

use super::field::{Field, Table, suggest};
use crate::{Error, Result};

/// The contract at θ₀, unchecked and checked.
pub(super) fn read(root: &Table) -> Result<(Contract, Point)> {
    let model = root.require("model", "add a [model] table, with `kind = \"black-scholes\"`")?;
    let product =
        root.require("product", "add a [product] table, with a `kind` such as \"asian\"")?;
    let contract =
        Contract { model: read_terms(model, MODELS)?, product: read_terms(product, PRODUCTS)? };
    let tables = [model.table()?, product.table()?];
    let nominal = contract.at([]).map_err(|fault| {
        let written =
            fault.keys.iter().find_map(|key| tables.iter().find_map(|table| table.get(key)));
        let in_model =
            contract.model.kind().keys.iter().any(|key| fault.keys.first() == Some(&key.name));
        let owner = if in_model { model } else { product };
        written
            .unwrap_or(owner)
            .error(format!("in [{}], {}", owner.path, fault.problem), fault.remedy)
    })?;
    Ok((contract, nominal))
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
    let table = field.table_of(&key_names(kind.keys.iter()))?;
    let mut terms = Terms::new(kind);
    for key in kind.keys {
        let Some(field) = table.get(key.name) else { continue };
        let value = match key.shape {
            Shape::Real(..) => Value::Real(field.real()?),
            Shape::Count(low, high) => Value::Count(field.count(low..=high)?),
            Shape::Word(words) => {
                Value::Word(field.choice(words.iter().map(|&word| (word, word)))?)
            }
            Shape::Flag => Value::Flag(field.flag()?),
            Shape::Reals => Value::Reals(field.reals()?.into()),
        };
        terms.set(key.name, value);
    }
    Ok(terms)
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

/// The parameter that the key `name` of a grid or an anchor moves.
pub(super) fn parameter(contract: &Contract, name: &str, field: &Field) -> Result<&'static str> {
    let parameters: Vec<&str> =
        contract.keys().filter(|key| key.is_parameter()).map(|key| key.name).collect();
    if let Some(found) = parameters.iter().find(|known| **known == name) {
        return Ok(found);
    }
    let (model, product) = (contract.model.kind().name, contract.product.kind().name);
    let problem = if name == "kind" || contract.keys().any(|key| key.name == name) {
        "cannot be swept: only real-valued keys can".into()
    } else {
        format!("is not a parameter of the {model} model or the {product} product")
    };
    Err(field.invalid(problem, suggest(name, &parameters)))
}

/// An error for a fault at a point whose parameters `table` moved.
pub(super) fn moved_fault(
    table: &Table,
    place: &str,
    moved: &[(&str, f64)],
    fault: &Fault,
) -> Error {
    let field = fault.keys.iter().find_map(|key| table.get(key)).unwrap_or(&table.whole);
    let values: Vec<String> =
        moved.iter().map(|(name, value)| format!("{name} = {value:?}")).collect();
    field.error(
        format!("`{}`: at {place} ({}), {}", field.path, values.join(", "), fault.problem),
        &fault.remedy,
    )
}
