//! An option on the spot at maturity.

use super::{
    Amounts, Dates, Kink, MATURITY, Payoff, SIDE, STRIKE, Side, UNDERLYING, WEIGHTS, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct European {
    side: Side,
}

impl Payoff for European {
    const KIND: Kind =
        Kind { name: "european", keys: &[SIDE, STRIKE, MATURITY, UNDERLYING, WEIGHTS] };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        Ok((Self { side: side(terms) }, Dates::at_maturity(terms)))
    }

    fn statistic(&self) -> Statistic {
        Statistic::Terminal
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        kink.option(self.side, at.spot * path.level, at.strike)
    }
}
