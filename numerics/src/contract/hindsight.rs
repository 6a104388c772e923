//! The fixed-strike lookback: the call pays (max − K)⁺, and the put (K − min)⁺.

use super::extreme::{Extreme, INCLUDE_SPOT};
use super::fixings::{Fixings, MONITORING, keys_with_fixings};
use super::keys::{SIDE, STRIKE, Side};
use super::kink::Kink;
use super::path::{Due, Flows, Path, Regime};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::Timeline;
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hindsight {
    extreme: Extreme,
    strike: f64,
}

impl Hindsight {
    /// The further of the strike and the past fixings.
    #[inline(always)]
    fn fixed<T: Real>(&self, strike: T) -> T {
        match self.extreme.past {
            Some(past) => self.extreme.side.further(strike, strike.constant(past)),
            None => strike,
        }
    }
}

impl Payoff for Hindsight {
    const KIND: Kind = Kind {
        name: "hindsight",
        keys: keys_with_fixings!([SIDE, STRIKE], [INCLUDE_SPOT, MONITORING]),
    };

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        let fixings = Fixings::new(terms)?.positive()?;
        let extreme = Extreme::new(terms, &fixings, Side::of(terms));
        let timeline = fixings.timeline.needing(extreme.statistic());
        Ok((Self { extreme, strike: terms.real(&STRIKE) }, timeline))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        let [strike] = path.parameters();
        flows.pay(Due::Maturity, self.extreme.beyond(strike, self.fixed(strike), path, kink));
    }

    /// The extreme of the future fixings alone: with today's spot, many paths would tie.
    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        if self.extreme.is_open {
            path.spot() * path.statistic()
        } else {
            path.discount(Due::Maturity)
        }
    }
}

impl Describe for Hindsight {
    fn regime(&self, spot: f64) -> Regime {
        self.extreme.regime(spot, self.fixed(self.strike))
    }

    fn traits(&self) -> Traits {
        let is_settled = !self.extreme.is_open;
        Traits { is_settled, is_linear: is_settled, ..self.extreme.traits() }
    }
}
