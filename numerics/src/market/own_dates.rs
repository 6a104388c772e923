//! Dates that a contract works out for itself, and that may all move from one point of a sweep to the next.

use std::sync::Arc;

use super::stepping::Clock;

/// Ascending dates, and the same at θ₀. Those share out the steps, so that all points have paths of one length.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct OwnDates {
    times: Arc<[f64]>,
    nominal: Arc<[f64]>,
}

/// The time that is some of the `parts` of the way to a date from the one before.
fn toward(times: &[f64], date: usize, part: usize, parts: usize) -> f64 {
    let start = date.checked_sub(1).map_or(0.0, |before| times[before]);
    if part == parts {
        times[date]
    } else {
        start + (times[date] - start) * part as f64 / parts as f64
    }
}

impl OwnDates {
    /// The two are of one length, and not empty.
    pub fn new(times: &[f64], nominal: &[f64]) -> Self {
        Self { times: times.into(), nominal: nominal.into() }
    }

    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// One of the dates, once each interval has been halved this many times.
    pub fn time(&self, number: usize, halvings: u32, clock: Option<&Clock>) -> f64 {
        let (date, part, parts) = (number >> halvings, number % (1 << halvings) + 1, 1 << halvings);
        let Some(clock) = clock else { return toward(&self.times, date, part, parts) };
        clock.between(toward(&self.times, date, 0, 1), self.times[date], part as f64 / parts as f64)
    }

    /// The equal steps of one interval, if none may be longer than the whole over `steps`.
    pub fn steps_to(&self, date: usize, steps: usize) -> usize {
        let share =
            (self.nominal[date] - toward(&self.nominal, date, 0, 1)) / self.nominal[self.len() - 1];
        // The margin keeps a rounded date from asking for one step more.
        (share * steps as f64 - 1e-6).ceil().max(1.0) as usize
    }

    /// With more dates, which cut each interval into equal `parts`.
    pub fn cut(&self, parts: impl Fn(usize, &Self) -> usize) -> Self {
        let cut = |times: &[f64]| {
            let within = |date: usize| {
                let parts = parts(date, self);
                (1..=parts).map(move |part| toward(times, date, part, parts))
            };
            (0..self.len()).flat_map(within).collect()
        };
        Self { times: cut(&self.times), nominal: cut(&self.nominal) }
    }
}
