//! The `structured` estimator: a stratified sample, regressed on the outputs at the anchors.
//!
//! The sample is taken in panels of bounded size. The first panel fits the regression; a larger
//! sample's further panels only add residuals, so memory does not grow with it.

mod fit;
mod panel;
mod regression;

use rayon::prelude::*;

use super::conclusion::{conclude, evaluated};
use super::{Estimate, Stratum, Totals, full};
use crate::pricer::batches;
use crate::{Output, PathId, PathSource, Point, Pricer};
use fit::Fit;
use panel::Panel;
use regression::Regression;

/// The columns regressed at once: enough to repay reading the controls, few enough to stay small.
const BATCH_COLUMNS: usize = 96;

/// All that a sweep's points share.
pub struct Structured<'a> {
    /// The database's paths.
    pub source: &'a PathSource,
    /// The strata, in the database's order.
    pub strata: &'a [Stratum],
    /// The sample, stratum by stratum, and in random order within each.
    pub sample: &'a [PathId],
    /// The points whose outputs are the controls.
    pub anchors: &'a [Point],
    /// The outputs, of the anchors and of the points alike.
    pub outputs: &'a [Output],
    /// The controls' sums over the whole database.
    pub controls: &'a [Totals],
}

impl Structured<'_> {
    /// Estimates each point and, faster, each output.
    pub fn estimate(&self, points: &[Point]) -> Vec<Estimate> {
        let anchor_of = |point: &Point| self.anchors.iter().position(|anchor| anchor == point);
        let others: Vec<Point> =
            points.iter().filter(|point| anchor_of(point).is_none()).cloned().collect();
        let mut sampled = self.regress(&others).into_iter();
        let (sampler, paths) = (self.source.sampler(), self.paths());
        let of_point = |point: &Point| match anchor_of(point) {
            // An anchor's mean over the database is known, so it has no sampling error.
            Some(anchor) => {
                let totals = &self.controls[anchor * evaluated(self.outputs).len()..];
                full(sampler, paths, std::slice::from_ref(point), self.outputs, totals)
            }
            None => sampled.next().unwrap_or_default(),
        };
        points.iter().flat_map(of_point).collect()
    }

    fn paths(&self) -> u64 {
        self.strata.iter().map(Stratum::paths).sum()
    }

    fn regress(&self, points: &[Point]) -> Vec<Vec<Estimate>> {
        if points.is_empty() {
            return Vec::new();
        }
        let (level, columns) = (self.source.level(), &evaluated(self.outputs));
        let anchors = Pricer::new(self.anchors, columns, level);
        let batches = batches(points, columns, BATCH_COLUMNS, level);
        let (first, rest) = Panel::split(self.source, self.strata, self.sample);

        let fit = Fit::new(self, &first, first.evaluate(&anchors));
        let mut regressions: Vec<Regression> = batches
            .par_iter()
            .map(|(_, pricer)| Regression::new(&fit, &first, first.evaluate(pricer)))
            .collect();
        drop(first);
        for panel in rest {
            let directions = fit.directions_of(&panel, panel.evaluate(&anchors));
            regressions.par_iter_mut().zip(&batches).for_each(|(regression, (_, pricer))| {
                regression.extend(&fit, &panel, &directions, panel.evaluate(pricer));
            });
        }

        let mut estimates = vec![Vec::new(); points.len()];
        for ((places, _), regression) in batches.iter().zip(regressions) {
            let evidence = regression.evidence(&fit, self.source.sampler());
            for (&place, evidence) in places.iter().zip(evidence.chunks(columns.len())) {
                estimates[place] = conclude(&points[place], self.outputs, evidence);
            }
        }
        estimates
    }
}
