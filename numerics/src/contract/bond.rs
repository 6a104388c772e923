//! A zero-coupon bond, which pays 1.

use super::kink::Kink;
use super::path::{Due, Flows, Path};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::{MATURITY, Timeline};
use crate::terms::{Fault, Kind, Terms};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bond;

impl Payoff for Bond {
    const KIND: Kind = Kind { name: "bond", keys: &[MATURITY] };

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        Ok((Self, Timeline::at_maturity(terms)))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, _: &K, flows: &mut impl Flows<T>) {
        flows.pay(Due::Maturity, path.spot().constant(1.0));
    }

    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        path.discount(Due::Maturity)
    }
}

impl Describe for Bond {
    fn traits(&self) -> Traits {
        Traits { is_settled: true, is_linear: true, ..Traits::default() }
    }
}
