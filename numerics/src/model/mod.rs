//! Models: how shocks become a path of the spot.
//!
//! A model walks ln(S / spot) from one of the product's dates to the next, and knows nothing of
//! payoffs. Where that path does not depend on the spot, points that differ only in the spot or the
//! payoff share one walk.

mod black_scholes;
mod cir_rate;
mod factor;
mod heston;
mod hull_white_rate;
mod keys;
mod local_vol;
mod multi_asset;
mod piecewise;
mod slopes;
mod stochastic_vol;
mod walk;

use std::ops::Range;

use crate::Contract;
use crate::output::Variable;
use crate::product::Dates;
use crate::statistic::Summary;
use crate::terms::{Fault, Kind};
pub(crate) use black_scholes::Fused;
pub(crate) use heston::VARIANCE;
pub(crate) use keys::SPOT;
pub(crate) use multi_asset::{
    CORRELATION, Holding, Nearest, UNDERLYING, Underlying, WEIGHTS, nearest_correlation,
};
pub(crate) use slopes::{DIRECTIONS, Directions, PathNumber, Sloped, SlopedRows, root};
pub(crate) use walk::{Draws, Driver, Role, State, Walker};

/// A path's mean, and the standard deviation of the logarithm of its lognormal statistic.
pub(crate) type Lognormal = (Summary<Sloped<f64>>, Sloped<f64>);

/// The integrals of the rate, of the dividend yield and of the variance over some years.
#[derive(Clone, Copy)]
pub(crate) struct Growth {
    pub interest: f64,
    pub paid: f64,
    pub variance: f64,
}

/// A model's parameters.
trait Dynamics: Sized {
    const KIND: Kind;

    /// From a contract whose keys are each within their range.
    fn new(contract: &Contract) -> Result<Self, Fault>;
    fn walker(&self, dates: &Dates, directions: &Directions) -> Walker;
    /// A path's shocks are in this order.
    fn drivers(&self, dates: &Dates) -> Vec<Driver>;
    /// The typical volatility of the spot over some years.
    fn vol(&self, years: f64) -> f64;
    /// What holding each asset yields, and how they make up the underlying.
    fn holding(&self) -> Holding;
    /// The mean of discount × S / spot at the last date, if the steps keep it exactly.
    fn discounted_forward(&self, dates: &Dates) -> Option<f64>;
    /// The fewest steps for watching the spot continuously, unless the bridge is exact over any.
    fn watch_steps(&self) -> Option<usize>;

    /// The weak order of its steps, unless they are exact.
    fn order(&self) -> Option<u32> {
        None
    }

    /// Whether discounting needs the path up to the maturity.
    fn has_random_rate(&self) -> bool {
        false
    }

    /// Today's value of the underlying, if the walk depends on it.
    fn spot(&self, _: &Directions) -> Option<Sloped<f64>> {
        None
    }

    /// Today's value of the underlying, if it is not the key `spot`.
    fn underlying(&self, _: &Directions) -> Option<Sloped<f64>> {
        None
    }

    /// Whether the underlying can be negative. The walk then gives S / spot, not its logarithm.
    fn is_signed(&self) -> bool {
        false
    }

    /// The volatility on the rare paths that may carry the spot's mean.
    fn tail_vol(&self, years: f64) -> f64 {
        self.vol(years)
    }

    /// The share of the spot's variance that scales the whole path and is independent of all else.
    fn own_noise(&self) -> f64 {
        1.0
    }

    /// Whether the spot has noise of its own in every interval, if it has any.
    fn has_density(&self) -> bool {
        true
    }

    /// About how many nanoseconds one step of one path takes.
    fn step_time(&self) -> f64 {
        1.5
    }

    /// Why a path's derivative by a variable cannot be averaged, if so.
    fn roughness(&self, _: Variable) -> Option<&'static str> {
        None
    }

    /// The law of the spot over some years, if it is lognormal whatever came before.
    fn lognormal(&self, _: Range<f64>) -> Option<Growth> {
        None
    }

    /// A faster way to the statistics of fixings than the walker's.
    fn fused(&self, _: &Dates, _: &Directions) -> Option<Fused> {
        None
    }

    /// The law of the product of the fixings, each to the power `exponent`, where it is lognormal.
    fn geometric(&self, _: &Dates, _: &Directions, _exponent: f64) -> Option<Lognormal> {
        None
    }
}

/// Methods that pass to whichever model it is.
macro_rules! delegate {
    ($names:tt; $($method:ident($($arg:ident: $type:ty),*) -> $result:ty;)*) => {
        $(delegate!(@ $names $method ($($arg: $type),*) ($($arg),*) $result);)*
    };
    (@ [$($name:ident)*] $method:ident ($($parameters:tt)*) $arguments:tt $result:ty) => {
        pub fn $method(&self, $($parameters)*) -> $result {
            match self {
                $(Self::$name(model) => model.$method $arguments),*
            }
        }
    };
}
pub(crate) use delegate;

macro_rules! models {
    ($($module:ident::$name:ident),* $(,)?) => {
        /// Every model.
        pub static MODELS: &[Kind] = &[$($module::$name::KIND),*];

        #[derive(Clone, Debug, PartialEq, PartialOrd)]
        pub(crate) enum Model {
            $($name($module::$name)),*
        }

        impl Model {
            pub fn new(contract: &Contract) -> Result<Self, Fault> {
                $(if contract.model.kind().name == $module::$name::KIND.name {
                    return $module::$name::new(contract).map(Self::$name);
                })*
                Err(Fault::new(&["kind"], "this is not a model", "choose a model's kind"))
            }

            delegate! { [$($name)*];
                walker(dates: &Dates, directions: &Directions) -> Walker;
                drivers(dates: &Dates) -> Vec<Driver>;
                vol(years: f64) -> f64;
                holding() -> Holding;
                discounted_forward(dates: &Dates) -> Option<f64>;
                watch_steps() -> Option<usize>;
                order() -> Option<u32>;
                has_random_rate() -> bool;
                spot(directions: &Directions) -> Option<Sloped<f64>>;
                underlying(directions: &Directions) -> Option<Sloped<f64>>;
                is_signed() -> bool;
                tail_vol(years: f64) -> f64;
                own_noise() -> f64;
                has_density() -> bool;
                step_time() -> f64;
                roughness(variable: Variable) -> Option<&'static str>;
                lognormal(years: Range<f64>) -> Option<Growth>;
                fused(dates: &Dates, directions: &Directions) -> Option<Fused>;
                geometric(dates: &Dates, directions: &Directions, exponent: f64) -> Option<Lognormal>;
            }
        }
    };
}

models! {
    black_scholes::BlackScholes,
    cir_rate::CirRate,
    hull_white_rate::HullWhiteRate,
    stochastic_vol::StochasticVol,
    heston::Heston,
    local_vol::LocalVol,
    multi_asset::MultiAsset,
}

impl Model {
    /// Whether the spot only scales the path.
    pub fn scales_with_spot(&self) -> bool {
        self.spot(&Directions::default()).is_none()
    }
}
