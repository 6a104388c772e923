//! A `[model]` or a `[product]`: a kind, with values for its keys.

use std::sync::Arc;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::fault::Fault;
use super::key::{Key, Kind, Presence};
use super::script::{PAYOFFS, Script};
use super::value::Value;

/// A kind with values for its keys.
#[derive(Clone, Debug)]
pub struct Terms {
    pub(super) kind: &'static Kind,
    pub(super) values: Vec<Option<Value>>,
    script: Option<Arc<Script>>,
    /// For several assets with models of their own: those. Their `spot` and `rate` are not read.
    pub(super) members: Vec<Arc<Self>>,
}

impl Terms {
    /// The kind with its defaults alone.
    pub fn new(kind: &'static Kind) -> Self {
        let default = |key: &Key| match key.presence {
            Presence::Default(value) => Some(value()),
            _ => None,
        };
        let values = kind.keys.iter().map(default).collect();
        Self { kind, values, script: None, members: Vec::new() }
    }

    pub(crate) fn with_members(self, members: impl Iterator<Item = Self>) -> Self {
        Self { members: members.map(|member| member.completed().into()).collect(), ..self }
    }

    /// A member's terms, with the spot and the rate that it has here.
    pub(crate) fn member(&self, asset: usize) -> Self {
        let mut member = Self::clone(&self.members[asset]);
        if let (Some(Value::Reals(spots)), Some(rate)) = (self.get("spot"), self.get("rate")) {
            member.set("spot", Value::Real(spots[asset]));
            member.set("rate", rate.clone());
        }
        member
    }

    /// Each asset's own model, if it has one.
    pub fn members(&self) -> &[Arc<Self>] {
        &self.members
    }

    pub(crate) fn with_script(self, script: Script) -> Self {
        Self { script: Some(script.into()), ..self }
    }

    pub(crate) fn script(&self) -> Option<&Arc<Script>> {
        self.script.as_ref()
    }

    /// Whether it is a product that the user has written.
    pub fn is_script(&self) -> bool {
        self.script.is_some()
    }

    /// Whether its script has an argument for a key.
    pub fn is_argument(&self, key: &str) -> bool {
        self.script.as_ref().is_some_and(|script| script.keys.contains(&key))
    }

    /// Fills in the keys that are [copied](Presence::Copied).
    pub(crate) fn completed(mut self) -> Self {
        for (at, key) in self.kind.keys.iter().enumerate() {
            if let (Presence::Copied { of, beside }, None) = (key.presence, &self.values[at]) {
                self.values[at] = self.get(beside).and(self.get(of)).cloned();
            }
        }
        self
    }

    /// Leaves out the keys that have their [implied](Presence::Implied) values, and so any work for them.
    pub(crate) fn drop_implied(&mut self) {
        for (key, value) in self.kind.keys.iter().zip(&mut self.values) {
            value.take_if(|value| {
                key.implied().is_some_and(|implied| *value == Value::Real(implied))
            });
        }
    }

    /// Its kind.
    pub fn kind(&self) -> &'static Kind {
        self.kind
    }

    /// Sets a key, and says whether the kind has it.
    pub fn set(&mut self, name: &str, value: Value) -> bool {
        self.position(name).map(|at| self.values[at] = Some(value)).is_some()
    }

    /// Leaves a key out.
    fn unset(&mut self, name: &str) {
        if let Some(at) = self.position(name) {
            self.values[at] = None;
        }
    }

    /// Leaves out the dividends that come after so many years.
    pub fn drop_dividends_after(&mut self, years: f64) {
        let Some(Value::Dividends(list)) = self.get("dividends") else { return };
        let met: Arc<[_]> = list.iter().filter(|paid| paid.time <= years + 1e-9).copied().collect();
        match met.is_empty() {
            true => self.unset("dividends"),
            false => _ = self.set("dividends", Value::Dividends(met)),
        }
    }

    /// The value of a key.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values[self.position(name)?].as_ref()
    }

    /// Whether the kind has a key.
    pub(crate) fn takes(&self, key: &Key) -> bool {
        self.position(key.name).is_some()
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.kind.keys.iter().position(|key| key.name == name)
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
        self.members.iter().try_for_each(|member| member.check())?;
        self.kind
            .keys
            .iter()
            .zip(&self.values)
            .try_for_each(|(key, value)| key.check(value.as_ref()))
    }

    /// A real key of checked terms.
    pub(crate) fn real(&self, key: &Key) -> f64 {
        match self.get(key.name) {
            Some(&Value::Real(x)) => x,
            _ => key.implied().unwrap_or(f64::NAN),
        }
    }

    /// A whole-number key of checked terms.
    pub(crate) fn count(&self, key: &Key) -> usize {
        match self.get(key.name) {
            Some(&Value::Count(count)) => count as usize,
            _ => 0,
        }
    }

    pub(crate) fn is(&self, key: &Key, value: Value) -> bool {
        self.get(key.name) == Some(&value)
    }
}

impl Serialize for Terms {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("kind", self.kind.name)?;
        if let Some(script) = &self.script {
            map.serialize_entry(PAYOFFS, script.function.digest())?;
        }
        for (key, value) in self.kind.keys.iter().zip(&self.values) {
            if let Some(value) = value {
                map.serialize_entry(key.name, value)?;
            }
        }
        for (asset, member) in self.members.iter().enumerate() {
            map.serialize_entry(&asset.to_string(), &**member)?;
        }
        map.end()
    }
}
