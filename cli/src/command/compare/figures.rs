//! What a comparison's replications come to.

use std::time::Duration;

use sdmc_common::job::Single;
use sdmc_numerics::Output;
use sdmc_numerics::estimator::Estimate;
use sdmc_worker::Replication;

use crate::command::trial::Trial;

/// One output at one point.
pub struct Case {
    pub output: Output,
    pub point: u64,
    pub parameters: Vec<(&'static str, f64)>,
    pub lines: Vec<Figures>,
}

/// One estimator in one case. Times are in seconds.
#[derive(Clone)]
pub struct Figures {
    pub name: String,
    pub estimator: &'static str,
    pub method: &'static str,
    pub samples: u64,
    pub estimate: f64,
    /// Over the replications.
    pub variance: f64,
    /// That of crude sampling with as many samples, from the variance of one path.
    pub crude_variance: f64,
    /// The root mean squares of the errors that the replications report.
    pub sampling_error: f64,
    pub database_error: f64,
    /// For all outputs at one point.
    pub time: f64,
    pub set_up: Option<f64>,
    /// The size of a sweep from which it takes less time than crude sampling to its own accuracy.
    pub break_even: Option<u64>,
}

impl Figures {
    fn new(trial: &Trial, row: usize, points: usize) -> Self {
        let count = trial.replications.len() as f64;
        let mean = |of: &dyn Fn(&Estimate) -> f64| {
            trial.replications.iter().map(|run| of(&run.estimates[row])).sum::<f64>() / count
        };
        // The median, since a busy machine only ever adds time.
        let median = |of: fn(&Replication) -> Duration| {
            let mut times: Vec<Duration> = trial.replications.iter().map(of).collect();
            times.sort_unstable();
            times[times.len() / 2].as_secs_f64()
        };
        let Replication { samples, estimates, .. } = &trial.replications[0];
        // About the first value, so that equal values have a variance of exactly zero.
        let gap = |estimate: &Estimate| estimate.value - estimates[row].value;
        let mean_gap = mean(&gap);
        let spread = mean(&|estimate| (gap(estimate) - mean_gap) * (gap(estimate) - mean_gap));
        Self {
            name: trial.name.clone(),
            estimator: trial.plan.job.sweep.estimator.name(),
            method: estimates[row].method.into(),
            samples: *samples,
            estimate: estimates[row].value + mean_gap,
            variance: spread * count / (count - 1.0).max(1.0),
            crude_variance: mean(&|estimate| estimate.path_variance) / *samples as f64,
            sampling_error: mean(&|one| one.sampling_error * one.sampling_error).sqrt(),
            database_error: mean(&|one| one.database_error * one.database_error).sqrt(),
            time: median(|run| run.estimating) / points as f64,
            set_up: trial.set_up.map(|stages| stages.as_secs_f64() + median(|run| run.preparing)),
            break_even: None,
        }
    }

    /// Nothing under `full`, or where every path gives the same value.
    pub fn variance_ratio(&self) -> Option<f64> {
        (self.estimator != "full" && self.crude_variance > 0.0)
            .then(|| self.crude_variance / self.variance)
    }

    /// Variance × time: lower is better.
    pub fn efficiency(&self) -> Option<f64> {
        (self.estimator != "full").then_some(self.variance * self.time)
    }

    /// The accuracy to match includes the database's error, which more samples cannot cut.
    fn break_even(&self, crude: &Self) -> Option<u64> {
        let error = self.variance + self.database_error * self.database_error;
        let saving = crude.time * crude.crude_variance / error - self.time;
        let points = (self.set_up? - crude.set_up?) / saving;
        (saving > 0.0 && self.estimator != "crude").then(|| points.ceil().max(1.0) as u64)
    }
}

pub fn cases(job: &Single, numbers: &[u64], trials: &[Trial]) -> Vec<Case> {
    let outputs = &job.sweep.request.outputs;
    let case = |row: usize| {
        let mut lines: Vec<Figures> =
            trials.iter().map(|trial| Figures::new(trial, row, numbers.len())).collect();
        let crudes: Vec<Figures> =
            lines.iter().filter(|line| line.estimator == "crude").cloned().collect();
        for line in &mut lines {
            let crude = crudes.iter().find(|crude| crude.method == line.method).or(crudes.first());
            line.break_even = crude.and_then(|crude| line.break_even(crude));
        }
        let point = numbers[row / outputs.len()];
        Case {
            output: outputs[row % outputs.len()],
            point,
            parameters: job.sweep.grid.at(point),
            lines,
        }
    };
    (0..numbers.len() * outputs.len()).map(case).collect()
}
