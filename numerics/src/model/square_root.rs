//! The quadratic-exponential step (Andersen, 2008) of dv = κ(θ − v) dt + ξ√v dW, which is Heston's variance and
//! the rate of Cox, Ingersoll and Ross. It has the exact mean and variance, also where v reaches zero.
//!
//! The paper's coefficients divide by ξ. Here a step is written in N = (v′ − m) / ξ, the noise about the mean m,
//! which tends to a normal as ξ falls to zero. The integral of v is its exact mean plus a multiple of N.

use super::factor::phi;
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::Interval;

/// The ratio ψ of the next value's variance to m², above which its law is taken as exponential.
pub(super) const SWITCH: f64 = 1.5;

/// Stands in for zero in a divisor or a logarithm.
const TINY: f64 = 1e-30;

/// A constant and the factor of a value of v.
pub(super) type Line = [Sloped<f64>; 2];

#[inline(always)]
pub(super) fn along<V: Vector, T: PathNumber<V>>([constant, factor]: &Line, value: T) -> T {
    let like = value.base();
    value.mul_add(T::broadcast(like, factor), T::broadcast(like, constant))
}

/// The coefficients of one interval's steps.
pub(crate) struct SquareRoot {
    /// m, and the variance of N, from a step's first value.
    pub mean: Line,
    pub spread: Line,
    /// The integral of v, from the sum of the steps' first and last values.
    pub integral: Line,
    /// The integral of e^(−κt) over a step.
    pub kept: Sloped<f64>,
    vol: Sloped<f64>,
    per_vol: Sloped<f64>,
}

/// One step, and the law that it was drawn from.
pub(super) struct Drawn<T> {
    pub next: T,
    pub noise: T,
    pub psi: T,
    /// Up to the switch, N = √`squared` · Z + `bend` · (Z² − 1).
    pub squared: T,
    pub bend: T,
    /// Whether any lane is past it. There v′ is zero, or exponential with the mean ξ · `start` · `half`.
    pub is_mixed: bool,
    pub start: T,
    pub half: T,
}

impl SquareRoot {
    /// From θ, κ and ξ.
    pub fn new(
        [mean, reversion, vol]: [Sloped<f64>; 3],
        &Interval { length, step, steps, .. }: &Interval,
    ) -> Self {
        let y = reversion * step;
        let (decay, kept) = (y.times(-1.0).exp(), step * phi(1, y));
        let weight = kept * (Sloped::fixed(1.0) + decay).recip();
        Self {
            mean: [mean * reversion * kept, decay],
            spread: [(mean * reversion * kept * kept).times(0.5), decay * kept],
            integral: [mean * (length - weight.times(2.0 * steps as f64)), weight],
            kept,
            vol,
            per_vol: vol.larger(Sloped::fixed(TINY)).recip(),
        }
    }

    #[inline(always)]
    pub(super) fn step<V: Vector, T: PathNumber<V>>(&self, from: T, draw: Pack<V>) -> Drawn<T> {
        let (zero, floor, one) = (draw.splat(0.0), from.constant(0.0), from.constant(1.0));
        let (vol, switch) = (T::broadcast(zero, &self.vol), zero.splat(SWITCH));
        let (mean, spread) = (along(&self.mean, from), along(&self.spread, from));
        let per_mean = mean.larger(one.times(TINY)).recip();
        let reach = vol * spread * per_mean;
        let psi = vol * reach * per_mean;

        let q = (one - psi.smaller(one.times(SWITCH)).times(0.5)).sqrt();
        let share = (one + q).recip();
        let (squared, bend) = ((q * share * spread).times(2.0), (reach * share).times(0.5));
        let mut noise =
            root(squared).scale_add(draw, bend.scale(draw.fused(draw, zero.splat(-1.0))));

        let (is_mixed, mut start, mut half) = (switch.any_less(psi.base()), floor, floor);
        if is_mixed {
            (half, start) = ((psi + one).times(0.5), mean * T::broadcast(zero, &self.per_vol));
            let tail = (zero - draw).normal().0.max(zero.splat(TINY));
            let multiple = floor.larger(floor - half.scale(tail).ln());
            noise = T::if_less(switch, psi.base(), start * (half * multiple - one), noise);
        }
        let next = floor.larger(vol.mul_add(noise, mean));
        Drawn { next, noise, psi, squared, bend, is_mixed, start, half }
    }
}
