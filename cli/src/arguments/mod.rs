//! The command line.

mod circumstances;
mod desk;
mod flags;

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, value_parser};

use crate::logging::Logging;
pub use circumstances::{Circumstances, date};
pub use desk::{Export, Gc, Inspect, Report, Verify};
pub use flags::{Cpu, Drill, JobFile, Remote, Secret, StoreFlag, TradeFlag, read_file};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";
pub const DEFAULT_LEASE_SECONDS: u64 = 30;

/// Structured Database Monte Carlo: option prices and Greeks over large sweeps, with honest errors.
#[derive(Parser)]
#[command(name = "sdmc", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub logging: Logging,
    #[command(flatten)]
    pub circumstances: Circumstances,
}

impl Arguments {
    /// Exits with 2 on a bad command line.
    pub fn read() -> Self {
        let matches = Self::command().get_matches();
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        // A local flag overrules SDMC_COORDINATOR, and contradicts --coordinator.
        if let (Command::Run(run), Some((_, given))) =
            (&mut arguments.command, matches.subcommand())
        {
            let typed = |flag| given.value_source(flag) == Some(ValueSource::CommandLine);
            if typed("coordinator") && typed("workers") {
                let message =
                    "--workers starts local processes, and cannot be used with --coordinator";
                Self::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit();
            }
            if typed("workers") || (typed("store") && !typed("coordinator")) {
                run.remote.coordinator = None;
            }
        }
        arguments
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Build or reuse the database, run the sweep, and write the results
    Run(Run),
    /// Build the ordered database and its stratum index alone
    Build(Build),
    /// Validate a job, and print its points, tasks and expected bytes
    Check(Check),
    /// Fit the market's models to their implied vols, and print each fit
    Calibrate(Calibrate),
    /// Set estimators side by side: estimate, variance, time and efficiency
    Compare(Compare),
    /// Find the steps, paths and samples with the least error in a given time
    Tune(Tune),
    /// Describe a job's database, or a whole store
    Inspect(Inspect),
    /// Draw a finished job's results as one HTML page
    Report(Report),
    /// Write chosen paths of a database to Parquet, with their spots
    Export(Export),
    /// Check a job's data or a whole store, and repair what is damaged
    Verify(Verify),
    /// Show what a store no longer needs, and delete it when told to
    Gc(Gc),
    /// List the built-in examples, or print one
    Example {
        /// A name from the list
        name: Option<String>,
    },
    /// Print the JSON Schema of the job file, for editors
    Schema,
    /// Print a script with which a shell completes sdmc's commands and flags
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Serve jobs to workers over gRPC
    Coordinator(Coordinator),
    /// Take tasks from a coordinator until stopped
    Worker(Worker),
    /// Send a job to a coordinator, and print its id
    Submit(Submit),
    /// Show a coordinator's jobs and workers
    Status(Status),
    /// Write a finished job's results
    Fetch(Fetch),
    /// Stop a job
    Cancel(Cancel),
    /// Print a job's stages, for an engine that runs its tasks with no coordinator
    Plan(Plan),
    /// Run one task of a stage, or one slice of its tasks, with no coordinator
    Task(Task),
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    /// The result file, .parquet or .csv, local or a URL; {date} becomes --date, or today's UTC date [default: the job file's stem with .parquet]
    #[arg(long, value_name = "FILE", env = "SDMC_OUT", hide_env_values = true)]
    pub out: Option<String>,
    /// A book's totals, as --out [default: the job file's stem with .totals.parquet]
    #[arg(long, value_name = "FILE", env = "SDMC_TOTALS", hide_env_values = true)]
    pub totals: Option<String>,
    /// Also draw the results as one HTML page, local or a URL
    #[arg(long, value_name = "FILE.html", env = "SDMC_REPORT", hide_env_values = true)]
    pub report: Option<String>,
    #[command(flatten)]
    pub cpu: Cpu,
    /// Run on this many local worker processes, which share the CPUs
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=256))]
    pub workers: Option<u16>,
    #[command(flatten)]
    pub remote: Remote,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub job: JobFile,
    /// Also check that `run` could write its results to this file or URL
    #[arg(long, value_name = "FILE")]
    pub out: Option<String>,
    /// And a book's totals to this one
    #[arg(long, value_name = "FILE", requires = "out")]
    pub totals: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Calibrate {
    /// The job: a TOML file with a [market], or a snapshot
    #[arg(value_name = "JOB")]
    pub path: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// For the Python module: the folder that it shares with this process
    #[arg(long, value_name = "FOLDER", hide = true)]
    pub driver: Option<PathBuf>,
}

