//! Sockets, TLS and the token.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use sdmc_common::{Error, Result, root_cause};
use sdmc_proto::v1::jobs_server::JobsServer;
use sdmc_proto::v1::work_server::WorkServer;
use sdmc_proto::{DESCRIPTORS, Token};
use socket2::{Domain, Socket, Type};
use tonic::service::Routes;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Identity, Server, ServerTlsConfig};
use tonic::{Request, Status};

use super::{Coordinator, monitor};

/// Who may reach a coordinator, and how.
#[derive(Default)]
pub struct Access {
    /// What every call but a health check must carry.
    pub token: Option<Token>,
    /// The PEM of a certificate chain, and of its key.
    pub tls: Option<(Vec<u8>, Vec<u8>)>,
    /// Whether to listen beyond loopback with no token.
    pub insecure: bool,
}

/// A coordinator's sockets, bound but not yet served.
pub struct Listeners {
    api: TcpIncoming,
    monitor: Option<TcpIncoming>,
    server: Server,
    token: Option<Token>,
}

impl Listeners {
    /// `monitor` serves metrics and health with no TLS and no token, as scrapers and probes need.
    pub fn bind(api: &str, monitor: Option<&str>, access: Access) -> Result<Self> {
        let mut server = Server::builder()
            .http2_keepalive_interval(Some(Duration::from_secs(30)))
            .http2_keepalive_timeout(Some(Duration::from_secs(30)));
        if let Some((certificate, key)) = &access.tls {
            let tls = ServerTlsConfig::new()
                .identity(Identity::from_pem(certificate, key))
                .timeout(Duration::from_secs(10));
            let unusable = |error| {
                Error::input(format!(
                    "cannot use the TLS certificate and key: {}",
                    root_cause(&error)
                ))
            };
            server = server.tls_config(tls).map_err(unusable)?;
        }
        let (api, monitor) =
            (resolve(api, &access)?, monitor.map(|address| resolve(address, &access)).transpose()?);
        if !api.ip().is_loopback() && access.tls.is_none() {
            tracing::warn!(
                "without --tls-cert, the token and the jobs cross the network unencrypted"
            );
        }
        Ok(Self {
            api: bind(api)?,
            monitor: monitor.map(bind).transpose()?,
            server,
            token: access.token,
        })
    }

    /// The API's address, with the port that it got.
    pub fn address(&self) -> Result<SocketAddr> {
        self.api.local_addr().map_err(Error::failed)
    }

    /// The same for metrics.
    pub fn monitor_address(&self) -> Option<SocketAddr> {
        self.monitor.as_ref()?.local_addr().ok()
    }
}

fn resolve(address: &str, access: &Access) -> Result<SocketAddr> {
    let resolved =
        address.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    let resolved = resolved.ok_or_else(|| {
        Error::input(format!("cannot listen on {address:?}: write an address like 127.0.0.1:7411"))
    })?;
    if !resolved.ip().is_loopback() && access.token.is_none() && !access.insecure {
        return Err(Error::input(format!(
            "refusing to listen on {resolved} with no token: anyone who can reach it could run jobs and read results\n  \
             help: set SDMC_TOKEN or --token-file; on a network that you trust, --insecure overrules this"
        )));
    }
    Ok(resolved)
}

fn bind(address: SocketAddr) -> Result<TcpIncoming> {
    let listener = match address.ip() == Ipv6Addr::UNSPECIFIED {
        true => bind_everywhere(address),
        false => TcpIncoming::bind(address),
    };
    let unusable = |error| Error::failed(format!("cannot listen on {address}: {error}"));
    Ok(listener.map_err(unusable)?.with_nodelay(Some(true)))
}

/// `[::]` takes both IPv6 and IPv4, whatever the system's default, and IPv4 alone where it has no IPv6.
fn bind_everywhere(address: SocketAddr) -> std::io::Result<TcpIncoming> {
    let Ok(socket) = Socket::new(Domain::IPV6, Type::STREAM, None) else {
        return TcpIncoming::bind((Ipv4Addr::UNSPECIFIED, address.port()).into());
    };
    socket.set_only_v6(false)?;
    // A restart must not wait for the last process's connections to time out.
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(1024)?;
    tokio::net::TcpListener::from_std(socket.into()).map(TcpIncoming::from)
}

impl Coordinator {
    /// Serves until the future is dropped. There is nothing to save first: clients repeat their calls.
    pub async fn serve(&self, listeners: Listeners) -> Result<()> {
        let Listeners { api, monitor, mut server, token } = listeners;
        let guard = move |request: Request<()>| -> Result<Request<()>, Status> {
            token.as_ref().map_or(Ok(()), |token| token.check(&request)).map(|()| request)
        };
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_serving::<JobsServer<Self>>().await;
        reporter.set_serving::<WorkServer<Self>>().await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let routes = Routes::new(health.clone())
            .add_service(JobsServer::with_interceptor(self.clone(), guard.clone()))
            .add_service(WorkServer::with_interceptor(self.clone(), guard.clone()))
            .add_service(InterceptedService::new(
                reflection().build_v1().map_err(Error::failed)?,
                guard.clone(),
            ))
            .add_service(InterceptedService::new(
                reflection().build_v1alpha().map_err(Error::failed)?,
                guard,
            ));
        let monitoring = async {
            let Some(listener) = monitor else { return std::future::pending().await };
            let routes = Routes::from(monitor::router(self.clone())).add_service(health);
            Server::builder()
                .accept_http1(true)
                .add_routes(routes)
                .serve_with_incoming(listener)
                .await
        };
        let stopped = tokio::select! {
            outcome = server.add_routes(routes).serve_with_incoming(api) => outcome,
            outcome = monitoring => outcome,
            () = self.keep_house() => Ok(()),
        };
        stopped
            .map_err(|error| Error::failed(format!("the server stopped: {}", root_cause(&error))))
    }
}
