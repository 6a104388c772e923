//! The parameters that a grid, an anchor or a scenario column names, and which of them is to blame
//! for a fault.

use sdmc_numerics::Contract;
use sdmc_numerics::terms::{Fault, Key, Shape};

use super::field::{Field, Table, suggest};
use crate::{Error, Result};

/// The parameter of all assets, if `name` is one asset's own: `spot` for `spot.0`.
pub(super) fn whole_of(name: &str) -> Option<&str> {
    let (whole, asset) = name.split_once('.')?;
    asset.parse::<u64>().is_ok().then_some(whole)
}

/// Whether moving the parameter `mover` moves the parameter `name`.
pub(super) fn moves(mover: &str, name: &str) -> bool {
    name == mover || whole_of(name) == Some(mover)
}

/// The parameter that the key `name` of a grid or an anchor moves.
pub(super) fn find(contract: &Contract, name: &str, field: &Field) -> Result<&'static str> {
    let parameters = contract.parameters();
    if let Some(found) = parameters.iter().find(|known| **known == name) {
        return Ok(found);
    }
    if let Some((problem, remedy)) = obstacle(contract, name) {
        return Err(field.invalid(problem, remedy));
    }
    let (model, product) = (contract.model.kind().name, contract.product.kind().name);
    let problem = if name == "kind" || contract.keys().any(|key| key.name == name) {
        "cannot be swept: only real-valued keys can".into()
    } else {
        format!("is not a parameter of the {model} model or the {product} product")
    };
    Err(field.invalid(problem, suggest(name, &parameters)))
}

/// Why `name`, which is no parameter, is none though its key holds numbers, and the remedy.
pub(super) fn obstacle(contract: &Contract, name: &str) -> Option<(String, String)> {
    let whole = whole_of(name).unwrap_or(name);
    let key = contract.keys().find(|key| key.name == whole)?;
    let (parameter, parameters) = (key.parameter()?, contract.parameters());
    let is_each = matches!(key.shape, Shape::Each(..));
    if parameter != whole {
        let remedy = format!("move it in [sweep.grid] as `{parameter}`, with `shift` or `scale`");
        Some(("is not the name of a parameter".into(), remedy))
    } else if !parameters.contains(&whole) && (is_each || name == whole) {
        let table = if contract.model.kind().keys.iter().any(|key| key.name == whole) {
            "model"
        } else {
            "product"
        };
        let remedy = format!("give `{whole}` a value in [{table}], or remove it here");
        Some(("has no value at the nominal point".into(), remedy))
    } else {
        let last = own_parameters(key, &parameters).last()?;
        Some(("names no asset".into(), format!("assets count from `{whole}.0` to `{last}`")))
    }
}

fn own_parameters(key: &Key, parameters: &[&str]) -> impl Iterator<Item = &'static str> {
    key.elements().take_while(move |name| parameters.contains(name))
}

/// How to sweep a compound parameter, for someone who gave it values of its own.
pub(super) fn compound_remedy(contract: &Contract, name: &str) -> String {
    let whole = format!(
        "move them all in [sweep.grid], with `{name} = {{ shift = [...] }}` or `{{ scale = [...] }}`"
    );
    match contract.parameters().into_iter().find(|own| whole_of(own) == Some(name)) {
        Some(own) => format!("{whole}; or name one asset's, as in `{own}`"),
        None => whole,
    }
}

/// The one of some moved parameters that a fault is likeliest to come from.
pub(super) fn blame<'a>(
    contract: &Contract,
    moved: &[(&'a str, f64)],
    fault: &Fault,
) -> Option<&'a str> {
    fault.keys.iter().find_map(|key| {
        // A fault names a key, which all the assets share.
        let mut suspects = moved.iter().filter(|(name, _)| moves(key, name));
        let culprit = suspects.clone().find(|&&alone| contract.at([alone]).is_err());
        culprit.or_else(|| suspects.next()).map(|(name, _)| *name)
    })
}

/// An error for a fault at a point whose parameters `table` moved.
pub(super) fn moved_fault(
    contract: &Contract,
    table: &Table,
    place: &str,
    moved: &[(&str, f64)],
    fault: &Fault,
) -> Error {
    // The others are scenario columns, which the table moves only through their whole.
    let mover = |name: &str| table.get(name).or_else(|| table.get(whole_of(name)?));
    let written: Vec<_> = moved.iter().filter(|(name, _)| mover(name).is_some()).copied().collect();
    let field = blame(contract, &written, fault).and_then(mover).unwrap_or(&table.whole);
    let values: Vec<String> =
        moved.iter().map(|(name, value)| format!("{name} = {value:?}")).collect();
    field.error(
        format!("`{}`: at {place} ({}), {}", field.path, values.join(", "), fault.problem),
        &fault.remedy,
    )
}
