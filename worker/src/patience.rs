//! Tries again when the store fails: for a moment after a refusal, and for minutes through an outage.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use sdmc_common::{Error, ErrorKind, Outage, Result};
use tokio::time::{Instant, sleep};

/// How long a process waits for an outage to end, unless it is told otherwise.
pub const DEFAULT_PATIENCE_SECONDS: u64 = 600;

/// The pauses before the first further tries, which any failure of a store gets.
const QUICK_PAUSES: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(250), Duration::from_secs(1)];

const LONGEST_PAUSE: Duration = Duration::from_secs(15);

/// By default, NFS may deny for 60 seconds that another machine's new file is there.
const LATENESS: Duration = Duration::from_secs(90);

/// Many tasks meet an outage at once, and one line in this time speaks for all.
const WARNING_PERIOD: Duration = Duration::from_secs(30);

static PATIENCE_SECONDS: AtomicU64 = AtomicU64::new(DEFAULT_PATIENCE_SECONDS);

/// Sets [`patience`] for the whole process.
pub fn set_patience(seconds: u64) {
    PATIENCE_SECONDS.store(seconds, Ordering::Relaxed);
}

/// How long this process waits for an outage to end.
pub fn patience() -> Duration {
    Duration::from_secs(PATIENCE_SECONDS.load(Ordering::Relaxed))
}

/// Tries again while the store fails.
pub async fn retrying<T, F: Future<Output = Result<T>>>(attempt: impl Fn() -> F) -> Result<T> {
    let (mut quick, mut pause, mut first_failure) =
        (QUICK_PAUSES.into_iter(), Duration::from_secs(1), None);
    loop {
        let error = match attempt().await {
            Err(error) if error.may_retry() && error.outage() != Some(Outage::Outlasting) => error,
            outcome => return outcome,
        };
        let waited = first_failure.get_or_insert_with(Instant::now).elapsed();
        let left = patience().saturating_sub(waited);
        if error.outage().is_some() && left.is_zero() {
            let note = format!("gave up after {} s", waited.as_secs());
            return Err(error.during(note).due_to(Some(Outage::Outlasting)));
        }
        tracing::debug!("trying again: {error}");
        if let Some(pause) = quick.next() {
            sleep(pause).await;
        } else if error.outage().is_some() {
            warn("backing off, and trying again", left, &error);
            pause = LONGEST_PAUSE.min(2 * pause);
            sleep(scattered(pause).min(left)).await;
        } else {
            return Err(error);
        }
    }
}

/// Tries again while a record is missing that a network file system may yet show.
pub(crate) async fn awaiting_inputs<F: Future<Output = Result<()>>>(
    attempt: impl Fn() -> F,
) -> Result<()> {
    let (start, limit) = (Instant::now(), LATENESS.min(patience()));
    loop {
        match attempt().await {
            Err(error) if error.kind() == ErrorKind::Missing && start.elapsed() < limit => {
                let left = limit.saturating_sub(start.elapsed());
                warn("a shared folder can show files late, so looking again", left, &error);
                sleep(Duration::from_secs(2).min(left)).await;
            }
            outcome => return outcome,
        }
    }
}

fn warn(action: &str, left: Duration, error: &Error) {
    static LAST: Mutex<Option<Instant>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.is_none_or(|last| last.elapsed() >= WARNING_PERIOD) {
        *last = Some(Instant::now());
        tracing::warn!("{action} for up to {:.0} s: {}", left.as_secs_f64(), error.in_one_line());
    }
}

/// From half of `pause` to all of it, so that the tasks of an array do not all come back together.
fn scattered(pause: Duration) -> Duration {
    pause.mul_f64(0.5 + RandomState::new().hash_one(()) as f64 / u64::MAX as f64 / 2.0)
}
