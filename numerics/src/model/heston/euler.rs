//! Euler's steps with full truncation (Lord, Koekkoek and van Dijk, 2010), and the pull to the mean
//! integrated exactly.

use super::parameters::Parameters;
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::Interval;
use crate::model::factor::{Factor, Transition, independent_weight};
use crate::model::walk::Draws;

pub(super) struct Euler {
    mean: Sloped<f64>,
    /// The share of the gap to the mean that one step closes.
    pull: Sloped<f64>,
    diffusion: Sloped<f64>,
    step: Sloped<f64>,
    interest: Sloped<f64>,
    /// Of ln S: its drift, and the factors of Σ √v · draw and of √(Σ v).
    drift: Sloped<f64>,
    shared: Sloped<f64>,
    deviation: Sloped<f64>,
}

impl Euler {
    pub fn new(of: Parameters, &Interval { length, step, .. }: &Interval) -> Self {
        Self {
            mean: of.mean,
            pull: Sloped::fixed(1.0) - (of.reversion * step).times(-1.0).exp(),
            diffusion: of.vol_of_vol * root(step),
            step,
            interest: of.rate * length,
            drift: (of.rate - of.dividend) * length,
            shared: of.correlation * root(step),
            deviation: independent_weight(of.correlation) * root(step),
        }
    }
}

impl Factor for Euler {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        _: Pack<V>,
    ) -> Transition<T> {
        let Draws { zero, rows, part } = draws;
        let [floor, mut sum, mut noise] = [state.constant(0.0); 3];
        for row in rows {
            let variance = floor.larger(*state);
            let kick = root(variance).scale(zero.load(row, part));
            let gap = T::broadcast(zero, &self.mean) - variance;
            let pulled = gap.mul_add(T::broadcast(zero, &self.pull), *state);
            *state = kick.mul_add(T::broadcast(zero, &self.diffusion), pulled);
            (sum, noise) = (sum + variance, noise + kick);
        }
        let variance = sum * T::broadcast(zero, &self.step);
        let drift = T::broadcast(zero, &self.drift) - variance.times(0.5);
        Transition {
            mean: noise.mul_add(T::broadcast(zero, &self.shared), drift),
            deviation: root(sum) * T::broadcast(zero, &self.deviation),
            variance,
            interest: T::broadcast(zero, &self.interest),
        }
    }
}
