//! What the two lookbacks share: the furthest of the future fixings, today's spot and a fixed price.

use super::fixings::Fixings;
use super::keys::Side;
use super::kink::Kink;
use super::path::{Path, Regime};
use super::payoff::Traits;
use crate::arithmetic::Real;
use crate::market::Statistic;
use crate::terms::{Key, Shape, Terms, Value};

pub(super) const INCLUDE_SPOT: Key =
    Key::required("include_spot", Shape::Flag, "true").or(|| Value::Flag(true));

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Extreme {
    /// A call for the maximum.
    pub side: Side,
    /// The furthest past fixing.
    pub past: Option<f64>,
    pub includes_spot: bool,
    /// Whether any fixing is to come.
    pub is_open: bool,
    is_continuous: bool,
}

impl Extreme {
    pub fn new(terms: &Terms, fixings: &Fixings, side: Side) -> Self {
        Self {
            side,
            past: fixings.past_extreme(side.sign()),
            includes_spot: terms.is(&INCLUDE_SPOT, Value::Flag(true)) || fixings.today,
            is_open: fixings.to_come > 0,
            is_continuous: fixings.timeline.is_continuous,
        }
    }

    pub fn statistic(&self) -> Statistic {
        if self.side == Side::Call { Statistic::Maximum } else { Statistic::Minimum }
    }

    /// Linear where today's spot is beyond the fixed price.
    pub fn regime(&self, spot: f64, fixed: f64) -> Regime {
        match self.side.sign() * (spot - fixed) {
            0.0 if self.includes_spot => Regime::Corner,
            0.0.. if self.includes_spot => Regime::Linear,
            _ => Regime::Smooth,
        }
    }

    /// How far the extreme is beyond `origin`: the further of today's spot and `fixed` has locked in a
    /// gain, and the rest is an option struck there.
    #[inline(always)]
    pub fn beyond<T: Real>(
        &self,
        origin: T,
        fixed: T,
        path: &impl Path<T>,
        kink: &impl Kink<T>,
    ) -> T {
        // At the corner the two forms have one value, and Greeks get the mean of their slopes.
        let spot = path.spot();
        let bounds = match path.regime() {
            Regime::Linear => &[spot][..],
            Regime::Corner => &[spot, fixed],
            _ => &[fixed],
        };
        let mut sum = origin.constant(0.0);
        for &bound in bounds {
            sum = sum + (bound - origin).times(self.side.sign());
            if self.is_open {
                sum = sum + kink.option(self.side, spot * path.statistic(), bound);
            }
        }
        sum.times(1.0 / bounds.len() as f64)
    }

    /// A factor on later prices moves a continuous extreme's first interval too, but does not scale it.
    pub fn traits(&self) -> Traits {
        Traits {
            reads_today: self.includes_spot,
            resists_smoothing: self.is_continuous,
            ..Traits::default()
        }
    }
}
