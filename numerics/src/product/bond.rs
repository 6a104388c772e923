//! A zero-coupon bond, which pays 1.

use super::{Amounts, Dates, Kink, MATURITY, Payoff, Traits};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bond;

impl Payoff for Bond {
    const KIND: Kind = Kind { name: "bond", keys: &[MATURITY] };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        Ok((Self, Dates::at_maturity(terms)))
    }

    fn statistic(&self) -> Statistic {
        Statistic::Terminal
    }

    #[inline(always)]
    fn key<T: Real>(&self, _: &Amounts<T>, path: &Summary<T>) -> T {
        path.discount
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, _: &Summary<T>, _: &impl Kink<T>) -> T {
        at.spot.constant(1.0)
    }

    fn traits(&self) -> Traits {
        Traits { is_settled: true, is_linear: true, ..Traits::default() }
    }
}
