//! The spot beside [quadratic-exponential steps](crate::model::square_root) of its variance, with the martingale
//! correction (Andersen, 2008).
//!
//! What a step's noise N leaves of the correlated noise joins the spot's own. So with no vol of vol, a step of
//! any length is Black-Scholes's.

use super::parameters::Parameters;
use crate::arithmetic::{Pack, PathNumber, Real, Sloped, Vector, root};
use crate::market::Interval;
use crate::model::factor::{Factor, Transition};
use crate::model::square_root::{Drawn, Line, SWITCH, SquareRoot, along};
use crate::model::walk::Draws;

pub(super) struct QuadraticExponential {
    variance: SquareRoot,
    /// N's factor in ln S.
    loading: Sloped<f64>,
    /// The variance of the correlated noise that N leaves, from the sum of the steps' first variances.
    leftover: Line,
    independent_share: Sloped<f64>,
    interest: Sloped<f64>,
    drift: Sloped<f64>,
}

impl QuadraticExponential {
    pub fn new(
        of: Parameters,
        interval @ &Interval { length, step, steps, .. }: &Interval,
    ) -> Self {
        let variance = SquareRoot::new([of.mean, of.reversion, of.vol_of_vol], interval);
        let SquareRoot { mean: [_, decay], spread, integral: [_, weight], kept, .. } = variance;
        // The integral takes `weight` of each end. By the equation, ∫ √v dW is then `factor` · N.
        let (one, shared) = (Sloped::fixed(1.0), of.correlation * of.correlation);
        let factor = (one + decay).recip().times(2.0);
        let leftover = |mean: Sloped<f64>, spread| shared * (mean - factor * factor * spread);
        Self {
            variance,
            loading: of.correlation * factor - (shared * weight * of.vol_of_vol).times(0.5),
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
        let loading = T::broadcast(zero, &self.loading);
        let (floor, one, switch) = (state.constant(0.0), state.constant(1.0), zero.splat(SWITCH));
        let (first, [mut starts, mut exponent], mut factors) = (*state, [floor; 2], one);
        for row in rows {
            let Drawn { next, noise, psi, squared, bend, is_mixed, start, half } =
                self.variance.step(*state, zero.load(row, part));
            let (mut pole, mut gain) = ((loading * bend).times(2.0), floor);
            if is_mixed {
                gain = loading * start;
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
            *state = next;
            (exponent, factors) = (loading.mul_add(noise, exponent - term), factors * factor);
        }
        let variance = along(&self.variance.integral, starts + starts + (*state - first));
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
