//! Small runs of a job that measure its bias, its errors and its speed.

use std::sync::Arc;

use sdmc_common::job::{Estimator, Single, Source, scattered};
use sdmc_common::{Error, Result};
use sdmc_numerics::estimator::Estimate;
use sdmc_numerics::{Point, Request};

use super::forecast::{Bias, Forecast, Sizes, Time, ladder};
use crate::command::trial::{Bench, Trial};

const MAX_STEPS: u64 = 20_000;

/// Of the time of a path with the pilot's most steps.
const LEAST_STEP_SHARE: f64 = 0.1;

/// The runs that measure the bias take about this share of the budget, within these seconds.
const SHARE: (f64, f64, f64) = (0.2, 1.0, 30.0);

/// The fewest and the most paths of a run, and its sample.
const PATHS: (u64, u64) = (1 << 14, 1 << 22);
const SAMPLES: u64 = 4096;

/// The neighbouring points at which time and errors are measured, and the scattered ones for the bias.
const TIMED_POINTS: u64 = 16;
const BIAS_POINTS: u64 = 3;

/// A bias counts as measured at this many of its standard errors.
const SIGNIFICANT: f64 = 4.0;

pub struct Pilot<'a> {
    job: &'a Single,
    bench: Bench,
    /// The steps that the whole sweep takes. Fewer than its dates would change nothing. A job that gives none keeps
    /// its correction, and has only one entry here.
    steps: Vec<u64>,
}

/// What one run of the job itself showed.
struct Run {
    estimates: Vec<Estimate>,
    per_path: f64,
    per_sample: f64,
}

fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

impl Run {
    fn over_points(&self, of: fn(&Estimate) -> f64) -> f64 {
        root_mean_square(self.estimates.iter().map(of))
    }
}

impl<'a> Pilot<'a> {
    pub fn new(source: &Source, job: &'a Single, bench: Bench) -> Self {
        let is_taken = |&steps: &u64| job.resized(steps, PATHS.0, SAMPLES).is_some();
        let mut steps = vec![1];
        if let Some(given) = job.steps() {
            let least = job
                .resized(1, PATHS.0, SAMPLES)
                .map_or(job.nominal.fixing_times().len(), |job| job.nominal.steps());
            steps = ladder(least as u64, MAX_STEPS).filter(is_taken).collect();
            // A point refuses steps that are too long for it, and so takes all from some number on.
            // The job's own are known to be enough, and each other try reads the whole job again.
            let is_refused = |&steps: &u64| steps < given && !Single::takes_steps(source, steps);
            if steps.first().is_some_and(is_refused) {
                steps.drain(..steps.partition_point(is_refused));
            }
            steps.extend(steps.is_empty().then_some(given));
        }
        Self { job, bench, steps }
    }

    pub async fn run(mut self, seconds: f64) -> Result<Forecast> {
        // Doublings of the fewest steps, up to where the bias of a plain product has found its order.
        let fewest = self.steps[0];
        let is_doubling =
            |steps: &u64| steps.is_multiple_of(fewest) && (steps / fewest).is_power_of_two();
        let doubled = self.steps.iter().copied().filter(is_doubling);
        let levels: Vec<u64> = doubled.take(if self.steps[0] < 8 { 6 } else { 4 }).collect();
        let (few, many) = (levels[0], levels[levels.len() - 1]);

        let probe = self.timed(many, PATHS.0).await?;
        let allowed = (SHARE.0 * seconds).clamp(SHARE.1, SHARE.2) / (4.0 * probe.per_path);
        let paths = 1 << (allowed as u64).clamp(4 * PATHS.0, PATHS.1).ilog2();
        let fine = self.timed(many, paths).await?;
        let coarse = if few < many { Some(self.timed(few, paths).await?) } else { None };
        let line = |of: fn(&Run) -> f64| {
            let rise = coarse
                .as_ref()
                .map_or(0.0, |coarse| (of(&fine) - of(coarse)) / (many - few) as f64);
            // Noise in two timings must not make steps look free.
            let most = of(&fine) / many as f64;
            let per_step = rise.clamp(LEAST_STEP_SHARE * most, most);
            Time { fixed: of(&fine) - per_step * many as f64, per_step }
        };

        // Quasi-random paths beat the square root, the more so the fewer the steps.
        let [early, late] =
            [&probe, &fine].map(|run| run.over_points(Estimate::error_of_the_paths));
        let convergence = libm::log2(early / late) / libm::log2((paths / PATHS.0) as f64);
        let is_sampled = self.job.design().is_ok();
        Ok(Forecast {
            level: self.bench.level,
            bias: if self.job.steps().is_some() {
                Some(self.bias(&levels, paths).await?)
            } else {
                None
            },
            measured_at: Sizes { steps: many, paths, samples: self.samples() },
            database_error: late,
            convergence: if convergence > 0.5 { convergence.min(1.0) } else { 0.5 },
            sampling_error: if is_sampled {
                fine.over_points(|estimate| estimate.sampling_error)
            } else {
                0.0
            },
            path_variance: fine.over_points(|estimate| estimate.path_variance),
            per_path: line(|run| run.per_path),
            per_sample: is_sampled.then(|| line(|run| run.per_sample)),
            steps: self.steps,
        })
    }