#[derive(Args)]
pub struct Tune {
    #[command(flatten)]
    pub job: JobFile,
    /// How long a run from an empty store may take, on this machine
    #[arg(long, value_name = "S", value_parser = budget, allow_negative_numbers = true)]
    pub seconds: f64,
    #[command(flatten)]
    pub cpu: Cpu,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

fn budget(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.01..=1e8).contains(seconds));
    seconds.ok_or("give a number of seconds from 0.01 to 1e8")
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub trade: TradeFlag,
    /// How many independent samples each estimator draws
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(2..=100_000))]
    pub replications: u32,
    /// The most points of the sweep to compare at
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u16).range(1..=100))]
    pub points: u16,
    /// Build in this store and reuse what it has, which leaves that set-up untimed [default: a temporary folder]
    #[arg(long, value_name = "STORE")]
    pub store: Option<String>,
    /// Compute threads. With more than one, set-up looks cheaper beside the time at a point
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: u16,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    #[command(flatten)]
    pub cpu: Cpu,
}

#[derive(Args)]
pub struct Describe {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Coordinator {
    #[command(flatten)]
    pub store: StoreFlag,
    /// The address of the gRPC API; [::]:7411 is every address, of IPv6 and IPv4
    #[arg(long, value_name = "ADDR", env = "SDMC_LISTEN", default_value = DEFAULT_ADDRESS)]
    pub listen: String,
    /// An address for Prometheus metrics at /metrics and for gRPC health checks, with no TLS or token
    #[arg(long, value_name = "ADDR", env = "SDMC_METRICS_LISTEN")]
    pub metrics_listen: Option<String>,
    /// How long a worker may be silent before its tasks go to others
    #[arg(long, value_name = "N", env = "SDMC_LEASE_SECONDS", default_value_t = DEFAULT_LEASE_SECONDS, value_parser = value_parser!(u64).range(1..=86_400))]
    pub lease_seconds: u64,
    #[command(flatten)]
    pub secret: Secret,
    /// Serve TLS with this PEM certificate chain
    #[arg(long, value_name = "FILE", env = "SDMC_TLS_CERT", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(
        long,
        value_name = "FILE",
        env = "SDMC_TLS_KEY",
        requires = "tls_cert",
        hide_env_values = true
    )]
    pub tls_key: Option<PathBuf>,
    /// Listen beyond loopback with no token
    #[arg(long, env = "SDMC_INSECURE", value_parser = clap::builder::BoolishValueParser::new())]
    pub insecure: bool,
}

#[derive(Args)]
pub struct Worker {
    #[command(flatten)]
    pub remote: Remote,
    #[command(flatten)]
    pub cpu: Cpu,
    #[command(flatten)]
    pub drill: Drill,
    /// For `run --workers`: take this id, and stop when standard input closes
    #[arg(long, value_name = "ID", hide = true)]
    pub child: Option<String>,
}

#[derive(Args)]
pub struct Submit {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub remote: Remote,
}

#[derive(Args)]
pub struct Status {
    /// A job [default: the running jobs and the latest that ended]
    pub id: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub remote: Remote,
}

#[derive(Args)]
pub struct Fetch {
    /// The job
    pub id: String,
    /// The result file, .parquet or .csv, local or a URL [default: the id with .parquet]
    #[arg(long, value_name = "FILE", env = "SDMC_OUT", hide_env_values = true)]
    pub out: Option<String>,
    /// A book's totals, as --out [default: the id with .totals.parquet]
    #[arg(long, value_name = "FILE", env = "SDMC_TOTALS", hide_env_values = true)]
    pub totals: Option<String>,
    /// Follow a running job until it ends
    #[arg(long)]
    pub wait: bool,
    #[command(flatten)]
    pub remote: Remote,
}

#[derive(Args)]
pub struct Cancel {
    /// The job
    pub id: String,
    #[command(flatten)]
    pub remote: Remote,
}

#[derive(Args)]
pub struct Plan {
    #[command(flatten)]
    pub describe: Describe,
    /// Leave out the stages that are done. Without this, the store is not read
    #[arg(long)]
    pub pending: bool,
}

#[derive(Args)]
pub struct Task {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    /// A stage that `sdmc plan` lists
    #[arg(long, value_name = "NAME")]
    pub stage: String,
    /// The task or slice, from 0 [default: JOB_COMPLETION_INDEX or SLURM_ARRAY_TASK_ID]
    #[arg(long, value_name = "I")]
    pub index: Option<u64>,
    /// Cut the stage into N slices, and run slice I: the tasks I, I + N, I + 2N, ...
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub slices: Option<u32>,
    #[command(flatten)]
    pub cpu: Cpu,
    #[command(flatten)]
    pub drill: Drill,
}
