//! How an output's values vary from path to path, as far as that is known before any is drawn.

use super::output::Output;
use super::request::{Greeks, Method, Request};
use super::stencil::{BROAD_BIAS, is_broad};
use crate::contract::Regime;
use crate::pricer::{Column, Fencing, Point, Reading};
use crate::simulation::Simulation;
use crate::terms::{Bucket, Derivative, Role, Variable};

/// That Φ is good to 2 parts in 10⁸, and an option is the difference of two terms that are some tens of times its size.
const QUICK_BIAS: f64 = 1e-6;

impl Request {
    /// Whether an output is, or holds, a spike on the paths that end near the payoff's kink. If those
    /// are too few, only gamma's own values show it.
    pub(crate) fn is_spiky(&self, output: Output) -> bool {
        let is_second = output.is_second_derivative();
        match self.greeks {
            Greeks::Auto => is_second || output == Output::Theta,
            Greeks::FiniteDifference => is_second,
            Greeks::Pathwise | Greeks::LikelihoodRatio => false,
        }
    }

    /// Whether its values may jump from one path to the next, or nearly. An exercise policy's noise hides that.
    pub(crate) fn is_rough(&self, point: &Point, output: Output) -> bool {
        match self.method(point, output) {
            // Across a kink, the P&L of a small move rises as steeply as a delta does.
            Method::Payoff => point.jumps() || (output == Output::Pnl && !point.is_exercisable()),
            Method::Pathwise | Method::FiniteDifference | Method::Adjoint => {
                !point.is_exercisable()
            }
            // A survivor that may get a rebate keeps the strike's kink.
            Method::Smoothed => {
                output.derivative() != Derivative::None
                    && self.fencing(point) == Some(Fencing::Survival)
                    && point.fence().is_some_and(|fence| fence.rebate.is_some())
            }
            Method::Hedged | Method::LikelihoodRatio | Method::RandomTree | Method::Mesh => false,
        }
    }

    /// Whether an output is the same on every path because it is a formula, and not because none has paid.
    pub(crate) fn is_formula(&self, point: &Point, output: Output) -> bool {
        point.script().is_some()
            && self.method(point, output) == Method::Smoothed
            && output.stated_at(point).as_ref().unwrap_or(point).smooths_to_a_formula()
    }

    /// The most that a broad difference, or the quick Φ of a smoothed barrier, may bias an output. It is a share of the output's root
    /// mean square over the paths.
    pub(crate) fn share_of_bias(&self, point: &Point, output: Output) -> f64 {
        let is_difference = matches!(self.greeks, Greeks::Auto | Greeks::FiniteDifference);
        let softened = self.softened(point).filter(|_| self.greeks == Greeks::Auto);
        let reading = softened.unwrap_or(Reading::Payoff);
        let is_fenced = matches!(reading, Reading::FencedPayoff(_));
        let is_wide = |by| {
            is_broad(point, by, reading)
                || (is_fenced && (output.is_second_derivative() || point.path_leaps_with(by)))
        };
        match output.derivative().variables().any(is_wide) {
            _ if self.is_adjoint(point, output) => 0.0,
            true if is_difference => BROAD_BIAS,
            _ if self.fencing(point).is_some() => QUICK_BIAS,
            _ => 0.0,
        }
    }

    /// If an output is a difference of another payoff whose step is wide enough to bias it: such a difference of the plain payoff.
    pub(crate) fn wide_difference(&self, point: &Point, output: Output) -> Option<Column> {
        let variables = || output.derivative().variables();
        let is_softened = self.greeks == Greeks::Auto
            && point.can_smooth()
            && variables().any(|by| point.reshapes(by));
        if self.greeks == Greeks::Auto && self.fencing(point).is_some() {
            return None;
        }
        let is_wide = output.is_second_derivative()
            || (point.jumps() && !is_softened)
            || variables().any(|by| point.path_leaps_with(by));
        let is_exact = variables().next() == Some(Variable::SPOT) && point.is_smooth_in_the_spot();
        let is_difference = self.method(point, output) == Method::FiniteDifference
            || (point.script().is_some() && output.is_second_derivative() && !is_exact);
        // An exercise policy's noise is far larger, unless it exercises today and is exact.
        (is_wide && is_difference && !point.is_exercisable()).then(|| {
            Self { greeks: Greeks::FiniteDifference, ..self.clone() }.column(point, output)
        })
    }
}

impl Point {
    /// Whether its differences by the spot gain from [steering](crate::simulation::Steering). A payoff that is measured
    /// against today's spot would be steered across its jumps, and not away from them.
    pub(super) fn is_steered(&self) -> bool {
        self.jumps()
            && !self.is_exercisable()
            && !self.traits().reads_today
            && !self.is_certain(Output::Price)
            && self.regime() == Regime::Smooth
            && self.simulation.can_steer()
    }

    /// Whether a path on fixed draws can jump as a variable moves, or nearly.
    pub(super) fn path_leaps_with(&self, by: Variable) -> bool {
        let Simulation { model, timeline, .. } = &self.simulation;
        let only_pays = self.role(by).is_some_and(Role::is_read_by_payoff);
        model.jumps_with(by)
            || ((model.reaches_zero(timeline.maturity) || model.is_restless()) && !only_pays)
    }

    /// Whether a path moves smoothly with a bucket, and has noise enough to hide the bias of a one-sided difference.
    pub(super) fn is_gentle_in(&self, bucket: Bucket) -> bool {
        let is_smooth =
            |by| self.simulation.model.roughness(by).is_none() && !self.path_leaps_with(by);
        self.parameter_of(bucket).is_some_and(is_smooth) && !self.is_certain(Output::Price)
    }

    /// Whether an output must be the same on every path.
    pub(crate) fn is_certain(&self, output: Output) -> bool {
        let is_zero = match output.derivative() {
            Derivative::Second(_, Variable::SPOT) if self.is_linear() => true,
            Derivative::First(Variable::SPOT) | Derivative::Second(Variable::SPOT, _) => {
                self.ignores_the_spot()
            }
            _ => false,
        };
        is_zero
            || self.total_vol() == 0.0
            || self.is_settled()
            || output.stated_at(self).as_ref().unwrap_or(self).pays_a_known_amount()
    }
}
