//! An option on the arithmetic or geometric average of the fixings.

use super::fixings::{Fixings, keys_with_fixings};
use super::keys::{SIDE, STRIKE, Side};
use super::kink::{Intrinsic, Kink};
use super::path::{Due, Flows, Path};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::{Statistic, Timeline, WEIGHTS};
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
    /// The fixings after today.
    to_come: usize,
}

impl Asian {
    /// The average is the second, plus the first times the statistic.
    #[inline(always)]
    fn line<T: Real>(&self, path: &impl Path<T>) -> (T, T) {
        let spot = path.spot();
        if !self.is_geometric {
            return (
                spot.times(self.share),
                path.today().times(self.today_share) + spot.constant(self.past),
            );
        }
        let mut factor = spot;
        if self.past_share > 0.0 {
            factor = (spot.ln().times(1.0 - self.past_share) + spot.constant(self.past)).exp();
        }
        (factor, if self.to_come == 0 { factor } else { spot.constant(0.0) })
    }
}

impl Payoff for Asian {
    const KIND: Kind = Kind { name: "asian", keys: keys_with_fixings!([SIDE, STRIKE], [AVERAGE]) };
    const IS_SHORT: bool = true;

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        let (is_geometric, fixings) =
            (terms.is(&AVERAGE, Value::Word("geometric")), Fixings::new(terms)?);
        // A spread between assets may have been fixed below zero.
        let is_signed = terms.each(&WEIGHTS, 1).iter().any(|&weight| weight < 0.0);
        let Fixings { timeline, past, today, to_come } =
            if is_signed { fixings } else { fixings.positive()? };
        let count = (past.len() + usize::from(today) + to_come) as f64;
        let term = |&price: &f64| if is_geometric { libm::log(price) } else { price };
        let asian = Self {
            side: Side::of(terms),
            is_geometric,
            share: 1.0 / count,
            past: past.iter().map(term).sum::<f64>() / count + 0.0,
            today_share: f64::from(u8::from(today)) / count,
            past_share: past.len() as f64 / count,
            to_come,
        };
        let statistic = if is_geometric {
            Statistic::Geometric { exponent: asian.share }
        } else {
            Statistic::Sum
        };
        Ok((asian, timeline.needing(statistic)))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        let ([strike], (factor, known)) = (path.parameters(), self.line(path));
        let amount = match self.to_come {
            0 => Intrinsic.option(self.side, known, strike),
            _ => kink.option(self.side, factor * path.statistic(), strike - known),
        };
        flows.pay(Due::Maturity, amount);
    }

    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        let (factor, known) = self.line(path);
        if self.to_come == 0 {
            path.discount(Due::Maturity)
        } else {
            factor * path.statistic() + known
        }
    }
}

impl Describe for Asian {
    fn traits(&self) -> Traits {
        Traits {
            reads_today: self.today_share > 0.0,
            is_settled: self.to_come == 0,
            follows_the_spot: self.side == Side::Call,
            ..Traits::default()
        }
    }

    fn strike_of_the_sum(&self, today: f64, parameters: &[f64]) -> Option<(Side, f64)> {
        let left = parameters.first()? - self.past - today * self.today_share;
        (!self.is_geometric && self.to_come > 1).then_some((self.side, left / self.share))
    }

    /// With one date to come the two are the same, and a contract is never its own control.
    fn geometric_twin(&self) -> Option<(&'static str, Value)> {
        (!self.is_geometric && self.to_come > 1).then_some((AVERAGE.name, Value::Word("geometric")))
    }
}
