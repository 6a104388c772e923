//! A pathwise Greek jumps from zero where the option starts to pay. Strata and controls can leave so
//! thin a sliver of paths on the wrong side that a sample has none of them, and then its residuals
//! show no error at all.

use super::fit::Weights;
use super::panel::Panel;
use crate::arithmetic::Matrix;

/// The greatest weight of one sample, among the strata in which a column's values leave zero.
pub(super) fn weight_at_the_edge(
    strata: &[Weights],
    panel: &Panel,
    values: &Matrix,
    column: usize,
) -> Option<f64> {
    let mut paying = vec![0.0; strata.len()];
    for (i, &h) in panel.strata.iter().enumerate() {
        paying[h] += f64::from(values[i][column] != 0.0);
    }
    let is_pure = |h: usize| paying[h] == 0.0 || paying[h] == strata[h].fitted;
    let weight = |h: usize| strata[h].share / strata[h].samples * strata[h].unsampled.sqrt();
    // The jump is within a stratum that has both kinds of sample, or between two that differ.
    let within = (0..strata.len()).filter(|&h| !is_pure(h)).map(weight);
    let differ =
        |&h: &usize| is_pure(h - 1) && is_pure(h) && (paying[h - 1] == 0.0) != (paying[h] == 0.0);
    let between = (1..strata.len()).filter(differ).map(|h| weight(h - 1).max(weight(h)));
    within.chain(between).reduce(f64::max)
}
