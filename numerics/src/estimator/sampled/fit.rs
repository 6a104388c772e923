//! The part of the regression that does not depend on the point: weights, and the controls' basis.

use super::Sampled;
use super::panel::Panel;
use crate::arithmetic::{Level, Matrix, add_scaled, dot};
use crate::estimator::basis::{Basis, Limits};
use crate::estimator::controls::ControlSet;
use crate::estimator::totals::Totals;
use crate::pricer::Column;
use crate::sampler::{REPLICATES, replicate_sizes};

/// Gram matrices are only good to about the square root of the machine's precision.
const LIMITS: Limits = Limits { collinear: 1e-11, leverage: 0.5, own_leverage: 0.5 };

/// Ranks are uniform and so have no outliers, but where one thin stratum holds most of the
/// variance, one of its samples often has half the leverage.
const RANK_LIMITS: Limits = Limits { leverage: 0.85, own_leverage: 0.85, ..LIMITS };

/// Where smoothing has integrated out what the order follows, strata no longer give outlying paths a small weight. One such path
/// would soon reach a half, and bar every later direction. Its residual is that of a fit to the others, so it may be fitted closely.
const OUTLIER_LIMITS: Limits = Limits { leverage: 1.0, own_leverage: 0.9, ..LIMITS };

/// The share of the leverage that is left to a sample which directions may take.
const MOST_ROOM: f64 = 0.998;

/// The effective number of samples that a control's spike needs.
const MIN_SPIKE_SAMPLES: f64 = 10.0;

/// A control that varies by less than this share of its size has few digits left to vary in.
const CONSTANT: f64 = 1e-10;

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
    /// With rank controls, for each of those: its scaled residual's factor in its stratum's mean.
    pub unbiasing: Vec<f64>,
    /// Stratum by control: the first panel's mean.
    centres: Matrix,
}

impl Fit {
    pub fn new(design: &Sampled, panel: &Panel, mut controls: Matrix) -> Self {
        let (level, paths) = (design.source.level(), design.paths());
        let strata = weigh(design, panel);
        blank_unseen_spikes(&design.controls.anchored, &strata, panel, &mut controls);
        blank_constants(&mut controls);
        let centres = stratum_means(&strata, panel, &controls);
        centre_and_scale(&strata, panel, &centres, &mut controls);

        let [anchored, _, ranks] = design.split_totals();
        let totals = || anchored.iter().chain(ranks);
        let means: Vec<f64> = totals().map(|totals| totals.mean(paths)).collect();
        let mut offsets = centres.clone();
        let mut imbalance = Matrix::zeros(1, means.len());
        let mut counts = Matrix::zeros(strata.len(), REPLICATES);
        for (h, stratum) in design.strata.iter().enumerate() {
            add_scaled(&mut offsets[h], -1.0, &means);
            add_scaled(&mut imbalance[0], strata[h].share, &offsets[h]);
            counts[h].copy_from_slice(&stratum.by_replicate.map(|count| count as f64));
        }
        let excess = excess(totals(), &means, paths);

        let limits = match ranks {
            [] if design.controls.anchored.columns.iter().any(Column::outgrows_the_order) => {
                OUTLIER_LIMITS
            }
            [] => LIMITS,
            _ => RANK_LIMITS,
        };
        // Its stratum's mean has the rest of a sample's leverage.
        let room = |&h: &usize| limits.leverage.min(MOST_ROOM * (1.0 - 1.0 / strata[h].fitted));
        let most: Vec<f64> = panel.strata.iter().map(room).collect();
        let basis = Basis::within(&controls, &imbalance, limits, &most, level);
        let [offsets, excess, imbalance] =
            [offsets, excess, imbalance].map(|matrix| matrix.times(&basis.transform, level));
        let influences = (panel.strata.iter().enumerate())
            .map(|(i, &h)| strata[h].fitted_influence(&basis.directions[i], &imbalance[0]))
            .collect();
        let unbiasing = (panel.strata.iter().enumerate().filter(|_| !ranks.is_empty()))
            .map(|(i, &h)| strata[h].unbiasing(&basis.directions[i], &offsets[h]))
            .collect();
        let samples = design.sample.len() as u64;
        Self {
            level,
            paths,
            samples,
            strata,
            counts,
            basis,
            offsets,
            excess,
            influences,
            unbiasing,
            centres,
        }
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
        let weight =
            (self.share - self.fitted * self.scale * dot(directions, imbalance)) / self.samples;
        let kept = 1.0 - 1.0 / self.fitted;
        self.influence(weight, kept.sqrt() / (kept - dot(directions, directions)))
    }

    /// A slope fitted on a stratum's few samples biases its mean wherever the payoff bends, and a
    /// convex payoff bends the same way in every stratum. This factor turns the mean into that of
    /// samples each corrected by the slope of the others alone, which has no bias.
    fn unbiasing(&self, directions: &[f64], offsets: &[f64]) -> f64 {
        let leverage = dot(directions, directions);
        let pull = leverage / self.scale + dot(directions, offsets);
        pull / (self.samples * (1.0 - 1.0 / self.fitted - leverage))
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

/// Replicate by control: its sum, less what `means` would make it.
pub(super) fn excess<'a>(
    totals: impl Iterator<Item = &'a Totals>,
    means: &[f64],
    paths: u64,
) -> Matrix {
    let mut excess = Matrix::zeros(REPLICATES, means.len());
    for (control, totals) in totals.enumerate() {
        for (replicate, size) in replicate_sizes(paths).into_iter().enumerate() {
            excess[replicate][control] =
                totals.by_replicate[replicate] - size as f64 * means[control];
        }
    }
    excess
}

/// Zeroes the controls that hold the spike of a kink near which too few samples end, so that they get
/// no part in a basis, and gives their places. On the sample such a theta is smooth and can pass for
/// a price, but its exact mean holds spikes that would bias any output regressed on it.
pub(super) fn blank_unseen_spikes(
    set: &ControlSet,
    strata: &[Weights],
    panel: &Panel,
    controls: &mut Matrix,
) -> Vec<usize> {
    let is_unseen = |(gamma, _): &&(usize, Vec<usize>)| {
        let (mut squares, mut fourths) = (0.0, 0.0);
        for (i, &h) in panel.strata.iter().enumerate() {
            let term = strata[h].scale * controls[i][*gamma];
            squares += term * term;
            fourths += (term * term) * (term * term);
        }
        squares * squares <= MIN_SPIKE_SAMPLES * fourths
    };
    let blind: Vec<usize> =
        set.spikes.iter().filter(is_unseen).flat_map(|(_, spiky)| spiky.clone()).collect();
    for i in 0..controls.rows() {
        blind.iter().for_each(|&control| controls[i][control] = 0.0);
    }
    blind
}

/// Zeroes the controls that differ from path to path by rounding alone, as a payment does that smoothing has
/// turned into a formula. Their means are off by more than they vary, which would spoil every direction
/// that is made orthogonal to them.
fn blank_constants(controls: &mut Matrix) {
    let rows = 0..controls.rows();
    for control in 0..controls.columns() {
        let first = controls[0][control];
        if rows.clone().all(|i| (controls[i][control] - first).abs() <= CONSTANT * first.abs()) {
            rows.clone().for_each(|i| controls[i][control] = 0.0);
        }
    }
}

fn weigh(design: &Sampled, panel: &Panel) -> Vec<Weights> {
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
            unsampled: if design.is_fresh { 1.0 } else { 1.0 - samples / size },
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
