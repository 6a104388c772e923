//! Payoffs on paths that need no simulation.

use super::column::{Column, Reading, Term};
use super::member::Slope;
use super::number::{BY_SPOT, Curved, Lifted};
use crate::arithmetic::{Real, Sloped};
use crate::contract::{Due, Path, Prices, Regime};
use crate::market::Statistic;
use crate::model::{Opening, Summary};
use crate::terms::{Directions, Variable};

/// A path that stays at today's spot on each date, with a given summary.
pub(super) struct KnownPath<T> {
    pub spot: T,
    pub parameters: Vec<T>,
    pub regime: Regime,
    pub summary: Summary<T>,
}

impl<T: Real> Path<T> for KnownPath<T> {
    fn spot(&self) -> T {
        self.spot
    }

    fn today(&self) -> T {
        self.spot
    }

    fn parameter(&self, place: usize) -> T {
        self.parameters[place]
    }

    fn regime(&self) -> Regime {
        self.regime
    }

    fn statistic(&self) -> T {
        self.summary.level
    }

    fn terminal(&self) -> T {
        self.summary.terminal
    }

    fn dates(&self) -> usize {
        1
    }

    fn on(&self, _: usize) -> Prices<T> {
        let zero = self.spot.constant(0.0);
        let spare_draw = self.spot.constant(1.0);
        Prices {
            is_fixing: true,
            log_spot: zero,
            before_dividend: zero,
            variance: zero,
            spare_draw,
        }
    }

    fn discount(&self, _: Due<T>) -> T {
        self.summary.discount
    }
}

/// A column's true mean, where the model has a formula for it.
pub(crate) fn exact_mean(column: &Column) -> Option<f64> {
    let of_term = |Term { weight, point, reading }: &Term| {
        let (variable, is_delta_slope) = match *reading {
            Reading::Adjoint { .. } => return None,
            Reading::DiscountedSpot => {
                return Some(weight * point.spot * point.simulation.discounted_forward()?);
            }
            Reading::Key
            | Reading::WeightedPayoff(_)
            | Reading::Tree { .. }
            | Reading::Meshed(_) => return None,
            Reading::Payoff
            | Reading::SmoothedPayoff
            | Reading::TwinnedPayoff
            | Reading::FencedPayoff(_) => (None, false),
            Reading::Slope(_, variable) => (Some(variable), false),
            Reading::DeltaSlope(_, variable) => (Some(variable), true),
        };
        let Statistic::Geometric { exponent } = point.simulation.timeline.statistic else {
            return None;
        };
        let directions = Directions(variable.into_iter().collect());
        let (summary, spread) = point.simulation.geometric(&directions, exponent)?;
        let path: KnownPath<Curved<f64>> = KnownPath {
            spot: Lifted::of_spot(Sloped::fixed(point.spot)),
            parameters: point.parameters(&directions).into_iter().map(Lifted::of).collect(),
            regime: point.regime(),
            summary: Lifted::of_summary(summary, 1.0),
        };
        let kink = Curved::<f64>::black(spread, Opening { end: spread, variance: spread });
        let value = point.contract.value(&path, &kink);
        let direction = if variable == Some(Variable::SPOT) { BY_SPOT } else { 0 };
        let slope = Slope { direction, is_delta_slope };
        Some(weight * variable.map_or(value.value.value, |_| slope.of(&value)))
    };
    column.terms.iter().map(of_term).sum::<Option<f64>>().map(|sum| sum + column.constant)
}
