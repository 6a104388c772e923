//! Models: how shocks become a path of the spot.
//!
//! A model walks ln(S / spot), so points that differ only in the spot or the payoff share one walk.
//! It leaves out part of the first step's noise, a normal [`Shock`] that moves the whole path
//! alike. Prices put the realised shock back. Greeks integrate over it, which turns the payoff's
//! kink into a smooth function that can be differentiated twice.

mod black_scholes;

use crate::dual::{Dual, Real, dual};
use crate::product::Dates;
use crate::simd::{Pack, Row, Vector};
use crate::statistic::Observer;
use crate::terms::{Fault, Key, Kind, Shape, Terms};

/// The directions in which a walk is differentiated. The spot needs none: it only scales the path.
pub(crate) mod direction {
    pub const VOL: usize = 0;
    pub const RATE: usize = 1;
    /// The time that has passed.
    pub const CLOCK: usize = 2;
    pub const COUNT: usize = 3;
}

/// A number with its derivatives in those directions.
pub(crate) type Sloped<T> = Dual<T, { direction::COUNT }>;

/// A number that a walk computes with: lanes alone for prices, or with slopes for Greeks.
pub(crate) trait PathNumber<V: Vector>: Real<Base = Pack<V>> {
    fn broadcast(zero: Pack<V>, coefficient: &Sloped<f64>) -> Self;
    /// `self.exp()`, where the walk already has its value.
    fn known_exp(self, value: Pack<V>) -> Self;
}

impl<V: Vector> PathNumber<V> for Pack<V> {
    #[inline(always)]
    fn broadcast(zero: Self, coefficient: &Sloped<f64>) -> Self {
        zero.splat(coefficient.value)
    }

    #[inline(always)]
    fn known_exp(self, value: Self) -> Self {
        value
    }
}

impl<V: Vector> PathNumber<V> for Sloped<Pack<V>> {
    #[inline(always)]
    fn broadcast(zero: Pack<V>, coefficient: &Sloped<f64>) -> Self {
        dual!(direction::COUNT, zero.splat(coefficient.value), |i| zero
            .splat(coefficient.slopes[i]))
    }

    #[inline(always)]
    fn known_exp(self, value: Pack<V>) -> Self {
        self.chain(value, value)
    }
}

/// The shocks of one pack of a tile.
#[derive(Clone, Copy)]
pub(crate) struct Draws<'a, V> {
    pub zero: Pack<V>,
    pub rows: &'a [Row],
    pub part: usize,
}

/// The centred normal term of ln S that a walk leaves out.
pub(crate) struct Shock<T: Real> {
    /// What the path's own first draw makes of it.
    pub realised: T::Base,
    pub deviation: T,
}

/// What a walk knows at its end.
pub(crate) struct Ending<T: Real> {
    /// ln(S / spot) at the last date, without the shock.
    pub log_terminal: T,
    pub discount: T,
    pub shock: Shock<T>,
}

/// A model's parameters, the spot apart.
pub(crate) trait Dynamics: Sized {
    const KIND: Kind;
    /// Its coefficients on given dates.
    type Walker: Walk;

    fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault>;
    fn walker(&self, dates: &Dates) -> Self::Walker;
    /// The typical volatility of the spot.
    fn vol(&self) -> f64;
    /// How many years of noise the shock stands for.
    fn smoothed_years(&self, dates: &Dates) -> f64;
}

pub(crate) trait Walk {
    /// Shows `observer` the path at each fixing.
    fn walk<V: Vector, T: PathNumber<V>, O: Observer<T>>(
        &self,
        draws: Draws<V>,
        observer: &mut O,
    ) -> Ending<T>;
}

pub(crate) const SPOT: Key = Key::required("spot", Shape::Real(1e-12, 1e12), "100");

macro_rules! models {
    ($($module:ident::$name:ident),* $(,)?) => {
        /// Every model.
        pub static MODELS: &[Kind] = &[$($module::$name::KIND),*];

        #[derive(Clone, Debug, PartialEq, PartialOrd)]
        pub(crate) enum Model {
            $($name($module::$name)),*
        }

        pub(crate) enum Walker {
            $($name(<$module::$name as Dynamics>::Walker)),*
        }

        impl Model {
            pub fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault> {
                $(if terms.kind().name == $module::$name::KIND.name {
                    return $module::$name::new(terms, maturity).map(Self::$name);
                })*
                Err(Fault::new(&["kind"], "this is not a model", "choose a model's kind"))
            }

            pub fn walker(&self, dates: &Dates) -> Walker {
                match self {
                    $(Self::$name(model) => Walker::$name(model.walker(dates))),*
                }
            }

            pub fn smoothed_years(&self, dates: &Dates) -> f64 {
                match self {
                    $(Self::$name(model) => model.smoothed_years(dates)),*
                }
            }

            pub fn vol(&self) -> f64 {
                match self {
                    $(Self::$name(model) => model.vol()),*
                }
            }
        }

        impl Walk for Walker {
            #[inline(always)]
            fn walk<V: Vector, T: PathNumber<V>, O: Observer<T>>(&self, draws: Draws<V>, observer: &mut O) -> Ending<T> {
                match self {
                    $(Self::$name(walker) => walker.walk(draws, observer)),*
                }
            }
        }
    };
}

models! {
    black_scholes::BlackScholes,
}
