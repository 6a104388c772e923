//! The underlying that several assets make, on each path.

use crate::arithmetic::{PathNumber, Real, Sloped, Vector};
use crate::market::Underlying;

pub(super) struct Composite {
    weights: Vec<Sloped<f64>>,
    /// The sign of the extreme, unless it is a basket.
    extreme: Option<f64>,
    pub is_signed: bool,
    per_size: Sloped<f64>,
    log_size: Sloped<f64>,
    greatest_vol: f64,
}

/// How some assets move on one path.
pub(super) trait Motions<T> {
    fn assets(&self) -> usize;
    fn log_spot(&self, asset: usize) -> T;
    fn variance(&self, asset: usize) -> T;
    /// The factor of an independent motion, up to the asset's own, in its ln S.
    fn loading(&self, asset: usize, motion: usize) -> T;
}

impl Composite {
    pub fn new(
        underlying: &Underlying,
        weights: Vec<Sloped<f64>>,
        size: Sloped<f64>,
        greatest_vol: f64,
    ) -> Self {
        Self {
            weights,
            extreme: if let Underlying::Extreme(sign) = *underlying { Some(sign) } else { None },
            is_signed: underlying.is_signed(),
            per_size: size.recip(),
            log_size: size.ln(),
            greatest_vol,
        }
    }

    /// The tally of no asset.
    #[inline(always)]
    pub fn empty<T: Real>(&self, like: T) -> T {
        like.constant(if self.extreme.is_some() { f64::MIN } else { 0.0 })
    }

    /// The tally with one more.
    #[inline(always)]
    pub fn add<V: Vector, T: PathNumber<V>>(&self, tally: T, asset: usize, log_spot: T) -> T {
        match self.extreme {
            Some(sign) => tally.larger(log_spot.times(sign)),
            None => log_spot.exp().mul_add(T::broadcast(tally.base(), &self.weights[asset]), tally),
        }
    }

    /// From the tally of all: what a walk keeps as `log_spot`, and the underlying's logarithm unless it is signed.
    #[inline(always)]
    pub fn finish<V: Vector, T: PathNumber<V>>(&self, tally: T) -> (T, T) {
        if self.is_signed {
            return (tally * T::broadcast(tally.base(), &self.per_size), tally);
        }
        let log_level = match self.extreme {
            Some(sign) => tally.times(sign),
            // Every asset may have fallen to zero.
            None => tally.larger(tally.constant(1e-300)).ln(),
        };
        (log_level - T::broadcast(tally.base(), &self.log_size), log_level)
    }

    /// The variance of the underlying's logarithm `log_level`, where the assets now are. An extreme's is that of
    /// the assets within about a step of the lead, so that it does not jump.
    #[inline(always)]
    pub fn variance<V: Vector, T: PathNumber<V>>(
        &self,
        root_length: f64,
        log_level: T,
        motions: &impl Motions<T>,
    ) -> T {
        let (like, none) = (log_level.base(), log_level.constant(0.0));
        let sharpness = self
            .extreme
            .map_or(1.0, |sign| 2.0 * sign / (self.greatest_vol * root_length).max(1e-9));
        let (mut exposures, mut shares, mut variance) =
            (vec![none; self.weights.len()], none, none);
        for asset in 0..motions.assets() {
            let share = (motions.log_spot(asset) - log_level).times(sharpness).exp();
            if let Some(weight) = self.weights.get(asset) {
                let share = share * T::broadcast(like, weight);
                for (motion, exposure) in exposures[..=asset].iter_mut().enumerate() {
                    *exposure = share.mul_add(motions.loading(asset, motion), *exposure);
                }
            } else {
                (shares, variance) =
                    (shares + share, share.mul_add(motions.variance(asset), variance));
            }
        }
        for &exposure in &exposures {
            variance = exposure.mul_add(exposure, variance);
        }
        if self.extreme.is_some() { variance * shares.recip() } else { variance }
    }
}
