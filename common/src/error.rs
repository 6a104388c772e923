//! One error type, whose kind tells the caller what to do.

use std::fmt::Display;

/// A result with this crate's error.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in words for the user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    outage: Option<Outage>,
    message: String,
}

/// A failure that often ends by itself within minutes, unlike a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outage {
    /// The store throttles, has a fault of its own, or cannot be reached.
    Busy,
    /// It has no room.
    Full,
    /// Either of those, after this process has waited as long as it may.
    Outlasting,
}

/// What to do about an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The user must change the job or the command.
    Input,
    /// A store, disk or peer failed. Another try may succeed.
    Unavailable,
    /// Something that an earlier stage commits is not there yet.
    Missing,
    /// A stored object is not what was committed.
    Damaged,
    /// Anything else. Another try would fail alike.
    Failed,
}

impl Error {
    /// An error of any kind.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, outage: None, message: message.to_string() }
    }

    /// An error of the kind [`ErrorKind::Input`].
    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An error of the kind [`ErrorKind::Unavailable`].
    pub fn unavailable(message: impl Display) -> Self {
        Self::new(ErrorKind::Unavailable, message)
    }

    /// An error of the kind [`ErrorKind::Failed`].
    pub fn failed(message: impl Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What it says up to its remedy, on one line.
    pub(crate) fn problem(&self) -> &str {
        self.message.lines().next().unwrap_or_default()
    }

    /// Its remedy, which may be empty.
    pub(crate) fn remedy(&self) -> &str {
        self.message.split_once("\n  help: ").map_or("", |(_, remedy)| remedy)
    }

    /// Its problem and its remedy, as a row's warning can hold them.
    pub fn in_one_line(&self) -> String {
        let parts = [self.problem(), self.remedy()].into_iter().filter(|part| !part.is_empty());
        parts.collect::<Vec<_>>().join("; ").replace(char::is_control, " ").replace('|', "/")
    }

    /// Whether the same work may succeed later.
    pub fn may_retry(&self) -> bool {
        self.kind == ErrorKind::Unavailable
    }

    /// The outage that it comes from, if any.
    pub fn outage(&self) -> Option<Outage> {
        self.outage
    }

    /// The same error, put down to an outage or to none. An outage is of the kind [`ErrorKind::Unavailable`].
    #[must_use]
    pub fn due_to(self, outage: Option<Outage>) -> Self {
        Self { kind: outage.map_or(self.kind, |_| ErrorKind::Unavailable), outage, ..self }
    }

    /// The same error, after a note on what was being done.
    #[must_use]
    pub fn during(self, work: impl Display) -> Self {
        Self { message: format!("{work}: {}", self.message), ..self }
    }
}

/// The innermost cause of a library's error: the one that says "no space left" or "refused".
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| (*error).source())
        .last()
        .unwrap_or(error)
        .to_string()
}

/// An error and its causes. `source` alone would skip what an I/O error wraps.
pub(crate) fn causes<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'a (dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error), |&error| {
        match error.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref) {
            Some(wrapped) => Some(wrapped as _),
            None => error.source(),
        }
    })
}

/// Whether a peer's certificate was refused for a reason that time does not mend.
pub fn is_bad_certificate(error: &(dyn std::error::Error + 'static)) -> bool {
    use rustls::CertificateError::{NotValidYet, NotValidYetContext};
    causes(error).any(|cause| match cause.downcast_ref() {
        Some(rustls::Error::InvalidCertificate(fault)) => {
            !matches!(fault, NotValidYet | NotValidYetContext { .. })
        }
        _ => false,
    })
}

impl From<parquet::errors::ParquetError> for Error {
    fn from(error: parquet::errors::ParquetError) -> Self {
        Self::failed(error)
    }
}

impl From<arrow_schema::ArrowError> for Error {
    fn from(error: arrow_schema::ArrowError) -> Self {
        Self::failed(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::failed(error)
    }
}
