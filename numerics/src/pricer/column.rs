//! What is evaluated on each path: a weighted sum of things that the kernels can read off it.

use super::fenced::Fencing;
use super::point::Point;
use crate::terms::{Derivative, Variable};

/// How a kernel differentiates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Technique {
    /// Dual numbers through the payoff's mean over the common move.
    Smoothed,
    /// The same, with a [twin](crate::simulation::Twin) of the average as a control.
    Twinned,
    /// Dual numbers through the payoff.
    Pathwise,
    /// The payoff times the derivative of the path's log density.
    Scored,
}

/// One number that a kernel gives for a path at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Payoff,
    /// The payoff's mean over the common move; with early exercise, the payoff less its hedge's gains.
    SmoothedPayoff,
    /// The same, as [`Technique::Twinned`] has it.
    TwinnedPayoff,
    /// The payoff with its barriers smoothed, as if today's spot had not knocked. With none left, the plain payoff.
    FencedPayoff(Fencing),
    /// The payoff times the likelihood ratio of a [steering](crate::simulation::Steering) by this shift.
    WeightedPayoff(f64),
    /// With early exercise: the value of the random tree that grows from the path, by a policy or with foresight.
    Tree {
        branches: u32,
        foresees: bool,
    },
    /// The hedged payoff under the policy of a mesh of so many nodes.
    Meshed(u32),
    /// What the database is ordered by.
    Key,
    /// The discounted spot at the last date.
    DiscountedSpot,
    Slope(Technique, Variable),
    /// The slope of delta. Only the smoothed technique has it for a variable other than the spot,
    /// and the pathwise one has none.
    DeltaSlope(Technique, Variable),
    /// Under an asset's fitted local vol: the slope by one of its implied vols or all, or by one zero rate or all.
    Adjoint {
        asset: usize,
        by: Variable,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub weight: f64,
    pub point: Point,
    pub reading: Reading,
}

impl Term {
    /// Not if it integrates over all of the first interval, and that draw is all of that interval's noise.
    pub fn reads_first_draw(&self) -> bool {
        let (simulation, timeline) = (&self.point.simulation, &self.point.simulation.timeline);
        let is_smoothed = matches!(
            self.reading,
            Reading::SmoothedPayoff
                | Reading::Slope(Technique::Smoothed, _)
                | Reading::DeltaSlope(Technique::Smoothed, _)
        );
        !(is_smoothed
            && !self.point.is_exercisable()
            && self.point.script().is_none()
            && simulation.scales_with_spot()
            && timeline.smoothed_years() == timeline.fixing(0)
            && !(timeline.is_continuous && timeline.refinement > 0))
    }
}

/// Each of some terms times a factor.
pub(crate) fn weighted(terms: Vec<Term>, factor: f64) -> impl Iterator<Item = Term> {
    terms.into_iter().map(move |term| Term { weight: factor * term.weight, ..term })
}

/// A function of a path.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    /// The point that it belongs to. Its terms may be at points nearby.
    pub point: Point,
    pub terms: Vec<Term>,
    /// A one-sided difference's other side. If there is one, the value is whichever sum is nearer to zero.
    pub other_side: Vec<Term>,
    /// What is added to the terms.
    pub constant: f64,
}

impl Column {
    pub fn sum(point: &Point, terms: Vec<Term>) -> Self {
        Self { point: point.clone(), terms, other_side: Vec::new(), constant: 0.0 }
    }

    /// The price or a Greek of a contract that expires today.
    pub fn at_expiry(point: &Point, derivative: Derivative) -> Self {
        Self { constant: point.value_at_expiry(derivative), ..Self::sum(point, Vec::new()) }
    }

    pub fn reading(point: &Point, reading: Reading) -> Self {
        if point.expires_today() && reading == Reading::Payoff {
            return Self::at_expiry(point, Derivative::None);
        }
        Self::sum(point, vec![Term { weight: 1.0, point: point.clone(), reading }])
    }

    /// Whether it is a blend of adjoints alone. Its sum over many paths then costs little more than one path's value.
    pub fn is_of_adjoints(&self) -> bool {
        let is_adjoint = |term: &Term| matches!(term.reading, Reading::Adjoint { .. });
        self.other_side.is_empty() && !self.terms.is_empty() && self.terms.iter().all(is_adjoint)
    }

    /// Whether it integrates out most of the noise by which a database is ordered.
    pub fn outgrows_the_order(&self) -> bool {
        self.terms.iter().any(|term| {
            matches!(
                term.reading,
                Reading::FencedPayoff(_)
                    | Reading::TwinnedPayoff
                    | Reading::Slope(Technique::Twinned, _)
                    | Reading::DeltaSlope(Technique::Twinned, _)
            )
        })
    }

    /// Whether it is one reading as it comes.
    pub fn is_plain(&self) -> bool {
        self.other_side.is_empty() && matches!(self.terms[..], [Term { weight: 1.0, .. }])
    }
}
