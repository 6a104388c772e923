//! Keeps arithmetic off the async threads, where it would starve timers and heartbeats.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use sdmc_common::{Error, Result};

/// Runs `work` on rayon's pool. A panic fails the task and not the process.
pub(crate) async fn compute<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = tokio::sync::oneshot::channel();
    rayon::spawn_fifo(move || {
        // A task that was dropped while it queued needs no answer.
        if !sender.is_closed() {
            let _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
        }
    });
    receiver.await.map_err(Error::failed)?.unwrap_or_else(|panic| Err(panicked(&*panic)))
}

pub(crate) fn panicked(panic: &(dyn Any + Send)) -> Error {
    let text = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    Error::failed(format!("internal error: {}", text.unwrap_or("a task panicked")))
}
