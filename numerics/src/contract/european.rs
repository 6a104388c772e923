//! An option on the spot at maturity.

use super::keys::{SIDE, STRIKE, Side};
use super::kink::Kink;
use super::path::{Due, Flows, Path};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::{MATURITY, Timeline, UNDERLYING, WEIGHTS};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct European {
    side: Side,
}

impl Payoff for European {
    const KIND: Kind =
        Kind { name: "european", keys: &[SIDE, STRIKE, MATURITY, UNDERLYING, WEIGHTS] };
    const IS_SHORT: bool = true;

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        Ok((Self { side: Side::of(terms) }, Timeline::at_maturity(terms)))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        let [strike] = path.parameters();
        flows.pay(Due::Maturity, kink.option(self.side, path.spot() * path.statistic(), strike));
    }
}

impl Describe for European {
    fn traits(&self) -> Traits {
        Traits { follows_the_spot: self.side == Side::Call, ..Traits::default() }
    }
}
