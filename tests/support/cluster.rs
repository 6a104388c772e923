//! Real coordinator and worker processes on loopback.

use std::cell::Cell;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::sandbox::{Finished, Process, Sandbox, until};

pub const S3_SECRET: &str = "test-secret";

#[derive(Clone, Copy, PartialEq)]
pub enum Backend {
    Folder,
    /// The server that `.ci/with-s3` starts.
    S3,
}

/// A process whose standard error goes to a file.
pub struct Daemon {
    process: Process,
    log: PathBuf,
}

impl Daemon {
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap()).into()
    }

    /// What follows `text` on the first whole line that has it.
    #[track_caller]
    pub fn await_log(&self, text: &str) -> String {
        until(&format!("the log says {text:?}"), || {
            Some(self.log().split_once(text)?.1.split_once('\n')?.0.to_string())
        })
    }

    pub fn id(&self) -> u32 {
        self.process.0.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// Asserts that it was alive until now.
    #[track_caller]
    pub fn kill(mut self) {
        self.process.0.kill().unwrap();
        assert_eq!(self.process.0.wait().unwrap().code(), None, "{}", self.log());
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        let status = until("the process ends", || self.process.0.try_wait().unwrap()).code();
        Finished { status, stdout: String::new(), stderr: self.log() }
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- {}\n{}", self.log.display(), self.log());
        }
    }
}

/// A sandbox with a store.
pub struct Site {
    pub sandbox: Sandbox,
    pub store: String,
    daemons: Cell<u32>,
}

impl Site {
    pub fn new(backend: Backend, job: &str) -> Self {
        let mut sandbox = Sandbox::new(job);
        let mut store = "shared".to_string();
        if backend == Backend::S3 {
            let endpoint = std::env::var("SDMC_TEST_S3").expect("run this test under .ci/with-s3");
            assert!(endpoint.starts_with("http://127.0.0.1:"));
            sandbox.variables = vec![
                ("AWS_ENDPOINT_URL", endpoint),
                ("AWS_ACCESS_KEY_ID", "test-key".into()),
                ("AWS_SECRET_ACCESS_KEY", S3_SECRET.into()),
            ];
            store = format!("s3://sdmc/{}", sdmc_proto::random_id().unwrap());
        }
        Self { sandbox, store, daemons: Cell::new(0) }
    }

    pub fn spawn(&self, mut command: Command) -> Daemon {
        let log =
            self.sandbox.path(format!("{}.log", self.daemons.replace(self.daemons.get() + 1)));
        let child = command
            .stdout(std::process::Stdio::null())
            .stderr(std::fs::File::create(&log).unwrap())
            .spawn()
            .unwrap();
        Daemon { process: Process(child), log }
    }

    pub fn start(&self, arguments: &str) -> Daemon {
        self.spawn(self.sandbox.command(arguments))
    }

    pub fn coordinator(&self, flags: &str) -> Cluster<'_> {
        self.coordinator_at("127.0.0.1:0", flags)
    }

    fn coordinator_at(&self, address: &str, flags: &str) -> Cluster<'_> {
        let daemon = self.start(&format!(
            "coordinator --store {} --listen {address} --metrics-listen 127.0.0.1:0 {flags}",
            self.store
        ));
        let address_after =
            |text| daemon.await_log(text).split([' ', '/', '"']).next().unwrap().to_string();
        let (address, metrics) =
            (address_after("listening on "), address_after("metrics are at http://"));
        Cluster { site: self, daemon, address, metrics, flags: flags.into() }
    }

    /// Asserts that a file has the bytes that one process writes for `job.toml`, in a fresh store.
    #[track_caller]
    pub fn assert_same_bytes(&self, file: &str) {
        let job = String::from_utf8(self.sandbox.read("job.toml")).unwrap();
        assert!(
            self.sandbox.read(file) == Sandbox::new(&job).results(""),
            "{file} differs from one process's result"
        );
    }
}

/// A running coordinator.
pub struct Cluster<'a> {
    site: &'a Site,
    pub daemon: Daemon,
    pub address: String,
    pub metrics: String,
    flags: String,
}

impl Cluster<'_> {
    /// Kills the coordinator, runs `meanwhile`, and starts another at the same address.
    pub fn crash(self, meanwhile: impl FnOnce()) -> Self {
        self.daemon.kill();
        meanwhile();
        self.site.coordinator_at(&self.address, &self.flags)
    }

    pub fn start(&self, arguments: &str) -> Daemon {
        self.site.start(&format!("{arguments} --coordinator {}", self.address))
    }

    pub fn worker(&self, flags: &str) -> Daemon {
        self.start(&format!("worker --threads 1 {flags}"))
    }

    /// A worker that has done a task's work in `stage`, and holds it uncommitted for some seconds.
    pub fn stalled_worker(&self, stage: &str, seconds: u32) -> Daemon {
        let worker = self.worker(&format!("--stall {stage}:{seconds}"));
        worker.await_log(&format!("stalling in `{stage}`"));
        worker
    }

    pub fn sdmc(&self, arguments: &str) -> Finished {
        self.site.sandbox.sdmc(&format!("{arguments} --coordinator {}", self.address))
    }

    pub fn submit(&self, file: &str) -> String {
        self.sdmc(&format!("submit {file}")).succeeded().stdout.trim().into()
    }

    pub fn status(&self, job: &str) -> Value {
        serde_json::from_str(&self.sdmc(&format!("status {job} --json")).succeeded().stdout)
            .unwrap()
    }

    /// Waits for the job of `job.toml`, and asserts that it has one process's bytes.
    #[track_caller]
    pub fn assert_completes(&self, job: &str) {
        self.start(&format!("fetch {job} --wait --out fetched.parquet")).finish().succeeded();
        self.site.assert_same_bytes("fetched.parquet");
    }

    pub fn metric(&self, name: &str) -> u64 {
        let mut stream = std::net::TcpStream::connect(&self.metrics).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut page = String::new();
        stream.read_to_string(&mut page).unwrap();
        page.lines()
            .find_map(|line| line.strip_prefix(&format!("sdmc_{name} ")))
            .unwrap()
            .parse()
            .unwrap()
    }

    #[track_caller]
    pub fn await_metric(&self, name: &str, wanted: impl Fn(u64) -> bool) {
        until(&format!("{name} is as wanted"), || wanted(self.metric(name)).then_some(()));
    }
}
