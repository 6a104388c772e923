//! Parameters: the numbers of some terms that a sweep or a Greek can move, by name.
//!
//! A key that holds many numbers is one parameter, which moves them all. A list with a number for
//! each asset has one more for each: `spot.0`, `spot.1` and so on.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::{Key, Shape, Terms, Value};
use crate::{MODELS, PRODUCTS};

/// The most assets of a model.
pub const MAX_ASSETS: usize = 64;

static ELEMENT_NAMES: LazyLock<BTreeMap<&str, Vec<String>>> = LazyLock::new(|| {
    let keys = MODELS.iter().chain(PRODUCTS).flat_map(|kind| kind.keys);
    let names = |key: &Key| (0..MAX_ASSETS).map(|asset| format!("{}.{asset}", key.name)).collect();
    keys.filter(|key| matches!(key.shape, Shape::Each(..)))
        .map(|key| (key.name, names(key)))
        .collect()
});

impl Key {
    /// The name of the parameter that moves all its numbers, if it has any.
    pub fn parameter(&self) -> Option<&'static str> {
        match self.shape {
            Shape::Surface => Some("vol"),
            _ => self.shape.bounds().map(|_| self.name),
        }
    }

    /// The names of each asset's own parameter, if it has a number for each.
    pub fn elements(&self) -> impl Iterator<Item = &'static str> + use<> {
        let names = matches!(self.shape, Shape::Each(..)).then(|| ELEMENT_NAMES.get(self.name));
        names.flatten().into_iter().flatten().map(String::as_str)
    }
}

impl Terms {
    /// Its parameters, under a model of this many assets.
    pub(crate) fn parameters(&self, assets: usize) -> impl Iterator<Item = &'static str> {
        let given = self.kind.keys.iter().zip(&self.values).filter(|(_, value)| value.is_some());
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
        match (self.values[place].as_ref()?, asset) {
            (Value::Reals(values), Some(asset)) => values.get(asset).copied(),
            (value, _) => Some(value.level()),
        }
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
                let Some(own) = values.get_mut(asset) else { return false };
                *own = level;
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
