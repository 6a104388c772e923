//! The methods for Greeks: which applies where, and the column that each makes of an output.

mod size;
mod stencil;

use serde::Serialize;

use crate::output::{Derivative, Variable};
use crate::pricer::{Column, Reading, Technique, Term};
use crate::product::Curvature;
use crate::terms::Fault;
use crate::{Output, Point};
use stencil::{Stencil, differentiate, scale};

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
    /// Whether the price is smoothed as Greeks are. Controls at anchors then fit it far more closely.
    pub smooths_price: bool,
}

impl Request {
    /// Refuses a method that would give a wrong value at a point.
    pub fn check(&self, point: &Point) -> Result<(), Fault> {
        let method = crate::name_in(&Greeks::NAMED, &self.greeks);
        self.outputs.iter().try_for_each(|&output| match self.objection(point, output) {
            None => Ok(()),
            Some(reason) => Err(Fault::new(
                &["greeks"],
                format!("the {method} method cannot give {output}: {reason}"),
                format!("use `greeks = \"auto\"` or \"finite-difference\", or leave {output} out"),
            )),
        })
    }

    fn objection(&self, point: &Point, output: Output) -> Option<&'static str> {
        let (derivative, model) = (output.derivative(), &point.simulation.model);
        let is_linear = point.curvature() == Curvature::Linear;
        Some(match (self.greeks, derivative) {
            (Greeks::Auto | Greeks::FiniteDifference, _) | (_, Derivative::None) => return None,
            _ if moves_last_step(point, derivative) => {
                "the step from the last listed fixing to the maturity may be empty, and there a path has no derivative"
            }
            (_, Derivative::First(by)) if model.is_rough(by) => {
                "the rate can reach zero, where a path's derivative has no finite variance"
            }
            (Greeks::Pathwise, Derivative::Second(Variable::SPOT, _)) if is_linear => return None,
            (Greeks::Pathwise, Derivative::Second(..)) => {
                "a path's first derivative jumps at the payoff's kink, and differentiating it again misses the jump"
            }
            (Greeks::Pathwise, Derivative::First(Variable::Parameter("correlation")))
                if model.own_noise() == 0.0 =>
            {
                "at a correlation of 1 or -1 a path has no derivative by it"
            }
            (Greeks::Pathwise, _) => return None,
            _ if point.total_vol() * model.own_noise() == 0.0 => {
                "with a vol of 0, or a correlation of 1 or -1, the spot's path has no density"
            }
            (_, Derivative::First(Variable::STRIKE)) => "the strike does not move the paths' law",
            (_, Derivative::Second(Variable::SPOT, _))
                if point.product.reads_today() && !is_linear =>
            {
                "today's spot is a fixing, so it moves the payoff's kink as well as the paths' law"
            }
            _ => return None,
        })
    }

    pub(crate) fn method(&self, point: &Point, output: Output) -> Method {
        let (derivative, model) = (output.derivative(), &point.simulation.model);
        let can_smooth = model.own_noise() >= MIN_OWN_NOISE
            && !moves_last_step(point, derivative)
            && !matches!(derivative, Derivative::First(by) if model.is_rough(by));
        match self.greeks {
            _ if output == Output::Price && self.smooths_price && can_smooth => Method::Smoothed,
            _ if output == Output::Price => Method::Payoff,
            Greeks::Auto if can_smooth => Method::Smoothed,
            Greeks::Auto | Greeks::FiniteDifference => Method::FiniteDifference,
            Greeks::Pathwise => Method::Pathwise,
            Greeks::LikelihoodRatio => Method::LikelihoodRatio,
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
        matches!(self.method(point, output), Method::Pathwise | Method::FiniteDifference)
            && matches!(output.derivative(), Derivative::First(_))
            && point.curvature() != Curvature::Linear
    }

    /// What is evaluated: the outputs, and then gamma if they need it and lack it.
    pub fn evaluated(&self) -> Vec<Output> {
        let lacks_gamma = self.outputs.iter().any(|&output| self.is_spiky(output))
            && !self.outputs.contains(&Output::Gamma);
        self.outputs.iter().copied().chain(lacks_gamma.then_some(Output::Gamma)).collect()
    }

    /// A column for each point and, faster, each output that is [evaluated](Self::evaluated).
    pub(crate) fn columns(&self, points: &[Point]) -> Vec<Column> {
        let outputs = &self.evaluated();
        let of_point = |point| outputs.iter().map(move |&output| self.column(point, output));
        points.iter().flat_map(of_point).collect()
    }

    pub(crate) fn column(&self, point: &Point, output: Output) -> Column {
        let technique = match self.method(point, output) {
            Method::Smoothed => Some(Technique::Smoothed),
            Method::Pathwise => Some(Technique::Pathwise),
            Method::LikelihoodRatio => Some(Technique::Scored),
            Method::Payoff | Method::FiniteDifference => None,
        };
        if output == Output::Price && technique.is_some() {
            return Column::reading(point, Reading::SmoothedPayoff);
        }
        Column::sum(point, terms(point, output.derivative(), technique))
    }

    /// An output's derivative by a parameter on each path, as Taylor's series has it: with no part for
    /// a jump. Of the two one-sided differences, the gentler is the one that crosses none.
    pub(crate) fn taylor_term(
        &self,
        point: &Point,
        output: Output,
        parameter: &'static str,
    ) -> Column {
        let variable = Variable::Parameter(parameter);
        let side = |sign: f64| {
            let step = sign * 1e-4 * scale(point, variable);
            let ends = [(point.bumped(variable, step)?, 1.0 / step), (point.clone(), -1.0 / step)];
            let weighted = ends.into_iter().flat_map(|(end, factor)| {
                let terms = self.column(&end, output).terms.into_iter();
                terms.map(move |term| Term { weight: factor * term.weight, ..term })
            });
            Some(weighted.collect())
        };
        let mut sides = [side(1.0), side(-1.0)].into_iter().flatten();
        let [terms, rivals] = [sides.next(), sides.next()].map(Option::unwrap_or_default);
        Column { point: point.clone(), terms, rivals }
    }
}

