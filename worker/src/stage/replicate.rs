//! Runs an estimator on many independent samples of one database, and times its parts.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sdmc_common::Result;
use sdmc_numerics::Point;
use sdmc_numerics::estimator::{Estimate, Full, totals};

use super::pilot::sample_size;
use super::sample::Drawn;
use super::steps::Measured;
use super::{Sweeper, sums};

/// Replications are drawn together up to these sizes.
const HELD_SAMPLES: u64 = 1 << 21;
const HELD_REPLICATIONS: u64 = 256;

/// One sample's estimates.
#[non_exhaustive]
pub struct Replication {
    /// The paths evaluated at each point.
    pub samples: u64,
    /// For each point and, faster, each output.
    pub estimates: Vec<Estimate>,
    /// The time to draw the sample and fit its controls, which a sweep spends once.
    pub preparing: Duration,
    /// The time to estimate all the points after that.
    pub estimating: Duration,
    /// The time that the whole sweep would spend on correcting its steps.
    pub correcting: Duration,
}

impl Sweeper {
    /// Estimates some points on `count` samples, of which the first is the sweep's own. The stages
    /// that the sample needs must have run. `full` draws no sample, and gives one replication.
    /// All share one correction of the time steps.
    pub async fn replicate(&self, points: Arc<[Point]>, count: u32) -> Result<Vec<Replication>> {
        let sites = points.clone();
        let measured =
            self.compute(move |context| Measured::at(context, &sites)).await?.map(Arc::new);
        if self.plan.job.design().is_err() {
            let work =
                move |context: &Sweeper| Ok(every_path(context, &points, measured.as_deref()));
            return Ok(vec![self.compute(work).await?]);
        }
        let (size, totals) = (sample_size(self).await?, sums::control_totals(self).await?);
        let (mut replications, mut drawing) = (Vec::new(), None);
        while replications.len() < count as usize {
            let first = replications.len() as u32;
            // The first is drawn alone, as a sweep's is, to time that.
            let together =
                drawing.map_or(1, |_| (HELD_SAMPLES / size.samples).clamp(1, HELD_REPLICATIONS));
            let start = Instant::now();
            let numbers = first..=count.min(first + together as u32) - 1;
            let batch = Drawn::several(self, size, &totals, numbers).await?;
            let (drawing, points) = (*drawing.get_or_insert(start.elapsed()), points.clone());
            let measured = measured.clone();
            let work = move |context: &Sweeper| {
                let differences = measured.as_ref().map(|measured| measured.differences(context));
                let run = |drawn: &Drawn| {
                    let start = Instant::now();
                    drawn.fit(context, |fitted| {
                        let fitting = start.elapsed();
                        let estimates = fitted.estimate(&points, differences.as_ref());
                        let (preparing, estimating) =
                            (drawing + fitting, start.elapsed() - fitting);
                        let correcting =
                            measured.as_ref().map_or(Duration::ZERO, |measured| measured.time);
                        Ok(Replication {
                            samples: size.samples,
                            estimates,
                            preparing,
                            estimating,
                            correcting,
                        })
                    })
                };
                batch.iter().map(run).collect::<Result<Vec<_>>>()
            };
            replications.extend(self.compute(work).await?);
        }
        Ok(replications)
    }
}

/// A sweep generates each path once for a whole block of points, so that counts as preparing.
fn every_path(context: &Sweeper, points: &[Point], measured: Option<&Measured>) -> Replication {
    let (database, request) = (&context.plan.job.database, &context.plan.job.sweep.request);
    let (source, start) = (context.source(), Instant::now());
    source.for_each_tile(0..database.paths, |_, _, draws| {
        std::hint::black_box(draws);
    });
    let preparing = start.elapsed() / rayon::current_num_threads() as u32;
    let start = Instant::now();
    let totals = totals(source, points, request, 0..database.paths);
    let differences = measured.map(|measured| measured.differences(context));
    let full = Full { request, sampler: database.sampler, paths: database.paths, source };
    let estimates = full.estimate(points, &totals, differences.as_ref());
    let estimating = start.elapsed().saturating_sub(preparing);
    let correcting = measured.map_or(Duration::ZERO, |measured| measured.time);
    Replication { samples: database.paths, estimates, preparing, estimating, correcting }
}
