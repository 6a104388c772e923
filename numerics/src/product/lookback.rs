//! The floating-strike lookback: the call pays S_T − min, and the put max − S_T.

use super::extreme::{Extreme, INCLUDE_SPOT};
use super::fixings::{FIXING_TIMES, FIXINGS, Fixings, MONITORING, PAST_FIXINGS};
use super::{
    Amounts, Curvature, Dates, Intrinsic, Kink, MATURITY, Payoff, SIDE, Traits, UNDERLYING,
    WEIGHTS, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lookback(Extreme);

impl Payoff for Lookback {
    const KIND: Kind = Kind {
        name: "lookback",
        keys: &[
            SIDE,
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
        Ok((
            Self(Extreme::new(terms, &fixings, side(terms).opposite())),
            fixings.dates.through_maturity(),
        ))
    }

    fn statistic(&self) -> Statistic {
        self.0.statistic()
    }

    #[inline(always)]
    fn key<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>) -> T {
        self.pay(at, path, &Intrinsic)
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        if !self.0.includes_spot && self.0.past.is_none() {
            return at.spot * (path.level - path.terminal).times(self.0.side.sign());
        }
        let past = at.spot.constant(self.0.past.unwrap_or_default());
        self.0.beyond(at.spot * path.terminal, past, at, path, kink)
    }

    fn curvature(&self, spot: f64, _strike: f64) -> Curvature {
        self.0.past.map_or(Curvature::Linear, |past| self.0.curvature(spot, past))
    }

    fn traits(&self) -> Traits {
        Traits { is_linear: !self.0.is_open, ..self.0.traits() }
    }
}
