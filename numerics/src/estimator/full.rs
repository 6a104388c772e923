//! The `full` estimator: the mean over every path of the database.

use rayon::prelude::*;

use super::conclusion::{Estimate, conclude};
use super::evidence::Evidence;
use super::steps::Differences;
use super::totals::Totals;
use super::unseen::Unseen;
use crate::greeks::Request;
use crate::pricer::Point;
use crate::sampler::{PathSource, Sampler};

/// All that a sweep's points share.
pub struct Full<'a> {
    /// What is wanted at each point.
    pub request: &'a Request,
    /// The database's sampler.
    pub sampler: Sampler,
    /// The number of its paths.
    pub paths: u64,
    /// Those paths.
    pub source: &'a PathSource,
}

impl Full<'_> {
    /// Estimates each point and, faster, each output, from its [`totals`](super::totals()) over all the
    /// paths. The sites of `differences` are those points.
    pub fn estimate(
        &self,
        points: &[Point],
        totals: &[Totals],
        differences: Option<&Differences>,
    ) -> Vec<Estimate> {
        let Self { request, sampler, paths, source } = *self;
        let conclude_at = |(number, (point, totals)): (usize, (&Point, &[Totals]))| {
            let evidence = |(place, totals): (usize, &Totals)| {
                // A mesh's nodes are not independent, whatever the sampler, but the replicates are.
                let meshes =
                    request.outputs.get(place).and_then(|&output| request.meshes_of(point, output));
                totals.evidence(meshes.map_or(sampler, |_| Sampler::Sobol), paths, None)
            };
            let evidence: Vec<Evidence> = totals.iter().enumerate().map(evidence).collect();
            let correct =
                |unseen: &[Unseen]| differences.map_or(Vec::new(), |of| of.at_site(number, unseen));
            conclude(point, request, source, &evidence, correct, false)
        };
        points
            .par_iter()
            .zip(totals.par_chunks(request.width()))
            .enumerate()
            .flat_map_iter(conclude_at)
            .collect()
    }
}
