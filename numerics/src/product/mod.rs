//! Products: what a path pays.
//!
//! A payoff is written as linear terms plus vanilla options on its statistic. Given a [`Kink`] that
//! takes the intrinsic value it is the payoff itself; given Black's formula it is the payoff's
//! mean over the model's shock.

mod asian;
mod dates;
mod european;
mod hindsight;
mod kink;
mod lookback;

use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};
pub(crate) use dates::{Dates, MATURITY};
pub(crate) use kink::{Black, Intrinsic, Kink, Side};

const SIDE: Key = Key::required("side", Shape::Word(&["call", "put"]), "\"call\"");
pub(crate) const STRIKE: Key = Key::required("strike", Shape::Real(0.0, 1e12), "100");
const INCLUDE_SPOT: Key =
    Key::required("include_spot", Shape::Flag, "true").or(|| Value::Flag(true));
const MONITORING: Key = Key::required("monitoring", Shape::Word(&["discrete"]), "\"discrete\"")
    .or(|| Value::Word("discrete"));

fn side(terms: &Terms) -> Side {
    if terms.is(&SIDE, Value::Word("put")) { Side::Put } else { Side::Call }
}

/// How the price depends on the spot, near today's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Curvature {
    Smooth,
    /// Gamma is exactly zero.
    Linear,
    /// Delta jumps here.
    Corner,
}

/// The parameters that enter a payoff and not the walk, as numbers that may carry slopes.
pub(crate) struct Amounts<T> {
    pub spot: T,
    pub strike: T,
    /// At their values, for branches.
    pub curvature: Curvature,
}

trait Payoff: Sized {
    const KIND: Kind;

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault>;
    fn statistic(&self) -> Statistic;
    /// What the database is ordered by: the quantity that meets the strike, so that paths which
    /// pay nothing at θ₀ are in order too.
    fn key<T: Real>(&self, spot: T, path: &Summary<T>) -> T;
    /// Undiscounted.
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T;

    fn curvature(&self, _spot: f64, _strike: f64) -> Curvature {
        Curvature::Smooth
    }

    /// Whether today's spot enters the payoff, beside starting the path.
    fn reads_today(&self) -> bool {
        false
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

            pub fn statistic(&self) -> Statistic {
                match self {
                    $(Self::$name(product) => product.statistic()),*
                }
            }

            pub fn curvature(&self, spot: f64, strike: f64) -> Curvature {
                match self {
                    $(Self::$name(product) => product.curvature(spot, strike)),*
                }
            }

            pub fn reads_today(&self) -> bool {
                match self {
                    $(Self::$name(product) => product.reads_today()),*
                }
            }

            #[inline(always)]
            pub fn key<T: Real>(&self, spot: T, path: &Summary<T>) -> T {
                match self {
                    $(Self::$name(product) => product.key(spot, path)),*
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
}
