//! Straight lines through the space of draws, on which to look at paths that chance would seldom bring.

use rand::RngExt;

use super::layout::Driver;
use super::stream::Reserved;
use super::tilt::{Shift, drifts};

/// The number of lines.
pub(crate) const LINES: usize = 4;

/// A unit vector for each line. The first drives all spots up evenly, and the others are blends of all the
/// [`drifts`], by fixed chance.
pub(super) fn directions(drivers: &[Driver], draws: usize) -> Vec<Vec<f64>> {
    let (basis, mut generator) = (drifts(drivers), Reserved::Lines.generator(0));
    let direction = |line: usize| {
        let blend = basis.iter().map(|drift| match line {
            0 => f64::from(drift.is_plain),
            _ => generator.random_range(-1.0..1.0),
        });
        let Shift(means) = Shift::along(&basis, &blend.collect::<Vec<_>>(), draws);
        let length = means.iter().map(|mean| mean * mean).sum::<f64>().sqrt();
        means.iter().map(|mean| mean / length.max(f64::MIN_POSITIVE)).collect()
    };
    (0..LINES).map(direction).collect()
}
