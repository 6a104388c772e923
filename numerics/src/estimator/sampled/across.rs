//! A regression across strata as well as within them, for what a whole path's value shares with some controls.

use super::fit::Fit;
use super::panel::Panel;
use crate::arithmetic::{Matrix, add_scaled};
use crate::estimator::basis::{Basis, Limits};

/// Finer directions fit little more, and their large coefficients cancel only as far out as the sample
/// goes.
const LIMITS: Limits = Limits { collinear: 1e-5, leverage: 0.5 };

/// Uncorrelated combinations of some controls, each with a variance of one in the mean of the first panel.
pub(super) struct Across {
    /// From controls (rows) to directions (columns).
    pub transform: Matrix,
    /// Sample by direction: its product with an output's values gives the regression's slopes.
    projector: Matrix,
}

impl Across {
    /// A direction is dropped if the sample misses its mean by far, among the controls that have one in `means`.
    pub fn new(fit: &Fit, panel: &Panel, mut controls: Matrix, means: impl Fn(usize) -> Option<f64>) -> Self {
        let weight = |h: usize| fit.strata[h].share / fit.strata[h].fitted;
        let scale = |h: usize| (weight(h) / panel.strata.len() as f64).sqrt();

        // Summing about the first row makes a constant column centre to exactly zero.
        let (origin, mut imbalance) = (controls[0].to_vec(), Matrix::zeros(1, controls.columns()));
        for (i, &h) in panel.strata.iter().enumerate() {
            add_scaled(&mut controls[i], -1.0, &origin);
            add_scaled(&mut imbalance[0], weight(h), &controls[i]);
        }
        for (i, &h) in panel.strata.iter().enumerate() {
            add_scaled(&mut controls[i], -1.0, &imbalance[0]);
            controls[i].iter_mut().for_each(|value| *value *= scale(h));
        }
        for (control, (gap, origin)) in imbalance[0].iter_mut().zip(origin).enumerate() {
            *gap = means(control).map_or(0.0, |mean| *gap + origin - mean);
        }

        let Basis { transform, directions: mut projector } = Basis::new(&controls, &imbalance, LIMITS, fit.level);
        for (i, &h) in panel.strata.iter().enumerate() {
            projector[i].iter_mut().for_each(|value| *value *= scale(h));
        }
        Self { transform, projector }
    }

    /// Direction by column.
    pub fn slopes(&self, values: &Matrix, fit: &Fit) -> Matrix {
        self.projector.transposed_times(values, fit.level)
    }
}
