//! An option on the arithmetic or geometric average of the fixings.

use super::fixings::{FIXING_TIMES, FIXINGS, Fixings, PAST_FIXINGS};
use super::{
    Amounts, Dates, Intrinsic, Kink, MATURITY, Payoff, SIDE, STRIKE, Side, Traits, UNDERLYING,
    WEIGHTS, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};

const AVERAGE: Key =
    Key::required("average", Shape::Word(&["arithmetic", "geometric"]), "\"geometric\"")
        .or(|| Value::Word("arithmetic"));

/// Each fixing has the weight `share` in the average, or in its logarithm.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Asian {
    side: Side,
    is_geometric: bool,
    share: f64,
    /// What the past fixings add to it.
    past: f64,
    /// The weight of today's spot, and that of the past fixings.
    today_share: f64,
    past_share: f64,
    is_settled: bool,
}

impl Asian {
    /// The average is the second, plus the first times the statistic.
    #[inline(always)]
    fn line<T: Real>(&self, spot: T) -> (T, T) {
        if !self.is_geometric {
            return (
                spot.times(self.share),
                spot.times(self.today_share) + spot.constant(self.past),
            );
        }
        let mut factor = spot;
        if self.past_share > 0.0 {
            factor = (spot.ln().times(1.0 - self.past_share) + spot.constant(self.past)).exp();
        }
        (factor, if self.is_settled { factor } else { spot.constant(0.0) })
    }
}

impl Payoff for Asian {
    const KIND: Kind = Kind {
        name: "asian",
        keys: &[
            SIDE,
            STRIKE,
            MATURITY,
            FIXINGS,
            FIXING_TIMES,
            PAST_FIXINGS,
            AVERAGE,
            UNDERLYING,
            WEIGHTS,
        ],
    };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let (is_geometric, fixings) =
            (terms.is(&AVERAGE, Value::Word("geometric")), Fixings::new(terms)?);
        // A spread between assets may have been fixed below zero.
        let is_signed = terms.each(&WEIGHTS, 1).iter().any(|&weight| weight < 0.0);
        let Fixings { dates, past, today, to_come } =
            if is_signed { fixings } else { fixings.positive()? };
        let count = (past.len() + usize::from(today) + to_come) as f64;
        let term = |&price: &f64| if is_geometric { libm::log(price) } else { price };
        let asian = Self {
            side: side(terms),
            is_geometric,
            share: 1.0 / count,
            past: past.iter().map(term).sum::<f64>() / count + 0.0,
            today_share: f64::from(u8::from(today)) / count,
            past_share: past.len() as f64 / count,
            is_settled: to_come == 0,
        };
        Ok((asian, dates))
    }

    fn statistic(&self) -> Statistic {
        if self.is_geometric {
            Statistic::Geometric { exponent: self.share }
        } else {
            Statistic::Sum
        }
    }

    #[inline(always)]
    fn key<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>) -> T {
        let (factor, known) = self.line(at.spot);
        if self.is_settled { path.discount } else { factor * path.level + known }
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        let (factor, known) = self.line(at.spot);
        match self.is_settled {
            true => Intrinsic.option(self.side, known, at.strike),
            false => kink.option(self.side, factor * path.level, at.strike - known),
        }
    }

    fn traits(&self) -> Traits {
        Traits {
            reads_today: self.today_share > 0.0,
            is_settled: self.is_settled,
            ..Traits::default()
        }
    }
}
