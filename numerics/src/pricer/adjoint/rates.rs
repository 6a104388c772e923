//! The slopes by the zero rates. A rate moves the drifts, the discounts and the fitted vols.

use std::ops::Range;

use super::knots::vols;
use crate::arithmetic::{Adjoints, Kernel, Matrix, Pack, Vector};
use crate::market::Piecewise;
use crate::model::{Accrual, RATE};
use crate::pricer::point::Point;
use crate::terms::Variable;

/// The slopes by a rate of the fit's unknowns, and of the interest over some spans.
pub(super) fn response(point: &Point, by: Variable, spans: &[Range<f64>]) -> Option<[Vec<f64>; 2]> {
    let mut interest = point.slopes_of_the_fit(by, |moved| {
        let rate = Piecewise::new(&moved.inputs.model, &RATE);
        let unknowns = vols(&moved.surface(0)?).into_iter().map(libm::log);
        Some(spans.iter().map(|years| rate.total(years.clone())).chain(unknowns).collect())
    })?;
    Some([interest.split_off(spans.len()), interest])
}

/// Adds a tile's slopes by each span's interest to its row.
pub(super) struct Accruing<'a> {
    pub accruals: &'a [Accrual],
    pub adjoints: &'a Adjoints,
    pub sums: &'a mut Matrix,
}

impl Kernel for Accruing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for Accrual { steps, part, node, slope } in self.accruals {
            let term = zero.read(&self.adjoints.of(*node).0) * zero.read(&slope.0);
            for step in steps.clone() {
                let sum = &mut self.sums[step][part * Pack::<V>::WIDTH..];
                (zero.read(sum) + term).write(sum);
            }
        }
    }
}
