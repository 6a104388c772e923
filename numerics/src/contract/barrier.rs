//! A vanilla option that a barrier knocks out, or in.
//!
//! Whatever scales the path moves its extreme and its end alike. So the path survives exactly when its
//! end is beyond some price, and the payoff is a sum of gap options: each pays ±(S_T − K) beyond a trigger.

use super::fence::Fence;
use super::fixings::{Fixings, MONITORING, keys_with_fixings};
use super::keys::{SIDE, STRIKE, Side};
use super::kink::{Intrinsic, Kink};
use super::knock_out::KnockOut;
use super::path::{Due, Flows, Path, Regime};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::{Statistic, Timeline};
use crate::terms::{Fault, Key, Kind, Role, Shape, Terms, Value};

const BARRIER: Key = Key::required("barrier", Shape::Real(1e-12, 1e12), "90").playing(Role::Level);
const REBATE: Key =
    Key::required("rebate", Shape::Real(0.0, 1e12), "3").or_implied(0.0).playing(Role::Payment);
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
    /// Whether there is one, or a Greek asks for its slope at zero.
    has_rebate: bool,
    /// Whether a past fixing knocked.
    has_knocked: bool,
    /// Whether any fixing is to come.
    is_open: bool,
    is_continuous: bool,
}

impl Barrier {
    /// The weights of the vanilla option and of the gap option in the value of surviving paths.
    fn surviving(&self, regime: Regime) -> [f64; 2] {
        match regime {
            Regime::Knocked => [0.0, 0.0],
            Regime::Dead => [f64::from(u8::from(!self.is_out)), 0.0],
            _ if !self.is_open => [1.0, 0.0],
            _ if self.survives == self.side => [0.0, 1.0],
            _ => [1.0, -1.0],
        }
    }

    /// Whether a rebate may yet be paid at a knock, whose date then matters.
    fn awaits_knock(&self) -> bool {
        self.has_rebate && self.is_out && self.is_open && !self.has_knocked
    }

    /// The same between dates. The option is then weighted by the same chances as the rebate.
    fn weighs_bridges(&self) -> bool {
        self.awaits_knock() && self.is_continuous
    }

    /// What is paid at maturity: the option, and the rebate of one that never knocked in.
    #[inline(always)]
    fn at_maturity<T: Real>(&self, path: &impl Path<T>, kink: &impl Kink<T>) -> T {
        let ([strike, barrier, rebate], spot) = (path.parameters(), path.spot());
        let (terminal, edge) =
            (spot * path.terminal(), barrier * path.terminal() * path.statistic().recip());
        let surviving @ [vanilla, gap] = self.surviving(path.regime());
        let [vanilla, gap] = if self.is_out { surviving } else { [1.0 - vanilla, -gap] };
        let is_watched = self.is_open && surviving != [0.0, 0.0];
        let refunds = self.has_rebate && !self.is_out && surviving != [0.0, 0.0];
        let mut sum = if refunds && !is_watched { rebate } else { spot.constant(0.0) };
        // Loops, so that the formulas are compiled once.
        let gaps = [
            (self.side, strike, vanilla, false),
            (self.side, self.side.further(strike, edge), gap, false),
            (self.survives, edge, 0.0, refunds && is_watched),
        ];
        for (side, trigger, weight, is_refund) in &gaps {
            if *weight != 0.0 || *is_refund {
                let beyond = kink.beyond(*side, terminal, *trigger);
                sum = sum
                    + if *is_refund {
                        rebate * beyond.chance
                    } else {
                        beyond.gain(strike, weight * self.side.sign())
                    };
            }
        }
        if !(self.is_continuous && is_watched) {
            return sum;
        }
        // Survivors pay beyond the further of the strike and the edge, or else between the two. Either
        // way each trigger is on their side of the edge, so no large terms cancel.
        let sign = if self.is_out { -self.side.sign() } else { self.side.sign() };
        let [near, far] = if self.survives == self.side { [0.0, sign] } else { [sign, -sign] };
        let gaps = [(edge, near, refunds), (self.survives.further(strike, edge), far, false)];
        for (trigger, weight, is_refund) in &gaps {
            if (*weight != 0.0 || *is_refund)
                && let Some(touched) =
                    kink.touched(self.survives, terminal, *trigger, spot * barrier.recip())
            {
                if *is_refund {
                    sum = sum - rebate * touched.chance;
                }
                sum = sum + touched.gain(strike, *weight);
            }
        }
        sum
    }
}

