//! What Greeks differentiate by, and the slopes that a calculation carries for them.

use super::bucket::Bucket;
use super::key::Key;
use super::parameter::split;
use crate::arithmetic::Sloped;

/// What a Greek differentiates by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variable {
    Parameter(&'static str),
    /// The time that has passed.
    Clock,
    Bucket(Bucket),
}

impl Variable {
    /// What it is to one asset's own model, unless it is another's.
    pub fn for_asset(self, place: usize) -> Option<Self> {
        let Self::Parameter(name) = self else { return Some(self) };
        let (key, asset) = split(name);
        asset.is_none_or(|asset| asset == place).then_some(Self::Parameter(key))
    }
}

/// The price, or one of its derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Derivative {
    None,
    First(Variable),
    /// Where the spot is one of the two, it comes first.
    Second(Variable, Variable),
}

impl Derivative {
    pub fn variables(self) -> impl Iterator<Item = Variable> {
        let both = match self {
            Self::None => [None, None],
            Self::First(by) => [Some(by), None],
            Self::Second(first, second) => [Some(first), Some(second)],
        };
        both.into_iter().flatten()
    }
}

/// The variable of each direction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Directions(pub Vec<Variable>);

impl Directions {
    pub fn position(&self, variable: Variable) -> Option<usize> {
        self.0.iter().position(|other| *other == variable)
    }

    /// A variable's value, with a slope of one in its own direction if it has one.
    pub fn seed(&self, variable: Variable, value: f64) -> Sloped<f64> {
        self.position(variable).map_or(Sloped::fixed(value), |at| Sloped::variable(value, at))
    }

    /// The same for a key's parameter.
    pub fn of(&self, key: &Key, value: f64) -> Sloped<f64> {
        self.seed(key.variable(), value)
    }

    /// The same for each asset's value of a key, which its own parameter moves too.
    pub fn each(&self, key: &Key, values: &[f64]) -> Vec<Sloped<f64>> {
        let sloped =
            |(&value, name)| self.of(key, value) + self.seed(Variable::Parameter(name), 0.0);
        values.iter().zip(key.elements()).map(sloped).collect()
    }
}

impl Key {
    pub(crate) const fn variable(&self) -> Variable {
        Variable::Parameter(self.name)
    }
}
