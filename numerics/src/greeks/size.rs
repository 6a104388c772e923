//! How large an output is on a path that pays, for rows where too few such paths were seen.

use crate::output::{Derivative, Variable};
use crate::{Output, Point};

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
