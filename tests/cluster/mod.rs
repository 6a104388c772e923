//! The coordinator and its workers, as real processes.

/// Runs each function over a folder, and over S3 where a server is at hand.
macro_rules! over_both_stores {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use crate::support::cluster::Backend;

            #[test]
            fn folder() {
                super::$name(Backend::Folder);
            }

            #[test]
            #[ignore = "needs the server of .ci/with-s3"]
            fn s3() {
                super::$name(Backend::S3);
            }
        }
    )*};
}

mod faults;
mod inputs;
mod jobs;
mod local;
mod protocol;
mod security;
mod tasks;
