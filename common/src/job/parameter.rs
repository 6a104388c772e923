//! The parameters that a grid, an anchor or a scenario column names, and which of them is to blame
//! for a fault.

use sdmc_numerics::terms::{Fault, Key, Role, Shape};
use sdmc_numerics::{Inputs, MODELS, PRODUCTS};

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

/// What a parameter means in the models and products that have it.
pub(super) fn role_anywhere(name: &str) -> Option<Role> {
    let mut keys = MODELS.iter().chain(PRODUCTS).flat_map(|kind| kind.keys);
    keys.find(|key| key.name == name).map(|key| key.role)
}

/// The parameter that the key `name` of a grid or an anchor moves.
pub(super) fn find(inputs: &Inputs, name: &str, field: &Field) -> Result<&'static str> {
    let parameters = inputs.parameters();
    if let Some(found) = parameters.iter().find(|known| **known == name) {
        return Ok(found);
    }
    if let Some((problem, remedy)) = obstacle(inputs, name) {
        return Err(field.invalid(problem, remedy));
    }
    let (model, product) = (inputs.model.kind().name, inputs.product.kind().name);
    let problem = if name == "kind" || inputs.keys().any(|key| key.name == name) {
        "cannot be swept: only real-valued keys can".into()
    } else {
        format!("is not a parameter of the {model} model or the {product} product")
    };
    Err(field.invalid(problem, suggest(name, &parameters)))
}

/// Why `name`, which is no parameter, is none though its key holds numbers, and the remedy.
pub(super) fn obstacle(inputs: &Inputs, name: &str) -> Option<(String, String)> {
    let whole = whole_of(name).unwrap_or(name);
    let key = inputs.keys().find(|key| key.name == whole)?;
    let (parameter, parameters) = (key.parameter()?, inputs.parameters());
    let is_each = matches!(key.shape, Shape::Each(..));
    if parameter != whole {
        let remedy = format!("move it in [sweep.grid] as `{parameter}`, with `shift` or `scale`");
        Some(("is not the name of a parameter".into(), remedy))
    } else if !parameters.contains(&whole) && (is_each || name == whole) {
        let table = if inputs.model.kind().keys.iter().any(|key| key.name == whole) {
            "model"
        } else {
            "product"
        };
        let remedy = format!("give `{whole}` a value in [{table}], or remove it here");
        Some(("has no value at the nominal point".into(), remedy))
    } else {
        let last = asset_parameters(key, &parameters).last()?;
        Some(("names no asset".into(), format!("assets count from `{whole}.0` to `{last}`")))
    }
}

fn asset_parameters(key: &Key, parameters: &[&str]) -> impl Iterator<Item = &'static str> {
    key.elements().take_while(move |name| parameters.contains(name))
}

/// How to sweep a compound parameter, for someone who gave it values of its own.
pub(super) fn compound_remedy(inputs: &Inputs, name: &str) -> String {
    let whole = format!(
        "move them all in [sweep.grid], with `{name} = {{ shift = [...] }}` or `{{ scale = [...] }}`"
    );
    match inputs.parameters().into_iter().find(|element| whole_of(element) == Some(name)) {
        Some(element) => format!("{whole}; or name one asset's, as in `{element}`"),
        None => whole,
    }
}

/// The one of some moved parameters that a fault is likeliest to come from.
pub(super) fn blame<'a>(
    inputs: &Inputs,
    moved: &[(&'a str, f64)],
    fault: &Fault,
) -> Option<&'a str> {
    fault.keys.iter().find_map(|key| {
        // A fault names a key, which all the assets share.
        let mut suspects = moved.iter().filter(|(name, _)| moves(key, name));
        let culprit = suspects.clone().find(|&&alone| inputs.at([alone]).is_err());
        culprit.or_else(|| suspects.next()).map(|(name, _)| *name)
    })
}

/// An error for a fault at a point whose parameters `table` moved.
pub(super) fn moved_fault(
    inputs: &Inputs,
    table: &Table,
    place: &str,
    moved: &[(&str, f64)],
    fault: &Fault,
) -> Error {
    // The others are scenario columns, which the table moves only through their whole.
    let mover = |name: &str| table.get(name).or_else(|| table.get(whole_of(name)?));
    let written: Vec<_> = moved.iter().filter(|(name, _)| mover(name).is_some()).copied().collect();
    let field = blame(inputs, &written, fault).and_then(mover).unwrap_or(&table.whole);
    let values: Vec<String> =
        moved.iter().map(|(name, value)| format!("{name} = {value:?}")).collect();
    field.error(
        format!("`{}`: at {place} ({}), {}", field.path, values.join(", "), fault.problem),
        &fault.remedy,
    )
}
