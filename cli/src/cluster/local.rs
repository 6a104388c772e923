//! `run --workers`: a private coordinator in this process, and workers as its children.

use std::process::Stdio;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use sdmc_common::store::Store;
use sdmc_common::{Error, Result};
use sdmc_coordinator::{Access, Coordinator, Listeners};
use sdmc_proto::{Connection, Token, random_id};
use tokio::process::Command;
use tokio_util::sync::CancellationToken;

use super::Client;
use crate::arguments::{Cpu, DEFAULT_LEASE_SECONDS};
use crate::logging::Logging;

/// How often a worker that is killed is started again. A task that kills it fails the job sooner.
const RESTARTS: u32 = 50;

pub struct LocalCluster {
    coordinator: Coordinator,
    listeners: Listeners,
    launch: Launch,
    workers: u16,
}

/// How a worker is started.
struct Launch {
    url: String,
    /// Other users of this machine can reach loopback too.
    secret: String,
    flags: Vec<String>,
}

impl LocalCluster {
    pub async fn new(store: Store, workers: u16, cpu: &Cpu, logging: &Logging) -> Result<Self> {
        let secret = random_id()?;
        let listeners = Listeners::bind(
            "127.0.0.1:0",
            None,
            Access { token: Some(Token::new(&secret)?), ..Access::default() },
        )?;
        let threads =
            cpu.threads.map_or((Cpu::available() / usize::from(workers)).max(1), usize::from);
        let mut flags = vec![format!("--threads={threads}"), format!("--simd={}", cpu.simd)];
        flags.push(format!("--patience-seconds={}", sdmc_worker::patience().as_secs()));
        flags.extend(logging.for_child());
        let launch = Launch { url: listeners.address()?.to_string(), secret, flags };
        let coordinator =
            Coordinator::private(store, Duration::from_secs(DEFAULT_LEASE_SECONDS)).await?;
        Ok(Self { coordinator, listeners, launch, workers })
    }

    pub fn client(&self) -> Result<Client> {
        Connection::new(&self.launch.url, Some(Token::new(&self.launch.secret)?), None)
            .map(Client::new)
    }

    /// Keeps the cluster up while `work` runs. No child outlives this call.
    pub async fn run<T>(self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let Self { coordinator, listeners, launch, workers } = self;
        let over = CancellationToken::new();
        let mut children: FuturesUnordered<_> =
            (0..workers).map(|_| launch.supervise(&coordinator, &over)).collect();
        let outcome = tokio::select! {
            // Ctrl-C reaches the children too, and is then the cause to report.
            biased;
            outcome = work => outcome,
            Err(error) = coordinator.serve(listeners) => Err(error),
            Some(Err(error)) = children.next() => Err(error),
        };
        over.cancel();
        while children.next().await.is_some() {}
        outcome
    }
}

impl Launch {
    /// Keeps one worker running until `over`.
    async fn supervise(&self, coordinator: &Coordinator, over: &CancellationToken) -> Result<()> {
        let failed =
            |error: std::io::Error| Error::failed(format!("cannot run a worker process: {error}"));
        for _ in 0..RESTARTS {
            let id = random_id()?;
            let mut command = Command::new(std::env::current_exe().map_err(failed)?);
            command.args(["worker", "--coordinator", &self.url, "--child", &id]).args(&self.flags);
            command
                .env("SDMC_TOKEN", &self.secret)
                .env_remove("SDMC_TOKEN_FILE")
                .env_remove("SDMC_TLS_CA");
            let mut child = command
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .kill_on_drop(true)
                .spawn()
                .map_err(failed)?;
            // Waiting would close it, and the worker stops when it closes.
            let _lifeline = child.stdin.take();
            let Some(status) = over.run_until_cancelled(child.wait()).await else {
                return child.kill().await.map_err(failed);
            };
            let status = status.map_err(failed)?;
            if status.code().is_some_and(|code| code != 0) {
                return Err(Error::failed(format!(
                    "a worker could not work, and ended with {status}"
                )));
            }
            coordinator.worker_died(&id);
            if over
                .run_until_cancelled(tokio::time::sleep(Duration::from_millis(100)))
                .await
                .is_none()
            {
                return Ok(());
            }
            tracing::warn!("a worker ended with {status}; starting another");
        }
        Err(Error::failed(format!("a worker was killed {RESTARTS} times")))
    }
}
