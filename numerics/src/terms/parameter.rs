//! Parameters: the numbers of some terms that a sweep or a Greek can move, by name.
//!
//! A key that holds many numbers is one parameter, which moves them all. A list with a number for
//! each asset has one more for each: `spot.0`, `spot.1` and so on.

use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use super::key::{Key, Role, Shape};
use super::table::Terms;
use super::value::{MAX_ASSETS, Value};

/// For each key that has them, its assets' names. Parameters go by static names, so these are made once.
static ELEMENT_NAMES: RwLock<BTreeMap<&str, &[String]>> = RwLock::new(BTreeMap::new());

fn element_names(key: &'static str) -> &'static [String] {
    let known = ELEMENT_NAMES.read().unwrap_or_else(PoisonError::into_inner).get(key).copied();
    known.unwrap_or_else(|| {
        let names = || &*Vec::leak((0..MAX_ASSETS).map(|asset| format!("{key}.{asset}")).collect());
        let mut all = ELEMENT_NAMES.write().unwrap_or_else(PoisonError::into_inner);
        all.entry(key).or_insert_with(names)
    })
}

impl Key {
    /// The names of each asset's own parameter, if it has a number for each.
    pub fn elements(&self) -> impl Iterator<Item = &'static str> + use<> {
        let names = matches!(self.shape, Shape::Each(..)).then(|| element_names(self.name));
        names.into_iter().flatten().map(String::as_str)
    }
}

impl Terms {
    /// Its parameters, under a model of this many assets.
    pub(crate) fn parameters(&self, assets: usize) -> impl Iterator<Item = &'static str> {
        let pairs = self.kind.keys.iter().zip(&self.values);
        let given = pairs.filter(|(key, value)| value.is_some() || key.implied().is_some());
        given.flat_map(move |(key, _)| {
            key.parameter().into_iter().chain(key.elements().take(assets))
        })
    }

    /// The place of the key that holds a parameter, and the asset if it is one's own.
    fn locate(&self, name: &str) -> Option<(usize, Option<usize>)> {
        let (whole, asset) = match name.split_once('.') {
            Some((whole, asset)) => (whole, Some(asset.parse().ok()?)),
            None => (name, None),
        };
        let places =
            || (0..self.values.len()).filter(|&at| self.kind.keys[at].parameter() == Some(whole));
        let place = places().find(|&at| self.values[at].is_some()).or_else(|| places().next())?;
        (asset.is_none() || matches!(self.kind.keys[place].shape, Shape::Each(..)))
            .then_some((place, asset))
    }

    /// What holds the parameter `name`, unless that is one asset's own.
    pub(crate) fn whole(&self, name: &str) -> Option<&Value> {
        let (place, None) = self.locate(name)? else { return None };
        self.values[place].as_ref()
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<f64> {
        let (place, asset) = self.locate(name)?;
        match (&self.values[place], asset) {
            (Some(Value::Reals(values)), Some(asset)) => values.get(asset).copied(),
            (Some(value), _) => Some(value.level()),
            (None, _) => self.kind.keys[place].implied(),
        }
    }

    pub(crate) fn role(&self, name: &str) -> Option<Role> {
        Some(self.kind.keys[self.locate(name)?.0].role)
    }

    /// Whether a parameter is left to its [implied](super::Presence::Implied) value.
    pub(crate) fn implies(&self, name: &str) -> bool {
        let is_implied = |at: usize| self.kind.keys[at].implied().is_some();
        self.locate(name).is_some_and(|(at, _)| self.values[at].is_none() && is_implied(at))
    }

    pub(crate) fn leaves_out(&self, name: &str) -> bool {
        let is_list = |at: usize| matches!(self.kind.keys[at].shape, Shape::Dividends);
        self.implies(name)
            || self.locate(name).is_some_and(|(at, _)| self.values[at].is_none() && is_list(at))
    }

    /// Moves a parameter, and says whether there is one.
    pub(crate) fn move_to(
        &mut self,
        name: &str,
        level: f64,
        is_scaled: bool,
        assets: usize,
    ) -> bool {
        let Some((place, asset)) = self.locate(name) else { return false };
        self.values[place] = Some(match (&self.values[place], asset) {
            (None, None) => Value::Real(level),
            (Some(value), None) => value.moved(level, is_scaled),
            (_, Some(asset)) => {
                let mut values = self.each(&self.kind.keys[place], assets);
                let Some(value) = values.get_mut(asset) else { return false };
                *value = level;
                Value::Reals(values.into())
            }
        });
        true
    }

    /// A key's number for each asset. A single one stands for them all.
    pub(crate) fn each(&self, key: &Key, assets: usize) -> Vec<f64> {
        match self.get(key.name) {
            Some(&Value::Real(value)) => vec![value; assets],
            other => other.map(Value::numbers).unwrap_or_default(),
        }
    }
}
