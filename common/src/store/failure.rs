//! What a store's failure means: whether waiting may help, and what the user can do.

use std::error::Error as Cause;
use std::io;

use object_store::client::HttpError;

use super::secrets::describe;
use super::transport::NoRole;
use crate::error::causes;
use crate::{Error, Outage, is_bad_certificate, root_cause};

/// How `object_store` words a refusal. The type that holds the status is private to it.
const STATUS: &str = "Server returned non-2xx status code: ";

/// How it words a failure to put a finished file in its place.
const PUBLISHING: &str = "Unable to rename file";

/// Servers of S3's protocol give these with a status of 400 or 403.
const FULL_CODES: [&str; 3] = ["QuotaExceeded", "StorageFull", "InsufficientCapacity"];

/// Amazon gives these with a status of 400, or of 200 at the end of an upload.
const BUSY_CODES: [&str; 3] = ["SlowDown", "InternalError", "RequestTimeout"];

pub(super) const PROFILE_ADVICE: &str = "sdmc does not read AWS_PROFILE; `eval \"$(aws configure export-credentials --format env)\"` sets that profile's keys";

/// Whether the user seems to count on a profile for S3's credentials.
pub(super) fn relies_on_profile() -> bool {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    is_set("AWS_PROFILE") && !is_set("AWS_ACCESS_KEY_ID")
}

/// The error for a failed request, with no secret in it.
pub(super) fn failure(cause: &(dyn Cause + 'static)) -> Error {
    let help = remedy(cause).map(|remedy| format!("\n  help: {remedy}")).unwrap_or_default();
    Error::unavailable(describe(cause) + &help).due_to(Outage::behind(cause))
}

fn find<'a, T: Cause + 'static>(error: &'a (dyn Cause + 'static)) -> Option<&'a T> {
    causes(error).find_map(|cause| cause.downcast_ref())
}

fn status(refusal: &str) -> Option<u16> {
    refusal.strip_prefix(STATUS)?.get(..3)?.parse().ok()
}

/// The innermost error of the operating system.
fn system_fault(error: &(dyn Cause + 'static)) -> Option<io::ErrorKind> {
    causes(error).filter_map(|cause| cause.downcast_ref().map(io::Error::kind)).last()
}

impl Outage {
    /// The outage that a disk's or a bucket's error tells of, if any.
    pub fn behind(error: &(dyn Cause + 'static)) -> Option<Self> {
        use io::ErrorKind::{QuotaExceeded, StaleNetworkFileHandle, StorageFull, TimedOut};
        if is_bad_certificate(error) || find::<NoRole>(error).is_some() {
            return None;
        }
        if find::<HttpError>(error).is_some() {
            // A forbidden scheme, or a server that does not speak TLS, is a wrong setting.
            let is_misdirected = find::<rustls::Error>(error).is_some()
                || find::<reqwest::Error>(error).is_some_and(reqwest::Error::is_builder);
            return (!is_misdirected).then_some(Self::Busy);
        }
        let refusal = root_cause(error);
        let has = |codes: &[&str]| {
            refusal.starts_with("Server returned")
                && codes.iter().any(|code| refusal.contains(code))
        };
        match (system_fault(error), status(&refusal)) {
            (Some(StorageFull | QuotaExceeded), _) | (_, Some(507)) => Some(Self::Full),
            _ if has(&FULL_CODES) => Some(Self::Full),
            (Some(StaleNetworkFileHandle | TimedOut), _)
            | (_, Some(408 | 429 | 500 | 502..=504)) => Some(Self::Busy),
            _ => has(&BUSY_CODES).then_some(Self::Busy),
        }
    }
}

fn remedy(error: &(dyn Cause + 'static)) -> Option<&'static str> {
    use io::ErrorKind::{PermissionDenied, Unsupported};
    let lacks_role = find::<NoRole>(error).is_some();
    let is_of_s3 = causes(error).any(|cause| cause.to_string().starts_with("Generic S3 error"))
        || root_cause(error).contains("<Code>AccessDenied");
    if Outage::behind(error) == Some(Outage::Full) {
        Some("make room, as `sdmc gc` can")
    } else if is_bad_certificate(error) {
        Some("name the authority's PEM file in AWS_CA_BUNDLE for S3, or else in SSL_CERT_FILE")
    } else if is_of_s3 && relies_on_profile() && Outage::behind(error).is_none() {
        Some(PROFILE_ADVICE)
    } else if lacks_role {
        Some("set the store's credentials, such as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
    } else if matches!(system_fault(error), Some(PermissionDenied | Unsupported))
        && causes(error).any(|cause| cause.to_string().starts_with(PUBLISHING))
    {
        Some(
            "a folder store needs hard links, which FAT, many SMB shares and mounted buckets lack; use another disk, or the bucket's URL",
        )
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generic(source: impl Into<Box<dyn Cause + Send + Sync>>) -> object_store::Error {
        object_store::Error::Generic { store: "test", source: source.into() }
    }

    #[test]
    fn throttling_and_a_lack_of_room_are_outages_and_refusals_are_not() {
        let (busy, full) = (Some(Outage::Busy), Some(Outage::Full));
        for (answer, outage) in [
            ("503 Service Unavailable: <Code>SlowDown</Code>", busy),
            ("429 Too Many Requests: ", busy),
            ("400 Bad Request: <Code>RequestTimeout</Code>", busy),
            ("507 Insufficient Storage: ", full),
            ("403 Forbidden: <Code>QuotaExceeded</Code>", full),
            ("403 Forbidden: <Code>AccessDenied</Code>", None),
            ("404 Not Found: <Code>NoSuchBucket</Code>", None),
            ("501 Not Implemented: ", None),
        ] {
            assert_eq!(failure(&generic(format!("{STATUS}{answer}"))).outage(), outage, "{answer}");
        }
        for (fault, outage) in [
            (io::ErrorKind::StorageFull, full),
            (io::ErrorKind::QuotaExceeded, full),
            (io::ErrorKind::StaleNetworkFileHandle, busy),
            (io::ErrorKind::FileTooLarge, None),
            (io::ErrorKind::ReadOnlyFilesystem, None),
        ] {
            // A writer wraps the store's error in another of I/O.
            let wrapped = io::Error::other(generic(io::Error::from(fault)));
            assert_eq!(failure(&wrapped).outage(), outage, "{fault}");
        }
    }
}
