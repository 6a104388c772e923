//! Controls with known true means. How far the database misses those shows how far it misses an
//! output's.

use super::Sampled;
use super::across::Across;
use super::fit::{Fit, blank_unseen_spikes, excess};
use super::panel::Panel;
use crate::arithmetic::Matrix;
use crate::pricer::Pricer;

pub(super) struct Known {
    across: Across,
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
        let mean = |control: usize| (!blind.contains(&control)).then(|| true_means[control]);
        let across = Across::new(fit, panel, controls, mean);
        let excess = excess(design.split_totals()[1].iter(), true_means, fit.paths);
        Some(Self { excess: excess.times(&across.transform, fit.level), across })
    }

    /// Replicate by column: the error of the replicate's sum, as far as these controls foretell it.
    pub fn foretell(&self, values: &Matrix, fit: &Fit) -> Matrix {
        self.excess.times(&self.across.slopes(values, fit), fit.level)
    }
}
