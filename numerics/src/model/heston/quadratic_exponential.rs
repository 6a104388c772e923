//! The quadratic-exponential step with its martingale correction (Andersen, 2008).
//!
//! The paper's coefficients divide by the vol of vol ξ. Here a step is written in N = (v′ − m) / ξ, the
//! variance's own noise about its mean m, which tends to a normal as ξ falls to zero. The integral of
//! the variance is its exact mean plus a multiple of N, and what N leaves of the correlated noise joins
//! the spot's own. So at ξ = 0 a step of any length is Black-Scholes's.

use super::parameters::Parameters;
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::Interval;
use crate::model::factor::{Factor, Transition, phi};
use crate::model::walk::Draws;

/// The ratio ψ of the next variance's variance to m², above which its law is taken as exponential.
const SWITCH: f64 = 1.5;

/// Stands in for zero in a divisor or a logarithm.
const TINY: f64 = 1e-30;

/// A constant and the factor of a variance.
type Line = [Sloped<f64>; 2];

pub(super) struct QuadraticExponential {
    /// m, and the variance of N, from a step's first variance.
    mean: Line,
    spread: Line,
    vol_of_vol: Sloped<f64>,
    per_vol_of_vol: Sloped<f64>,
    /// N's factor in ln S.
    loading: Sloped<f64>,
    /// The variance's integral, from the sum of the steps' first and last variances.
    integral: Line,
    /// The variance of the correlated noise that N leaves, from the sum of their first.
    leftover: Line,
    independent_share: Sloped<f64>,
    interest: Sloped<f64>,
    drift: Sloped<f64>,
}

impl QuadraticExponential {
    pub fn new(of: Parameters, &Interval { length, step, steps, .. }: &Interval) -> Self {
        let (one, y) = (Sloped::fixed(1.0), of.reversion * step);
        let (decay, kept) = (y.times(-1.0).exp(), step * phi(1, y));
        // The integral takes `weight` of each end. By the equation, ∫ √v dW is then `factor` · N.
        let (weight, factor) = (kept * (one + decay).recip(), (one + decay).recip().times(2.0));
        let spread = [(of.mean * of.reversion * kept * kept).times(0.5), decay * kept];
        let shared = of.correlation * of.correlation;
        let leftover = |mean: Sloped<f64>, spread| shared * (mean - factor * factor * spread);
        Self {
            mean: [of.mean * of.reversion * kept, decay],
            spread,
            vol_of_vol: of.vol_of_vol,
            per_vol_of_vol: of.vol_of_vol.larger(Sloped::fixed(TINY)).recip(),
            loading: of.correlation * factor - (shared * weight * of.vol_of_vol).times(0.5),
            integral: [of.mean * (length - weight.times(2.0 * steps as f64)), weight],
            leftover: [
                leftover(of.mean * (step - kept), spread[0]).times(steps as f64),
                leftover(kept, spread[1]),
            ],
            independent_share: one - shared,
            interest: of.rate * length,
            drift: (of.rate - of.dividend) * length,
        }
    }
}

#[inline(always)]
fn along<V: Vector, T: PathNumber<V>>([constant, factor]: &Line, variance: T) -> T {
    let like = variance.base();
    variance.mul_add(T::broadcast(like, factor), T::broadcast(like, constant))
}

impl Factor for QuadraticExponential {
    /// The correction to ln S is ln E[e^(loading · N)]. Each step's is a term plus half the logarithm of
    /// a factor, so one logarithm serves the interval.
    #[inline(always)]
    fn cross<V: Vector, T: PathNumber<V>>(
        &self,
        state: &mut T,
        draws: Draws<V>,
        _: Pack<V>,
    ) -> Transition<T> {
        let Draws { zero, rows, part } = draws;
        let (vol_of_vol, loading) =
            (T::broadcast(zero, &self.vol_of_vol), T::broadcast(zero, &self.loading));
        let (floor, one, switch) = (state.constant(0.0), state.constant(1.0), zero.splat(SWITCH));
        let (first, [mut starts, mut exponent], mut factors) = (*state, [floor; 2], one);
        for row in rows {
            let draw = zero.load(row, part);
            let (mean, spread) = (along(&self.mean, *state), along(&self.spread, *state));
            let per_mean = mean.larger(one.times(TINY)).recip();
            let reach = vol_of_vol * spread * per_mean;
            let psi = vol_of_vol * reach * per_mean;

            // N = √`squared` · Z + `bend` · (Z² − 1).
            let q = (one - psi.smaller(one.times(SWITCH)).times(0.5)).sqrt();
            let share = (one + q).recip();
            let (squared, bend) = ((q * share * spread).times(2.0), (reach * share).times(0.5));
            let mut noise =
                root(squared).scale_add(draw, bend.scale(draw.fused(draw, zero.splat(-1.0))));
            let mut pole = (loading * bend).times(2.0);

            // v′ is zero, or exponential with the mean m (ψ + 1) / 2.
            let (is_mixed, mut gain) = (switch.any_less(psi.base()), floor);
            if is_mixed {
                let (half, start) =
                    ((psi + one).times(0.5), mean * T::broadcast(zero, &self.per_vol_of_vol));
                let tail = (zero - draw).normal().0.max(zero.splat(TINY));
                let multiple = floor.larger(floor - half.scale(tail).ln());
                gain = loading * start;
                noise = T::if_less(switch, psi.base(), start * (half * multiple - one), noise);
                pole = T::if_less(switch, psi.base(), gain * half, pole);
            }
            let mut factor = (one - pole).larger(one.times(0.05)).recip();
            let mut term = (loading * loading * squared * factor - pole).times(0.5);
            if is_mixed {
                let moment = gain.mul_add(factor, one);
                term = T::if_less(switch, psi.base(), floor - gain, term);
                factor = T::if_less(switch, psi.base(), moment * moment, factor);
            }
            starts = starts + *state;
            *state = floor.larger(vol_of_vol.mul_add(noise, mean));
            (exponent, factors) = (loading.mul_add(noise, exponent - term), factors * factor);
        }
        let variance = along(&self.integral, starts + starts + (*state - first));
        let independent =
            floor.larger(variance.mul_add(
                T::broadcast(zero, &self.independent_share),
                along(&self.leftover, starts),
            ));
        let correction = (independent + factors.ln()).times(0.5);
        Transition {
            mean: T::broadcast(zero, &self.drift) + exponent - correction,
            deviation: root(independent),
            variance,
            interest: T::broadcast(zero, &self.interest),
        }
    }
}
