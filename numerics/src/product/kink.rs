//! The two ways to value the vanilla option inside a payoff.

use crate::dual::{Dual, Real, dual};
use crate::simd::{Pack, Vector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Call,
    Put,
}

impl Side {
    #[inline(always)]
    pub fn sign(self) -> f64 {
        if self == Self::Call { 1.0 } else { -1.0 }
    }

    #[inline(always)]
    pub fn opposite(self) -> Self {
        if self == Self::Call { Self::Put } else { Self::Call }
    }
}

pub(crate) trait Kink<T> {
    /// `level` is a positive multiple of the path's statistic. `strike` may be negative.
    fn option(&self, side: Side, level: T, strike: T) -> T;
}

/// (level − strike)⁺ or (strike − level)⁺.
pub(crate) struct Intrinsic;

impl<T: Real> Kink<T> for Intrinsic {
    #[inline(always)]
    fn option(&self, side: Side, level: T, strike: T) -> T {
        (level - strike).times(side.sign()).larger(level.constant(0.0))
    }
}

/// The mean of the same when the level is lognormal around the given value (Black, 1976).
pub(crate) struct Black<T> {
    /// The standard deviation of ln(level).
    pub spread: T,
}

/// Stands in for a strike or a spread of zero, where the formula tends to the intrinsic value.
const TINY: f64 = 1e-30;

/// Black's formula, and its derivatives by the level, the strike and the spread.
#[inline(always)]
fn black<T: Real>(side: Side, level: T, strike: T, spread: T) -> [T; 4] {
    let (sign, tiny) = (side.sign(), level.constant(TINY));
    let spread = spread.larger(tiny);
    let moneyness = (level * strike.larger(tiny).recip()).ln();
    let d1 = moneyness.mul_add(spread.recip(), spread.times(0.5));
    let (exercise_by_level, density) = d1.times(sign).normal();
    let by_level = exercise_by_level.times(sign);
    let by_strike = (d1 - spread).times(sign).normal().0.times(-sign);
    [by_level.mul_add(level, by_strike * strike), by_level, by_strike, level * density]
}

impl<V: Vector> Kink<Pack<V>> for Black<Pack<V>> {
    #[inline(always)]
    fn option(&self, side: Side, level: Pack<V>, strike: Pack<V>) -> Pack<V> {
        black(side, level, strike, self.spread)[0]
    }
}

impl<T: Real, const N: usize> Kink<Dual<T, N>> for Black<Dual<T, N>> {
    /// Uses the formula's known partial derivatives: differentiating through d₁ and d₂ would add
    /// large terms that cancel.
    #[inline(always)]
    fn option(&self, side: Side, level: Dual<T, N>, strike: Dual<T, N>) -> Dual<T, N> {
        let [value, by_level, by_strike, by_spread] =
            black(side, level.value, strike.value, self.spread.value);
        dual!(N, value, |i| {
            let rest = by_strike.mul_add(strike.slopes[i], by_spread * self.spread.slopes[i]);
            by_level.mul_add(level.slopes[i], rest)
        })
    }
}
