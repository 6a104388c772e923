//! Who chooses a path's steps, and the clock by which they are equal.

use std::sync::Arc;

/// How free a model is in taking its steps. A path's draws are the same under all three.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Stepping {
    /// As in a database, whose bits never change.
    Stored,
    /// The job gives the steps or the scheme, and asks for the mean of just those.
    Given,
    /// The job asks for the model's own mean, so the best scheme serves.
    Free,
}

/// No step is longer than this many times what even steps would be.
const LONGEST: f64 = 4.0;

/// A clock that runs fast where a model has much variance. Steps that are equal by it crowd into a day of
/// high vol, and halving them halves that day's too.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Clock {
    /// Ascending times from 0, and the variance up to each. The last pair gives the rate from then on.
    times: Arc<[f64]>,
    variances: Arc<[f64]>,
}

impl Clock {
    /// From the mean variance in a year between each of some ascending times and the one before, and then
    /// that after the last.
    pub fn new(ends: &[f64], rates: &[f64]) -> Option<Self> {
        let beyond = ends.last()? + 1.0;
        let (mut times, mut variances) = (vec![0.0], vec![0.0]);
        for (&end, rate) in ends.iter().chain([&beyond]).zip(rates).filter(|(end, _)| **end > 0.0) {
            let last = times.len() - 1;
            variances.push(variances[last] + rate * (end - times[last]));
            times.push(end);
        }
        let is_even = rates.iter().all(|rate| *rate == rates[0]);
        (!is_even).then(|| Self { times: times.into(), variances: variances.into() })
    }

    /// The time that is a `share` of the way from `start` to `end`.
    pub fn between(&self, start: f64, end: f64, share: f64) -> f64 {
        let Self { times, variances } = self;
        let piece = |passed: usize| passed.clamp(1, times.len() - 1) - 1;
        let rate = |at: usize| (variances[at + 1] - variances[at]) / (times[at + 1] - times[at]);
        let variance = |time: f64| {
            let at = piece(times.partition_point(|&knot| knot <= time));
            variances[at] + rate(at) * (time - times[at])
        };
        let whole = variance(end) - variance(start);
        if share == 1.0 || whole < 1e-14 {
            return end - (1.0 - share) * (end - start);
        }
        // Plain time counts too, since the drift goes on where the variance does not.
        let idle = whole / (end - start) / (LONGEST - 1.0);
        let reading = |at: usize| variances[at] + idle * times[at];
        let goal = variance(start) + idle * start + share * (whole + idle * (end - start));
        let at = piece((0..times.len()).take_while(|&at| reading(at) <= goal).count());
        times[at] + (goal - reading(at)) / (rate(at) + idle)
    }
}

#[cfg(test)]
mod tests {
    use super::Clock;

    /// The middle hundredth of the year holds 90% of its variance, and so 67.75% of the clock.
    #[test]
    fn steps_crowd_into_a_peak() {
        let clock = Clock::new(&[0.495, 0.505], &[1.0 / 9.9, 90.0, 1.0 / 9.9]).unwrap();
        for (share, time) in [(0.16125, 0.495), (0.5, 0.5), (0.83875, 0.505), (1.0, 1.0)] {
            assert!((clock.between(0.0, 1.0, share) - time).abs() < 1e-12, "{share}");
        }
        assert!((clock.between(2.0, 4.0, 0.25) - 2.5).abs() < 1e-12);
    }
}
