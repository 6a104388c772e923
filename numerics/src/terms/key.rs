//! A key of a model or a product: what it holds, what it means, and what happens when it is left out.

use super::fault::Fault;
use super::value::Value;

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
    /// What its numbers mean.
    pub role: Role,
    /// The size beyond which no market has them, and the likely mistake with its remedy.
    pub unlikely: Option<(f64, &'static str)>,
    /// The parameter that moves them, if that has another key's name.
    pub(super) moved_as: Option<&'static str>,
}

/// What a parameter means. It sets the step of a finite difference, the size to expect of a Greek, and
/// whether moving the parameter changes the paths.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Role {
    /// An asset's price today.
    Spot,
    /// The price that a payoff subtracts. It may be zero, and on a spread negative.
    Strike,
    /// A positive price that the underlying is compared with.
    Level,
    /// A sum that is paid as it is.
    Payment,
    /// The units of an asset in the underlying.
    Weight,
    /// The spot's volatility.
    Vol,
    /// Its square, in a model that has no vol. Vega is by its root.
    Variance,
    /// A rate or a yield that moves the forward.
    Yield,
    /// The years to the contract's end.
    Maturity,
    /// A correlation.
    Correlation,
    /// An argument of a script, which may mean anything.
    Argument,
    /// Any other number. The price bends over a share of its size, or of this where it is smaller.
    Coefficient(f64),
}

impl Role {
    /// The size below which most numbers count as small.
    pub(crate) const SMALL: f64 = 0.02;

    /// Whether it is in units of money.
    pub fn is_price(self) -> bool {
        matches!(self, Self::Spot | Self::Strike | Self::Level | Self::Payment)
    }

    /// Whether a payoff reads it, and no model does.
    pub fn is_read_by_payoff(self) -> bool {
        matches!(self, Self::Strike | Self::Level | Self::Payment | Self::Argument)
    }
}

/// What a key holds.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// A number between two bounds, inclusive.
    Real(f64, f64),
    /// Such a number, or a [`Curve`](super::Curve) of them.
    Curve(f64, f64),
    /// Such a number for all assets, or a list with one for each.
    Each(f64, f64),
    /// One correlation for all pairs of assets, or a matrix.
    Correlation,
    /// A [`Surface`](super::Surface).
    Surface,
    /// [`Quotes`](super::Quotes).
    Quotes,
    /// A list of [`Dividend`](super::Dividend)s.
    Dividends,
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
    pub(super) fn bounds(self) -> Option<(f64, f64)> {
        match self {
            Self::Real(low, high) | Self::Curve(low, high) | Self::Each(low, high) => {
                Some((low, high))
            }
            Self::Correlation => Some((-1.0, 1.0)),
            Self::Surface => Some((0.0, 100.0)),
            Self::Quotes => Some((1e-3, 10.0)),
            Self::Dividends => Some((0.0, 1e12)),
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
    /// It counts as this number, but stays out of the resolved job and so out of a database's name. A key
    /// with a default that a released kind gains must be of this sort.
    Implied(f64),
    /// The key has the value that another has at θ₀, if a third is given.
    Copied {
        /// The key whose value it takes.
        of: &'static str,
        /// The key that needs it.
        beside: &'static str,
    },
}

impl Key {
    pub(crate) const fn required(name: &'static str, shape: Shape, example: &'static str) -> Self {
        Self {
            name,
            shape,
            presence: Presence::Required,
            example,
            role: Role::Coefficient(Role::SMALL),
            unlikely: None,
            moved_as: None,
        }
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

    pub(crate) const fn or_implied(self, value: f64) -> Self {
        Self { presence: Presence::Implied(value), ..self }
    }

    pub(crate) const fn or_copied(self, of: &Self, beside: &Self) -> Self {
        Self { presence: Presence::Copied { of: of.name, beside: beside.name }, ..self }
    }

    pub(crate) const fn playing(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(crate) const fn unlikely_beyond(self, size: f64, mistake: &'static str) -> Self {
        Self { unlikely: Some((size, mistake)), ..self }
    }

    /// The same for a fraction, which some write in percent.
    pub(crate) const fn in_percent_beyond(self, size: f64) -> Self {
        self.unlikely_beyond(size, "as if it were in percent: write 4% as 0.04")
    }

    /// It stands in place of `other`, and is swept under that one's name.
    pub(crate) const fn standing_for(self, other: &Self) -> Self {
        Self { moved_as: Some(other.name), role: other.role, unlikely: other.unlikely, ..self }
    }

    /// The name of the parameter that moves all its numbers, if it has any.
    pub fn parameter(&self) -> Option<&'static str> {
        self.shape.bounds().map(|_| self.moved_as.unwrap_or(self.name))
    }

    pub(super) fn implied(&self) -> Option<f64> {
        if let Presence::Implied(value) = self.presence { Some(value) } else { None }
    }

    pub(super) fn check(&self, value: Option<&Value>) -> Result<(), Fault> {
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
        let remedy = match self.shape {
            Shape::Dividends => format!("keep each size from {low:?} to {high:e}"),
            Shape::Surface | Shape::Quotes => format!("keep each vol from {low:?} to {high:?}"),
            _ => format!("use a number from {low:?} to {high:?}, such as {}", self.example),
        };
        Err(Fault::new(&[name, self.parameter().unwrap_or(name)], problem, remedy))
    }
}
