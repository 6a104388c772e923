//! A lognormal twin of the sum of the fixings, for a model whose other noise leaves no formula for a geometric average.
//!
//! Hold all noise but the normal term that each interval adds to the spot. The fixings' geometric mean is then lognormal. The
//! twin is that, scaled to have the mean of the sum. An option on it is nearly the option on the sum, and Black's formula
//! gives its mean. So the option on the sum, less the twin's, plus that mean, has little of the spot's own noise left.

use crate::arithmetic::{Kernel, Level, Pack, PathNumber, Row, Sloped, SlopedRows, Vector, root};
use crate::model::{Observed, State};

/// One tile's, as far as it is walked.
#[derive(Default)]
pub(crate) struct Twin {
    /// The normal terms so far, less half their variance.
    noise: SlopedRows,
    /// Their sum in the logarithm of the geometric mean, and its variance.
    mean_noise: SlopedRows,
    variance: SlopedRows,
    /// The mean of the sum of the fixings so far.
    forward: SlopedRows,
}

impl Twin {
    /// Takes in the interval that `state` has crossed. `weight` is the share of the fixings that are at its end or later.
    pub(super) fn follow(
        &mut self,
        level: Level,
        is_sloped: bool,
        (is_first, is_fixing, weight): (bool, bool, f64),
        state: &State,
    ) {
        if is_first {
            *self = Self::default();
        }
        match is_sloped {
            true => {
                level.dispatch_duals(Following::<true> { twin: self, is_fixing, weight, state })
            }
            false => level.dispatch(Following::<false> { twin: self, is_fixing, weight, state }),
        }
    }

    /// Puts the twin in the place of the sum. With `is_whole`, all its noise takes the place of the common move.
    pub fn stand_in(&self, level: Level, is_whole: bool, observed: &mut Observed) {
        level.dispatch_duals(Standing { twin: self, is_whole, observed });
    }

    /// Its mean, and the variance of its logarithm.
    pub fn law(&self) -> [&Row; 2] {
        [&self.forward[0], &self.variance[0]]
    }
}

struct Following<'a, const SLOPED: bool> {
    twin: &'a mut Twin,
    is_fixing: bool,
    weight: f64,
    state: &'a State,
}

impl<const SLOPED: bool> Following<'_, SLOPED> {
    #[inline(always)]
    fn follow<V: Vector, T: PathNumber<V>>(&mut self, zero: Pack<V>, part: usize) {
        let Self { twin, state, .. } = self;
        let (deviation, draw) =
            (T::fetch(zero, &state.deviation, part), T::fetch(zero, &state.draw, part));
        let noise =
            deviation.mul_add(draw - deviation.times(0.5), T::fetch(zero, &twin.noise, part));
        noise.keep(&mut twin.noise, part);
        let own = deviation.times(self.weight);
        own.mul_add(draw, T::fetch(zero, &twin.mean_noise, part)).keep(&mut twin.mean_noise, part);
        own.mul_add(own, T::fetch(zero, &twin.variance, part)).keep(&mut twin.variance, part);
        if self.is_fixing {
            let forward = (T::fetch(zero, &state.log_spot, part) - noise).exp();
            (T::fetch(zero, &twin.forward, part) + forward).keep(&mut twin.forward, part);
        }
    }
}

impl<const SLOPED: bool> Kernel for Following<'_, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            if SLOPED {
                self.follow::<V, Sloped<Pack<V>>>(zero, part);
            } else {
                self.follow::<V, Pack<V>>(zero, part);
            }
        }
    }
}

struct Standing<'a> {
    twin: &'a Twin,
    is_whole: bool,
    observed: &'a mut Observed,
}

impl Standing<'_> {
    #[inline(always)]
    fn stand<V: Vector, T: PathNumber<V>>(&mut self, zero: Pack<V>, part: usize) {
        let Self { twin, observed, .. } = self;
        let variance = T::fetch(zero, &twin.variance, part);
        let mut exponent = variance.times(-0.5);
        if self.is_whole {
            root(variance).keep(&mut observed.common_deviation, part);
        } else {
            let common_move = T::fetch(zero, &observed.common_move, part);
            exponent = exponent + T::fetch(zero, &twin.mean_noise, part) - common_move;
        }
        (T::fetch(zero, &twin.forward, part) * exponent.exp()).keep(&mut observed.state, part);
    }
}

impl Kernel for Standing<'_> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            self.stand::<V, Sloped<Pack<V>>>(zero, part);
        }
    }
}
