//! How large an output is on a path that pays, for rows where too few such paths were seen.

use crate::output::{Derivative, Variable};
use crate::pricer::Reading;
use crate::{Method, Output, Point, Request};

impl Request {
    /// What one path adds to a difference by crossing the payoff's jump or kink within it. Too few may do
    /// so to show in a variance, which the smooth part of the other paths keeps from being zero.
    pub(crate) fn crossing(&self, point: &Point, output: Output) -> f64 {
        if self.method(point, output) != Method::FiniteDifference || point.is_exercisable() {
            return 0.0;
        }
        if !point.jumps() {
            return if output.is_second_derivative() { point.typical_size(output) } else { 0.0 };
        }
        let terms = self.column(point, output).terms.into_iter();
        let weights =
            terms.filter(|term| term.reading == Reading::Payoff).map(|term| term.weight.abs());
        weights.fold(0.0, f64::max) * point.typical_size(Output::Price)
    }
}

impl Point {
    /// The order of the Black-Scholes value at the money, or for a second derivative and for theta
    /// that of one spike. It is zero where the output is the same on every path.
    pub(crate) fn typical_size(&self, output: Output) -> f64 {
        let (spread, maturity) = (self.total_vol(), self.simulation.dates.maturity);
        let smoothed = self.simulation.dates.smoothed_years();
        let spike_width = spread * (smoothed / maturity).sqrt();
        // How fast a variable moves the quantity that meets the strike.
        let reach = |variable: Variable| match variable.whole() {
            Variable::SPOT | Variable::STRIKE | Variable::Parameter("barrier") => 1.0,
            Variable::VOL => self.spot * maturity.sqrt(),
            Variable::Parameter("rate" | "dividend") => self.spot * maturity,
            Variable::MATURITY => self.spot * spread / maturity,
            Variable::Clock => self.spot * (spread / maturity + 0.2 * spike_width / smoothed),
            Variable::Parameter(_) => self.spot * spread,
        };
        // A fixed sum takes the place of the option's value at the money.
        let factor = self.traits().cash.map_or(1.0, |cash| cash / (self.spot * spread));
        if spread == 0.0 || self.is_settled() {
            return 0.0;
        }
        factor
            * match output.derivative() {
                Derivative::None => self.spot * spread,
                Derivative::First(variable) => reach(variable),
                Derivative::Second(_, Variable::SPOT) if self.is_linear() => 0.0,
                Derivative::Second(first, second) => {
                    0.4 * reach(first) * reach(second) / (self.spot * spike_width)
                }
            }
    }
}
