//! What a sweep can estimate.

use std::fmt;

use serde::{Serialize, Serializer};

/// A price or a Greek. Greeks are per unit of their parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The discounted expected payoff.
    Price,
    /// Its derivative by the spot.
    Delta,
    /// Its second derivative by the spot.
    Gamma,
    /// Its derivative by the volatility.
    Vega,
    /// Its derivative by the rate.
    Rho,
    /// Its change in a year as every future date comes nearer.
    Theta,
    /// Its derivative by the spot and the volatility.
    Vanna,
    /// Its second derivative by the volatility.
    Volga,
    /// For an option that can be exercised early: a bound on the price from above.
    UpperBound,
    /// Its derivative by this parameter: `d_NAME`.
    By(&'static str),
}

/// What a Greek differentiates by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Variable {
    Parameter(&'static str),
    /// The time that has passed.
    Clock,
}

impl Variable {
    pub const SPOT: Self = Self::Parameter("spot");
    pub const STRIKE: Self = Self::Parameter("strike");
    pub const VOL: Self = Self::Parameter("vol");
    pub const MATURITY: Self = Self::Parameter("maturity");

    /// The variable that moves this one for all assets.
    pub fn whole(self) -> Self {
        match self {
            Self::Parameter(name) => Self::Parameter(name.split('.').next().unwrap_or(name)),
            Self::Clock => self,
        }
    }
}

/// An output as a derivative of the price.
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

impl Output {
    /// The outputs that have names of their own.
    pub const NAMED: [(&str, Self); 9] = [
        ("price", Self::Price),
        ("delta", Self::Delta),
        ("gamma", Self::Gamma),
        ("vega", Self::Vega),
        ("rho", Self::Rho),
        ("theta", Self::Theta),
        ("vanna", Self::Vanna),
        ("volga", Self::Volga),
        ("upper_bound", Self::UpperBound),
    ];

    pub(crate) fn is_second_derivative(self) -> bool {
        matches!(self.derivative(), Derivative::Second(..))
    }

    /// Whether it differentiates along the spot or the strike, and so across where the two meet.
    pub(crate) fn crosses_corner(self) -> bool {
        let (Derivative::First(by) | Derivative::Second(by, _)) = self.derivative() else {
            return false;
        };
        [Variable::SPOT, Variable::STRIKE].contains(&by)
    }

    pub(crate) fn derivative(self) -> Derivative {
        match self {
            Self::Price | Self::UpperBound => Derivative::None,
            Self::Delta => Derivative::First(Variable::SPOT),
            Self::Gamma => Derivative::Second(Variable::SPOT, Variable::SPOT),
            Self::Vega => Derivative::First(Variable::VOL),
            Self::Rho => Derivative::First(Variable::Parameter("rate")),
            Self::Theta => Derivative::First(Variable::Clock),
            Self::Vanna => Derivative::Second(Variable::SPOT, Variable::VOL),
            Self::Volga => Derivative::Second(Variable::VOL, Variable::VOL),
            Self::By(name) => Derivative::First(Variable::Parameter(name)),
        }
    }
}

/// Its name in job files and results.
impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::By(name) => write!(f, "d_{name}"),
            _ => f.write_str(crate::name_in(&Self::NAMED, self)),
        }
    }
}

impl Serialize for Output {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
