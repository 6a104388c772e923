//! A chosen accuracy: the sample that a pilot says it needs, and warnings on rows that miss it.

use serde::Serialize;

use super::conclusion::{Estimate, Warning};
use crate::greeks::Output;
use crate::pricer::Point;

/// A few rows far needier than the rest are left to miss: the sample is at most this many times
/// what this share of the rows need.
const MOST: (f64, f64) = (1.4, 0.96);

/// Where the database's error is at the target or past it, sampling aims for this share of that
/// error, beyond which more samples hardly show in the total.
const BESIDE_THE_DATABASE: f64 = 0.3;

/// A dual bound's distance from the price gets this share of its target.
const FOR_THE_GAP: f64 = 0.6;

/// For each output, the largest `std_error` wanted.
#[derive(Clone, Debug, Serialize)]
pub struct Target(pub Vec<Option<f64>>);

impl Target {
    /// The error that it allows the distance of a point's dual bound from its price, and what it leaves for all else.
    pub fn split(&self, point: &Point, outputs: &[Output]) -> (Option<f64>, Self) {
        let (mut gap, mut rest) = (None, self.clone());
        for (error, _) in
            rest.0.iter_mut().zip(outputs).filter(|(_, output)| point.has_dual_in(**output))
        {
            gap = error.map(|error| FOR_THE_GAP * error);
            *error = error.map(|error| (1.0 - FOR_THE_GAP * FOR_THE_GAP).sqrt() * error);
        }
        (gap, rest)
    }

    /// The sample size that would meet it, `margin` times over, from a pilot of `samples`. A sample that is drawn from a
    /// `population` without replacement has a variance in proportion to 1 / samples − 1 / population.
    ///
    /// `may_improve` says that a larger sample would bring more controls, which cut the database's
    /// error too. Until it has them all, that error is no reason to settle for less.
    pub fn samples_needed(
        &self,
        pilot: &[Estimate],
        samples: u64,
        population: f64,
        margin: f64,
        may_improve: bool,
    ) -> u64 {
        let per_sample = 1.0 / samples as f64 - 1.0 / population;
        let need = |(estimate, target): (&Estimate, &Option<f64>)| {
            let (target, database) = ((*target)?, estimate.error_of_the_paths());
            let least = if may_improve { 1e-6 * target } else { BESIDE_THE_DATABASE * database };
            let room = (target * target - database * database).max(least * least);
            Some(
                estimate.sampling_error * estimate.sampling_error / (per_sample * room)
                    + if may_improve && database > target { 2.0 * samples as f64 } else { 0.0 },
            )
        };
        let mut needs: Vec<f64> =
            pilot.iter().zip(self.0.iter().cycle()).filter_map(need).collect();
        needs.sort_by(f64::total_cmp);
        let at = |share: f64| needs.get((share * (needs.len() as f64 - 1.0)).ceil() as usize);
        let (Some(neediest), Some(most)) = (at(1.0), at(MOST.1)) else { return 0 };
        (1.0 / (1.0 / (margin * neediest.min(MOST.0 * most)) + 1.0 / population)).ceil() as u64
    }

    /// Warns on the rows that miss it, unless their errors are distrusted already.
    pub fn judge(&self, estimates: &mut [Estimate], paths: u64) {
        for (estimate, target) in estimates.iter_mut().zip(self.0.iter().cycle()) {
            let is_distrusted = matches!(
                estimate.warning,
                Some(
                    Warning::HeavyTail
                        | Warning::RareMoves
                        | Warning::OnTheKink
                        | Warning::StepBias
                )
            );
            let Some(target) =
                target.filter(|&target| estimate.std_error > target && !is_distrusted)
            else {
                continue;
            };
            // At Monte Carlo's rate, which Sobol's beats, with half the variance left for sampling.
            let excess = estimate.error_of_the_paths() / target;
            let enough = (2.0 * excess * excess * paths as f64).min(1e18) as u64;
            estimate.warning = Some(match excess {
                ..0.9 => Warning::TargetMissed,
                _ => Warning::TooFewPathsForTarget(enough.next_power_of_two()),
            });
        }
    }
}
