//! A vanilla option that either of two barriers knocks out, or in.

use super::fence::Fence;
use super::fixings::{Fixings, MONITORING, keys_with_fixings};
use super::keys::{SIDE, STRIKE, Side};
use super::kink::Kink;
use super::path::{Due, Flows, Path, Prices, Regime};
use super::payoff::{Describe, Payoff, Traits};
use crate::arithmetic::Real;
use crate::market::Timeline;
use crate::terms::{Fault, Key, Kind, Role, Shape, Terms, Value};

const LOWER: Key = Key::required("lower", Shape::Real(1e-12, 1e12), "80").playing(Role::Level);
const UPPER: Key = Key::required("upper", Shape::Real(1e-12, 1e12), "120").playing(Role::Level);
const KNOCK: Key = Key::required("knock", Shape::Word(&["out", "in"]), "\"out\"");

/// A bridge whose variance is this many times the square of the corridor's width stays inside with a chance
/// below 1e-12. So does any wider one, and this bounds the number of reflections.
const WIDEST: f64 = 6.25;

/// A reflection whose terms are below e to the minus this is left out.
const NEGLIGIBLE: f64 = 40.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DoubleBarrier {
    side: Side,
    is_out: bool,
    lower: f64,
    upper: f64,
    /// Whether a past fixing knocked.
    has_knocked: bool,
    /// Whether any fixing is to come.
    is_open: bool,
    is_continuous: bool,
}

impl DoubleBarrier {
    /// The option on the paths whose fixings all stay inside. Whatever scales a path moves them and its
    /// end alike, so those are the paths that end between two prices.
    #[inline(always)]
    fn on_fixings<T: Real>(&self, path: &impl Path<T>, kink: &impl Kink<T>) -> T {
        let [strike, lower, upper] = path.parameters();
        let (mut least, mut most) = (strike.constant(f64::MAX), strike.constant(f64::MIN));
        for date in 0..path.dates() {
            let Prices { is_fixing, log_spot, .. } = path.on(date);
            if is_fixing {
                (least, most) = (least.smaller(log_spot), most.larger(log_spot));
            }
        }
        let last = path.on(path.dates() - 1).log_spot;
        let (low, high) = (lower * (last - least).exp(), upper * (last - most).exp());
        let (near, far) = if self.side == Side::Call { (low, high) } else { (high, low) };
        let near = self.side.further(strike, near);
        let (terminal, mut sum) = (path.spot() * path.terminal(), strike.constant(0.0));
        for (trigger, weight) in &[(near, 1.0), (self.side.further(near, far), -1.0)] {
            let beyond = kink.beyond(self.side, terminal, *trigger);
            sum = sum + beyond.gain(strike, weight * self.side.sign());
        }
        sum
    }
}

/// The chance that the spot stays inside all along, given its prices on the dates.
#[inline(always)]
fn chance_inside<T: Real>(path: &impl Path<T>) -> T {
    let [_, lower, upper] = path.parameters();
    let (today, width) = ((path.spot() * lower.recip()).ln(), (upper * lower.recip()).ln());
    let (zero, mut chance, mut start) = (width.constant(0.0), width.constant(1.0), today);
    for date in 0..path.dates() {
        let Prices { log_spot, before_dividend, variance, .. } = path.on(date);
        let (end, paid) = (today + before_dividend, today + log_spot);
        chance = chance * bridge_inside(start, end.larger(zero).smaller(width), width, variance);
        // A dividend may take the spot through the lower barrier.
        chance = T::if_less(zero.base(), paid.base(), chance, zero);
        chance = T::if_less(end.base(), width.base(), chance, zero);
        start = paid.larger(zero).smaller(width);
    }
    chance
}

/// The chance that a Brownian bridge from x to y, with the variance v, stays between 0 and w. By reflection
/// it is the sum over all whole k of e^(−2kw(kw + y − x)/v) − e^(−2(kw + x)(kw + y)/v) (Anderson, 1960).
#[inline(always)]
fn bridge_inside<T: Real>(x: T, y: T, w: T, v: T) -> T {
    let rate = v.smaller((w * w).times(WIDEST)).larger(w.constant(1e-60)).recip().times(-2.0);
    let (limit, per_square) = (w.base().constant(NEGLIGIBLE), (w * w * rate).base().times(-1.0));
    let mut sum = w.constant(1.0) - (x * y * rate).exp();
    for k in 1..=12 {
        let least = per_square.times(f64::from((k - 1) * (k - 1)));
        if !T::any_less(least, limit) {
            break;
        }
        let mut more = sum;
        for sign in [1.0, -1.0] {
            let kw = w.times(sign * f64::from(k));
            more = more + (kw * (kw + y - x) * rate).exp() - ((kw + x) * (kw + y) * rate).exp();
        }
        // Each lane takes the terms that it needs, so its bits do not depend on its neighbours.
        sum = T::if_less(least, limit, more, sum);
    }
    sum.larger(w.constant(0.0))
}

impl Payoff for DoubleBarrier {
    const KIND: Kind = Kind {
        name: "double-barrier",
        keys: keys_with_fixings!([SIDE, STRIKE, LOWER, UPPER, KNOCK], [MONITORING]),
    };

    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
        let (lower, upper) = (terms.real(&LOWER), terms.real(&UPPER));
        if lower >= upper {
            let problem =
                format!("`lower` is {lower:?}, which is not below the `upper` of {upper:?}");
            return Err(Fault::new(&[LOWER.name, UPPER.name], problem, "swap them, or part them"));
        }
        let fixings = Fixings::new(terms)?.positive()?;
        let option = Self {
            side: Side::of(terms),
            is_out: terms.is(&KNOCK, Value::Word("out")),
            lower,
            upper,
            has_knocked: fixings.past.iter().any(|&price| price <= lower || price >= upper),
            is_open: fixings.to_come > 0,
            is_continuous: fixings.timeline.is_continuous,
        };
        Ok((option, fixings.timeline.through_maturity().needing_each_bridge()))
    }

    #[inline(always)]
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>) {
        if path.regime() == Regime::Dead {
            return;
        }
        let [strike] = path.parameters();
        let mut amount = kink.option(self.side, path.spot() * path.terminal(), strike);
        if path.regime() != Regime::Knocked && self.is_open {
            let inside = match !K::IS_SMOOTH && self.is_continuous {
                true => amount * chance_inside(path),
                false => self.on_fixings(path, kink),
            };
            amount = if self.is_out { inside } else { amount - inside };
        }
        flows.pay(Due::Maturity, amount);
    }

    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        let [strike] = path.parameters();
        self.key_by_value(path, (path.spot() * path.terminal() - strike).times(self.side.sign()))
    }
}

impl Describe for DoubleBarrier {
    fn regime(&self, spot: f64) -> Regime {
        let is_knocked = self.has_knocked || spot <= self.lower || spot >= self.upper;
        Regime::of_barrier(is_knocked, self.is_out, self.is_open)
    }

    fn fence(&self, parameters: &[f64]) -> Option<Fence> {
        let &[strike, lower, upper] = parameters else { return None };
        let (levels, side, is_out) = ([Some(lower), Some(upper)], self.side, self.is_out);
        (self.is_open && !self.has_knocked && !self.is_continuous).then_some(Fence {
            levels,
            side,
            strike,
            is_out,
            rebate: None,
        })
    }

    fn traits(&self) -> Traits {
        Traits::of_barrier(self.is_continuous)
    }
}
