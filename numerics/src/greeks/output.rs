//! What a sweep can estimate.

use std::fmt;

use serde::{Serialize, Serializer};
use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

use crate::pricer::Point;
use crate::terms::{Bucket, Derivative, Role, Variable};

/// A price or a Greek. Greeks are per unit of their parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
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
    /// For a contract that one side may end early: a bound on the price from above.
    UpperBound,
    /// The same from below.
    LowerBound,
    /// The part of the price that is paid on one of the [dates of payment](Point::payment_times).
    #[strum(serialize = "cash_flows")]
    CashFlow(usize),
    /// The price less that in [today's market](super::Request::today).
    Pnl,
    /// Its derivative by this parameter: `d_NAME`.
    By(&'static str),
    /// Its second derivative by these parameters, of which a spot comes first.
    Twice(&'static str, &'static str),
    /// Its derivative by one implied vol or one zero rate.
    Bucket(Bucket),
}

impl Output {
    /// The outputs of any job that have names of their own.
    pub fn named() -> impl Iterator<Item = Self> {
        Self::iter().filter(|output| {
            !matches!(output, Self::Pnl | Self::By(_) | Self::Twice(..) | Self::Bucket(_))
        })
    }

    /// Whether it is a price, or a difference of two.
    pub fn is_of_prices(self) -> bool {
        matches!(self, Self::Price | Self::Pnl)
    }

    /// Whether it is one of the two bounds.
    pub fn is_bound(self) -> bool {
        matches!(self, Self::UpperBound | Self::LowerBound)
    }

    /// Its asset, if it is the bucket of an implied vol.
    pub fn quoted_asset(self) -> Option<usize> {
        if let Self::Bucket(bucket) = self { bucket.asset } else { None }
    }

    /// As [`Point::expiry_of`].
    pub(crate) fn expiry(self, point: &Point) -> Option<(usize, f64)> {
        if let Self::Bucket(bucket) = self { point.expiry_of(bucket) } else { None }
    }

    /// As [`Point::smear`], or else 0.
    pub(crate) fn smear(self, point: &Point) -> f64 {
        if let Self::Bucket(bucket) = self { point.smear(bucket).unwrap_or_default() } else { 0.0 }
    }

    pub(crate) fn is_second_derivative(self) -> bool {
        matches!(self.derivative(), Derivative::Second(..))
    }

    /// Whether it differentiates along the spot or a strike, and so across where the two meet.
    pub(crate) fn crosses_corner(self, point: &Point) -> bool {
        let first = self.derivative().variables().next();
        first.is_some_and(|by| by == Variable::SPOT || point.role(by) == Some(Role::Strike))
    }

    /// The point at which to take it, if that must [state](Point::stating) its variable, or
    /// pay on one date alone.
    pub(crate) fn stated_at(self, point: &Point) -> Option<Point> {
        match self {
            Self::CashFlow(flow) => point.only(flow),
            _ => point.stating(self.derivative().variables().next()?),
        }
    }

    pub(crate) fn derivative(self) -> Derivative {
        match self {
            Self::Price | Self::Pnl | Self::UpperBound | Self::LowerBound | Self::CashFlow(_) => {
                Derivative::None
            }
            Self::Delta => Derivative::First(Variable::SPOT),
            Self::Gamma => Derivative::Second(Variable::SPOT, Variable::SPOT),
            Self::Vega => Derivative::First(Variable::VOL),
            Self::Rho => Derivative::First(Variable::RATE),
            Self::Theta => Derivative::First(Variable::Clock),
            Self::Vanna => Derivative::Second(Variable::SPOT, Variable::VOL),
            Self::Volga => Derivative::Second(Variable::VOL, Variable::VOL),
            Self::By(name) => Derivative::First(Variable::Parameter(name)),
            Self::Bucket(bucket) => Derivative::First(Variable::Bucket(bucket)),
            Self::Twice(first, second) => {
                Derivative::Second(Variable::Parameter(first), Variable::Parameter(second))
            }
        }
    }
}

/// Its name in job files and results.
impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::By(name) => write!(f, "d_{name}"),
            Self::Twice(first, second) => write!(f, "d_{first}_d_{second}"),
            Self::Bucket(Bucket { asset: Some(asset), place, .. }) => {
                write!(f, "vega.{asset}.{place}")
            }
            Self::Bucket(Bucket { asset: None, place, .. }) => write!(f, "rho.{place}"),
            _ => f.write_str(self.into()),
        }
    }
}

impl Serialize for Output {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