impl Payoff for Barrier {
    const KIND: Kind = Kind {
        name: "barrier",
        keys: keys_with_fixings!([SIDE, STRIKE, BARRIER, KNOCK], [MONITORING, REBATE]),
    };

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        let (fixings, barrier) = (Fixings::new(terms)?.positive()?, terms.real(&BARRIER));
        let is_any = |words: [&'static str; 2]| {
            words.into_iter().any(|word| terms.is(&KNOCK, Value::Word(word)))
        };
        let survives = if is_any(["down-out", "down-in"]) { Side::Call } else { Side::Put };
        let nearest = fixings.past_extreme(-survives.sign());
        let option = Self {
            side: Side::of(terms),
            survives,
            is_out: is_any(["down-out", "up-out"]),
            barrier,
            has_rebate: terms.get(REBATE.name).is_some(),
            has_knocked: nearest.is_some_and(|price| survives.sign() * (price - barrier) <= 0.0),
            is_open: fixings.to_come > 0,
            is_continuous: fixings.timeline.is_continuous,
        };
        let extreme = if survives == Side::Call { Statistic::Minimum } else { Statistic::Maximum };
        let mut timeline = fixings.timeline.through_maturity();
        // The dates stay those of a barrier with no rebate, since a sweep may have both.
        if option.awaits_knock() {
            timeline = timeline.needing_each_date();
        }
        if !option.weighs_bridges() {
            timeline = timeline.needing(extreme);
        }
        Ok((option, timeline))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        let [strike, barrier, rebate] = path.parameters();
        let knock_out = KnockOut { survives: self.survives, barrier, rebate };
        if self.is_out && path.regime() == Regime::Dead {
            // The rebate of a past knock has been paid.
            if !self.has_knocked {
                flows.pay(Due::Today, rebate);
            }
        } else if !K::IS_SMOOTH && self.weighs_bridges() {
            let alive = knock_out.between_dates(path, flows);
            let option = Intrinsic.option(self.side, path.spot() * path.terminal(), strike);
            flows.pay(Due::Maturity, alive * option);
        } else {
            flows.pay(Due::Maturity, self.at_maturity(path, kink));
            if self.awaits_knock() {
                knock_out.on_fixings(path, kink, flows);
            }
        }
    }

    /// The payoff of a path that pays. For the others, less than zero by how far they are from paying.
    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        let [strike, barrier] = path.parameters();
        let gain = (path.spot() * path.terminal() - strike).times(self.side.sign());
        if self.has_rebate {
            return self.key_by_value(path, gain);
        }
        if path.regime() == Regime::Knocked || !self.is_open {
            return gain;
        }
        let sign = if self.is_out { self.survives.sign() } else { -self.survives.sign() };
        let margin = (path.spot() * path.statistic() - barrier).times(sign);
        T::if_less(gain.base().constant(0.0), margin.base(), gain, gain.smaller(margin))
    }
}

impl Describe for Barrier {
    fn regime(&self, spot: f64) -> Regime {
        let is_knocked = self.has_knocked || self.survives.sign() * (spot - self.barrier) <= 0.0;
        Regime::of_barrier(is_knocked, self.is_out, self.is_open)
    }

    fn fence(&self, parameters: &[f64]) -> Option<Fence> {
        let &[strike, barrier, rebate] = parameters else { return None };
        (self.is_open && !self.has_knocked && !self.is_continuous).then(|| Fence {
            levels: [Side::Call, Side::Put].map(|side| (side == self.survives).then_some(barrier)),
            side: self.side,
            strike,
            is_out: self.is_out,
            rebate: self.has_rebate.then_some(rebate),
        })
    }

    fn traits(&self) -> Traits {
        let pays_early = self.has_rebate && self.is_out;
        Traits { pays_early, ..Traits::of_barrier(self.weighs_bridges()) }
    }
}
