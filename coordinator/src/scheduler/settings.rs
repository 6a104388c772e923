//! The scheduler's timeouts and bounds.

use std::time::Duration;

/// Timeouts and bounds. [`Settings::new`] scales all the times with the lease.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// How long a worker may be silent, and a lease go unlisted.
    pub lease: Duration,
    /// A longer gap between ticks means that the coordinator itself was paused.
    pub pause: Duration,
    /// A task's jobs fail at this many retryable errors.
    pub max_errors: u32,
    /// Or at this many failures from an outage of the store, which are counted apart.
    pub max_outages: u32,
    /// The wait after a task's first error. It doubles with each further one.
    pub first_backoff: Duration,
    /// The longest wait after an error.
    pub max_backoff: Duration,
    /// A task that has lost this many workers is a suspect, and runs alone.
    pub suspect_losses: u32,
    /// A task's jobs fail when it has lost this many workers.
    pub max_losses: u32,
    /// A straggler has run this many times as long as its stage's mean task.
    pub straggler_factor: u32,
    /// A task that has run for less than this is no straggler.
    pub straggler_floor: Duration,
    /// The age of a straggler in a stage where no task has been timed yet.
    pub straggler_untimed: Duration,
    /// A task's only copy is given as long as if the task had hung this many times.
    pub lone_hangs: u32,
    /// A task's jobs fail when it has hung this many times.
    pub max_hangs: u32,
}

impl Settings {
    /// The defaults for a lease of this length.
    ///
    /// With a lease of 30 s, backoff starts at 200 ms and a task's ten attempts span 81 s. Those
    /// in an outage span ten minutes. A task that always hangs is given about eight hours.
    pub fn new(lease: Duration) -> Self {
        Self {
            lease,
            // A pause shorter than a lease can expire a worker too, as it adds to the time since
            // the last heartbeat.
            pause: lease / 2,
            max_errors: 10,
            max_outages: 28,
            first_backoff: lease / 150,
            max_backoff: lease,
            suspect_losses: 2,
            max_losses: 5,
            straggler_factor: 3,
            straggler_floor: lease / 3,
            straggler_untimed: lease.saturating_mul(4),
            lone_hangs: 4,
            max_hangs: 8,
        }
    }

    /// The wait after this many errors.
    pub(super) fn backoff(&self, errors: u32) -> Duration {
        let Some(doublings) = errors.checked_sub(1) else { return Duration::ZERO };
        self.first_backoff.saturating_mul(2u32.saturating_pow(doublings)).min(self.max_backoff)
    }

    /// The age at which a task is a straggler, given its stage's mean task.
    pub(super) fn straggler_age(&self, mean: Option<Duration>) -> Duration {
        mean.map_or(self.straggler_untimed, |mean| mean.saturating_mul(self.straggler_factor))
            .max(self.straggler_floor)
    }

    /// How long the copies of a task that has hung so many times may run before it hangs again.
    pub(super) fn hang_age(&self, mean: Option<Duration>, hangs: u32) -> Duration {
        self.straggler_age(mean)
            .max(self.straggler_untimed)
            .saturating_mul(2u32.saturating_pow(hangs))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(Duration::from_secs(30))
    }
}
