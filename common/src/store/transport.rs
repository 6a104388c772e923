//! HTTP to a bucket. A request times out when it stops moving, however long it takes in all.
//!
//! `object_store`'s own client can do that for what it receives, but not for what it sends. So large
//! bodies go through a second client, which is fed a slice at a time.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService, ReqwestConnector,
};
use object_store::{Certificate, ClientConfigKey as Key, ClientOptions};
use tokio::sync::watch;
use tokio::time::timeout;

use crate::{Error, Result};

/// How long a request may stand still, unless `AWS_READ_TIMEOUT` or its like says otherwise.
const STANDSTILL: Duration = Duration::from_secs(30);

const SLICE: usize = 64 << 10;

/// The system takes in up to this much at once, and we cannot see it leave. A full buffer earns twice
/// the time again.
const SOCKET_BUFFER: usize = 4 << 20;

/// Where each cloud's machines serve the credentials of their role.
const ROLE_PATHS: [&str; 3] = ["/latest/api/token", "/computeMetadata/", "/metadata/identity/"];

/// A process has no keys, and is not on a machine with a role.
#[derive(Debug, thiserror::Error)]
#[error("no credentials are set, and no cloud role answers")]
pub(super) struct NoRole;

#[derive(Debug)]
pub(super) struct Connector {
    /// Whether the user has asked for a limit on each request's whole time.
    has_total_limit: bool,
    /// The PEM of authorities to trust beside the system's.
    authorities: Arc<[u8]>,
}

impl Connector {
    /// `cloud` starts the names of its variables.
    pub fn from_env(cloud: &str) -> Result<Self> {
        let bundle =
            std::env::var_os("AWS_CA_BUNDLE").filter(|file| cloud == "AWS" && !file.is_empty());
        let read = |file| {
            let pem = std::fs::read(&file).map_err(|error| error.to_string());
            let checked = pem.and_then(|pem| match Certificate::from_pem_bundle(&pem) {
                Ok(found) if !found.is_empty() => Ok(pem),
                _ => Err("it holds no certificate in PEM".into()),
            });
            checked.map_err(|problem| {
                Error::input(format!("cannot use {file:?}, which AWS_CA_BUNDLE names: {problem}"))
            })
        };
        Ok(Self {
            has_total_limit: std::env::var_os(format!("{cloud}_TIMEOUT")).is_some(),
            authorities: bundle.map(read).transpose()?.unwrap_or_default().into(),
        })
    }
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let mut options = options.clone();
        if !self.has_total_limit {
            options = options.with_timeout_disabled();
        }
        if options.get_config_value(&Key::ReadTimeout).is_none() {
            options = options.with_read_timeout(STANDSTILL);
        }
        for authority in Certificate::from_pem_bundle(&self.authorities)? {
            options = options.with_root_certificate(authority);
        }
        Ok(HttpClient::new(Transport {
            plain: ReqwestConnector::default().connect(&options)?,
            bulk: OnceLock::new(),
            options,
            authorities: self.authorities.clone(),
        }))
    }
}

#[derive(Debug)]
struct Transport {
    plain: HttpClient,
    /// Made on first use, since that reads all the system's certificates.
    bulk: OnceLock<reqwest::Client>,
    /// Building `plain` has checked them.
    options: ClientOptions,
    authorities: Arc<[u8]>,
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if request.body().content_length() > SLICE {
            return self.upload(request).await;
        }
        let asks_for_role = ROLE_PATHS.iter().any(|path| request.uri().path().starts_with(path));
        self.plain.execute(request).await.map_err(|error| match asks_for_role {
            true => HttpError::new(error.kind(), NoRole),
            false => error,
        })
    }
}

impl Transport {
    fn duration(&self, key: Key) -> Option<Duration> {
        humantime::parse_duration(&self.options.get_config_value(&key)?).ok()
    }

