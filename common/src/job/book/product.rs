//! A trade's product, all but its dates.

use std::collections::BTreeMap;
use std::sync::Arc;

use sdmc_numerics::terms::{Terms, Value};
use sdmc_numerics::{DATE_ARGUMENTS, PRODUCTS};
use sdmc_script::{Argument, Function};

use super::blotter::{Blotter, Ticket, product_keys};
use super::cells;
use super::rows::Cell;
use crate::job::field::{Field, suggest};
use crate::job::payoffs::{self, MAX_WORD, Payoffs};
use crate::{Error, Result};

/// The functions that trades name, each compiled once.
#[derive(Default)]
pub(super) struct Library {
    payoffs: Option<Payoffs>,
    functions: std::sync::Mutex<BTreeMap<String, Result<Arc<Function>>>>,
}

impl Library {
    pub fn new(field: Option<&Field>) -> Result<Self> {
        Ok(Self { payoffs: field.map(Payoffs::read).transpose()?, ..Self::default() })
    }

    /// The function that a `kind` names, if it is one, and its name.
    fn function(&self, kind: &str) -> Option<(&str, Result<Arc<Function>>)> {
        let payoffs = self.payoffs.as_ref()?;
        let name = payoffs.find(kind)?;
        let mut functions =
            self.functions.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        Some((name, functions.entry(name.into()).or_insert_with(|| payoffs.compile(name)).clone()))
    }

    /// The arguments of all the functions that a file's trades name.
    pub fn arguments(&self, blotter: &Blotter) -> Vec<String> {
        let kinds: std::collections::BTreeSet<&str> =
            blotter.tickets().map(|ticket| ticket.label("kind")).collect();
        let functions = kinds.into_iter().filter_map(|kind| self.function(kind)?.1.ok());
        functions.flat_map(|function| payoffs::keys(&function)).collect()
    }

    /// `model` is that of the trade's `assets`.
    pub fn product(&self, ticket: Ticket, model: &Terms, assets: usize) -> Result<Terms> {
        let kind = ticket.require("kind", "name a product, such as european")?;
        let mut terms = match self.function(kind.text) {
            Some((name, function)) => {
                let function =
                    function.map_err(|error| kind.error(error.problem(), error.remedy()))?;
                scripted(name, function, ticket, model)?
            }
            None => Terms::new(
                cells::choice(kind, PRODUCTS.iter().map(|kind| (kind.name, kind))).map_err(
                    |_| {
                        let functions = self.payoffs.iter().flat_map(Payoffs::names);
                        let names: Vec<&str> = functions
                            .chain(PRODUCTS.iter().map(|kind| -> &str { kind.name }))
                            .collect();
                        kind.invalid(
                            "is no product, and no function of the book's `payoffs`",
                            suggest(kind.text, &names),
                        )
                    },
                )?,
            ),
        };
        for (name, cell) in product_keys().filter_map(|name| Some((name, ticket.get(name)?))) {
            match terms.kind().keys.iter().find(|key| key.name == name) {
                _ if name == "maturity" || (terms.is_argument(name) && name != "fixings") => {}
                // One asset is its own best, worst and basket.
                _ if name == "underlying" && assets == 1 => {}
                Some(key) => _ = terms.set(name, cells::value(cell, key)?),
                None => {
                    return Err(cell.error(
                        format!("a {} has no `{name}`", terms.kind().name),
                        "leave the cell empty",
                    ));
                }
            }
        }
        Ok(terms)
    }
}

fn scripted(name: &str, function: Arc<Function>, ticket: Ticket, model: &Terms) -> Result<Terms> {
    let (keys, mut own) = (payoffs::keys(&function), Vec::new());
    for (place, (parameter, key)) in function.parameters().iter().zip(&keys).enumerate() {
        payoffs::check_name(&function, &keys, place, model)
            .map_err(|error: Error| ticket.error(&["kind"], error.problem(), error.remedy()))?;
        own.push((
            key.clone(),
            match (ticket.get(key), &parameter.default) {
                _ if DATE_ARGUMENTS.contains(&key.as_str()) => continue,
                (Some(cell), default) => argument(cell, key, default.as_ref())?,
                // A parameter must be finite, to be moved.
                (None, Some(Argument::Real(value))) if !value.is_finite() => Argument::None,
                (None, Some(default)) => default.clone(),
                (None, None) => {
                    return Err(ticket.error(
                        &[key],
                        format!("`{name}` needs `{key}`"),
                        "give it in a column of that name",
                    ));
                }
            },
        ));
    }
    Ok(Terms::scripted(name, function, &own))
}

fn argument(cell: Cell, key: &str, default: Option<&Argument>) -> Result<Argument> {
    let is_list = cell.text.starts_with('[')
        || (cell.text.contains([' ', ';']) && cell.words().all(Cell::is_number));
    Ok(match default {
        Some(Argument::List(_)) => Argument::List(cell.numbers()?),
        Some(Argument::Real(_)) if cell.is_number() => Argument::Real(cell.number()?),
        _ if is_list && cell.is_number() => {
            return Err(cell.invalid(
                "could be one number or a list",
                "write a list in [ ], or a number with no space",
            ));
        }
        _ if is_list => Argument::List(cell.numbers()?),
        _ if cell.is_number() => Argument::Real(cell.number()?),
        _ if ["true", "false"].contains(&&*cell.text.to_lowercase()) => {
            Argument::Real(f64::from(cell.flag()?))
        }
        Some(Argument::Real(_)) => Argument::Real(cell.number()?),
        _ if key == "side"
            && let Ok(side) =
                cells::choice(cell, ["call", "put"].map(|side| (side, side)).into_iter()) =>
        {
            Argument::Word(side.into())
        }
        _ if cell.text.len() <= MAX_WORD => Argument::Word(cell.text.into()),
        _ => {
            return Err(
                cell.invalid("is too long", format!("give a word of at most {MAX_WORD} letters"))
            );
        }
    })
}

/// The level of a built-in barrier at which a path has surely touched it.
pub(super) fn beyond_the_barrier(terms: &Terms) -> Option<f64> {
    match ["knock", "barrier", "upper"].map(|key| terms.get(key).filter(|_| !terms.is_script())) {
        [Some(Value::Word("down-in" | "down-out")), Some(Value::Real(level)), _] => {
            Some(0.5 * level)
        }
        [_, Some(Value::Real(level)), _] | [_, _, Some(Value::Real(level))] => Some(2.0 * level),
        _ => None,
    }
}

/// A payment of 1 in so many years.
pub(super) fn bond(years: f64) -> Terms {
    let mut bond =
        Terms::new(PRODUCTS.iter().find(|kind| kind.name == "bond").unwrap_or(&PRODUCTS[0]));
    bond.set("maturity", Value::Real(years));
    bond
}