fn moves_last_step(point: &Point, derivative: Derivative) -> bool {
    derivative == Derivative::First(Variable::MATURITY) && point.simulation.dates.runs_on
}

/// With no technique, a derivative is made of payoffs.
fn terms(point: &Point, derivative: Derivative, technique: Option<Technique>) -> Vec<Term> {
    let read = |reading| Column::reading(point, reading).terms;
    let of = |inner: Derivative| move |at: &Point| terms(at, inner, technique);
    let payoff = of(Derivative::None);
    match (derivative, technique) {
        (Derivative::None, _) => read(Reading::Payoff),
        (Derivative::First(by), Some(technique)) => read(Reading::Slope(technique, by)),
        (Derivative::First(by), None) => {
            let is_rough = point.simulation.model.is_rough(by);
            differentiate(point, by, if is_rough { Stencil::Wide } else { Stencil::Narrow }, payoff)
        }
        (Derivative::Second(_, Variable::SPOT), _) if point.curvature() == Curvature::Linear => {
            Vec::new()
        }
        (Derivative::Second(Variable::SPOT, by), Some(Technique::Smoothed)) => {
            read(Reading::DeltaSlope(Technique::Smoothed, by))
        }
        (Derivative::Second(_, Variable::SPOT), Some(technique)) => {
            read(Reading::DeltaSlope(technique, Variable::SPOT))
        }
        (Derivative::Second(first, second), None) if first == second => {
            differentiate(point, first, Stencil::Curvature, payoff)
        }
        (Derivative::Second(first, second), _) => {
            // Where the inner derivative jumps along the outer variable, a narrow difference would
            // rest on the few paths that it catches jumping.
            let is_linear = point.curvature() == Curvature::Linear && first == Variable::SPOT;
            let (inner, outer, jumps) = match technique {
                _ if is_linear => (second, first, false),
                None => (second, first, true),
                Some(Technique::Scored) => (first, second, false),
                Some(_) => (first, second, point.simulation.statistic.is_extreme()),
            };
            let stencil = if jumps { Stencil::Wide } else { Stencil::Narrow };
            differentiate(point, outer, stencil, of(Derivative::First(inner)))
        }
    }
}
