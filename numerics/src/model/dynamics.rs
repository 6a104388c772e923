//! What a model must say of itself.

use std::ops::Range;

use super::factor::Transition;
use super::fused::Fused;
use super::observed::Summary;
use super::walk::Walker;
use crate::arithmetic::Sloped;
use crate::market::{Clock, Piecewise, Stepping, Timeline, Underlying};
use crate::sampler::Driver;
use crate::terms::{Directions, Fault, Kind, Terms, Variable};

/// What a model is asked to simulate.
pub(crate) struct Scope {
    pub maturity: f64,
    /// Whether the contract reads the spot's path, and not only the discount.
    pub reads_the_spot: bool,
    /// How its assets make up one price, if it has several.
    pub underlying: Option<Underlying>,
}

/// A path's mean, and the standard deviation of the logarithm of its lognormal statistic.
pub(crate) type Lognormal = (Summary<Sloped<f64>>, Sloped<f64>);

/// The integrals of the rate, of the dividend yield and of the variance over some years.
#[derive(Clone, Copy)]
pub(crate) struct Growth {
    pub interest: f64,
    pub paid: f64,
    pub variance: f64,
}

/// A `kind` of `[model]`.
pub(super) trait ModelKind: Dynamics + Sized {
    const KIND: Kind;

    /// From terms whose keys are each within their range.
    fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault>;
}

/// A model with its parameters. It leaves dividends on dates to the simulation.
pub(crate) trait Dynamics {
    /// What turns draws into prices and discounts on a timeline's dates.
    fn walker(&self, timeline: &Timeline, directions: &Directions) -> Walker;
    /// A path's draws are in this order.
    fn drivers(&self, timeline: &Timeline) -> Vec<Driver>;
    /// The typical volatility of the spot over some years.
    fn vol(&self, years: f64) -> f64;
    /// What holding each asset yields, continuously.
    fn yields(&self) -> Vec<Piecewise>;
    /// The mean of discount × S / spot at the last date, if the steps keep it exactly.
    fn discounted_forward(&self, timeline: &Timeline) -> Option<f64>;
    /// The fewest steps for watching the spot continuously, unless the bridge is exact over any.
    fn watch_steps(&self) -> Option<usize>;

    /// The weak order of its steps, unless they are exact.
    fn order(&self, _: Stepping) -> Option<u32> {
        None
    }

    /// The time in which its second factor moves by its own size, on a path of so many years. The order holds only
    /// for shorter steps.
    fn own_years(&self, _years: f64) -> f64 {
        f64::INFINITY
    }

    /// Ascending dates at which its paths must stop. A model that has some takes no `dividends`.
    fn stops(&self) -> &[f64] {
        &[]
    }

    /// The correlation of the spot's noise and its second factor's, if that is a Brownian motion.
    fn link(&self) -> Option<f64> {
        None
    }

    /// Whether its walk can carry slopes.
    fn has_slopes(&self) -> bool {
        true
    }

    /// The vol by which a step of a variable is judged small.
    fn vol_along(&self, _: Variable, years: f64) -> f64 {
        self.vol(years)
    }

    /// What its steps should be equal by, if not by time.
    fn clock(&self) -> Option<Clock> {
        None
    }

    /// Whether its coefficients have kinks in the spot, which gamma then has too.
    fn has_kinks(&self) -> bool {
        false
    }

    /// Whether the spot may well reach zero in so many years. A path that passes near it has a huge derivative.
    fn reaches_zero(&self, _years: f64) -> bool {
        false
    }

    /// Whether its fitted vols are so jagged that a few paths have huge derivatives.
    fn is_restless(&self) -> bool {
        false
    }

    /// Whether discounting needs the path up to the maturity.
    fn has_random_rate(&self) -> bool {
        false
    }

    /// The unit of the walk's prices, if the walk depends on it: today's size of the underlying.
    fn spot(&self, _: &Directions) -> Option<Sloped<f64>> {
        None
    }

    /// Today's value of the underlying, if it is not the key `spot`.
    fn today(&self, _: &Directions) -> Option<Sloped<f64>> {
        None
    }

    /// Today's price of each asset, if it lists them.
    fn assets(&self, _: &Directions) -> Vec<Sloped<f64>> {
        Vec::new()
    }

    /// How its assets make up one price, if it has several. Where that can be negative, the walk gives
    /// S / spot, and not its logarithm.
    fn underlying(&self) -> Option<&Underlying> {
        None
    }

    /// The volatility on the rare paths that may carry the spot's mean.
    fn tail_vol(&self, years: f64) -> f64 {
        self.vol(years)
    }

    /// That on its calm paths, which bend a price the most sharply.
    fn calm_vol(&self, years: f64) -> f64 {
        self.vol(years)
    }

    /// The share of paths on which the spot makes its large moves, where most make none.
    fn moving_share(&self, _years: f64) -> f64 {
        1.0
    }

    /// The share of the spot's variance that scales the whole path and is independent of all else.
    fn smoothable_share(&self) -> f64 {
        1.0
    }

    /// Whether its walk can be made to [survive](super::Corridor) these barriers on any date, with its law kept.
    fn survives_within(&self, _: &Timeline, _barriers: &[f64]) -> bool {
        false
    }

    /// Whether one draw drives each step, and a path near these barriers rises with every draw before.
    fn rises_with_its_draws(&self, _: &Timeline, _barriers: &[f64]) -> bool {
        false
    }

    /// Whether the spot has independent noise in every interval, if it has any.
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

    /// Whether a path on fixed draws jumps as a variable moves. The walk's slopes by it must then hold the
    /// derivative of the path's log likelihood, in those of its discount.
    fn jumps_with(&self, _: Variable) -> bool {
        false
    }

    /// The law of the spot over some years, if it is lognormal whatever came before.
    fn lognormal(&self, _: Range<f64>) -> Option<Growth> {
        None
    }

    /// The same over each of a timeline's intervals, with slopes. A model that has one has the other.
    fn fixed_laws(&self, _: &Timeline, _: &Directions) -> Option<Vec<Transition<Sloped<f64>>>> {
        None
    }

    /// Whether the logarithms of its several assets take the same normal steps on every path.
    fn has_normal_steps(&self) -> bool {
        false
    }

    /// A faster way to the statistics of fixings than the walker's.
    fn fused(&self, _: &Timeline, _: &Directions) -> Option<Fused> {
        None
    }

    /// The law of the product of the fixings, each to the power `exponent`, where it is lognormal.
    fn geometric(&self, _: &Timeline, _: &Directions, _exponent: f64) -> Option<Lognormal> {
        None
    }
}
