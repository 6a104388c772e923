//! Black's formulas, which give the mean of a payoff's options over the common move.

use crate::arithmetic::{Dual, Pack, Real, Taped, Vector, dual};
use crate::contract::{Beyond, Kink, Side};
use crate::model::Opening;

/// Takes the level as lognormal around the given value (Black, 1976).
pub(crate) struct Black<T> {
    /// The standard deviation of ln(level).
    pub spread: T,
    /// It has a meaning only for a path that is watched continuously.
    pub opening: Opening<T>,
}

/// Stands in for a strike or a spread of zero, where the formula tends to the intrinsic value.
const TINY: f64 = 1e-30;

/// d₁ and d₂, each with the side's sign.
#[inline(always)]
fn distances<T: Real>(side: Side, level: T, strike: T, spread: T) -> [T; 2] {
    let tiny = level.constant(TINY);
    let spread = spread.larger(tiny);
    let moneyness = (level * strike.larger(tiny).recip()).ln();
    let d1 = moneyness.mul_add(spread.recip(), spread.times(0.5));
    [d1.times(side.sign()), (d1 - spread).times(side.sign())]
}

/// Black's formula, and its derivatives by the level, the strike and the spread.
#[inline(always)]
fn black<T: Real>(side: Side, level: T, strike: T, spread: T) -> [T; 4] {
    let [d1, d2] = distances(side, level, strike, spread);
    let (exercise_by_level, density) = d1.normal();
    let (by_level, by_strike) =
        (exercise_by_level.times(side.sign()), d2.normal().0.times(-side.sign()));
    [by_level.mul_add(level, by_strike * strike), by_level, by_strike, level * density]
}

/// A number that Black's formula takes.
pub(crate) trait Vanilla: Real {
    fn black(side: Side, level: Self, strike: Self, spread: Self) -> Self;
}

impl<V: Vector> Vanilla for Pack<V> {
    #[inline(always)]
    fn black(side: Side, level: Self, strike: Self, spread: Self) -> Self {
        black(side, level, strike, spread)[0]
    }
}

impl<V: Vector> Vanilla for Taped<V> {
    /// From the known partial derivatives, as below.
    #[inline(always)]
    fn black(side: Side, level: Self, strike: Self, spread: Self) -> Self {
        let [value, by_level, by_strike, by_spread] =
            black(side, level.value, strike.value, spread.value);
        Self {
            value,
            ..level.scale_add(by_level, strike.scale_add(by_strike, spread.scale(by_spread)))
        }
    }
}

impl<T: Real, const N: usize> Vanilla for Dual<T, N> {
    /// Uses the formula's known partial derivatives: differentiating through d₁ and d₂ would add
    /// large terms that cancel.
    #[inline(always)]
    fn black(side: Side, level: Self, strike: Self, spread: Self) -> Self {
        let [value, by_level, by_strike, by_spread] =
            black(side, level.value, strike.value, spread.value);
        dual!(N, value, |i| {
            let rest = by_strike.mul_add(strike.slopes[i], by_spread * spread.slopes[i]);
            by_level.mul_add(level.slopes[i], rest)
        })
    }
}

impl<T: Vanilla> Kink<T> for Black<T> {
    const IS_SMOOTH: bool = true;

    #[inline(always)]
    fn option(&self, side: Side, level: T, strike: T) -> T {
        T::black(side, level, strike, self.spread)
    }

    #[inline(always)]
    fn beyond(&self, side: Side, level: T, trigger: T) -> Beyond<T> {
        let [d1, d2] = distances(side, level, trigger, self.spread);
        Beyond { chance: d2.normal().0, level: level * d1.normal().0 }
    }

    /// A bridge from a distance a to b, with the variance v, touches with the chance e^(−λb), where λ = 2a / v
    /// (Glasserman, 2004, section 6.4). That factor on a normal move shifts its mean, and gives a weight
    /// times Φ. Under a strong drift the weight overflows as Φ underflows, so their product is taken from
    /// the density at the trigger and Mills' ratio, which are both small.
    #[inline(always)]
    fn touched(&self, side: Side, level: T, trigger: T, ratio: T) -> Option<Beyond<T>> {
        let (zero, Opening { end, variance }) = (level.constant(0.0), self.opening);
        let start = ratio.ln().times(side.sign());
        let rate = (start * variance.larger(level.constant(TINY)).recip()).times(2.0);
        let (mean_end, shift) = (start + end.times(side.sign()), rate * self.spread);
        let [d1, d2] = distances(side, level, trigger, self.spread);
        // Rounding must not put the path that ends on the trigger across the barrier.
        let least_end = (mean_end - d2 * self.spread).larger(zero);
        let density = d2.normal().1 * (zero - rate * least_end).exp();
        // Where these are used, they are at most 2.
        let log_weight = (shift * shift).times(0.5) - rate * mean_end;
        let log_weights = [log_weight, log_weight - (shift * self.spread).times(side.sign())];
        let mut means = [(d2, zero.constant(1.0), density), (d1, level, density * trigger)];
        for ((distance, whole, density), log_weight) in means.iter_mut().zip(log_weights) {
            let shifted = *distance - shift;
            let tail = *density * shifted.size().mills();
            let rest = *whole * log_weight.smaller(zero.constant(1.0)).exp() - tail;
            *whole = T::if_less(zero.base(), shifted.base(), rest, tail);
        }
        Some(Beyond { chance: means[0].1, level: means[1].1 })
    }
}
