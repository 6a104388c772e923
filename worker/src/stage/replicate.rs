//! Runs an estimator on many independent samples of one database, and times its parts.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sdmc_common::Result;
use sdmc_numerics::Point;
use sdmc_numerics::estimator::{Estimate, full, totals};

use super::pilot::sample_size;
use super::sample::Drawn;
use super::{Context, sums};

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
}

impl Context {
    /// Estimates some points on `count` samples, of which the first is the sweep's own. The stages
    /// before `sample` must have run. `full` draws no sample, and gives one replication.
    pub async fn replicate(&self, points: Arc<[Point]>, count: u32) -> Result<Vec<Replication>> {
        if self.plan.job.design().is_err() {
            return Ok(vec![self.compute(move |context| Ok(every_path(context, &points))).await?]);
        }
        let (size, totals) = (sample_size(self).await?, sums::control_totals(self).await?);
        let mut replications = Vec::new();
        for replication in 0..count {
            let (start, points) = (Instant::now(), points.clone());
            let drawn = Drawn::new(self, size, &totals, replication).await?;
            let work = move |context: &Context| {
                drawn.fit(context, |fitted| {
                    let preparing = start.elapsed();
                    let estimates = fitted.estimate(&points);
                    let estimating = start.elapsed() - preparing;
                    Ok(Replication { samples: size.samples, estimates, preparing, estimating })
                })
            };
            replications.push(self.compute(work).await?);
        }
        Ok(replications)
    }
}

/// A sweep generates each path once for a whole block of points, so that counts as preparing.
fn every_path(context: &Context, points: &[Point]) -> Replication {
    let (database, request) = (&context.plan.job.database, &context.plan.job.sweep.request);
    let (source, start) = (context.source(), Instant::now());
    source.for_each_tile(0..database.paths, |_, _, shocks| {
        std::hint::black_box(shocks);
    });
    let preparing = start.elapsed() / rayon::current_num_threads() as u32;
    let start = Instant::now();
    let totals = totals(source, points, request, 0..database.paths);
    let estimates = full(database.sampler, database.paths, points, request, &totals);
    let estimating = start.elapsed().saturating_sub(preparing);
    Replication { samples: database.paths, estimates, preparing, estimating }
}
