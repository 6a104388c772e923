//! The shared secret.

use sdmc_common::{Error, Result};
use subtle::ConstantTimeEq;
use tonic::metadata::{AsciiMetadataValue, MetadataMap};
use tonic::{Request, Status};

const HEADER: &str = "authorization";

/// A bearer token. It has neither `Debug` nor `Display`, so it cannot reach a log.
#[derive(Clone)]
pub struct Token(AsciiMetadataValue);

impl Token {
    /// Spaces and line ends around the secret do not count.
    pub fn new(secret: &str) -> Result<Self> {
        let secret = secret.trim_start_matches('\u{feff}').trim();
        if !(1..=1024).contains(&secret.len())
            || !secret.bytes().all(|byte| byte.is_ascii_graphic())
        {
            return Err(Error::input(
                "the token must be 1 to 1024 printable ASCII characters, with no spaces",
            ));
        }
        let mut value: AsciiMetadataValue =
            format!("Bearer {secret}").parse().map_err(Error::input)?;
        value.set_sensitive(true);
        Ok(Self(value))
    }

    pub(crate) fn sign(&self, metadata: &mut MetadataMap) {
        metadata.insert(HEADER, self.0.clone());
    }

    /// Admits a request that carries this token. The time taken shows only the token's length.
    pub fn check<T>(&self, request: &Request<T>) -> Result<(), Status> {
        match request.metadata().get(HEADER) {
            Some(given) if given.as_bytes().ct_eq(self.0.as_bytes()).into() => Ok(()),
            _ => Err(Status::unauthenticated(
                "the coordinator refused the token: set SDMC_TOKEN or --token-file to the one it has",
            )),
        }
    }
}
