//! What the cluster costs: the gain from a second worker, and the coordinator's pace under load.
//!
//! Run with `cargo bench --bench cluster`, on Linux, with `ulimit -n` above 1,100.

use std::error::Error;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use sdmc_proto::v1::{
    HeartbeatRequest, JoinRequest, LeaseRequest, ReportRequest, TaskOutcome, Versions,
};
use sdmc_proto::{Connection, heartbeat_period};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const EXAMPLE: &str = include_str!("../examples/asian.toml");
const REPEATS: usize = 3;
const WORKERS: u64 = 1000;
const TASKS: u64 = 100_000;

fn sdmc(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sdmc"));
    command
        .current_dir(folder)
        .env_clear()
        .args(arguments.split(' '))
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

/// The example from an empty store. The ways take turns, so that a drift in speed hits all alike.
fn scaling() -> Result<()> {
    let ways = ["--workers 1 --threads 1", "--workers 2 --threads 1", "--threads 2"];
    let mut times = [[0.0; REPEATS]; 3];
    for repeat in 0..REPEATS {
        for (flags, times) in ways.iter().zip(&mut times) {
            let folder = tempfile::tempdir()?;
            std::fs::write(folder.path().join("job.toml"), EXAMPLE)?;
            let start = Instant::now();
            if !sdmc(folder.path(), &format!("run job.toml {flags}")).status()?.success() {
                return Err(format!("the run with {flags} failed").into());
            }
            times[repeat] = start.elapsed().as_secs_f64();
        }
    }
    for (flags, times) in ways.iter().zip(&mut times) {
        times.sort_by(f64::total_cmp);
        println!("{flags:<24} {times:.2?} s");
    }
    let [one, two, threads] = times.map(|times| times[REPEATS / 2]);
    println!(
        "two workers are {:.2} times as fast as one, and take {:+.1}% beside two threads",
        one / two,
        100.0 * (two / threads - 1.0)
    );
    Ok(())
}

/// A worker with its own connection, which beats as often as a real one and reports its tasks done unrun.
async fn pretend(address: String, number: u64, tickets: Arc<AtomicU64>) -> Result<()> {
    let (mut work, worker_id) = (Connection::new(&address, None, None)?.work(), number.to_string());
    work.join(JoinRequest {
        worker_id: worker_id.clone(),
        name: worker_id.clone(),
        threads: 1,
        versions: Some(Versions::ours()),
    })
    .await?;
    let mut last_beat = Instant::now();
    while tickets.fetch_add(1, Ordering::Relaxed) < TASKS {
        let claim = work
            .lease(LeaseRequest { worker_id: worker_id.clone() })
            .await?
            .into_inner()
            .claim
            .ok_or("no task came")?;
        if last_beat.elapsed() >= heartbeat_period(Duration::from_secs(30)) {
            last_beat = Instant::now();
            work.heartbeat(HeartbeatRequest {
                worker_id: worker_id.clone(),
                claims: vec![claim.clone()],
            })
            .await?;
        }
        let outcome = TaskOutcome::Done.into();
        work.report(ReportRequest {
            worker_id: worker_id.clone(),
            claim: Some(claim),
            outcome,
            message: String::new(),
        })
        .await?;
    }
    Ok(())
}

async fn load(folder: &Path, address: &str) -> Result<Duration> {
    std::fs::write(
        folder.join("job.toml"),
        EXAMPLE.replace("4_194_304", &format!("{}\nchunk_paths = 65_536", TASKS << 16)),
    )?;
    sdmc(folder, &format!("submit job.toml --coordinator {address}")).status()?;
    let (start, tickets) = (Instant::now(), Arc::new(AtomicU64::new(0)));
    let workers: Vec<_> = (0..WORKERS)
        .map(|number| tokio::spawn(pretend(address.into(), number, tickets.clone())))
        .collect();
    for worker in workers {
        worker.await??;
    }
    Ok(start.elapsed())
}

fn pace() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let mut coordinator =
        sdmc(folder.path(), "coordinator --listen 127.0.0.1:0").stderr(Stdio::piped()).spawn()?;
    let mut log = BufReader::new(coordinator.stderr.take().ok_or("no log")?)
        .lines()
        .map_while(std::io::Result::ok);
    let address = log
        .find_map(|line| Some(line.split_once("listening on ")?.1.split(' ').next()?.to_string()));
    std::thread::spawn(move || log.count());
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let elapsed = runtime.block_on(load(folder.path(), &address.unwrap_or_default()));
    let status = std::fs::read_to_string(format!("/proc/{}/status", coordinator.id()));
    coordinator.kill()?;
    coordinator.wait()?;
    let peak: f64 = status?
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().trim_end_matches(" kB").parse().ok())
        .ok_or("no peak")?;
    let rate = TASKS as f64 / elapsed?.as_secs_f64();
    println!(
        "{WORKERS} workers, {TASKS} tasks: {rate:.0} leases a second, with the coordinator at {:.0} MiB",
        peak / 1024.0
    );
    Ok(())
}

fn main() -> Result<()> {
    pace()?;
    scaling()
}
