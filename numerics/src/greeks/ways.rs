//! A derivative as a weighted sum of readings, by each of the ways to take one.

use super::stencil::{Stencil, differentiate};
use crate::pricer::{Column, Fencing, Point, Reading, Technique, Term, weighted};
use crate::simulation::Steering;
use crate::terms::{Derivative, Variable};

/// How a derivative is taken on a path.
#[derive(Clone, Copy)]
pub(super) enum Way {
    Derive(Technique),
    /// From values of this reading.
    Difference(Reading),
    /// From plain payoffs, on paths that are [steered](Steering) where the spot moves.
    Steer,
    /// It is this reading.
    Read(Reading),
}

/// The slope by an asset's quotes, or with no asset by rates. Those move the paths under the fit as it is, too.
pub(super) fn through_the_fit(
    point: &Point,
    asset: Option<usize>,
    by: Variable,
    way: Way,
    narrowing: i32,
) -> Vec<Term> {
    let slope = |at: &Point, by| terms(at, Derivative::First(by), way, narrowing);
    let unknowns = point.through_the_fit(asset, by).into_iter();
    let of_the_fit = unknowns
        .flat_map(|(unknown, factor)| weighted(slope(point, Variable::Bucket(unknown)), factor));
    let plain = asset.is_none().then(|| point.unquoted()).flatten();
    of_the_fit.chain(plain.into_iter().flat_map(|plain| slope(&plain, by))).collect()
}

/// A difference by the spot. Each node's weight also multiplies the control, whose terms then add up to a mean of zero.
fn steered(point: &Point, stencil: Stencil, narrowing: i32) -> Vec<Term> {
    differentiate(point, Variable::SPOT, stencil, narrowing, |node| {
        let change = libm::log(point.spot / node.spot);
        let shift = node.simulation.steering_for(&point.simulation, change).unwrap_or(0.0);
        let term = |(at, steering, weight): (&Point, _, _)| {
            let mut point = at.clone();
            point.simulation.steering = Some(steering);
            Term { weight, point, reading: Reading::WeightedPayoff(shift) }
        };
        [(node, Steering::By(shift), 1.0), (point, Steering::Still, -1.0)].map(term).into()
    })
}

pub(super) fn terms(point: &Point, derivative: Derivative, way: Way, narrowing: i32) -> Vec<Term> {
    let read = |reading| Column::reading(point, reading).terms;
    let of = |inner: Derivative| move |at: &Point| terms(at, inner, way, narrowing);
    match (derivative, way) {
        (Derivative::None, Way::Difference(reading)) | (_, Way::Read(reading)) => read(reading),
        (Derivative::None, Way::Derive(_)) => read(Reading::Payoff),
        (Derivative::First(Variable::SPOT) | Derivative::Second(Variable::SPOT, _), _)
            if point.ignores_the_spot() =>
        {
            Vec::new()
        }
        (Derivative::First(Variable::SPOT), Way::Steer) => steered(point, Stencil::Wide, narrowing),
        (Derivative::Second(Variable::SPOT, Variable::SPOT), Way::Steer) if !point.is_linear() => {
            steered(point, Stencil::Curvature, narrowing)
        }
        (_, Way::Steer) => terms(point, derivative, Way::Difference(Reading::Payoff), narrowing),
        (Derivative::First(by), Way::Derive(technique)) => read(Reading::Slope(technique, by)),
        (Derivative::First(by), Way::Difference(reading)) => {
            let jumps = match point.is_exercisable() {
                // With no noise a policy is exact, and a wide step would only blur the kink where it changes.
                true => !point.is_settled() || point.simulation.model.has_random_rate(),
                false => point.jumps() && reading == Reading::Payoff,
            };
            let stencil = match by {
                _ if let Some([slope, _]) = Stencil::broad(point, by, reading) => slope,
                _ if jumps || point.path_leaps_with(by) => Stencil::Wide,
                Variable::Bucket(bucket) if point.is_gentle_in(bucket) => Stencil::Forward,
                _ if point.roughness(by).is_some() => Stencil::Wide,
                // A survivor's walk is slow, and its noise hides the bias.
                Variable::VOL if reading == Reading::FencedPayoff(Fencing::Survival) => {
                    Stencil::Forward
                }
                _ => Stencil::Narrow,
            };
            differentiate(point, by, stencil, narrowing, of(Derivative::None))
        }
        (Derivative::Second(_, Variable::SPOT), _) if point.is_linear() => Vec::new(),
        (Derivative::Second(Variable::SPOT, by), Way::Derive(technique))
            if point.is_smooth_in_the_spot()
                && (matches!(technique, Technique::Smoothed | Technique::Twinned)
                    || by == Variable::SPOT) =>
        {
            read(Reading::DeltaSlope(technique, by))
        }
        // The best policy changes with the vol, which to first order is worth nothing, but not to second.
        (Derivative::Second(Variable::VOL, Variable::VOL), _) if point.is_exercisable() => {
            differentiate(point, Variable::VOL, Stencil::Curvature, narrowing, |at| {
                terms(&at.refitted(), Derivative::None, way, narrowing)
            })
        }
        (Derivative::Second(first, second), Way::Difference(reading)) if first == second => {
            let broad = Stencil::broad(point, first, reading);
            let stencil = broad.map_or(Stencil::Curvature, |[_, curvature]| curvature);
            differentiate(point, first, stencil, narrowing, of(Derivative::None))
        }
        (Derivative::Second(first, second), _) => {
            // Where the inner derivative jumps along the outer variable, a narrow difference would
            // rest on the few paths that it catches jumping.
            let (inner, outer, jumps) = match way {
                _ if point.is_linear() && first == Variable::SPOT => (second, first, false),
                Way::Difference(_) | Way::Steer | Way::Read(_) => (second, first, true),
                Way::Derive(Technique::Scored) => (first, second, false),
                Way::Derive(_) => (
                    first,
                    second,
                    point.simulation.timeline.picks_dates() || !point.simulation.scales_with_spot(),
                ),
            };
            let stencil = if jumps { Stencil::Wide } else { Stencil::Narrow };
            differentiate(point, outer, stencil, narrowing, of(Derivative::First(inner)))
        }
    }
}
