//! The part of the regression that does not depend on the point: weights, and the controls' basis.

use super::Structured;
use super::panel::Panel;
use crate::estimator::basis::Basis;
use crate::estimator::conclusion::evaluated;
use crate::estimator::matrix::{Matrix, add_scaled};
use crate::estimator::replicate_sizes;
use crate::product::Curvature;
use crate::{Level, Output, REPLICATES};

/// The effective number of samples that a control's spike needs.
const MIN_SPIKE_SAMPLES: f64 = 10.0;

/// A stratum's numbers.
pub(super) struct Weights {
    /// pₕ: its share of the database.
    pub share: f64,
    /// nₕ: its samples.
    pub samples: f64,
    /// Those of them in the first panel.
    pub fitted: f64,
    /// 1 − nₕ / Nₕ: sampling is without replacement.
    pub unsampled: f64,
    /// What its rows are multiplied by, so that least squares minimises the estimate's variance.
    pub scale: f64,
}

/// What a scaled residual counts for.
#[derive(Clone, Copy)]
pub(super) struct Influence {
    /// Its factor in the sampling error.
    pub on_sampling: f64,
    /// Its square's factor in the variance of one path within strata.
    pub on_within: f64,
}

pub(super) struct Fit {
    pub level: Level,
    pub paths: u64,
    pub samples: u64,
    pub strata: Vec<Weights>,
    /// Stratum by replicate: the number of paths.
    pub counts: Matrix,
    pub basis: Basis,
    /// Stratum by direction: the first panel's mean, less the exact mean.
    pub offsets: Matrix,
    /// Replicate by direction: the exact sum, less the replicate's share of the total.
    pub excess: Matrix,
    /// For each sample of the first panel.
    pub influences: Vec<Influence>,
    /// Stratum by control: the first panel's mean.
    centres: Matrix,
}

impl Fit {
    pub fn new(design: &Structured, panel: &Panel, mut controls: Matrix) -> Self {
        let (level, paths) = (design.source.level(), design.paths());
        let strata = weigh(design, panel);
        let centres = stratum_means(&strata, panel, &controls);
        let blind = blind_controls(design, &strata, panel, &controls);
        centre_and_scale(&strata, panel, &centres, &mut controls);
        // A control with no variance gets no part in the basis.
        (0..controls.rows())
            .for_each(|i| blind.iter().for_each(|&control| controls[i][control] = 0.0));

        let means: Vec<f64> = design.controls.iter().map(|totals| totals.mean(paths)).collect();
        let mut offsets = centres.clone();
        let mut imbalance = Matrix::zeros(1, means.len());
        let mut counts = Matrix::zeros(strata.len(), REPLICATES);
        for (h, stratum) in design.strata.iter().enumerate() {
            add_scaled(&mut offsets[h], -1.0, &means);
            add_scaled(&mut imbalance[0], strata[h].share, &offsets[h]);
            counts[h].copy_from_slice(&stratum.by_replicate.map(|count| count as f64));
        }
        let mut excess = Matrix::zeros(REPLICATES, means.len());
        for (replicate, size) in replicate_sizes(paths).into_iter().enumerate() {
            for (control, totals) in design.controls.iter().enumerate() {
                excess[replicate][control] =
                    totals.by_replicate[replicate] - size as f64 * means[control];
            }
        }

        let basis = Basis::new(&controls, &imbalance, level);
        let [offsets, excess, imbalance] =
            [offsets, excess, imbalance].map(|matrix| matrix.times(&basis.transform, level));
        let influences = (panel.strata.iter().enumerate())
            .map(|(i, &h)| strata[h].fitted_influence(&basis.directions[i], &imbalance[0]))
            .collect();
        let samples = design.sample.len() as u64;
        Self { level, paths, samples, strata, counts, basis, offsets, excess, influences, centres }
    }

    /// A later panel's controls in the basis.
    pub fn directions_of(&self, panel: &Panel, mut controls: Matrix) -> Matrix {
        centre_and_scale(&self.strata, panel, &self.centres, &mut controls);
        controls.times(&self.basis.transform, self.level)
    }
}

