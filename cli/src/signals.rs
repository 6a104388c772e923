//! Requests to stop, from a terminal or from an engine.

use sdmc_common::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    /// Ctrl-C.
    Interrupt,
    /// SIGTERM.
    Terminate,
}

/// While it exists, these signals no longer end the process.
pub struct Signals {
    #[cfg(unix)]
    streams: [tokio::signal::unix::Signal; 2],
}

#[cfg(unix)]
impl Signals {
    pub fn catch() -> Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let catch = |kind| {
            signal(kind).map_err(|error| Error::failed(format!("cannot handle signals: {error}")))
        };
        Ok(Self { streams: [catch(SignalKind::interrupt())?, catch(SignalKind::terminate())?] })
    }

    pub async fn next(&mut self) -> Request {
        let [interrupt, terminate] = &mut self.streams;
        tokio::select! {
            _ = interrupt.recv() => Request::Interrupt,
            _ = terminate.recv() => Request::Terminate,
        }
    }
}

#[cfg(not(unix))]
impl Signals {
    pub fn catch() -> Result<Self> {
        Ok(Self {})
    }

    pub async fn next(&mut self) -> Request {
        let _ = tokio::signal::ctrl_c().await;
        Request::Interrupt
    }
}

impl Signals {
    /// Runs `work` until a signal comes. Then it fails, with `advice` on how to go on.
    pub async fn unless_stopped<T>(
        &mut self,
        advice: &str,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        tokio::select! {
            biased;
            _ = self.next() => Err(Error::failed(format!("interrupted\n  help: {advice}"))),
            outcome = work => outcome,
        }
    }
}

/// With a handler, a limit on file sizes fails a write instead of killing the process.
pub fn survive_file_size_limits() {
    #[cfg(unix)]
    let _ =
        tokio::signal::unix::signal(tokio::signal::unix::SignalKind::from_raw(nix::libc::SIGXFSZ));
}