    fn is_on(&self, key: Key) -> bool {
        let value = self.options.get_config_value(&key).unwrap_or_default().to_lowercase();
        ["1", "true", "on", "yes", "y"].contains(&value.as_str())
    }

    /// A client with the same route and trust as `plain`.
    fn bulk(&self) -> reqwest::Result<&reqwest::Client> {
        if let Some(client) = self.bulk.get() {
            return Ok(client);
        }
        let text = |key| self.options.get_config_value(&key);
        let mut trusted = reqwest::Certificate::from_pem_bundle(&self.authorities)?;
        let mut builder = reqwest::Client::builder()
            .http1_only()
            .https_only(!self.is_on(Key::AllowHttp))
            .danger_accept_invalid_certs(self.is_on(Key::AllowInvalidCertificates))
            .user_agent(text(Key::UserAgent).unwrap_or_else(|| "sdmc".into()));
        if let Some(url) = text(Key::ProxyUrl) {
            let direct =
                text(Key::ProxyExcludes).and_then(|hosts| reqwest::NoProxy::from_string(&hosts));
            builder = builder.proxy(reqwest::Proxy::all(url)?.no_proxy(direct));
            let pem = text(Key::ProxyCaCertificate).unwrap_or_default();
            trusted.extend(reqwest::Certificate::from_pem_bundle(pem.as_bytes())?);
        }
        builder = match self.is_on(Key::NoSystemCertificates) {
            true => builder.tls_certs_only(trusted),
            false => builder.tls_certs_merge(trusted),
        };
        if let Some(limit) = self.duration(Key::ConnectTimeout) {
            builder = builder.connect_timeout(limit);
        }
        if let Some(limit) = self.duration(Key::Timeout) {
            builder = builder.timeout(limit);
        }
        let client = builder.build()?;
        Ok(self.bulk.get_or_init(|| client))
    }

    async fn upload(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (mut head, body) = request.into_parts();
        head.headers.insert(reqwest::header::CONTENT_LENGTH, body.content_length().into());
        let (progress, mut sent) = watch::channel(0);
        // `progress` keeps the channel open once the body is gone.
        let counter = progress.clone();
        let slices = (HttpResponseBody::new(body).bytes_stream())
            .map_ok(|bytes| stream::iter(slices(bytes)).map(Ok::<_, HttpError>))
            .try_flatten()
            .inspect_ok(move |slice| counter.send_modify(|sent| *sent += slice.len()));
        let exchange = async {
            let request = self.bulk()?.request(head.method, head.uri.to_string());
            let answer = request
                .headers(head.headers)
                .body(reqwest::Body::wrap_stream(slices))
                .send()
                .await?;
            let (status, headers) = (answer.status(), answer.headers().clone());
            let mut response = HttpResponse::new(answer.bytes().await?.into());
            (*response.status_mut(), *response.headers_mut()) = (status, headers);
            Ok(response)
        };
        let standstill = async {
            let limit = self.duration(Key::ReadTimeout).unwrap_or(STANDSTILL);
            loop {
                let buffered = (*sent.borrow_and_update()).min(SOCKET_BUFFER);
                let limit = limit.saturating_mul(1 + (2 * buffered).div_ceil(SOCKET_BUFFER) as u32);
                if timeout(limit, sent.changed()).await.is_err() {
                    return format!("the upload made no progress for {} s", limit.as_secs());
                }
            }
        };
        tokio::select! {
            outcome = exchange => outcome.map_err(|error: reqwest::Error| {
                let kind = if error.is_connect() { HttpErrorKind::Connect } else { HttpErrorKind::Interrupted };
                HttpError::new(kind, error.without_url())
            }),
            problem = standstill => Err(HttpError::new_boxed(HttpErrorKind::Timeout, problem.into())),
        }
    }
}

fn slices(mut bytes: Bytes) -> impl Iterator<Item = Bytes> {
    std::iter::from_fn(move || (!bytes.is_empty()).then(|| bytes.split_to(SLICE.min(bytes.len()))))
}
