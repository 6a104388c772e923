//! Parameters: the numbers of some terms that a sweep or a Greek can move, by name.
//!
//! A key that holds many numbers is one parameter, which moves them all. A list with a number for
//! each asset has one more for each: `spot.0`, `spot.1` and so on. The parameters of an asset's own model are named
//! in the same way.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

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

/// The name of one asset's own parameter.
pub fn element(key: &'static str, asset: usize) -> &'static str {
    element_names(key).get(asset).map_or(key, String::as_str)
}

/// A parameter's key, and the asset if it is one's own.
pub fn split(name: &str) -> (&str, Option<usize>) {
    let own = name.split_once('.').and_then(|(key, asset)| Some((key, Some(asset.parse().ok()?))));
    own.unwrap_or((name, None))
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
        let own = given.flat_map(move |(key, _)| {
            key.parameter().into_iter().chain(key.elements().take(assets))
        });
        let of_member = |(asset, member): (usize, &Arc<Self>)| -> Vec<_> {
            let names = member.parameters(1).map(|key| element(key, asset));
            names.filter(|name| self.holders(name).next().is_some()).collect()
        };
        own.chain(self.members.iter().enumerate().flat_map(of_member))
    }

    /// The places of the members that hold a parameter. With no asset's number, it is that of all who have it.
    fn holders(&self, name: &str) -> impl Iterator<Item = usize> {
        let (key, asset) = split(name);
        let is_shared = move || {
            self.locate(key).is_some_and(|(place, _)| {
                asset.is_none() || !matches!(self.kind.keys[place].shape, Shape::Correlation)
            })
        };
        (0..self.members.len()).filter(move |&place| {
            asset.is_none_or(|asset| asset == place)
                && !is_shared()
                && self.members[place].parameter(key).is_some()
        })
    }

    /// The terms that hold a parameter, and its name there.
    fn holder<'a>(&self, name: &'a str) -> (&Self, &'a str) {
        let member = self.holders(name).next();
        member.map_or((self, name), |place| (&*self.members[place], split(name).0))
    }

    /// The parameter whose root stands for a vol, in a model that has today's variance in its place.
    pub(crate) fn variance_for(&self, name: &str) -> Option<&'static str> {
        let (key, asset) = split(name);
        let terms = asset.map_or(Some(self), |asset| Some(&**self.members.get(asset)?));
        let mut keys = terms.filter(|_| key == "vol")?.kind.keys.iter();
        let variance = keys.find(|key| key.role == Role::Variance)?.name;
        Some(asset.map_or(variance, |asset| element(variance, asset)))
    }

    /// The place of the key that holds a parameter, and the asset if it is one's own.
    fn locate(&self, name: &str) -> Option<(usize, Option<usize>)> {
        let (whole, asset) = split(name);
        let places =
            || (0..self.values.len()).filter(|&at| self.kind.keys[at].parameter() == Some(whole));
        let place = places().find(|&at| self.values[at].is_some()).or_else(|| places().next())?;
        (asset.is_none() || matches!(self.kind.keys[place].shape, Shape::Each(..)))
            .then_some((place, asset))
    }

    /// What holds the parameter `name`, unless that is one number of a list.
    pub(crate) fn whole(&self, name: &str) -> Option<&Value> {
        let (terms, name) = self.holder(name);
        let (place, None) = terms.locate(name)? else { return None };
        terms.values[place].as_ref()
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<f64> {
        let (terms, name) = self.holder(name);
        let (place, asset) = terms.locate(name)?;
        match (&terms.values[place], asset) {
            (Some(Value::Reals(values)), Some(asset)) => values.get(asset).copied(),
            (Some(value), _) => Some(value.level()),
            (None, _) => terms.kind.keys[place].implied(),
        }
    }

    pub(crate) fn role(&self, name: &str) -> Option<Role> {
        let (terms, name) = self.holder(name);
        Some(terms.kind.keys[terms.locate(name)?.0].role)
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
        let holders: Vec<usize> = self.holders(name).collect();
        if let (Some(first), key) = (holders.first().and(self.parameter(name)), split(name).0) {
            return holders.into_iter().all(|place| {
                let member = Arc::make_mut(&mut self.members[place]);
                let lead = member.parameter(key).unwrap_or(first) - first;
                member.move_to(key, level + lead, is_scaled, 1)
            });
        }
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
