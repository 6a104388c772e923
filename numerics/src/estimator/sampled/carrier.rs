//! Carries the steps' correction from a few sites to every point.
//!
//! The bias is linear in the function of the path whose mean is taken, and changes smoothly with the model's
//! parameters. So two rows' biases are taken to covary as the mean product of their values on the sample, times a
//! factor that fades with the distance between their walks. Kriging then gives each row as a blend of the sites'
//! rows, and says how much of it the blend leaves out.

use super::fit::Fit;
use super::panel::Panel;
use crate::arithmetic::Matrix;
use crate::estimator::basis::orthonormalise;
use crate::estimator::steps::{Correction, Differences};
use crate::estimator::unseen::Unseen;
use crate::greeks::{Output, Request};
use crate::pricer::{Column, Point, Pricer};
use crate::sampler::REPLICATES;
use crate::terms::Variable;

/// The factor fades over this many of a parameter's [scales](Point::scales_of_the_walk).
const REACH: f64 = 5.0;

/// A site's row adds nothing once others explain all but this share of it.
const COLLINEAR: f64 = 1e-6;

pub(super) struct Carrier<'a> {
    differences: &'a Differences<'a>,
    scales: Vec<(Variable, f64)>,
    sites: Vec<Position>,
    /// Sample by row of the sites: its value, times the sample's weight.
    weighted: Matrix,
    /// From those rows to independent directions.
    transform: Matrix,
    /// For each rung, replicate by direction: the sum over its paths.
    rungs: Vec<Matrix>,
    /// For each output: the squared bias to expect of what the directions leave out, as a multiple of its mean square.
    /// It is what the finest of them show.
    leftovers: Vec<f64>,
}

/// Where one output at one point stands, as far as the steps' bias goes.
struct Position {
    coordinates: Vec<f64>,
    /// A derivative by one of these holds that of the bias too, and so is like no other output.
    moved: Vec<Variable>,
}

impl Position {
    fn new(scales: &[(Variable, f64)], point: &Point, output: Output) -> Self {
        let is_of_the_walk = |by: &Variable| {
            [Variable::Clock, Variable::VOL].contains(by)
                || scales.iter().any(|(variable, _)| variable == by)
        };
        Self {
            coordinates: scales
                .iter()
                .map(|&(variable, scale)| point.value_of(variable) / (REACH * scale))
                .collect(),
            moved: output.derivative().variables().filter(is_of_the_walk).collect(),
        }
    }

    fn likeness(&self, other: &Self) -> f64 {
        let squares =
            self.coordinates.iter().zip(&other.coordinates).map(|(a, b)| (a - b) * (a - b));
        if self.moved == other.moved { libm::exp(-0.5 * squares.sum::<f64>()) } else { 0.0 }
    }
}

/// One output at one point, as a blend of the sites'.
#[derive(Clone, Default)]
pub(super) struct Blend {
    /// For each rung, each replicate's sum.
    sums: Vec<[f64; REPLICATES]>,
    /// The mean square of what it leaves out.
    lacking: f64,
}

fn column_of(rungs: &[Matrix], column: usize) -> Vec<[f64; REPLICATES]> {
    rungs.iter().map(|sums| std::array::from_fn(|replicate| sums[replicate][column])).collect()
}

/// Site's row by column of `values`.
fn covariances(
    sites: &[Position],
    weighted: &Matrix,
    columns: &[Position],
    values: &Matrix,
    fit: &Fit,
) -> Matrix {
    let mut products = weighted.transposed_times(values, fit.level);
    for (row, site) in sites.iter().enumerate() {
        products[row]
            .iter_mut()
            .zip(columns)
            .for_each(|(product, column)| *product *= site.likeness(column));
    }
    products
}

fn weights<'a>(panel: &'a Panel, fit: &'a Fit) -> impl Iterator<Item = (usize, f64)> {
    panel.strata.iter().map(|&h| fit.strata[h].share / fit.strata[h].fitted).enumerate()
}

impl<'a> Carrier<'a> {
    pub fn new(
        differences: &'a Differences<'a>,
        request: &Request,
        panel: &Panel,
        fit: &Fit,
    ) -> Self {
        let scales = differences.sites[0].scales_of_the_walk();
        let of_row =
            |(site, output)| (request.column(site, output), Position::new(&scales, site, output));
        let (columns, sites): (Vec<Column>, Vec<Position>) =
            request.rows(differences.sites).map(of_row).unzip();
        let values = panel.evaluate(&Pricer::of(columns.iter(), fit.level), 0);
        let mut weighted = values.clone();
        weights(panel, fit)
            .for_each(|(i, weight)| weighted[i].iter_mut().for_each(|value| *value *= weight));
        let transform =
            orthonormalise(covariances(&sites, &weighted, &sites, &values, fit), COLLINEAR);
        let rungs: Vec<Matrix> =
            differences.sums().map(|sums| sums.times(&transform, fit.level)).collect();

        let square = |direction: usize| {
            let Correction { value, noise, .. } =
                differences.of_blend(&column_of(&rungs, direction));
            value * value - noise
        };
        // Directions come coarsest first, and each is of one kind of output.
        let leftover = |kind: &Position| {
            let is_of_its_kind = |&direction: &usize| {
                (0..sites.len())
                    .any(|row| sites[row].moved == kind.moved && transform[row][direction] != 0.0)
            };
            let own: Vec<usize> = (0..transform.columns()).filter(is_of_its_kind).collect();
            let finest = &own[own.len() / 2..];
            (finest.iter().copied().map(square).sum::<f64>() / finest.len().max(1) as f64).max(0.0)
        };
        let leftovers = sites[..request.outputs.len()].iter().map(leftover).collect();
        Self { differences, scales, sites, weighted, transform, rungs, leftovers }
    }

    /// For each column of the first panel's values, given its point and output.
    pub fn blends<'p>(
        &self,
        rows: impl Iterator<Item = (&'p Point, Output)>,
        values: &Matrix,
        panel: &Panel,
        fit: &Fit,
    ) -> Vec<Blend> {
        let columns: Vec<Position> =
            rows.map(|(point, output)| Position::new(&self.scales, point, output)).collect();
        let slopes = self.transform.transposed_times(
            &covariances(&self.sites, &self.weighted, &columns, values, fit),
            fit.level,
        );
        let rungs: Vec<Matrix> =
            self.rungs.iter().map(|sums| sums.times(&slopes, fit.level)).collect();
        let mut squares = vec![0.0; values.columns()];
        for (i, weight) in weights(panel, fit) {
            squares
                .iter_mut()
                .zip(&values[i])
                .for_each(|(square, value)| *square += weight * value * value);
        }
        let blend = |(column, square): (usize, f64)| {
            let explained: f64 =
                (0..slopes.rows()).map(|row| slopes[row][column] * slopes[row][column]).sum();
            Blend { sums: column_of(&rungs, column), lacking: (square - explained).max(0.0) }
        };
        squares.into_iter().enumerate().map(blend).collect()
    }

    /// From the blends of one point's outputs.
    pub fn corrections(&self, blends: &[Blend], unseen: &[Unseen]) -> Vec<Correction> {
        let found = self.differences.of_blends(blends.iter().map(|blend| &blend.sums[..]), unseen);
        let widened = |((found, blend), leftover): ((Correction, &Blend), &f64)| Correction {
            variance: found.variance + leftover * blend.lacking,
            ..found
        };
        found.into_iter().zip(blends).zip(&self.leftovers).map(widened).collect()
    }
}
