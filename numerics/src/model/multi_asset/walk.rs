//! The walk of several assets, and of the underlying that they make.

use super::correlation::{common_shift, dot};
use crate::arithmetic::{PathNumber, Real, Sloped, Vector, root};
use crate::market::{Interval, Timeline, Underlying};
use crate::model::interest::Interest;
use crate::model::walk::{Draws, State, Walk};
use crate::terms::Directions;

/// The model's parameters, with their slopes.
pub(super) struct AssetMarket<'a> {
    /// For each asset, the factors of the independent motions in its ln S.
    pub loadings: Vec<Vec<Sloped<f64>>>,
    pub dividends: Vec<Sloped<f64>>,
    pub rate: &'a Interest,
    pub underlying: &'a Underlying,
    pub weights: Vec<Sloped<f64>>,
    pub size: Sloped<f64>,
    /// Whether some noise moves all assets alike.
    pub has_common_noise: bool,
    pub greatest_vol: f64,
}

pub(super) struct Assets {
    /// For each asset: the factors of the motions up to its own, and its variance in a year.
    loadings: Vec<Vec<Sloped<f64>>>,
    variances: Vec<Sloped<f64>>,
    weights: Vec<Sloped<f64>>,
    /// The sign of the extreme, unless it is a basket.
    extreme: Option<f64>,
    is_signed: bool,
    is_watched: bool,
    per_size: Sloped<f64>,
    log_size: Sloped<f64>,
    /// The unit vector of draws that moves all assets alike, and how far in a year. Both may be zero.
    common: Vec<Sloped<f64>>,
    common_vol: Sloped<f64>,
    greatest_vol: f64,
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
        let AssetMarket { loadings, dividends, rate, underlying, weights, size, .. } = market;
        let variances: Vec<_> = loadings.iter().map(|row| dot(row, row)).collect();
        let shift = common_shift(&loadings).filter(|_| market.has_common_noise).unwrap_or_default();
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
            weights,
            extreme: if let Underlying::Extreme(sign) = *underlying { Some(sign) } else { None },
            is_signed: underlying.is_signed(),
            is_watched: timeline.is_continuous,
            per_size: size.recip(),
            log_size: size.ln(),
            common: shift.into_iter().map(|x| x * common_vol).collect(),
            common_vol,
            greatest_vol: market.greatest_vol,
        }
    }

    /// The variance in a year of the underlying's logarithm `log_level`, where the assets now are. An
    /// extreme's is that of the assets within about a step of the lead, so that it does not jump.
    #[inline(always)]
    fn local_variance<V: Vector, T: PathNumber<V>>(
        &self,
        leg: &Leg,
        log_level: T,
        state: &State,
        part: usize,
    ) -> T {
        let (like, none) = (log_level.base(), log_level.constant(0.0));
        let sharpness = self
            .extreme
            .map_or(1.0, |sign| 2.0 * sign / (self.greatest_vol * leg.root_length.value).max(1e-9));
        let (mut exposures, mut shares, mut variance) =
            (vec![none; self.weights.len()], none, none);
        for (i, asset) in state.assets.iter().enumerate() {
            let share = (T::fetch(like, asset, part) - log_level).times(sharpness).exp();
            if let Some(weight) = self.weights.get(i) {
                let share = share * T::broadcast(like, weight);
                for (exposure, loading) in exposures.iter_mut().zip(&self.loadings[i]) {
                    *exposure = share.mul_add(T::broadcast(like, loading), *exposure);
                }
            } else {
                (shares, variance) = (
                    shares + share,
                    share.mul_add(T::broadcast(like, &self.variances[i]), variance),
                );
            }
        }
        for &exposure in &exposures {
            variance = exposure.mul_add(exposure, variance);
        }
        if self.extreme.is_some() { variance * shares.recip() } else { variance }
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
        let mut level = if self.extreme.is_some() { none.constant(f64::MIN) } else { none };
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
            level = match self.extreme {
                Some(sign) => level.larger(log_spot.times(sign)),
                None => log_spot.exp().mul_add(T::broadcast(zero, &self.weights[i]), level),
            };
        }
        if self.is_signed {
            (level * T::broadcast(zero, &self.per_size)).keep(&mut state.log_spot, part);
        } else {
            let log_level =
                if let Some(sign) = self.extreme { level.times(sign) } else { level.ln() };
            (log_level - T::broadcast(zero, &self.log_size)).keep(&mut state.log_spot, part);
            if self.is_watched {
                (self.local_variance(leg, log_level, state, part) * length)
                    .keep(&mut state.variance, part);
            }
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
