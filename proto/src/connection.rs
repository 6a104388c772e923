//! The client's end: a channel that reconnects, notices a dead peer, and signs each request.

use std::time::Duration;

use sdmc_common::{Error, Result};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Request, Status};

use crate::Token;
use crate::v1::jobs_client::JobsClient;
use crate::v1::work_client::WorkClient;

/// Without pings, a call to a machine that has vanished would wait for ever.
const PING: Duration = Duration::from_secs(5);
const PATIENCE: Duration = Duration::from_secs(10);

/// What the generated clients run over.
pub type Transport = InterceptedService<Channel, Signer>;

#[derive(Clone)]
pub struct Signer(Option<Token>);

impl Interceptor for Signer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(token) = &self.0 {
            token.sign(request.metadata_mut());
        }
        Ok(request)
    }
}

/// A way to one coordinator. It connects on first use, and again after any failure.
#[derive(Clone)]
pub struct Connection {
    channel: Channel,
    signer: Signer,
}

impl Connection {
    /// `url` is `http://`, `https://` or a bare `host:port`. With `https://`, the coordinator's
    /// certificate must come from `authority`, a PEM file's bytes, or else from the system's roots.
    pub fn new(url: &str, token: Option<Token>, authority: Option<Vec<u8>>) -> Result<Self> {
        // The URL is not repeated, in case it holds a password.
        let malformed = || {
            Error::input(
                "the coordinator's URL must look like http://host:7411 or https://host:7411",
            )
        };
        let scheme = if authority.is_some() { "https" } else { "http" };
        let url = if url.contains("://") { url.to_string() } else { format!("{scheme}://{url}") };
        let mut endpoint = Endpoint::from_shared(url.clone()).map_err(|_| malformed())?;
        if url.contains(['@', '?']) || endpoint.uri().host().is_none_or(str::is_empty) {
            return Err(malformed());
        }
        let tls = match (endpoint.uri().scheme_str(), authority) {
            (Some("http"), None) => None,
            (Some("http"), Some(_)) => {
                return Err(Error::input(
                    "--tls-ca needs a coordinator URL that starts with https://",
                ));
            }
            (Some("https"), None) => Some(ClientTlsConfig::new().with_native_roots()),
            (Some("https"), Some(pem)) => {
                Some(ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)))
            }
            _ => return Err(malformed()),
        };
        if let Some(tls) = tls {
            let configured = endpoint.tls_config(tls.timeout(PATIENCE));
            endpoint = configured.map_err(|error| {
                Error::input(format!("cannot set up TLS: {}", sdmc_common::root_cause(&error)))
            })?;
        }
        let endpoint = endpoint
            .connect_timeout(PATIENCE)
            .http2_keep_alive_interval(PING)
            .keep_alive_timeout(PATIENCE);
        Ok(Self { channel: endpoint.connect_lazy(), signer: Signer(token) })
    }

    /// The calls for those who submit jobs.
    pub fn jobs(&self) -> JobsClient<Transport> {
        JobsClient::with_interceptor(self.channel.clone(), self.signer.clone())
    }

    /// The calls for workers.
    pub fn work(&self) -> WorkClient<Transport> {
        WorkClient::with_interceptor(self.channel.clone(), self.signer.clone())
    }
}
