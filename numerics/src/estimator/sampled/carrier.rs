//! Carries the steps' correction from a few sites to every point.
//!
//! On the sample, an output is nearly a blend of the sites' outputs. So its rungs are nearly the same blend of
//! theirs. What the blend leaves out has a bias too, which is taken to be as large for its deviation as in the
//! finest directions that the sites span.

use super::across::Across;
use super::fit::Fit;
use super::panel::Panel;
use crate::arithmetic::Matrix;
use crate::estimator::steps::{Correction, Differences};
use crate::greeks::Request;
use crate::pricer::{Column, Pricer};
use crate::sampler::REPLICATES;

pub(super) struct Carrier<'a> {
    differences: &'a Differences<'a>,
    across: Across,
    /// For each rung, replicate by direction: the sum over its paths.
    rungs: Vec<Matrix>,
    /// The squared bias to expect of what the directions leave out, as a multiple of its variance.
    leftover: f64,
}

/// One output at one point, as a blend of the sites'.
#[derive(Clone, Default)]
pub(super) struct Blend {
    /// For each rung, each replicate's sum.
    sums: Vec<[f64; REPLICATES]>,
    /// The variance of the correction that it lacks.
    lacking: f64,
}

fn column_of(rungs: &[Matrix], column: usize) -> Vec<[f64; REPLICATES]> {
    rungs.iter().map(|sums| std::array::from_fn(|replicate| sums[replicate][column])).collect()
}

impl<'a> Carrier<'a> {
    pub fn new(differences: &'a Differences<'a>, request: &Request, panel: &Panel, fit: &Fit) -> Self {
        let rows = request.rows(differences.sites);
        let columns: Vec<Column> = rows.map(|(site, output)| request.column(site, output)).collect();
        let values = panel.evaluate(&Pricer::of(columns.iter(), fit.level), 0);
        let across = Across::new(fit, panel, values, |_| None);
        let rungs: Vec<Matrix> = differences.sums().map(|sums| sums.times(&across.transform, fit.level)).collect();

        let directions = across.transform.columns();
        let square = |direction: usize| {
            let Correction { value, noise, .. } = differences.of_blend(&column_of(&rungs, direction));
            value * value - noise
        };
        let finest = directions / 2..directions;
        let leftover = (finest.clone().map(square).sum::<f64>() / finest.len().max(1) as f64).max(0.0);
        Self { differences, across, rungs, leftover }
    }

    /// For each column of the first panel's values.
    pub fn blends(&self, values: &Matrix, panel: &Panel, fit: &Fit) -> Vec<Blend> {
        let slopes = self.across.slopes(values, fit);
        let rungs: Vec<Matrix> = self.rungs.iter().map(|sums| sums.times(&slopes, fit.level)).collect();
        let [mut means, mut squares] = [0; 2].map(|_| vec![0.0; values.columns()]);
        for (i, &h) in panel.strata.iter().enumerate() {
            let weight = fit.strata[h].share / fit.strata[h].fitted;
            let gaps = values[i].iter().zip(&values[0]).map(|(value, origin)| value - origin);
            for ((mean, square), gap) in means.iter_mut().zip(&mut squares).zip(gaps) {
                (*mean, *square) = (*mean + weight * gap, *square + weight * gap * gap);
            }
        }
        let blend = |column: usize| {
            let variance = (squares[column] - means[column] * means[column]) / panel.strata.len() as f64;
            let explained: f64 = (0..slopes.rows()).map(|row| slopes[row][column] * slopes[row][column]).sum();
            Blend { sums: column_of(&rungs, column), lacking: self.leftover * (variance - explained).max(0.0) }
        };
        (0..values.columns()).map(blend).collect()
    }

    /// From the blends of one point's outputs.
    pub fn corrections(&self, blends: &[Blend]) -> Vec<Correction> {
        let found = self.differences.of_blends(blends.iter().map(|blend| &blend.sums[..]));
        let widened = |(found, blend): (Correction, &Blend)| Correction { variance: found.variance + blend.lacking, ..found };
        found.into_iter().zip(blends).map(widened).collect()
    }
}
