//! A stratified sample, regressed on controls.
//!
//! The sample is taken in panels of bounded size. The first panel fits the regression; a larger
//! sample's further panels only add residuals, so memory does not grow with it.

mod carrier;
mod fit;
mod jumps;
mod known;
mod panel;
mod regression;

use rayon::prelude::*;

use super::conclusion::{Estimate, conclude};
use super::controls::Controls;
use super::evidence::Evidence;
use super::steps::Differences;
use super::strata::Stratum;
use super::totals::Totals;
use super::unseen::Unseen;
use crate::arithmetic::Matrix;
use crate::greeks::{OuterPaths, Output, Request};
use crate::pricer::{Column, Point, Pricer, Reading, batches, fit_policies};
use crate::sampler::{PathId, PathSource, Sampler};
use carrier::{Blend, Carrier};
use fit::Fit;
use known::Known;
use panel::Panel;
use regression::Regression;

/// The columns regressed at once: enough to repay reading the controls, few enough to stay small.
const BATCH_COLUMNS: usize = 96;

/// All that a sweep's points share.
pub struct Sampled<'a> {
    /// What is wanted at each point.
    pub request: &'a Request,
    /// The database's sampler.
    pub sampler: Sampler,
    /// The strata, in the database's order.
    pub strata: &'a [Stratum],
    /// The sample's paths.
    pub source: &'a PathSource,
    /// The sample, stratum by stratum, and in random order within each.
    pub sample: &'a [PathId],
    /// Whether those paths are from outside the database.
    pub is_fresh: bool,
    /// Whether the estimator counts on paths keeping their order at θ₀.
    pub uses_order: bool,
    /// The sample's ranks, where they are controls.
    pub ranks: Option<&'a [u64]>,
    /// The other controls.
    pub controls: &'a Controls,
    /// Sums over the whole database: of the `controls`, and then of the rank controls.
    pub totals: &'a [Totals],
}

/// A sample whose controls are ready for any point.
pub struct Fitted<'a> {
    design: Sampled<'a>,
    anchored: Pricer,
    first: Panel<'a>,
    fit: Fit,
    known: Option<Known>,
}

impl<'a> Sampled<'a> {
    /// Does the work that does not depend on the point.
    pub fn fit(self) -> Fitted<'a> {
        fit_policies(&self.controls.anchored.columns, self.source.level());
        let anchored = Pricer::of(self.controls.anchored.columns.iter(), self.source.level());
        let first = Panel::first(&self);
        let fit = Fit::new(&self, &first, self.regressors(&first, &anchored));
        let known = Known::new(&self, &first, &fit);
        Fitted { design: self, anchored, first, fit, known }
    }

    fn paths(&self) -> u64 {
        self.strata.iter().map(Stratum::paths).sum()
    }

    /// The totals of the anchored controls, of those with known means, and of the ranks.
    fn split_totals(&self) -> [&'a [Totals]; 3] {
        let (anchored, rest) = self.totals.split_at(self.controls.anchored.columns.len());
        let (known, ranks) = rest.split_at(self.controls.known.columns.len());
        [anchored, known, ranks]
    }

    /// A row for each of a panel's samples: the anchored controls, and then the ranks.
    fn regressors(&self, panel: &Panel, anchored: &Pricer) -> Matrix {
        let Some(ranks) = self.ranks else { return panel.evaluate(anchored, 0) };
        let mut matrix = panel.evaluate(anchored, self.split_totals()[2].len());
        let mut starts = vec![0];
        self.strata
            .iter()
            .for_each(|stratum| starts.push(starts[starts.len() - 1] + stratum.paths()));
        for (i, (&h, &place)) in panel.strata.iter().zip(&panel.places).enumerate() {
            let offset = (ranks[place] - starts[h]) as f64;
            let (control, factor) = self.strata[h].rank_control.unwrap_or_default();
            let centred = super::strata::centred(offset, starts[h + 1] - starts[h]);
            matrix[i][anchored.columns() + control] = factor * centred;
        }
        matrix
    }
}

