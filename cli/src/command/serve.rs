//! `coordinator` and `worker`: the two long-lived processes.

use std::time::Duration;

use sdmc_common::Result;
use sdmc_coordinator::{Access, Coordinator, Listeners};
use sdmc_worker::{Settings, Stop, retrying};

use crate::arguments::{self, read_file};
use crate::signals::{Request, Signals};

pub async fn coordinator(arguments: arguments::Coordinator) -> Result<()> {
    let tls = match (&arguments.tls_cert, &arguments.tls_key) {
        (Some(certificate), Some(key)) => {
            Some((read_file("--tls-cert", certificate)?, read_file("--tls-key", key)?))
        }
        _ => None,
    };
    let access = Access { token: arguments.secret.token()?, tls, insecure: arguments.insecure };
    let mut signals = Signals::catch()?;
    let listeners =
        Listeners::bind(&arguments.listen, arguments.metrics_listen.as_deref(), access)?;
    let serving = async {
        let store = arguments.store.create().await?;
        // Jobs are found before any worker is heard, or its tasks would be taken for unwanted.
        let coordinator = retrying(|| {
            Coordinator::open(store.clone(), Duration::from_secs(arguments.lease_seconds))
        })
        .await?;
        if let Some(address) = listeners.monitor_address() {
            tracing::info!("metrics are at http://{address}/metrics");
        }
        tracing::info!(store = store.root(), "listening on {}", listeners.address()?);
        coordinator.serve(listeners).await
    };
    tokio::select! {
        outcome = serving => outcome,
        _ = signals.next() => {
            tracing::info!("stopping; unfinished jobs go on at the next start");
            Ok(())
        }
    }
}

pub async fn worker(arguments: arguments::Worker) -> Result<()> {
    let (connection, mut signals, stop) =
        (arguments.remote.connect()?, Signals::catch()?, Stop::default());
    arguments.cpu.start()?;
    if arguments.child.is_some() {
        // The parent holds the other end, so this notices even a parent that was killed outright.
        let orphaned = stop.now.clone();
        std::thread::spawn(move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            orphaned.cancel();
        });
    }
    let signalled = stop.clone();
    tokio::spawn(async move {
        if signals.next().await == Request::Terminate {
            signalled.soon.cancel();
            signals.next().await;
        }
        signalled.now.cancel();
    });
    let id = arguments.child.map_or_else(sdmc_proto::random_id, Ok)?;
    let name = format!("{}/{}", host_name(), std::process::id());
    sdmc_worker::serve(
        connection,
        Settings { id, name, level: arguments.cpu.simd, stall: arguments.drill.stall },
        stop,
    )
    .await
}

fn host_name() -> String {
    let name =
        std::fs::read_to_string("/proc/sys/kernel/hostname").or_else(|_| std::env::var("HOSTNAME"));
    name.map_or_else(|_| "worker".into(), |name| name.trim().into())
}
