//! The floating-strike lookback: the call pays S_T − min, and the put max − S_T.

use super::dates::{FIXING_TIMES, FIXINGS, MATURITY};
use super::{
    Amounts, Curvature, Dates, INCLUDE_SPOT, Intrinsic, Kink, MONITORING, Payoff, SIDE, Side, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lookback {
    side: Side,
    includes_spot: bool,
}

impl Lookback {
    #[inline(always)]
    fn pay_per_spot<T: Real>(&self, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        if !self.includes_spot {
            return (path.terminal - path.level).times(self.side.sign());
        }
        // min(1, m) = 1 − (1 − m)⁺, and max(1, M) = 1 + (M − 1)⁺.
        let one = path.level.constant(1.0);
        (path.terminal - one).times(self.side.sign())
            + kink.option(self.side.opposite(), path.level, one)
    }
}

impl Payoff for Lookback {
    const KIND: Kind = Kind {
        name: "lookback",
        keys: &[SIDE, MATURITY, FIXINGS, FIXING_TIMES, INCLUDE_SPOT, MONITORING],
    };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let dates = Dates::scheduled(terms)?.through_maturity();
        let includes_spot = terms.is(&INCLUDE_SPOT, Value::Flag(true)) || dates.fixes_today();
        Ok((Self { side: side(terms), includes_spot }, dates))
    }

    fn statistic(&self) -> Statistic {
        if self.side == Side::Call { Statistic::Minimum } else { Statistic::Maximum }
    }

    #[inline(always)]
    fn key<T: Real>(&self, spot: T, path: &Summary<T>) -> T {
        spot * self.pay_per_spot(path, &Intrinsic)
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        at.spot * self.pay_per_spot(path, kink)
    }

    fn curvature(&self, _spot: f64, _strike: f64) -> Curvature {
        Curvature::Linear
    }

    fn reads_today(&self) -> bool {
        self.includes_spot
    }
}
