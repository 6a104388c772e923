//! A script's kind: the product's dates, and a key for each other argument of its function.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use sdmc_script::{Argument, Function};

use crate::contract::fixings::{FIXING_TIMES, FIXINGS};
use crate::market::{MATURITY, UNDERLYING, WEIGHTS};
use crate::terms::{Key, Kind, Role, Script, Shape, Terms, Value};

pub(super) const START: Key = Key::required("start", Shape::Real(-1000.0, 1000.0), "0.5")
    .or(|| Value::Real(0.0))
    .playing(Role::Coefficient(0.1));

/// The keys that every script has. A function's own `weights` stand in for the basket's.
pub const SCRIPT_KEYS: &[Key] = &[MATURITY, FIXINGS, FIXING_TIMES, START, UNDERLYING, WEIGHTS];

/// The arguments that get the product's dates.
pub const DATE_ARGUMENTS: [&str; 3] = [FIXINGS.name, MATURITY.name, START.name];

/// Keys go by static names, so a kind is made once for each distinct signature, and kept.
static KINDS: Mutex<BTreeMap<String, &'static Kind>> = Mutex::new(BTreeMap::new());

fn kind(name: &str, own: &[(String, Argument)]) -> &'static Kind {
    let form = |(name, value): &(String, Argument)| match value {
        Argument::Real(_) => format!("{name}: real"),
        Argument::List(_) => format!("{name}: list"),
        other => format!("{name}: {other:?}"),
    };
    let key = |(name, value): &(String, Argument)| {
        let key = Key::required(name.clone().leak(), Shape::Real(-1e100, 1e100), "1.0").optional();
        match value {
            Argument::Real(_) => key.playing(Role::Argument),
            Argument::List(_) => key.shaped(Shape::Reals),
            Argument::Word(word) => key.shaped(Shape::Word(vec![&*word.clone().leak()].leak())),
            Argument::None => key,
        }
    };
    let make = || {
        let shared = SCRIPT_KEYS.iter().filter(|key| own.iter().all(|(name, _)| name != key.name));
        let keys: Vec<Key> = shared.copied().chain(own.iter().map(key)).collect();
        &*Box::leak(Box::new(Kind { name: name.to_owned().leak(), keys: keys.leak() }))
    };
    let signature = format!("{name}{:?}", own.iter().map(form).collect::<Vec<_>>());
    KINDS.lock().unwrap_or_else(PoisonError::into_inner).entry(signature).or_insert_with(make)
}

impl Terms {
    /// The product of the function `name`. `own` has the lower-case name and the value of each of its
    /// arguments that is not [a date](DATE_ARGUMENTS). One that is `None` is left to its default.
    pub fn scripted(name: &str, function: Arc<Function>, own: &[(String, Argument)]) -> Self {
        let kind = kind(name, own);
        let key_of = |name: &str| kind.keys.iter().find(|key| key.name == name.to_lowercase());
        let keys = function.parameters().iter().filter_map(|parameter| key_of(&parameter.name));
        let keys = keys.map(|key| key.name).collect();
        let mut terms = Self::new(kind).with_script(Script::new(function, keys));
        for (name, value) in own {
            let value = match (value, key_of(name).map(|key| key.shape)) {
                (Argument::Real(value), _) => Value::Real(*value),
                (Argument::List(values), _) => Value::Reals(values.as_slice().into()),
                (_, Some(Shape::Word(&[word]))) => Value::Word(word),
                _ => continue,
            };
            terms.set(name, value);
        }
        terms
    }
}