impl Fitted<'_> {
    /// Estimates each point and, faster, each output. The steps' correction is carried to the points, unless
    /// they are the sites of `differences`.
    pub fn estimate(&self, points: &[Point], differences: Option<&Differences>) -> Vec<Estimate> {
        self.estimate_for(self.design.request, points, differences)
    }

    /// The same with a policy's value in place of its dual bound, which takes long and which no sample improves.
    pub fn rehearse(&self, points: &[Point], differences: Option<&Differences>) -> Vec<Estimate> {
        let outer_paths = OuterPaths { multiple: 0, error: None };
        self.estimate_for(
            &Request { outer_paths, ..self.design.request.clone() },
            points,
            differences,
        )
    }

    fn estimate_for(
        &self,
        request: &Request,
        points: &[Point],
        differences: Option<&Differences>,
    ) -> Vec<Estimate> {
        let Sampled { source, uses_order, .. } = self.design;
        let outputs = request.evaluated();
        // Crude sampling takes the plain payoff, so a smoothed price's variance ratio needs that too.
        let smoothed =
            outputs.iter().position(|&output| request.smooths_price && output == Output::Price);
        let width = request.width() + usize::from(smoothed.is_some());
        let mut columns = Vec::with_capacity(points.len() * width);
        for point in points {
            let column = |&output| (request.column(point, output), Some(output));
            columns.extend(outputs.iter().map(column));
            columns.extend(request.bias_columns(point).map(|column| (column, None)));
            columns.extend(smoothed.map(|_| (Column::reading(point, Reading::Payoff), None)));
        }
        let (columns, meanings): (Vec<Column>, Vec<Option<Output>>) = columns.into_iter().unzip();
        let carried = differences.filter(|differences| differences.sites != points);
        let carrier =
            carried.map(|differences| Carrier::new(differences, request, &self.first, &self.fit));
        let (evidence, blends) = self.regress(
            &columns,
            &meanings,
            (BATCH_COLUMNS / width).max(1) * width,
            carrier.as_ref(),
        );
        let conclude_at = |(number, (point, evidence)): (usize, (&Point, &[Evidence]))| {
            let correct = |unseen: &[Unseen]| match &carrier {
                Some(carrier) => {
                    carrier.corrections(&blends[number * width..][..unseen.len()], unseen)
                }
                None => differences.map_or(Vec::new(), |of| of.at_site(number, unseen)),
            };
            let mut estimates = conclude(point, request, source, evidence, correct, uses_order);
            if let Some(price) = smoothed {
                estimates[price].path_variance = evidence[width - 1].path_variance;
            }
            estimates
        };
        points
            .par_iter()
            .zip(evidence.par_chunks(width))
            .enumerate()
            .flat_map_iter(conclude_at)
            .collect()
    }

    /// `outputs` says which each column is, unless it only serves one.
    fn regress(
        &self,
        columns: &[Column],
        outputs: &[Option<Output>],
        batch: usize,
        carrier: Option<&Carrier>,
    ) -> (Vec<Evidence>, Vec<Blend>) {
        let Self { design, anchored, first, fit, known } = self;
        let batches = batches(columns, batch, fit.level);
        let start = |(places, pricer): &(Vec<usize>, Pricer)| {
            let rows = || places.iter().map(|&place| (&columns[place].point, outputs[place]));
            let jumping: Vec<bool> = rows()
                .map(|(point, output)| {
                    output.is_some_and(|output| design.request.is_rough(point, output))
                })
                .collect();
            let values = first.evaluate(pricer, 0);
            let rows = rows().map(|(point, output)| (point, output.unwrap_or(Output::Price)));
            let blends =
                carrier.map_or(Vec::new(), |carrier| carrier.blends(rows, &values, first, fit));
            (Regression::new(fit, known.as_ref(), first, values, &jumping), blends)
        };
        let (mut regressions, of_batches): (Vec<Regression>, Vec<Vec<Blend>>) =
            batches.par_iter().map(start).unzip();
        let mut blends = vec![Blend::default(); columns.len()];
        for ((places, _), found) in batches.iter().zip(of_batches) {
            places.iter().zip(found).for_each(|(&place, blend)| blends[place] = blend);
        }
        for panel in Panel::later(design) {
            let directions = fit.directions_of(&panel, design.regressors(&panel, anchored));
            regressions.par_iter_mut().zip(&batches).for_each(|(regression, (_, pricer))| {
                regression.extend(fit, &panel, &directions, panel.evaluate(pricer, 0));
            });
        }

        let mut found = Vec::with_capacity(columns.len());
        for ((places, _), regression) in batches.iter().zip(regressions) {
            let exact = |place: &usize| self.exact_totals(&columns[*place]);
            found.extend(places.iter().zip(regression.evidence(
                fit,
                design,
                places.iter().map(exact),
            )));
        }
        found.sort_by_key(|(place, _)| **place);
        (found.into_iter().map(|(_, evidence)| evidence).collect(), blends)
    }

    /// A column that is itself a control has been summed over the whole database.
    fn exact_totals(&self, column: &Column) -> Option<&Totals> {
        let controls = &self.design.controls.anchored.columns;
        controls
            .iter()
            .position(|control| control == column)
            .map(|place| &self.design.totals[place])
    }
}
