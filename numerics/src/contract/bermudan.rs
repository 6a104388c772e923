//! An option that the holder may exercise at any fixing. The pricer's policy decides when.

use super::fixings::{FIXING_TIMES, FIXINGS, Fixings};
use super::keys::{SIDE, STRIKE, Side};
use super::kink::{Intrinsic, Kink};
use super::path::{Due, Flows, Path};
use super::payoff::{Describe, Payoff, Right, Traits};
use crate::arithmetic::Real;
use crate::market::{MATURITY, Timeline, UNDERLYING, WEIGHTS};
use crate::terms::{Fault, Kind, Terms};

/// The regression holds every date of its paths in memory.
const MAX_DATES: usize = 2000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bermudan(Right);

impl Payoff for Bermudan {
    const KIND: Kind = Kind {
        name: "bermudan",
        keys: &[SIDE, STRIKE, MATURITY, FIXINGS, FIXING_TIMES, UNDERLYING, WEIGHTS],
    };

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        let Fixings { mut timeline, today, to_come, .. } = Fixings::new(terms)?;
        timeline.ends_today |= to_come == 0;
        if to_come > MAX_DATES {
            return Err(Fault::new(
                &[FIXINGS.name, FIXING_TIMES.name],
                format!("the option has {to_come} dates after today"),
                format!("give at most {MAX_DATES}"),
            ));
        }
        Ok((Self(Right { side: Side::of(terms), strike: terms.real(&STRIKE), today }), timeline))
    }

    /// If the right is never used.
    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, _: &K, flows: &mut impl Flows<T>) {
        let [strike] = path.parameters();
        flows.pay(
            Due::Maturity,
            Intrinsic.option(self.0.side, path.spot() * path.terminal(), strike),
        );
    }
}

impl Describe for Bermudan {
    fn traits(&self) -> Traits {
        Traits { reads_today: self.0.today, jumps: true, right: Some(self.0), ..Traits::default() }
    }
}