impl Weights {
    /// The estimate is linear in the samples' values, and a sample's weight moves from pₕ / nₕ as
    /// the regression corrects the controls' imbalance. Its residual is too small by the stratum's
    /// mean and by its own leverage (the HC3 correction of MacKinnon and White, 1985).
    fn fitted_influence(&self, directions: &[f64], imbalance: &[f64]) -> Influence {
        let dot = |other: &[f64]| directions.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        let weight = (self.share - self.fitted * self.scale * dot(imbalance)) / self.samples;
        let kept = 1.0 - 1.0 / self.fitted;
        self.influence(weight, kept.sqrt() / (kept - dot(directions)))
    }

    /// A residual outside the fit is too large, by the noise in the stratum's fitted mean.
    pub fn later_influence(&self) -> Influence {
        self.influence(self.share / self.samples, (self.fitted / (self.fitted + 1.0)).sqrt())
    }

    fn influence(&self, weight: f64, correction: f64) -> Influence {
        let unscale = correction / self.scale;
        Influence {
            on_sampling: weight * unscale * self.unsampled.sqrt(),
            on_within: self.share / self.samples * unscale * unscale,
        }
    }
}

/// The gammas and thetas of anchors near whose kink too few samples end. On the sample such a theta
/// is smooth and can pass for a price, but its exact mean holds spikes that would bias any output
/// regressed on it.
fn blind_controls(
    design: &Structured,
    strata: &[Weights],
    panel: &Panel,
    controls: &Matrix,
) -> Vec<usize> {
    let outputs = evaluated(design.outputs);
    let [gamma, theta] = [Output::Gamma, Output::Theta]
        .map(|wanted| outputs.iter().position(|&output| output == wanted));
    let Some(gamma) = gamma else { return Vec::new() };
    let is_blind = |&anchor: &usize| {
        let (mut squares, mut fourths) = (0.0, 0.0);
        for (i, &h) in panel.strata.iter().enumerate() {
            let term = strata[h].scale * controls[i][anchor * outputs.len() + gamma];
            squares += term * term;
            fourths += (term * term) * (term * term);
        }
        design.anchors[anchor].curvature() != Curvature::Linear
            && squares * squares <= MIN_SPIKE_SAMPLES * fourths
    };
    let spiky = |anchor: usize| {
        [Some(gamma), theta].into_iter().flatten().map({
            let first = anchor * outputs.len();
            move |place| first + place
        })
    };
    (0..design.anchors.len()).filter(is_blind).flat_map(spiky).collect()
}

fn weigh(design: &Structured, panel: &Panel) -> Vec<Weights> {
    let paths = design.paths() as f64;
    let members = panel.strata.chunk_by(|a, b| a == b);
    let weights = design.strata.iter().zip(members).map(|(stratum, members)| {
        let (size, samples, fitted) =
            (stratum.paths() as f64, stratum.samples as f64, members.len() as f64);
        let share = size / paths;
        Weights {
            share,
            samples,
            fitted,
            unsampled: 1.0 - samples / size,
            scale: share / (fitted * (fitted - 1.0)).sqrt(),
        }
    });
    weights.collect()
}

/// Each column's mean in each stratum of the first panel. Summing about a stratum's first row makes
/// a constant column centre to exactly zero, not to rounding noise that would pass for a control.
pub(super) fn stratum_means(strata: &[Weights], panel: &Panel, values: &Matrix) -> Matrix {
    let mut means = Matrix::zeros(strata.len(), values.columns());
    let mut first = 0;
    for (h, members) in panel.strata.chunk_by(|a, b| a == b).enumerate() {
        for i in first..first + members.len() {
            let gaps = values[i].iter().zip(&values[first]).map(|(value, origin)| value - origin);
            means[h].iter_mut().zip(gaps).for_each(|(sum, gap)| *sum += gap);
        }
        means[h]
            .iter_mut()
            .zip(&values[first])
            .for_each(|(sum, origin)| *sum = origin + *sum / strata[h].fitted);
        first += members.len();
    }
    means
}

pub(super) fn centre_and_scale(
    strata: &[Weights],
    panel: &Panel,
    centres: &Matrix,
    values: &mut Matrix,
) {
    for (i, &h) in panel.strata.iter().enumerate() {
        let scale = strata[h].scale;
        values[i]
            .iter_mut()
            .zip(&centres[h])
            .for_each(|(value, centre)| *value = (*value - centre) * scale);
    }
}
