//! The vanilla and digital options inside a payoff.
//!
//! A payoff is written as linear terms plus such options. Given a [`Kink`] that takes their intrinsic
//! values it is the payoff itself. Given Black's formulas it is the payoff's mean over a lognormal factor
//! on all the path's prices, which has derivatives where the payoff has none.

use super::keys::Side;
use crate::arithmetic::Real;

pub(crate) trait Kink<T> {
    /// Whether it takes that mean.
    const IS_SMOOTH: bool;

    /// `level` is a positive multiple of a price of the path, or of its statistic. `strike` may be negative.
    fn option(&self, side: Side, level: T, strike: T) -> T;
    fn beyond(&self, side: Side, level: T, trigger: T) -> Beyond<T>;
    /// The same over the paths that touch a barrier in the first interval, and would pass for survivors
    /// all the same. The spot starts `ratio` times above the barrier, paths survive on `side` of it, and so
    /// do all that end beyond `trigger`. There are none where the statistic has watched that interval.
    fn touched(&self, side: Side, level: T, trigger: T, ratio: T) -> Option<Beyond<T>>;
}

/// The means of 1 and of the level, over the paths that end beyond a trigger.
pub(crate) struct Beyond<T> {
    pub chance: T,
    pub level: T,
}

impl<T: Real> Beyond<T> {
    /// `weight` times the mean of the level less `strike`, over those paths.
    #[inline(always)]
    pub fn gain(self, strike: T, weight: f64) -> T {
        (self.level - strike * self.chance).times(weight)
    }
}

/// (level − strike)⁺ or (strike − level)⁺.
pub(crate) struct Intrinsic;

impl<T: Real> Kink<T> for Intrinsic {
    const IS_SMOOTH: bool = false;

    #[inline(always)]
    fn option(&self, side: Side, level: T, strike: T) -> T {
        (level - strike).times(side.sign()).larger(level.constant(0.0))
    }

    #[inline(always)]
    fn beyond(&self, side: Side, level: T, trigger: T) -> Beyond<T> {
        let (none, gain) = (level.constant(0.0), (level - trigger).times(side.sign()).base());
        let chance = T::if_less(none.base(), gain, level.constant(1.0), none);
        Beyond { chance, level: level.scale(chance.base()) }
    }

    #[inline(always)]
    fn touched(&self, _: Side, _: T, _: T, _: T) -> Option<Beyond<T>> {
        None
    }
}
