//! Importance sampling: every draw's mean is shifted, and each path weighted by its likelihood ratio.

use super::layout::{Driver, Noise};
use crate::arithmetic::{Pack, Real, Row, Vector, add_scaled};

/// Each draw's mean.
pub(crate) struct Shift(pub(super) Vec<f64>);

impl Shift {
    pub fn along(basis: &[Drift], coordinates: &[f64], draws: usize) -> Self {
        let mut means = vec![0.0; draws];
        for (drift, coordinate) in basis.iter().zip(coordinates) {
            add_scaled(&mut means[drift.first_row..], *coordinate, &drift.means);
        }
        Self(means)
    }

    /// Shifts the draws, and writes the paths' weights in the last two rows: without the first draw's
    /// factor, and with it.
    #[inline(always)]
    pub fn apply<V: Vector>(&self, zero: Pack<V>, rows: &mut [Row]) {
        let Some((rows, [partial, whole])) = rows.split_last_chunk_mut() else { return };
        for part in 0..Pack::<V>::PER_ROW {
            let (mut exponent, mut before) = (zero, zero);
            for (row, &mean) in rows.iter_mut().zip(&self.0).rev() {
                let draw = zero.load(row, part);
                before = exponent;
                exponent = (draw + zero.splat(0.5 * mean)).fused(zero.splat(-mean), exponent);
                (draw + zero.splat(mean)).store(row, part);
            }
            before.exp().store(partial, part);
            exponent.exp().store(whole, part);
        }
    }
}

/// A unit vector of one driver's draws.
pub(crate) struct Drift {
    pub first_row: usize,
    pub means: Vec<f64>,
    /// Whether it is the constant drift of a spot's own motion.
    pub is_plain: bool,
}

/// For each Brownian motion, a constant drift and one that falls evenly in time.
pub(crate) fn drifts(drivers: &[Driver]) -> Vec<Drift> {
    let (mut basis, mut first_row) = (Vec::new(), 0);
    for Driver { noise, times } in drivers {
        let horizon = times.last().copied().unwrap_or_default();
        for is_constant in [true, false] {
            let mean = |(start, end): (&f64, &f64)| {
                (end - start).sqrt() * if is_constant { 1.0 } else { 1.0 - (start + end) / horizon }
            };
            let means: Vec<f64> = std::iter::once(&0.0).chain(times).zip(times).map(mean).collect();
            let length = means.iter().map(|mean| mean * mean).sum::<f64>().sqrt();
            if *noise != Noise::Spare && length > 1e-6 * horizon.sqrt() {
                let means = means.into_iter().map(|mean| mean / length).collect();
                basis.push(Drift {
                    first_row,
                    means,
                    is_plain: is_constant && *noise == Noise::Spot,
                });
            }
        }
        first_row += times.len();
    }
    basis
}
