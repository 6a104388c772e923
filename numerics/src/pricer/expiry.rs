//! A contract that expires today. Every fixing that is left is today's spot, so it is worth its
//! payoff, and its Greeks are the payoff's own slopes.

use super::formula::KnownPath;
use super::point::Point;
use crate::arithmetic::{Dual, Real, Sloped};
use crate::contract::Intrinsic;
use crate::market::{Piecewise, Statistic};
use crate::model::{RATE, SPOT, Summary};
use crate::terms::{Derivative, Directions, Variable};

/// The two sides of a kink are this share of the spot away from it.
pub(super) const BESIDE: f64 = 1e-12;

/// A number with its first and second derivatives by one variable.
pub(super) type Twice = Dual<Dual<f64, 1>, 1>;

impl Point {
    /// What it would pay, were today its last date.
    pub fn payoff_today(&self) -> f64 {
        self.value_at_expiry(Derivative::None)
    }

    /// On a kink, a derivative is the mean of its two sides.
    pub(crate) fn value_at_expiry(&self, derivative: Derivative) -> f64 {
        let mean = |variable, of: fn(Twice) -> f64| {
            let nudges = if self.expires_on_a_kink() { [-BESIDE, BESIDE] } else { [0.0; 2] };
            nudges
                .into_iter()
                .map(|nudge| 0.5 * of(self.payoff(Some(variable), nudge)))
                .sum::<f64>()
        };
        0.0 + match derivative {
            Derivative::None => self.payoff(None, 0.0).value.value,
            // A zero rate discounts a payment that lags.
            Derivative::First(by @ Variable::Bucket(_)) => {
                let moved = |step| self.bumped(by, step).map_or(0.0, |point| point.payoff_today());
                (moved(1e-4) - moved(-1e-4)) / 2e-4
            }
            Derivative::First(by) => mean(by, |payoff| payoff.slopes[0].value),
            Derivative::Second(first, second) if first == second => {
                mean(first, |payoff| payoff.slopes[0].slopes[0])
            }
            Derivative::Second(..) => 0.0,
        }
    }

    /// Whether the payoff, or its slope, jumps at today's spot.
    pub(crate) fn expires_on_a_kink(&self) -> bool {
        let [below, above] = [-BESIDE, BESIDE].map(|nudge| self.payoff(None, nudge).value);
        let (rise, turn) = (above.value - below.value, above.slopes[0] - below.slopes[0]);
        let steepest = above.slopes[0].abs().max(below.slopes[0].abs());
        let rounding = BESIDE * above.value.abs();
        turn.abs() > 1e-6 * steepest || rise.abs() > 4.0 * BESIDE * self.spot * steepest + rounding
    }

    /// With the underlying moved by the share `nudge`. Its slopes are by a variable, or else by the
    /// underlying itself.
    fn payoff(&self, variable: Option<Variable>, nudge: f64) -> Twice {
        if let Some(contract) = self.script() {
            return self.script_payoff(contract, variable, nudge);
        }
        let (directions, simulation) =
            (Directions(variable.into_iter().collect()), &self.simulation);
        let curved = |number: Sloped<f64>| Dual {
            value: Dual { value: number.value, slopes: [number.slopes[0]] },
            slopes: [Dual::fixed(number.slopes[0])],
        };
        let today = simulation.model.today(&directions);
        let step = if variable.is_some() { Sloped::fixed(0.0) } else { Sloped::variable(0.0, 0) };
        let spot = today.unwrap_or_else(|| directions.of(&SPOT, self.spot))
            + step
            + Sloped::fixed(nudge * self.spot);
        let (one, timeline) = (curved(Sloped::fixed(1.0)), &simulation.timeline);
        let terms = if timeline.statistic == Statistic::Sum { timeline.fixings() } else { 1 };
        let wait = directions.seed(Variable::Clock, 0.0)..Sloped::fixed(timeline.lag);
        let interest = || {
            Piecewise::new(&self.inputs.model, &RATE)
                .integral(wait, |rate| directions.of(&RATE, rate))
        };
        let discount = if timeline.lag > 0.0 { curved(interest().times(-1.0).exp()) } else { one };
        let path = KnownPath {
            spot: curved(spot),
            parameters: self.parameters(&directions).into_iter().map(curved).collect(),
            regime: self.contract.regime(spot.value),
            summary: Summary { level: one.times(terms as f64), terminal: one, discount },
        };
        self.contract.value(&path, &Intrinsic)
    }
}
