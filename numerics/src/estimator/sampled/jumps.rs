//! A pathwise Greek jumps from zero where the option starts to pay. Strata and controls can leave so
//! thin a sliver of paths on the wrong side that a sample has none of them, and then its residuals
//! show no error at all.

use super::fit::Weights;
use super::panel::Panel;
use crate::arithmetic::Matrix;

/// How far the estimate of a column would move if one sample more had jumped.
pub(super) fn one_jump(strata: &[Weights], panel: &Panel, values: &Matrix, column: usize) -> f64 {
    // For each stratum: its samples that are not zero, and the sum of their sizes.
    let mut paying = vec![(0.0, 0.0); strata.len()];
    for (i, &h) in panel.strata.iter().enumerate() {
        let size = values[i][column].abs();
        paying[h] = (paying[h].0 + f64::from(u8::from(size > 0.0)), paying[h].1 + size);
    }
    let is_pure = |h: usize| paying[h].0 == 0.0 || paying[h].0 == strata[h].fitted;
    // The jump is within a stratum that has both kinds of sample, or between two that differ.
    let between = |(h, next): (usize, usize)| {
        let differ = is_pure(h) && is_pure(next) && (paying[h].0 == 0.0) != (paying[next].0 == 0.0);
        (!is_pure(h) && h == next || differ).then(|| {
            let weight =
                |h: usize| strata[h].share / strata[h].samples * strata[h].unsampled.sqrt();
            let size = (paying[h].1 + paying[next].1) / (paying[h].0 + paying[next].0);
            size * weight(h).max(weight(next))
        })
    };
    let pairs = (0..strata.len()).map(|h| (h, h)).chain((1..strata.len()).map(|h| (h - 1, h)));
    pairs.filter_map(between).fold(0.0, f64::max)
}
