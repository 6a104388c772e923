//! The methods for Greeks, and which applies where.

use std::ops::Not;

use serde::Serialize;

use super::exercise::{Exercise, OuterPaths};
use super::output::Output;
use crate::contract::Regime;
use crate::model::VOL;
use crate::pricer::{Fencing, Point, Reading};
use crate::terms::{Derivative, Variable, split};

/// The method that a job asks for.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, strum::EnumIter, strum::IntoStaticStr,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Greeks {
    /// The best that applies, for each output and point.
    #[default]
    Auto,
    /// The derivative of each path's payoff.
    Pathwise,
    /// The payoff times the derivative of its path's log density.
    LikelihoodRatio,
    /// Differences of payoffs on the same draws.
    FiniteDifference,
}

/// How one path's value is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// It is the discounted payoff.
    #[default]
    Payoff,
    /// Part of the noise is integrated out, and the rest differentiated.
    Smoothed,
    /// The gains of a hedge, whose mean is zero, are taken off the payoff.
    Hedged,
    /// As [`Greeks::Pathwise`].
    Pathwise,
    /// As [`Greeks::LikelihoodRatio`].
    LikelihoodRatio,
    /// As [`Greeks::FiniteDifference`].
    FiniteDifference,
    /// One sweep back along the path and through the fit gives the derivatives by all the quotes and rates.
    Adjoint,
    /// As [`Exercise::RandomTree`].
    RandomTree,
    /// As [`Exercise::Mesh`].
    Mesh,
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
    /// Whether the estimates are corrected for it, and so are of the model itself.
    #[serde(skip_serializing_if = "Not::not")]
    pub corrects_steps: bool,
    /// How a right to exercise is valued.
    #[serde(skip_serializing_if = "Exercise::is_regression")]
    pub exercise: Exercise,
    /// A tree's branches at each node, or a mesh's nodes on each date.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branches: Option<u32>,
    /// Those of a dual bound. They follow from the job's target and its paths.
    #[serde(skip)]
    pub outer_paths: OuterPaths,
    /// Whether the paths have weights.
    #[serde(skip)]
    pub is_tilted: bool,
    /// The point whose price [`Output::Pnl`] takes off. Without one, that is 0.
    #[serde(skip)]
    pub today: Option<Box<Point>>,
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
            corrects_steps: false,
            exercise: Exercise::Regression,
            branches: None,
            outer_paths: OuterPaths::default(),
            is_tilted: false,
            today: None,
        }
    }

    pub(crate) fn method(&self, point: &Point, output: Output) -> Method {
        let (derivative, stated) = (output.derivative(), output.stated_at(point));
        let point = stated.as_ref().unwrap_or(point);
        let is_rough = || derivative.variables().any(|by| point.roughness(by).is_some());
        match (derivative, self.greeks) {
            (Derivative::None, _) if let Some(reading) = self.branched(point, output) => {
                if matches!(reading, Reading::Meshed(_)) {
                    Method::Mesh
                } else {
                    Method::RandomTree
                }
            }
            (Derivative::None, _) if self.smooths_price && point.is_exercisable() => Method::Hedged,
            (Derivative::None, _) if self.smooths_price && self.softened(point).is_some() => {
                Method::Smoothed
            }
            (Derivative::None, _) => Method::Payoff,
            _ if self.adjoint(point, output).is_some() => Method::Adjoint,
            (_, Greeks::Auto)
                if self.softened(point).is_some()
                    && !stretches_a_gap(point, derivative)
                    && !is_rough()
                    && !lacks_slope(point, derivative) =>
            {
                Method::Smoothed
            }
            (_, Greeks::Auto | Greeks::FiniteDifference) => Method::FiniteDifference,
            (_, Greeks::Pathwise) => Method::Pathwise,
            (_, Greeks::LikelihoodRatio) => Method::LikelihoodRatio,
        }
    }

    /// The best reading that has the mean of the payoff and is smoother, if it has one. What smooths more than the first
    /// interval would leave a tilt's weights along it as noise.
    pub(crate) fn softened(&self, point: &Point) -> Option<Reading> {
        match self.fencing(point) {
            Some(fencing) => Some(Reading::FencedPayoff(fencing)),
            None if !self.is_tilted && point.is_twinned() => Some(Reading::TwinnedPayoff),
            None => point.can_smooth().then_some(Reading::SmoothedPayoff),
        }
    }

    /// How its barriers are smoothed, if not over the first interval.
    pub(crate) fn fencing(&self, point: &Point) -> Option<Fencing> {
        point.fencing().filter(|_| !self.is_tilted)
    }

    /// An output's reading, if that is an adjoint. Beside their buckets vega and rho are, so that those add up to them,
    /// unless a wide difference is far better. No rate can move far enough for one across a jump.
    pub(crate) fn adjoint(&self, point: &Point, output: Output) -> Option<Reading> {
        let (asset, by) = summed(output)?;
        let is_wanted = matches!(output, Output::Bucket(_))
            || (!point.simulation.model.is_restless()
                && (self.has_buckets(asset) || (asset.is_none() && point.jumps())));
        let can = || {
            asset
                .map_or_else(|| point.has_adjoints_by_the_rate(), |asset| point.has_adjoints(asset))
        };
        (is_wanted && self.greeks == Greeks::Auto && can())
            .then_some(Reading::Adjoint { asset: asset.unwrap_or(0), by })
    }

    /// For an asset's implied vols, or else for the zero rates.
    fn has_buckets(&self, asset: Option<usize>) -> bool {
        self.outputs
            .iter()
            .any(|output| matches!(output, Output::Bucket(bucket) if bucket.asset == asset))
    }

    /// Whether an output is an adjoint.
    pub fn is_adjoint(&self, point: &Point, output: Output) -> bool {
        self.adjoint(point, output).is_some()
    }

    /// If an output is a blend of the slopes by a fit's few unknowns: its asset unless it is by rates, and its variable.
    /// Beside their buckets vega and rho are, so that those add up to them.
    pub(super) fn blended(
        &self,
        point: &Point,
        output: Output,
    ) -> Option<(Option<usize>, Variable)> {
        summed(output)
            .filter(|&(asset, _)| self.has_buckets(asset) && point.has_few_unknowns(asset))
    }

    /// The buckets that an output is among, or that add up to it: those of an asset's implied vols, or else the rates'.
    pub(crate) fn family(&self, point: &Point, output: Output) -> Option<Option<usize>> {
        let (asset, _) = summed(output)?;
        let is_sum = self.is_adjoint(point, output) || point.has_few_unknowns(asset);
        (matches!(output, Output::Bucket(_)) || (self.has_buckets(asset) && is_sum))
            .then_some(asset)
    }

    /// Each of some points with each output.
    pub(crate) fn rows<'a>(
        &'a self,
        points: &'a [Point],
    ) -> impl Iterator<Item = (&'a Point, Output)> {
        points.iter().flat_map(|point| self.outputs.iter().map(move |&output| (point, output)))
    }

    /// What is evaluated: the outputs, and then gamma if they need it and lack it.
    pub fn evaluated(&self) -> Vec<Output> {
        let lacks_gamma = self.outputs.iter().any(|&output| self.is_spiky(output))
            && !self.outputs.contains(&Output::Gamma);
        self.outputs.iter().copied().chain(lacks_gamma.then_some(Output::Gamma)).collect()
    }
}

/// For a derivative by implied vols, their asset, and for one by the rate none. Then its variable, within that asset.
fn summed(output: Output) -> Option<(Option<usize>, Variable)> {
    Some(match output {
        Output::Bucket(bucket) => (bucket.asset, Variable::Bucket(bucket)),
        Output::Vega => (Some(0), Variable::VOL),
        Output::By(name) if split(name).0 == VOL.name => (Some(split(name).1?), Variable::VOL),
        Output::Rho => (None, Variable::RATE),
        _ => return None,
    })
}

/// Whether a script's tape has no derivative, or only that of one side of a corner.
pub(super) fn lacks_slope(point: &Point, derivative: Derivative) -> bool {
    derivative.variables().any(|by| point.reshapes(by))
        || (point.script().is_some() && point.regime() == Regime::Corner)
}

/// Whether a derivative stretches an interval that may be empty, where a path has none.
pub(super) fn stretches_a_gap(point: &Point, derivative: Derivative) -> bool {
    let simulation = &point.simulation;
    derivative == Derivative::First(Variable::MATURITY)
        && (simulation.timeline.runs_on || !simulation.timeline.stops().is_empty())
}
