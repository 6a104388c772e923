//! The functions and methods that a script may call, beside its own.

use std::f64::consts;
use std::ops::RangeInclusive;

use serde::Serialize;
use strum::{EnumIter, EnumString, IntoEnumIterator, IntoStaticStr};

const ANY: usize = usize::MAX;

/// A built-in function of Python, or one of `math`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, EnumIter, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Builtin {
    Abs,
    All,
    Any,
    Bool,
    Enumerate,
    Float,
    Int,
    Len,
    List,
    Max,
    Min,
    Range,
    Reversed,
    Round,
    Sorted,
    Sum,
    Tuple,
    Zip,
    /// Both have this one. Those after it are `math`'s.
    Pow,
    Acos,
    Asin,
    Atan,
    Ceil,
    Copysign,
    Cos,
    Cosh,
    Erf,
    Erfc,
    Exp,
    Expm1,
    Fabs,
    Floor,
    Fsum,
    Hypot,
    Isclose,
    Log,
    Log10,
    Log1p,
    Log2,
    Prod,
    Sin,
    Sinh,
    Sqrt,
    Tan,
    Tanh,
    Trunc,
}

impl Builtin {
    fn is_of(self, is_math: bool) -> bool {
        self == Self::Pow || (self as u8 > Self::Pow as u8) == is_math
    }

    /// The function of this name in `math`, or else among the built-in ones.
    pub fn named(name: &str, is_math: bool) -> Option<Self> {
        name.parse().ok().filter(|builtin: &Self| builtin.is_of(is_math))
    }

    pub fn names(is_math: bool) -> impl Iterator<Item = &'static str> {
        Self::iter().filter(move |builtin| builtin.is_of(is_math)).map(Into::into)
    }

    /// How many arguments it takes by their places.
    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Self::Max | Self::Min | Self::Zip | Self::Hypot => 1..=ANY,
            Self::Range => 1..=3,
            Self::Enumerate | Self::Round | Self::Sum | Self::Log => 1..=2,
            Self::List | Self::Tuple => 0..=1,
            Self::Pow | Self::Copysign | Self::Isclose => 2..=2,
            _ => 1..=1,
        }
    }

    /// Whether it runs through its first argument at once.
    pub fn consumes(self) -> bool {
        use Builtin::*;
        matches!(self, All | Any | List | Max | Min | Sorted | Sum | Tuple | Fsum | Prod)
    }

    /// The one argument that it takes by name.
    pub fn keyword(self) -> Option<&'static str> {
        Some(match self {
            Self::Max | Self::Min => "default",
            Self::Enumerate | Self::Sum | Self::Prod => "start",
            Self::Round => "ndigits",
            Self::Sorted => "reverse",
            Self::Zip => "strict",
            Self::Isclose => "abs_tol",
            _ => return None,
        })
    }
}

/// The constants of `math`.
pub(super) const CONSTANTS: [(&str, f64); 4] =
    [("e", consts::E), ("inf", f64::INFINITY), ("pi", consts::PI), ("tau", consts::TAU)];

/// A method of the path, or of a list.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Method {
    Spot,
    Spots,
    Low,
    High,
    Pay,
    HolderMayTake,
    IssuerMayPay,
    Append,
    Extend,
}

impl Method {
    pub fn pays(self) -> bool {
        matches!(self, Self::Pay | Self::HolderMayTake | Self::IssuerMayPay)
    }

    pub fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Spot | Self::Spots => &["t"],
            Self::Low | Self::High => &["a", "b"],
            Self::Pay | Self::HolderMayTake | Self::IssuerMayPay => &["t", "amount"],
            Self::Append => &["item"],
            Self::Extend => &["items"],
        }
    }
}
