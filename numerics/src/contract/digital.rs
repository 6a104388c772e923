//! A fixed sum, paid if the spot ends beyond the strike.

use super::keys::{SIDE, STRIKE, Side};
use super::kink::Kink;
use super::path::{Due, Flows, Path};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::{MATURITY, Timeline, UNDERLYING, WEIGHTS};
use crate::terms::{Fault, Key, Kind, Role, Shape, Terms, Value};

const CASH: Key = Key::required("cash", Shape::Real(0.0, 1e12), "100")
    .or(|| Value::Real(1.0))
    .playing(Role::Payment);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Digital {
    side: Side,
}

impl Payoff for Digital {
    const KIND: Kind =
        Kind { name: "digital", keys: &[SIDE, STRIKE, MATURITY, CASH, UNDERLYING, WEIGHTS] };
    const IS_SHORT: bool = true;

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        Ok((Self { side: Side::of(terms) }, Timeline::at_maturity(terms)))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        let [strike, cash] = path.parameters();
        let beyond = kink.beyond(self.side, path.spot() * path.statistic(), strike);
        flows.pay(Due::Maturity, cash * beyond.chance);
    }
}

impl Describe for Digital {
    fn traits(&self) -> Traits {
        Traits { jumps: true, ..Traits::default() }
    }
}
