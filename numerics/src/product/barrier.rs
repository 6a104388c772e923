//! A vanilla option that a barrier knocks out, or in.
//!
//! Whatever scales the path moves its extreme and its end alike. So the path survives exactly when its
//! end is beyond some price, and the payoff is a sum of gap options: each pays ±(S_T − K) beyond a trigger.

use super::fixings::{FIXING_TIMES, FIXINGS, Fixings, MONITORING, PAST_FIXINGS};
use super::kink::Beyond;
use super::{
    Amounts, Curvature, Dates, Kink, MATURITY, Payoff, SIDE, STRIKE, Side, Traits, UNDERLYING,
    WEIGHTS, side,
};
use crate::dual::Real;
use crate::statistic::{Statistic, Summary};
use crate::terms::{Fault, Key, Kind, Shape, Terms, Value};

const BARRIER: Key = Key::required("barrier", Shape::Real(1e-12, 1e12), "90");
const KNOCK: Key = Key::required(
    "knock",
    Shape::Word(&["down-out", "down-in", "up-out", "up-in"]),
    "\"down-out\"",
);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Barrier {
    side: Side,
    /// A call where paths survive above the barrier.
    survives: Side,
    is_out: bool,
    barrier: f64,
    has_knocked: bool,
    /// Whether any fixing is to come.
    is_open: bool,
    is_continuous: bool,
}

impl Barrier {
    /// The weights of the vanilla option and of the gap option in the value of surviving paths.
    fn surviving(&self, curvature: Curvature) -> [f64; 2] {
        match curvature {
            Curvature::Knocked => [0.0, 0.0],
            Curvature::Dead => [f64::from(u8::from(!self.is_out)), 0.0],
            _ if !self.is_open => [1.0, 0.0],
            _ if self.survives == self.side => [0.0, 1.0],
            _ => [1.0, -1.0],
        }
    }

    /// `weight` times the mean of ±(S_T − K) over some paths.
    #[inline(always)]
    fn gain<T: Real>(&self, paths: Beyond<T>, strike: T, weight: f64) -> T {
        (paths.level - strike * paths.chance).times(weight * self.side.sign())
    }
}

impl Payoff for Barrier {
    const KIND: Kind = Kind {
        name: "barrier",
        keys: &[
            SIDE,
            STRIKE,
            BARRIER,
            KNOCK,
            MATURITY,
            FIXINGS,
            FIXING_TIMES,
            PAST_FIXINGS,
            MONITORING,
            UNDERLYING,
            WEIGHTS,
        ],
    };

    fn new(terms: &Terms) -> Result<(Self, Dates), Fault> {
        let (fixings, barrier) = (Fixings::new(terms)?.positive()?, terms.real(&BARRIER));
        let is_any = |words: [&'static str; 2]| {
            words.into_iter().any(|word| terms.is(&KNOCK, Value::Word(word)))
        };
        let survives = if is_any(["down-out", "down-in"]) { Side::Call } else { Side::Put };
        let nearest = fixings.past_extreme(-survives.sign());
        let option = Self {
            side: side(terms),
            survives,
            is_out: is_any(["down-out", "up-out"]),
            barrier,
            has_knocked: nearest.is_some_and(|price| survives.sign() * (price - barrier) <= 0.0),
            is_open: fixings.to_come > 0,
            is_continuous: fixings.dates.is_continuous,
        };
        Ok((option, fixings.dates.through_maturity()))
    }

    fn statistic(&self) -> Statistic {
        if self.survives == Side::Call { Statistic::Minimum } else { Statistic::Maximum }
    }

    /// The payoff of a path that pays. For the others, less than zero by how far they are from paying.
    #[inline(always)]
    fn key<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>) -> T {
        let gain = (at.spot * path.terminal - at.strike).times(self.side.sign());
        if at.curvature == Curvature::Knocked || !self.is_open {
            return gain;
        }
        let sign = if self.is_out { self.survives.sign() } else { -self.survives.sign() };
        let margin = (at.spot * path.level - at.own).times(sign);
        T::if_less(gain.base().constant(0.0), margin.base(), gain, gain.smaller(margin))
    }

    #[inline(always)]
    fn pay<T: Real>(&self, at: &Amounts<T>, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        let terminal = at.spot * path.terminal;
        let edge = at.own * path.terminal * path.level.recip();
        let surviving @ [vanilla, gap] = self.surviving(at.curvature);
        let weights = if self.is_out { surviving } else { [1.0 - vanilla, -gap] };
        // Loops, so that the formulas are compiled once.
        let mut sum = terminal.constant(0.0);
        let triggers = [at.strike, self.side.further(at.strike, edge)];
        for (&trigger, &weight) in triggers.iter().zip(&weights) {
            if weight != 0.0 {
                sum = sum + self.gain(kink.beyond(self.side, terminal, trigger), at.strike, weight);
            }
        }
        if !self.is_continuous || surviving == [0.0, 0.0] {
            return sum;
        }
        // Survivors pay beyond the further of the strike and the edge, or else between the two. Either
        // way each trigger is on their side of the edge, so no large terms cancel.
        let sign = if self.is_out { -1.0 } else { 1.0 };
        let weights = if self.survives == self.side { [0.0, sign] } else { [sign, -sign] };
        let triggers = [edge, self.survives.further(at.strike, edge)];
        for (&trigger, &weight) in triggers.iter().zip(&weights) {
            if weight != 0.0
                && let Some(touched) =
                    kink.touched(self.survives, terminal, trigger, at.spot * at.own.recip())
            {
                sum = sum + self.gain(touched, at.strike, weight);
            }
        }
        sum
    }

    fn curvature(&self, spot: f64, _strike: f64) -> Curvature {
        match (self.has_knocked || self.survives.sign() * (spot - self.barrier) <= 0.0, self.is_out)
        {
            (true, true) => Curvature::Dead,
            (true, false) => Curvature::Knocked,
            (false, false) if !self.is_open => Curvature::Dead,
            (false, _) => Curvature::Smooth,
        }
    }

    fn traits(&self) -> Traits {
        Traits { amount: Some(BARRIER.name), jumps: true, ..Traits::default() }
    }
}
