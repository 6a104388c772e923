//! Errors across the wire.

use std::error::Error as _;

use sdmc_common::{Error, ErrorKind, is_bad_certificate, root_cause};
use tonic::{Code, Status};

/// A peer's text, cut to `limit` characters and with no control codes for a terminal to obey.
pub fn brief(text: &str, limit: usize) -> String {
    text.chars().take(limit).map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect()
}

/// The status for an error. Its text travels in a header, so it is kept short.
pub fn to_status(error: Error) -> Status {
    let code = match error.kind() {
        ErrorKind::Input => Code::InvalidArgument,
        ErrorKind::Unavailable => Code::Unavailable,
        ErrorKind::Damaged => Code::DataLoss,
        _ => Code::FailedPrecondition,
    };
    Status::new(code, brief(&error.to_string(), 1200))
}

/// The error for a status.
pub fn from_status(status: Status) -> Error {
    // A status with a source was made on this side, from a broken connection.
    if let Some(source) = status.source() {
        let problem = format!("cannot reach the coordinator: {}", root_cause(source));
        return match is_bad_certificate(source) {
            true => Error::failed(format!(
                "{problem}\n  help: its certificate must be in date, for the URL's host, and signed by the authority of --tls-ca"
            )),
            false => Error::unavailable(problem),
        };
    }
    let message = brief(status.message(), 1200);
    match status.code() {
        Code::InvalidArgument | Code::NotFound | Code::AlreadyExists | Code::Unauthenticated => {
            Error::input(message)
        }
        Code::DataLoss => Error::new(ErrorKind::Damaged, message),
        Code::FailedPrecondition | Code::OutOfRange | Code::PermissionDenied => {
            Error::failed(message)
        }
        Code::Unimplemented => {
            Error::failed("the server does not speak this version of sdmc's protocol")
        }
        _ => Error::unavailable(message),
    }
}
