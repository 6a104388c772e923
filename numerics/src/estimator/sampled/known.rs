//! Controls with known true means. How far the database misses those shows how far it misses an
//! output's.

use super::Sampled;
use super::fit::{Fit, blank_unseen_spikes, excess};
use super::panel::Panel;
use crate::arithmetic::{Matrix, add_scaled};
use crate::estimator::basis::{Basis, Limits};
use crate::pricer::Pricer;

/// Finer directions fit little more, and their large coefficients cancel only as far out as the sample
/// goes.
const LIMITS: Limits = Limits { collinear: 1e-5, leverage: 0.5, own_leverage: 0.5 };

pub(super) struct Known {
    /// Sample by direction: its product with an output's values gives the regression's slopes.
    projector: Matrix,
    /// Replicate by direction: the sum over its paths, less what the true mean would make it.
    excess: Matrix,
}

impl Known {
    /// The regression is across strata as well as within, since the database's error is too.
    pub fn new(design: &Sampled, panel: &Panel, fit: &Fit) -> Option<Self> {
        let (set, true_means) = (&design.controls.known, &design.controls.true_means);
        if set.columns.is_empty() {
            return None;
        }
        let mut controls = panel.evaluate(&Pricer::of(set.columns.iter(), fit.level), 0);
        let blind = blank_unseen_spikes(set, &fit.strata, panel, &mut controls);
        let weight = |h: usize| fit.strata[h].share / fit.strata[h].fitted;
        let scale = |h: usize| (weight(h) / panel.strata.len() as f64).sqrt();

        // Summing about the first row makes a constant column centre to exactly zero.
        let (origin, mut imbalance) = (controls[0].to_vec(), Matrix::zeros(1, true_means.len()));
        for (i, &h) in panel.strata.iter().enumerate() {
            add_scaled(&mut controls[i], -1.0, &origin);
            add_scaled(&mut imbalance[0], weight(h), &controls[i]);
        }
        for (i, &h) in panel.strata.iter().enumerate() {
            add_scaled(&mut controls[i], -1.0, &imbalance[0]);
            controls[i].iter_mut().for_each(|value| *value *= scale(h));
        }
        add_scaled(&mut imbalance[0], 1.0, &origin);
        add_scaled(&mut imbalance[0], -1.0, true_means);
        blind.iter().for_each(|&control| imbalance[0][control] = 0.0);

        let Basis { transform, directions: mut projector } =
            Basis::new(&controls, &imbalance, LIMITS, fit.level);
        for (i, &h) in panel.strata.iter().enumerate() {
            projector[i].iter_mut().for_each(|value| *value *= scale(h));
        }
        let excess = excess(design.split_totals()[1].iter(), true_means, fit.paths);
        Some(Self { projector, excess: excess.times(&transform, fit.level) })
    }

    /// Replicate by column: the error of the replicate's sum, as far as these controls foretell it.
    pub fn foretell(&self, values: &Matrix, fit: &Fit) -> Matrix {
        self.excess.times(&self.projector.transposed_times(values, fit.level), fit.level)
    }
}
