//! Products: what a path pays.
//!
//! A payoff is written as linear terms plus vanilla and digital options on its statistic. Given a
//! [`Kink`] that takes the intrinsic value it is the payoff itself; given Black's formulas it is the
//! payoff's mean over the shock.

mod asian;
mod barrier;
mod bermudan;
mod bond;
mod dates;
mod digital;
mod european;
mod extreme;
mod fixings;
mod hindsight;
mod kink;
mod lookback;

use crate::dual::Real;
use crate::model::{UNDERLYING, WEIGHTS, delegate};
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};
pub(crate) use bermudan::Right;
pub(crate) use dates::{Dates, Interval, MATURITY};
pub(crate) use kink::{Black, Intrinsic, Kink, Side};

const SIDE: Key = Key::required("side", Shape::Word(&["call", "put"]), "\"call\"");
/// Only a spread's may be negative.
pub(crate) const STRIKE: Key = Key::required("strike", Shape::Real(-1e12, 1e12), "100");

fn side(terms: &Terms) -> Side {
    if terms.is(&SIDE, Value::Word("put")) { Side::Put } else { Side::Call }
}

/// How the price depends on the spot, near today's. A difference never crosses from one to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Curvature {
    Smooth,
    /// Where the spot only scales the path, gamma is exactly zero.
    Linear,
    /// Delta jumps here.
    Corner,
    /// Smooth, beyond a barrier.
    Knocked,
    /// The option can no longer pay.
    Dead,
}

/// The parameters that enter a payoff and not the walk, as numbers that may carry slopes.
pub(crate) struct Amounts<T> {
    pub spot: T,
    pub strike: T,
    /// The product's [own](Traits::amount).
    pub own: T,
    /// At their values, for branches.
    pub curvature: Curvature,
}

/// What the choice of a method needs to know of a product.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traits {
    /// A parameter of its own, beside the strike.
    pub amount: Option<&'static str>,
    /// Whether today's spot enters the payoff, beside starting the path.
    pub reads_today: bool,
    /// Whether no path matters to the payoff, and whether it is linear in the path, at any spot.
    pub is_settled: bool,
    pub is_linear: bool,
    /// Whether the payoff jumps from one path to the next.
    pub jumps: bool,
    /// What it pays, if that is a fixed sum.
    pub cash: Option<f64>,
    /// Whether it has no formula for its mean over the shock.
    pub resists_smoothing: bool,
    /// The holder's right to exercise early.
    pub right: Option<Right>,
}

trait Payoff: Sized {
    const KIND: Kind;

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault>;
    fn statistic(&self) -> Statistic;
    /// Undiscounted.
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T;

    /// What the database is ordered by: the quantity that meets the strike, so that paths which
    /// pay nothing at θ₀ are in order too.
    #[inline(always)]
    fn key<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>) -> T {
        at.spot * path.level
    }

    fn curvature(&self, _spot: f64, _strike: f64) -> Curvature {
        Curvature::Smooth
    }

    fn traits(&self) -> Traits {
        Traits::default()
    }
}

macro_rules! products {
    ($($module:ident::$name:ident),* $(,)?) => {
        /// Every product.
        pub static PRODUCTS: &[Kind] = &[$($module::$name::KIND),*];

        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum Product {
            $($name($module::$name)),*
        }

        impl Product {
            pub fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
                $(if terms.kind().name == $module::$name::KIND.name {
                    let (product, dates) = $module::$name::new(terms)?;
                    return Ok((Self::$name(product), dates));
                })*
                Err(Fault::new(&["kind"], "this is not a product", "choose a product's kind"))
            }

            delegate! { [$($name)*];
                statistic() -> Statistic;
                curvature(spot: f64, strike: f64) -> Curvature;
                traits() -> Traits;
            }

            #[inline(always)]
            pub fn key<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>) -> T {
                match self {
                    $(Self::$name(product) => product.key(at, path)),*
                }
            }

            /// The discounted payoff.
            #[inline(always)]
            pub fn value<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
                path.discount * match self {
                    $(Self::$name(product) => product.pay(at, path, kink)),*
                }
            }
        }
    };
}

products! {
    european::European,
    asian::Asian,
    lookback::Lookback,
    hindsight::Hindsight,
    digital::Digital,
    barrier::Barrier,
    bermudan::Bermudan,
    bond::Bond,
}
