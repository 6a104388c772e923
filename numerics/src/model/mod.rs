//! Models: how shocks become a path of the spot.
//!
//! A model walks ln(S / spot), so points that differ only in the spot or the payoff share one walk.
//! It leaves out part of the first interval's noise, a normal [`Shock`] that moves the whole path
//! alike. Prices put the realised shock back. Smoothed Greeks integrate over it, which turns the
//! payoff's kink into a function that can be differentiated twice.

mod black_scholes;
mod cir_rate;
mod factor;
mod slopes;
mod stochastic_vol;
mod walk;

use crate::output::Variable;
use crate::product::Dates;
use crate::simd::{Level, Row};
use crate::statistic::Summary;
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};
pub(crate) use slopes::{DIRECTIONS, Directions, PathNumber, Sloped, SlopedRows};
use walk::Transition;
pub(crate) use walk::{Draws, Ending, Scores, Shock, Task, Walk};

pub(crate) const SPOT: Key = Key::required("spot", Shape::Real(1e-12, 1e12), "100");
const VOL: Key = Key::required("vol", Shape::Real(0.0, 100.0), "0.2");
const RATE: Key = Key::required("rate", Shape::Real(-100.0, 100.0), "0.05");
const DIVIDEND: Key =
    Key::required("dividend", Shape::Real(-100.0, 100.0), "0.02").or(|| Value::Real(0.0));

/// The most of the time to the last fixing that Greeks integrate over. With a single fixing, all of
/// it would give the closed form and leave nothing to simulate.
const SMOOTHED_SHARE: f64 = 0.25;

/// How many years of noise the shock stands for.
pub(crate) fn smoothed_years(dates: &Dates) -> f64 {
    dates.fixing(0).min(SMOOTHED_SHARE * dates.last_fixing())
}

impl Directions {
    fn of(&self, key: &Key, value: f64) -> Sloped<f64> {
        self.seed(Variable::Parameter(key.name), value)
    }
}

/// Refuses sizes past which the spot's moments leave the range of a float: those of the keys that
/// all models have, and of `others`, each with its largest size.
fn check_sizes(terms: &Terms, maturity: f64, others: &[(Key, f64)]) -> Result<(), Fault> {
    let shared =
        [(VOL, 10.0 / maturity.sqrt()), (RATE, 20.0 / maturity), (DIVIDEND, 20.0 / maturity)];
    match shared.iter().chain(others).find(|(key, most)| terms.real(key).abs() > *most) {
        None => Ok(()),
        Some((key, _)) => Err(Fault::new(
            &[key.name, "maturity"],
            format!(
                "`{}` is {}, too large to simulate over {maturity} years",
                key.name,
                terms.real(key)
            ),
            "write a fraction a year: 5% is 0.05",
        )),
    }
}

/// A path's mean, and the standard deviation of the logarithm of its lognormal statistic.
pub(crate) type Lognormal = (Summary<Sloped<f64>>, Sloped<f64>);

/// A model's parameters, the spot apart.
trait Dynamics: Sized {
    const KIND: Kind;
    /// Whether discounting needs the path up to the maturity.
    const HAS_RANDOM_RATE: bool = false;
    /// Its coefficients on given dates.
    type Walker: Walk;

    fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault>;
    fn walker(&self, dates: &Dates, directions: &Directions) -> Self::Walker;
    /// For each Brownian motion, the ends of its steps. A path's shocks are in this order.
    fn drivers(&self, dates: &Dates) -> Vec<Vec<f64>>;
    /// The typical volatility of the spot over some years.
    fn vol(&self, years: f64) -> f64;
    /// The mean of discount × S / spot at the last date.
    fn discounted_forward(&self, dates: &Dates) -> f64;

    /// The same on the rare paths that may carry the spot's mean.
    fn tail_vol(&self, years: f64) -> f64 {
        self.vol(years)
    }

    /// The share of the spot's variance that is independent of the model's other factors.
    fn own_noise(&self) -> f64 {
        1.0
    }

    /// Whether a path's derivative by a variable has too heavy a tail to be averaged.
    fn is_rough(&self, _: Variable) -> bool {
        false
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

macro_rules! models {
    ($($module:ident::$name:ident),* $(,)?) => {
        /// Every model.
        pub static MODELS: &[Kind] = &[$($module::$name::KIND),*];

        #[derive(Clone, Debug, PartialEq, PartialOrd)]
        pub(crate) enum Model {
            $($name($module::$name)),*
        }

        pub(crate) struct Walker(AnyWalker);

        enum AnyWalker {
            $($name(<$module::$name as Dynamics>::Walker)),*
        }

        impl Model {
            pub fn new(terms: &Terms, maturity: f64) -> Result<Self, Fault> {
                $(if terms.kind().name == $module::$name::KIND.name {
                    return $module::$name::new(terms, maturity).map(Self::$name);
                })*
                Err(Fault::new(&["kind"], "this is not a model", "choose a model's kind"))
            }

            pub fn has_random_rate(&self) -> bool {
                match self {
                    $(Self::$name(_) => $module::$name::HAS_RANDOM_RATE),*
                }
            }

            pub fn walker(&self, dates: &Dates, directions: &Directions) -> Walker {
                Walker(match self {
                    $(Self::$name(model) => AnyWalker::$name(model.walker(dates, directions))),*
                })
            }

            delegate! { [$($name)*];
                drivers(dates: &Dates) -> Vec<Vec<f64>>;
                vol(years: f64) -> f64;
                discounted_forward(dates: &Dates) -> f64;
                tail_vol(years: f64) -> f64;
                own_noise() -> f64;
                is_rough(variable: Variable) -> bool;
                geometric(dates: &Dates, directions: &Directions, exponent: f64) -> Option<Lognormal>;
            }
        }

        impl Walker {
            pub fn run(&self, level: Level, shocks: &[Row], task: Task) {
                match &self.0 {
                    $(AnyWalker::$name(walker) => walker.run(level, shocks, task)),*
                }
            }
        }
    };
}

models! {
    black_scholes::BlackScholes,
    cir_rate::CirRate,
    stochastic_vol::StochasticVol,
}
