//! Regresses a batch of outputs on the controls, and gathers what their errors need.

use super::Sampled;
use super::fit::{Fit, Influence, centre_and_scale, stratum_means};
use super::jumps::weight_at_the_edge;
use super::known::Known;
use super::panel::Panel;
use crate::arithmetic::{Matrix, add_scaled};
use crate::estimator::evidence::{Evidence, Sampling};
use crate::estimator::interval::{ErrorPart, Replicates};
use crate::estimator::position::unit;
use crate::estimator::totals::Totals;
use crate::sampler::REPLICATES;

/// Every matrix and list has a column for each point and output of the batch.
pub(super) struct Regression {
    /// For each stratum, the first panel's mean.
    centres: Matrix,
    /// For each direction, β.
    slopes: Matrix,
    /// For each stratum, αₕ: the mean of Y − β·(X − μ).
    intercepts: Matrix,
    /// Sums over the samples' terms in the sampling error, to the powers 2, 3 and 4.
    powers: [Vec<f64>; 3],
    /// For each group of the sample, the sum of its terms. Samples take turns at the groups.
    groups: Matrix,
    /// The variance of one path within strata: of its residual, and of its value.
    residual_variance: Vec<f64>,
    value_variance: Vec<f64>,
    /// Sums over the first panel's contributions to the mean, to the powers 2 and 4.
    contributions: [Vec<f64>; 2],
    /// As [`Sampling::weight_at_the_edge`].
    edges: Vec<Option<f64>>,
    /// For each replicate, what controls with known means say of the error of its sum.
    foretold: Option<Matrix>,
}

impl Regression {
    /// `jumping` says which columns may jump from path to path.
    pub fn new(
        fit: &Fit,
        known: Option<&Known>,
        panel: &Panel,
        mut values: Matrix,
        jumping: &[bool],
    ) -> Self {
        let foretold = known.map(|known| known.foretell(&values, fit));
        let edge = |(column, jumps): (usize, &bool)| {
            jumps.then(|| weight_at_the_edge(&fit.strata, panel, &values, column))?
        };
        let edges = jumping.iter().enumerate().map(edge).collect();
        let zeros = || vec![0.0; values.columns()];
        let (powers, residual_variance) = ([zeros(), zeros(), zeros()], zeros());
        let (mut value_variance, [mut squares, mut fourths]) = (zeros(), [zeros(), zeros()]);
        let centres = stratum_means(&fit.strata, panel, &values);
        for (i, &h) in panel.strata.iter().enumerate() {
            let (share, fitted) = (fit.strata[h].share, fit.strata[h].fitted);
            let (weight, unbiased) = (share / fitted, share / (fitted - 1.0));
            let sums = value_variance.iter_mut().zip(&mut squares).zip(&mut fourths);
            for (((variance, squares), fourths), (value, centre)) in
                sums.zip(values[i].iter().zip(&centres[h]))
            {
                let square = (weight * value) * (weight * value);
                *variance += unbiased * (value - centre) * (value - centre);
                *squares += square;
                *fourths += square * square;
            }
        }

        centre_and_scale(&fit.strata, panel, &centres, &mut values);
        let slopes = fit.basis.directions.transposed_times(&values, fit.level);
        let mut intercepts = centres.clone();
        intercepts.add_product(-1.0, &fit.offsets, &slopes, fit.level);
        let contributions = [squares, fourths];
        let mut regression = Self {
            centres,
            slopes,
            intercepts,
            powers,
            groups: Matrix::zeros(REPLICATES, values.columns()),
            residual_variance,
            value_variance,
            contributions,
            edges,
            foretold,
        };
        values.add_product(-1.0, &fit.basis.directions, &regression.slopes, fit.level);
        for (i, &influence) in fit.influences.iter().enumerate() {
            regression.add_residuals(i, &values[i], influence);
        }
        for (i, (&factor, &h)) in fit.unbiasing.iter().zip(&panel.strata).enumerate() {
            add_scaled(&mut regression.intercepts[h], factor, &values[i]);
        }
        regression
    }

