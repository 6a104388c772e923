//! An option that the holder may exercise at any fixing. [`crate::exercise`] decides when.

use super::fixings::{FIXING_TIMES, FIXINGS, Fixings};
use super::{
    Amounts, Dates, Intrinsic, Kink, MATURITY, Payoff, SIDE, STRIKE, Side, Traits, UNDERLYING,
    WEIGHTS, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Kind, Terms};

/// The regression holds every date of its paths in memory.
const MAX_DATES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Right {
    pub side: Side,
    /// Whether it can be used today.
    pub today: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bermudan(Right);

impl Payoff for Bermudan {
    const KIND: Kind = Kind {
        name: "bermudan",
        keys: &[SIDE, STRIKE, MATURITY, FIXINGS, FIXING_TIMES, UNDERLYING, WEIGHTS],
    };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let Fixings { mut dates, today, to_come, .. } = Fixings::new(terms)?;
        dates.are_today |= to_come == 0;
        if to_come > MAX_DATES {
            return Err(Fault::new(
                &[FIXINGS.name, FIXING_TIMES.name],
                format!("the option has {to_come} dates after today"),
                format!("give at most {MAX_DATES}"),
            ));
        }
        Ok((Self(Right { side: side(terms), today }), dates))
    }

    fn statistic(&self) -> Statistic {
        Statistic::Terminal
    }

    /// At the date of exercise.
    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, _: &impl Kink<T>) -> T {
        Intrinsic.option(self.0.side, at.spot * path.level, at.strike)
    }

    fn traits(&self) -> Traits {
        Traits { reads_today: self.0.today, jumps: true, right: Some(self.0), ..Traits::default() }
    }
}
