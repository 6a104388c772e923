//! The methods for Greeks, and which applies where.

mod columns;
mod objection;
mod size;
mod stencil;

use std::ops::Not;

use serde::Serialize;

use crate::output::{Derivative, Variable};
use crate::{Output, Point};

/// With less of its variance its own, the spot's shock is too narrow to smooth a kink.
const MIN_OWN_NOISE: f64 = 0.01;

/// The method that a job asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Greeks {
    /// The best that applies, for each output and point.
    #[default]
    Auto,
    /// The derivative of each path's payoff.
    Pathwise,
    /// The payoff times the derivative of its path's log density.
    LikelihoodRatio,
    /// Differences of payoffs on the same shocks.
    FiniteDifference,
}

impl Greeks {
    /// Each under its name in a job file, the default first.
    pub const NAMED: [(&str, Self); 4] = [
        ("auto", Self::Auto),
        ("pathwise", Self::Pathwise),
        ("likelihood-ratio", Self::LikelihoodRatio),
        ("finite-difference", Self::FiniteDifference),
    ];
}

/// How one path's value is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// It is the discounted payoff.
    #[default]
    Payoff,
    /// Part of the first interval's noise is integrated out, and the rest differentiated.
    Smoothed,
    /// The gains of a hedge, whose mean is zero, are taken off the payoff.
    Hedged,
    /// As [`Greeks::Pathwise`].
    Pathwise,
    /// As [`Greeks::LikelihoodRatio`].
    LikelihoodRatio,
    /// As [`Greeks::FiniteDifference`].
    FiniteDifference,
}

impl Method {
    /// Its name in the results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Payoff => "payoff",
            Self::Smoothed => "smoothed",
            Self::Hedged => "hedged",
            Self::Pathwise => "pathwise",
            Self::LikelihoodRatio => "likelihood-ratio",
            Self::FiniteDifference => "finite-difference",
        }
    }
}

/// What is wanted at each point.
#[derive(Clone, Debug, Serialize)]
pub struct Request {
    /// The price and the Greeks.
    pub outputs: Vec<Output>,
    /// The method for the Greeks.
    pub greeks: Greeks,
    /// Whether the price is smoothed as Greeks are, or hedged. Controls at anchors then fit it far more closely.
    pub smooths_price: bool,
    /// Whether outputs are extrapolated from the model's steps and from those halved.
    #[serde(skip_serializing_if = "Not::not")]
    pub richardson: bool,
    /// Whether the bias of the steps is estimated too.
    #[serde(skip_serializing_if = "Not::not")]
    pub bias_estimate: bool,
    /// Whether the paths have weights.
    #[serde(skip)]
    pub is_tilted: bool,
}

impl Request {
    /// Some outputs, by the default methods.
    pub fn new(outputs: Vec<Output>) -> Self {
        Self {
            outputs,
            greeks: Greeks::Auto,
            smooths_price: false,
            richardson: false,
            bias_estimate: false,
            is_tilted: false,
        }
    }

    pub(crate) fn method(&self, point: &Point, output: Output) -> Method {
        let derivative = output.derivative();
        let is_rough =
            || derivative.variables().any(|by| point.simulation.model.roughness(by).is_some());
        match (derivative, self.greeks) {
            (Derivative::None, _) if self.smooths_price && point.is_exercisable() => Method::Hedged,
            (Derivative::None, _) if self.smooths_price && can_smooth(point) => Method::Smoothed,
            (Derivative::None, _) => Method::Payoff,
            (_, Greeks::Auto)
                if can_smooth(point) && !moves_last_step(point, derivative) && !is_rough() =>
            {
                Method::Smoothed
            }
            (_, Greeks::Auto | Greeks::FiniteDifference) => Method::FiniteDifference,
            (_, Greeks::Pathwise) => Method::Pathwise,
            (_, Greeks::LikelihoodRatio) => Method::LikelihoodRatio,
        }
    }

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

    /// Whether a path's value jumps where the option starts to pay.
    pub(crate) fn jumps(&self, point: &Point, output: Output) -> bool {
        match (self.method(point, output), output.derivative()) {
            (Method::Payoff, _) => point.jumps(),
            (Method::Pathwise | Method::FiniteDifference, Derivative::First(_)) => {
                !point.is_linear()
            }
            _ => false,
        }
    }

    /// What is evaluated: the outputs, and then gamma if they need it and lack it.
    pub fn evaluated(&self) -> Vec<Output> {
        let lacks_gamma = self.outputs.iter().any(|&output| self.is_spiky(output))
            && !self.outputs.contains(&Output::Gamma);
        self.outputs.iter().copied().chain(lacks_gamma.then_some(Output::Gamma)).collect()
    }
}

pub(crate) fn can_smooth(point: &Point) -> bool {
    point.simulation.model.own_noise() >= MIN_OWN_NOISE
        && !point.traits().resists_smoothing
        && !point.is_exercisable()
}

fn moves_last_step(point: &Point, derivative: Derivative) -> bool {
    derivative == Derivative::First(Variable::MATURITY) && point.simulation.dates.runs_on
}
