//! The fixed-strike lookback: the call pays (max − K)⁺, and the put (K − min)⁺.

use super::extreme::{Extreme, INCLUDE_SPOT};
use super::fixings::{FIXING_TIMES, FIXINGS, Fixings, MONITORING, PAST_FIXINGS};
use super::{
    Amounts, Curvature, Dates, Kink, MATURITY, Payoff, SIDE, STRIKE, Traits, UNDERLYING, WEIGHTS,
    side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hindsight(Extreme);

impl Hindsight {
    /// The further of the strike and the past fixings.
    #[inline(always)]
    fn fixed<T: Real>(&self, strike: T) -> T {
        match self.0.past {
            Some(past) => self.0.side.further(strike, strike.constant(past)),
            None => strike,
        }
    }
}

impl Payoff for Hindsight {
    const KIND: Kind = Kind {
        name: "hindsight",
        keys: &[
            SIDE,
            STRIKE,
            MATURITY,
            FIXINGS,
            FIXING_TIMES,
            PAST_FIXINGS,
            INCLUDE_SPOT,
            MONITORING,
            UNDERLYING,
            WEIGHTS,
        ],
    };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let fixings = Fixings::new(terms)?.positive()?;
        Ok((Self(Extreme::new(terms, &fixings, side(terms))), fixings.dates))
    }

    fn statistic(&self) -> Statistic {
        self.0.statistic()
    }

    /// The extreme of the future fixings alone: with today's spot, many paths would tie.
    #[inline(always)]
    fn key<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>) -> T {
        if self.0.is_open { at.spot * path.level } else { path.discount }
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        self.0.beyond(at.strike, self.fixed(at.strike), at, path, kink)
    }

    fn curvature(&self, spot: f64, strike: f64) -> Curvature {
        self.0.curvature(spot, self.fixed(strike))
    }

    fn traits(&self) -> Traits {
        Traits { is_settled: !self.0.is_open, is_linear: !self.0.is_open, ..self.0.traits() }
    }
}
