//! How large an output is on a path that pays, for rows where too few such paths were seen.

use super::output::Output;
use super::request::{Greeks, Method, Request};
use super::stencil::argument_size;
use crate::pricer::{Point, Reading};
use crate::terms::{Derivative, Role, Variable};

/// The most that the wide stencils miss, as a share of an output's typical size. Their steps are a fifth of
/// the distance over which the price bends, and their errors are of the fourth order: 0.2⁴ / 90 is 2e-5.
const TRUNCATION: f64 = 3e-5;

impl Request {
    /// What one path adds to a difference by crossing the payoff's jump or kink within it. Too few may do
    /// so to show in a variance, which the smooth part of the other paths keeps from being zero.
    pub(crate) fn crossing(&self, point: &Point, output: Output) -> f64 {
        if self.method(point, output) != Method::FiniteDifference || point.is_exercisable() {
            return 0.0;
        }
        let path_jumps = path_jumps(point, output);
        if !point.jumps() && !path_jumps {
            return if output.is_second_derivative() { point.typical_size(output) } else { 0.0 };
        }
        let terms = self.column(point, output).terms.into_iter();
        let weights = terms
            .filter(|term| path_jumps || term.reading == Reading::Payoff)
            .map(|term| term.weight.abs());
        weights.fold(0.0, f64::max) * point.typical_size(Output::Price)
    }

    /// Whether an output jumps at the payoff's kink, with nearly one draw alone deciding a path's side.
    pub(crate) fn jumps_along_one_draw(&self, point: &Point, output: Output) -> bool {
        matches!(self.method(point, output), Method::FiniteDifference | Method::Pathwise)
            && point.simulation.timeline.fixings() == 1
            && !point.is_exercisable()
    }

    /// Whether an output is the same on every path because it is a formula, and not because none has paid.
    pub(crate) fn is_formula(&self, point: &Point, output: Output) -> bool {
        point.script().is_some()
            && self.method(point, output) == Method::Smoothed
            && output.stated_at(point).as_ref().unwrap_or(point).smooths_to_a_formula()
    }

    /// A bound on the bias of a difference with a wide step. On short paths, Sobol's error is less.
    pub(crate) fn truncation(&self, point: &Point, output: Output) -> f64 {
        let is_softened = self.greeks == Greeks::Auto
            && point.can_smooth()
            && output.derivative().variables().any(|by| point.reshapes(by));
        let is_wide = output.is_second_derivative()
            || (point.jumps() && !is_softened)
            || path_jumps(point, output);
        let is_exact = output.derivative().variables().next() == Some(Variable::SPOT)
            && point.is_smooth_in_the_spot();
        let is_difference = self.method(point, output) == Method::FiniteDifference
            || (point.script().is_some() && output.is_second_derivative() && !is_exact);
        // An exercise policy's noise is far larger, unless it exercises today and is exact.
        match is_wide && is_difference && !point.is_exercisable() {
            true => TRUNCATION * point.typical_size(output),
            false => 0.0,
        }
    }
}

/// Whether a path on fixed draws jumps along one of an output's variables.
fn path_jumps(point: &Point, output: Output) -> bool {
    output.derivative().variables().any(|by| point.simulation.model.jumps_with(by))
}

impl Point {
    /// The order of the Black-Scholes value at the money, or for a second derivative and for theta
    /// that of one spike. It is zero where the output is the same on every path.
    pub(crate) fn typical_size(&self, output: Output) -> f64 {
        let (spread, maturity) = (self.total_vol(), self.simulation.timeline.maturity);
        let smoothed = self.simulation.timeline.smoothed_years();
        let spike_width = spread * (smoothed / maturity).sqrt();
        // How fast a variable moves the quantity that meets the strike.
        let reach = |variable: Variable| match self.role(variable) {
            Some(Role::Spot | Role::Strike | Role::Level) => 1.0,
            Some(Role::Vol) => self.spot * maturity.sqrt(),
            Some(Role::Yield) => self.spot * maturity,
            Some(Role::Maturity) => self.spot * spread / maturity,
            Some(Role::Argument) => self.spot / argument_size(self, variable),
            Some(_) => self.spot * spread,
            None => self.spot * (spread / maturity + 0.2 * spike_width / smoothed),
        };
        // A fixed sum takes the place of the option's value at the money.
        let swing = || output.stated_at(self).as_ref().unwrap_or(self).swing();
        let factor =
            self.traits().cash.or_else(swing).map_or(1.0, |cash| cash / (self.spot * spread));
        if spread == 0.0 || self.is_settled() {
            return 0.0;
        }
        factor
            * match output.derivative() {
                Derivative::None => self.spot * spread,
                Derivative::First(Variable::SPOT) | Derivative::Second(Variable::SPOT, _)
                    if self.ignores_the_spot() =>
                {
                    0.0
                }
                Derivative::First(variable) => reach(variable),
                Derivative::Second(_, Variable::SPOT) if self.is_linear() => 0.0,
                Derivative::Second(first, second) => {
                    0.4 * reach(first) * reach(second) / (self.spot * spike_width)
                }
            }
    }
}
