//! The floating-strike lookback: the call pays S_T − min, and the put max − S_T.

use super::extreme::{Extreme, INCLUDE_SPOT};
use super::fixings::{Fixings, MONITORING, keys_with_fixings};
use super::keys::{SIDE, Side};
use super::kink::{Intrinsic, Kink};
use super::path::{Due, Flows, Path, Regime};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::Timeline;
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lookback(Extreme);

impl Lookback {
    #[inline(always)]
    fn amount<T: Real>(&self, path: &impl Path<T>, kink: &impl Kink<T>) -> T {
        let (spot, terminal) = (path.spot(), path.terminal());
        if !self.0.includes_spot && self.0.past.is_none() {
            return spot * (path.statistic() - terminal).times(self.0.side.sign());
        }
        self.0.beyond(spot * terminal, spot.constant(self.0.past.unwrap_or_default()), path, kink)
    }
}

impl Payoff for Lookback {
    const KIND: Kind =
        Kind { name: "lookback", keys: keys_with_fixings!([SIDE], [INCLUDE_SPOT, MONITORING]) };

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        let fixings = Fixings::new(terms)?.positive()?;
        let extreme = Extreme::new(terms, &fixings, Side::of(terms).opposite());
        let timeline = fixings.timeline.through_maturity().needing(extreme.statistic());
        Ok((Self(extreme), timeline))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        flows.pay(Due::Maturity, self.amount(path, kink));
    }

    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        self.amount(path, &Intrinsic)
    }
}

impl Describe for Lookback {
    fn regime(&self, spot: f64) -> Regime {
        self.0.past.map_or(Regime::Linear, |past| self.0.regime(spot, past))
    }

    fn traits(&self) -> Traits {
        Traits { is_linear: !self.0.is_open, ..self.0.traits() }
    }
}
