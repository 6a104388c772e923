//! An option on the arithmetic or geometric average of the fixings.

use super::dates::{FIXING_TIMES, FIXINGS, MATURITY};
use super::{Amounts, Dates, Kink, Payoff, SIDE, STRIKE, Side, side};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};

const AVERAGE: Key =
    Key::required("average", Shape::Word(&["arithmetic", "geometric"]), "\"geometric\"")
        .or(|| Value::Word("arithmetic"));

/// The average is spot · (`known` + `weight` · statistic).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Asian {
    side: Side,
    statistic: Statistic,
    known: f64,
    weight: f64,
    fixes_today: bool,
}

impl Payoff for Asian {
    const KIND: Kind =
        Kind { name: "asian", keys: &[SIDE, STRIKE, MATURITY, FIXINGS, FIXING_TIMES, AVERAGE] };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let dates = Dates::scheduled(terms)?;
        let fixes_today = dates.fixes_today();
        let today = f64::from(u8::from(fixes_today));
        let share = 1.0 / (today + dates.fixings() as f64);
        let (statistic, known, weight) = if terms.is(&AVERAGE, Value::Word("geometric")) {
            (Statistic::Geometric { exponent: share }, 0.0, 1.0)
        } else {
            (Statistic::Sum, today * share, share)
        };
        Ok((Self { side: side(terms), statistic, known, weight, fixes_today }, dates))
    }

    fn statistic(&self) -> Statistic {
        self.statistic
    }

    #[inline(always)]
    fn key<T: Real>(&self, spot: T, path: &Summary<T>) -> T {
        spot.times(self.weight) * path.level + spot.times(self.known)
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        let strike = at.strike - at.spot.times(self.known);
        kink.option(self.side, at.spot.times(self.weight) * path.level, strike)
    }

    fn reads_today(&self) -> bool {
        self.fixes_today
    }
}
