//! A fixed sum, paid if the spot ends beyond the strike.

use super::{
    Amounts, Dates, Kink, MATURITY, Payoff, SIDE, STRIKE, Side, Traits, UNDERLYING, WEIGHTS, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};

const CASH: Key = Key::required("cash", Shape::Real(0.0, 1e12), "100").or(|| Value::Real(1.0));

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Digital {
    side: Side,
    cash: f64,
}

impl Payoff for Digital {
    const KIND: Kind =
        Kind { name: "digital", keys: &[SIDE, STRIKE, MATURITY, CASH, UNDERLYING, WEIGHTS] };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        Ok((Self { side: side(terms), cash: terms.real(&CASH) }, Dates::at_maturity(terms)))
    }

    fn statistic(&self) -> Statistic {
        Statistic::Terminal
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        at.own * kink.beyond(self.side, at.spot * path.level, at.strike).chance
    }

    fn traits(&self) -> Traits {
        Traits { amount: Some(CASH.name), jumps: true, cash: Some(self.cash), ..Traits::default() }
    }
}
