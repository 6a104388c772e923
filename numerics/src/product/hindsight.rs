//! The fixed-strike lookback: the call pays (max − K)⁺, and the put (K − min)⁺.

use super::dates::{FIXING_TIMES, FIXINGS, MATURITY};
use super::{
    Amounts, Curvature, Dates, INCLUDE_SPOT, Kink, MONITORING, Payoff, SIDE, STRIKE, Side, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hindsight {
    side: Side,
    includes_spot: bool,
}

impl Payoff for Hindsight {
    const KIND: Kind = Kind {
        name: "hindsight",
        keys: &[SIDE, STRIKE, MATURITY, FIXINGS, FIXING_TIMES, INCLUDE_SPOT, MONITORING],
    };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let dates = Dates::scheduled(terms)?;
        let includes_spot = terms.is(&INCLUDE_SPOT, Value::Flag(true)) || dates.fixes_today();
        Ok((Self { side: side(terms), includes_spot }, dates))
    }

    fn statistic(&self) -> Statistic {
        if self.side == Side::Call { Statistic::Maximum } else { Statistic::Minimum }
    }

    /// The extreme of the future fixings alone: with today's spot, many paths would tie.
    #[inline(always)]
    fn key<T: Real>(&self, spot: T, path: &Summary<T>) -> T {
        spot * path.level
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        let &Amounts { spot, strike, curvature } = at;
        let mut sum = spot.constant(0.0);
        if curvature != Curvature::Linear {
            sum = kink.option(self.side, spot * path.level, strike);
        }
        if curvature != Curvature::Smooth {
            // Today's spot has locked in a gain, and the rest is an option struck at it.
            let beyond = kink.option(self.side, path.level, spot.constant(1.0));
            sum = sum + (spot - strike).times(self.side.sign()) + spot * beyond;
        }
        // At the corner the two forms have one value, and Greeks get the mean of their slopes.
        if curvature == Curvature::Corner { sum.times(0.5) } else { sum }
    }

    fn curvature(&self, spot: f64, strike: f64) -> Curvature {
        match self.side.sign() * (spot - strike) {
            0.0 if self.includes_spot => Curvature::Corner,
            0.0.. if self.includes_spot => Curvature::Linear,
            _ => Curvature::Smooth,
        }
    }

    fn reads_today(&self) -> bool {
        self.includes_spot
    }
}
