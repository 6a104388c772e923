//! The walk of several geometric Brownian motions.

use super::composite::{Composite, Motions};
use super::correlation::{common_shift, dot};
use crate::arithmetic::{PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, Timeline};
use crate::model::interest::Interest;
use crate::model::walk::{Draws, State, Walk};
use crate::terms::Directions;

/// The model's parameters, with their slopes.
pub(super) struct AssetMarket<'a> {
    /// For each asset, the factors of the independent motions in its ln S.
    pub loadings: Vec<Vec<Sloped<f64>>>,
    pub dividends: Vec<Sloped<f64>>,
    pub rate: &'a Interest,
    pub composite: Composite,
    /// Whether some noise moves all assets alike.
    pub has_common_noise: bool,
}

pub(super) struct Assets {
    /// For each asset: the factors of the motions up to its own, and its variance in a year.
    loadings: Vec<Vec<Sloped<f64>>>,
    variances: Vec<Sloped<f64>>,
    composite: Composite,
    is_watched: bool,
    /// The unit vector of draws that moves all assets alike, and how far in a year. Both may be zero.
    common: Vec<Sloped<f64>>,
    common_vol: Sloped<f64>,
    legs: Vec<Leg>,
}

struct Leg {
    length: Sloped<f64>,
    root_length: Sloped<f64>,
    interest: Sloped<f64>,
    /// Each asset's drift in a year.
    growths: Vec<Sloped<f64>>,
}

impl Assets {
    pub fn new(market: AssetMarket, timeline: &Timeline, directions: &Directions) -> Self {
        let AssetMarket { loadings, dividends, rate, composite, has_common_noise } = market;
        let variances: Vec<_> = loadings.iter().map(|row| dot(row, row)).collect();
        let shift = common_shift(&loadings).filter(|_| has_common_noise).unwrap_or_default();
        let common_vol =
            if shift.is_empty() { Sloped::fixed(0.0) } else { dot(&shift, &shift).sqrt().recip() };
        let leg = |&Interval { ref times, length, .. }: &Interval| {
            let rate = rate.over(times, directions);
            let growth =
                |(&dividend, variance): (_, &Sloped<f64>)| rate - dividend - variance.times(0.5);
            let growths = dividends.iter().zip(&variances).map(growth).collect();
            Leg { length, root_length: root(length), interest: rate * length, growths }
        };
        Self {
            legs: timeline.exact_intervals(directions).iter().map(leg).collect(),
            loadings,
            variances,
            composite,
            is_watched: timeline.is_continuous,
            common: shift.into_iter().map(|x| x * common_vol).collect(),
            common_vol,
        }
    }
}

/// One pack of a tile, with its variances in a year.
struct Lanes<'a, V> {
    walk: &'a Assets,
    state: &'a State,
    draws: Draws<'a, V>,
}

impl<V: Vector, T: PathNumber<V>> Motions<T> for Lanes<'_, V> {
    #[inline(always)]
    fn assets(&self) -> usize {
        self.state.assets.len()
    }

    #[inline(always)]
    fn log_spot(&self, asset: usize) -> T {
        T::fetch(self.draws.zero, &self.state.assets[asset], self.draws.part)
    }

    #[inline(always)]
    fn variance(&self, asset: usize) -> T {
        T::broadcast(self.draws.zero, &self.walk.variances[asset])
    }

    #[inline(always)]
    fn loading(&self, asset: usize, motion: usize) -> T {
        T::broadcast(self.draws.zero, &self.walk.loadings[asset][motion])
    }
}

impl Walk for Assets {
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        interval: usize,
        draws: Draws<V>,
        state: &mut State,
    ) {
        let (Draws { zero, rows, part }, leg) = (draws, &self.legs[interval]);
        let (length, root_length) =
            (T::broadcast(zero, &leg.length), T::broadcast(zero, &leg.root_length));
        let none = length.constant(0.0);
        let mut tally = self.composite.empty(none);
        for (i, asset) in state.assets.iter_mut().enumerate() {
            let mut noise = none;
            for (k, loading) in self.loadings[i].iter().enumerate() {
                let draw = zero.load(&rows[k * self.legs.len() + interval], part);
                noise = T::broadcast(zero, loading).scale_add(draw, noise);
            }
            let drifted =
                length.mul_add(T::broadcast(zero, &leg.growths[i]), T::fetch(zero, asset, part));
            let log_spot = noise.mul_add(root_length, drifted);
            log_spot.keep(asset, part);
            tally = self.composite.add(tally, i, log_spot);
        }
        let (kept, log_level) = self.composite.finish(tally);
        kept.keep(&mut state.log_spot, part);
        if self.is_watched && !self.composite.is_signed {
            let lanes = Lanes { walk: self, state, draws };
            (self.composite.variance(leg.root_length.value, log_level, &lanes) * length)
                .keep(&mut state.variance, part);
        }
        let interest = T::broadcast(zero, &leg.interest);
        (T::fetch(zero, &state.log_discount, part) - interest).keep(&mut state.log_discount, part);

        let mut draw = none;
        for (k, share) in self.common.iter().enumerate() {
            draw = T::broadcast(zero, share)
                .scale_add(zero.load(&rows[k * self.legs.len() + interval], part), draw);
        }
        draw.keep(&mut state.draw, part);
        (root_length * T::broadcast(zero, &self.common_vol)).keep(&mut state.deviation, part);
    }
}