    fn samples(&self) -> u64 {
        self.job.design().map_or(0, |design| design.sample_range(PATHS.1).0).max(SAMPLES)
    }

    fn sized(&self, steps: u64, paths: u64) -> Result<Single> {
        let job = self.job.resized(steps, paths.max(2 * self.samples()), self.samples());
        job.ok_or_else(|| Error::failed(format!("the model refuses {steps} steps")))
    }

    async fn try_out(
        &mut self,
        job: Single,
        numbers: impl IntoIterator<Item = u64>,
    ) -> Result<Trial> {
        let points: Arc<[Point]> = job.points(numbers)?.into();
        self.bench.try_out(String::new(), job, &points, 1).await
    }

    /// Neighbours share their walks as the sweep's points do.
    async fn timed(&mut self, steps: u64, paths: u64) -> Result<Run> {
        let (job, grid) = (self.sized(steps, paths)?, &self.job.sweep.grid);
        let count = TIMED_POINTS.min(grid.points());
        let first = grid.nearest(&job.inputs).saturating_sub(count / 2).min(grid.points() - count);
        let Trial { plan, set_up, replications, .. } =
            self.try_out(job, first..first + count).await?;
        let run =
            replications.first().ok_or_else(|| Error::failed("the pilot gave no estimate"))?;
        let sweep = run.preparing.as_secs_f64() * plan.point_blocks.count() as f64
            + run.estimating.as_secs_f64() * grid.points() as f64 / count as f64;
        let for_paths = if plan.job.design().is_ok() {
            set_up.unwrap_or_default().as_secs_f64()
        } else {
            sweep
        };
        Ok(Run {
            estimates: run
                .estimates
                .iter()
                .step_by(plan.job.sweep.request.outputs.len())
                .cloned()
                .collect(),
            per_path: (for_paths + run.correcting.as_secs_f64()) / plan.job.database.paths as f64,
            per_sample: sweep / run.samples as f64,
        })
    }

    /// From the change that halving the steps makes on the same paths, at each of `levels`.
    async fn bias(&mut self, levels: &[u64], paths: u64) -> Result<Bias> {
        let request = &self.job.sweep.request;
        let scheme =
            f64::from(self.job.nominal.step_order().unwrap_or(1) + u32::from(request.richardson));
        let mut changes = Vec::new();
        for &steps in levels {
            let mut job = self.sized(steps, paths)?;
            job.sweep.estimator = Estimator::Full;
            job.sweep.request = Request {
                outputs: request.outputs[..1].to_vec(),
                bias_estimate: true,
                smooths_price: true,
                ..request.clone()
            };
            let trial =
                self.try_out(job, scattered(self.job.sweep.grid.points(), BIAS_POINTS)).await?;
            let found: Vec<_> = trial
                .replications
                .iter()
                .flat_map(|run| &run.estimates)
                .filter_map(|one| one.bias)
                .collect();
            let change = |of: fn(&(f64, f64)) -> f64| {
                root_mean_square(found.iter().map(of)) * (1.0 - libm::exp2(-scheme))
            };
            changes.push((steps as f64, change(|bias| bias.0), change(|bias| bias.1)));
        }
        Ok(fit(&changes, scheme))
    }
}

/// A power law through the finest changes that stand out of their noise. Each is steps, size and error.
fn fit(changes: &[(f64, f64, f64)], scheme: f64) -> Bias {
    let clear: Vec<_> =
        changes.iter().filter(|(_, change, error)| *change > SIGNIFICANT * error).collect();
    let (order, is_measured) = match clear[clear.len().saturating_sub(3)..] {
        [first, .., last] => {
            let order = libm::log2(first.1 / last.1) / libm::log2(last.0 / first.0);
            (order.clamp(0.5, scheme + 1.0), true)
        }
        _ => (scheme, false),
    };
    let constant =
        |steps: f64, change: f64| change / (1.0 - libm::exp2(-order)) * libm::pow(steps, order);
    let bounds = changes.iter().map(|&(steps, change, error)| constant(steps, change + error));
    let constant = clear
        .last()
        .map_or_else(|| bounds.fold(f64::INFINITY, f64::min), |last| constant(last.0, last.1));
    Bias { constant, order, is_measured }
}
