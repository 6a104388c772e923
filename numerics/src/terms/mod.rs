//! The keys of models and products, as data. The job reader, its error messages and the sweep all
//! work from these tables, so a new kind needs no code outside its own file.

mod parameter;
mod value;

use serde::ser::{Serialize, SerializeMap, Serializer};

pub use parameter::MAX_ASSETS;
pub use value::{Curve, Surface, Value};

/// One `kind` of `[model]` or `[product]`.
#[derive(Debug)]
pub struct Kind {
    /// Its name in a job file.
    pub name: &'static str,
    /// Its keys, beside `kind`.
    pub keys: &'static [Key],
}

/// One key of a kind.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    /// Its name in a job file.
    pub name: &'static str,
    /// What it holds.
    pub shape: Shape,
    /// What happens when it is left out.
    pub presence: Presence,
    /// A value to show in an error message.
    pub example: &'static str,
}

/// What a key holds.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// A number between two bounds, inclusive.
    Real(f64, f64),
    /// Such a number, or a [`Curve`] of them.
    Curve(f64, f64),
    /// Such a number for all assets, or a list with one for each.
    Each(f64, f64),
    /// One correlation for all pairs of assets, or a matrix.
    Correlation,
    /// A [`Surface`].
    Surface,
    /// A whole number between two bounds, inclusive.
    Count(u64, u64),
    /// One of these words.
    Word(&'static [&'static str]),
    /// `true` or `false`.
    Flag,
    /// A list of numbers.
    Reals,
}

impl Shape {
    /// The range of its numbers, if a sweep can move them.
    fn bounds(self) -> Option<(f64, f64)> {
        match self {
            Self::Real(low, high) | Self::Curve(low, high) | Self::Each(low, high) => {
                Some((low, high))
            }
            Self::Correlation => Some((-1.0, 1.0)),
            Self::Surface => Some((0.0, 100.0)),
            Self::Count(..) | Self::Word(_) | Self::Flag | Self::Reals => None,
        }
    }
}

/// What happens when a key is left out.
#[derive(Clone, Copy, Debug)]
pub enum Presence {
    /// It is an error.
    Required,
    /// The key has no value.
    Optional,
    /// The key has this value.
    Default(fn() -> Value),
    /// The key has the value that another has at θ₀, if a third is given.
    Copied {
        /// The key whose value it takes.
        of: &'static str,
        /// The key that needs it.
        beside: &'static str,
    },
}

/// Why a contract cannot be priced.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// The keys that are to blame, the likeliest first.
    pub keys: Vec<&'static str>,
    /// What is wrong.
    pub problem: String,
    /// What would mend it.
    pub remedy: String,
}

impl Fault {
    pub(crate) fn new(
        keys: &[&'static str],
        problem: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self { keys: keys.to_vec(), problem: problem.into(), remedy: remedy.into() }
    }
}

impl Key {
    pub(crate) const fn required(name: &'static str, shape: Shape, example: &'static str) -> Self {
        Self { name, shape, presence: Presence::Required, example }
    }

    pub(crate) const fn optional(self) -> Self {
        Self { presence: Presence::Optional, ..self }
    }

    pub(crate) const fn or(self, default: fn() -> Value) -> Self {
        Self { presence: Presence::Default(default), ..self }
    }

    pub(crate) const fn shaped(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    fn check(&self, value: Option<&Value>) -> Result<(), Fault> {
        let name = self.name;
        match (value, self.presence) {
            (None, Presence::Required) => Err(Fault::new(
                &[name],
                format!("`{name}` is missing"),
                format!("add it, as in `{name} = {}`", self.example),
            )),
            (Some(&Value::Real(x)), _) => self.check_number("is", x),
            (Some(value), _) if self.shape.bounds().is_some() => {
                value.check_layout(name)?;
                value.numbers().into_iter().try_for_each(|x| self.check_number("has a value of", x))
            }
            _ => Ok(()),
        }
    }

    fn check_number(&self, verb: &str, x: f64) -> Result<(), Fault> {
        let Some((low, high)) =
            self.shape.bounds().filter(|(low, high)| !(*low..=*high).contains(&x))
        else {
            return Ok(());
        };
        let name = self.name;
        let problem = match x {
            ..0.0 if low >= 0.0 => format!("`{name}` {verb} {x:?}, but cannot be negative"),
            0.0 => format!("`{name}` {verb} 0, but must be positive"),
            _ => format!("`{name}` {verb} {x:?}, which is out of range"),
        };
        let remedy = format!("use a number from {low:?} to {high:?}, such as {}", self.example);
        Err(Fault::new(&[name, self.parameter().unwrap_or(name)], problem, remedy))
    }
}

/// A kind with values for its keys.
#[derive(Clone, Debug)]
pub struct Terms {
    kind: &'static Kind,
    values: Vec<Option<Value>>,
}

impl Terms {
    /// The kind with its defaults alone.
    pub fn new(kind: &'static Kind) -> Self {
        let default = |key: &Key| match key.presence {
            Presence::Default(value) => Some(value()),
            _ => None,
        };
        Self { kind, values: kind.keys.iter().map(default).collect() }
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

    /// Its kind.
    pub fn kind(&self) -> &'static Kind {
        self.kind
    }

    /// Sets a key, and says whether the kind has it.
    pub fn set(&mut self, name: &str, value: Value) -> bool {
        self.position(name).map(|at| self.values[at] = Some(value)).is_some()
    }

    /// The value of a key.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.values[self.position(name)?].as_ref()
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.kind.keys.iter().position(|key| key.name == name)
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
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
            _ => f64::NAN,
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
        for (key, value) in self.kind.keys.iter().zip(&self.values) {
            if let Some(value) = value {
                map.serialize_entry(key.name, value)?;
            }
        }
        map.end()
    }
}