    /// Adds a panel that had no part in the fit.
    pub fn extend(&mut self, fit: &Fit, panel: &Panel, directions: &Matrix, mut values: Matrix) {
        centre_and_scale(&fit.strata, panel, &self.centres, &mut values);
        values.add_product(-1.0, directions, &self.slopes, fit.level);
        for (i, &h) in panel.strata.iter().enumerate() {
            let stratum = &fit.strata[h];
            add_scaled(
                &mut self.intercepts[h],
                1.0 / (stratum.scale * stratum.samples),
                &values[i],
            );
            self.add_residuals(i, &values[i], stratum.later_influence());
        }
    }

    fn add_residuals(&mut self, sample: usize, residuals: &[f64], influence: Influence) {
        add_scaled(&mut self.groups[sample % REPLICATES], influence.on_sampling, residuals);
        let [squares, cubes, fourths] = &mut self.powers;
        let sums = squares.iter_mut().zip(cubes).zip(fourths).zip(&mut self.residual_variance);
        for ((((squares, cubes), fourths), within), residual) in sums.zip(residuals) {
            let term = influence.on_sampling * residual;
            let square = term * term;
            *squares += square;
            *cubes += square * term;
            *fourths += square * square;
            *within += influence.on_within * residual * residual;
        }
    }

    /// `exact` has, for each column, its totals over the database if they are known.
    pub fn evidence<'a>(
        &self,
        fit: &Fit,
        design: &Sampled,
        exact: impl Iterator<Item = Option<&'a Totals>>,
    ) -> Vec<Evidence> {
        // What each replicate's own sum would be, as far as strata and controls can tell.
        let mut sums = fit.counts.transposed_times(&self.intercepts, fit.level);
        sums.add_product(1.0, &fit.excess, &self.slopes, fit.level);
        let of_column = |(column, exact): (usize, Option<&Totals>)| {
            let of_replicates =
                |matrix: &Matrix| std::array::from_fn(|replicate| matrix[replicate][column]);
            let foretold = self.foretold.as_ref().map(of_replicates);
            if let Some(totals) = exact {
                return totals.evidence(design.sampler, fit.paths, foretold);
            }
            let strata = || fit.strata.iter().map(|stratum| stratum.share).enumerate();
            let mean: f64 = strata().map(|(h, share)| share * self.intercepts[h][column]).sum();
            let gaps = strata().map(|(h, share)| (share, self.centres[h][column] - mean));
            let path_variance = self.value_variance[column]
                + gaps.map(|(share, gap)| share * gap * gap).sum::<f64>();
            let residual = self.residual_variance[column];
            let (correction, mut database) = Replicates {
                sampler: design.sampler,
                paths: fit.paths,
                sums: of_replicates(&sums),
                foretold,
                // Fresh paths' residuals owe nothing to the database.
                path_variance: if design.is_fresh {
                    path_variance - residual
                } else {
                    path_variance
                },
                unexplained: if design.is_fresh { 0.0 } else { residual },
            }
            .error();
            let [variance, third_moment, fourths] = self.powers.each_ref().map(|sums| sums[column]);
            // What the replicates' sums do not reflect goes as the sample's residuals do.
            let terms: [f64; REPLICATES] = of_replicates(&self.groups);
            add_scaled(&mut database.terms, (residual / fit.paths as f64).sqrt(), &unit(terms));
            // A normal term's fourth moment is three times its squared variance.
            let error = ErrorPart {
                variance,
                welch_term: fourths / 3.0,
                third_moment,
                terms,
                ..ErrorPart::default()
            };
            Evidence {
                mean: mean + correction,
                path_variance,
                contributions: self.contributions.each_ref().map(|sums| sums[column]),
                database,
                paths: fit.paths,
                sampling: Some(Sampling {
                    error,
                    samples: fit.samples,
                    weight_at_the_edge: self.edges[column],
                }),
            }
        };
        exact.enumerate().map(of_column).collect()
    }
}
