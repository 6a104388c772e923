//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use sdmc_common::job::{Job, Source};
use sdmc_common::plan::Plan;
use sdmc_common::store::Location;
use sdmc_common::{Error, Result};
use sdmc_numerics::Level;

/// Structured Database Monte Carlo: option prices and Greeks over large sweeps, with honest errors.
#[derive(Parser)]
#[command(name = "sdmc", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Build or reuse the database, run the sweep, and write the results
    Run(Run),
    /// Build the ordered database and its stratum index alone
    Build(Build),
    /// Validate a job, and print its points, tasks and expected bytes
    Check(JobFile),
    /// Describe a job's database
    Inspect(Inspect),
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    /// The result file [default: the job file's stem with .parquet, in the current folder]
    #[arg(long, value_name = "FILE", env = "SDMC_OUT")]
    pub out: Option<String>,
    #[command(flatten)]
    pub cpu: Cpu,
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
pub struct Inspect {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct JobFile {
    /// The job, a TOML file
    #[arg(value_name = "JOB")]
    pub path: PathBuf,
}

impl JobFile {
    pub fn plan(&self) -> Result<Plan> {
        Plan::new(Job::parse(&Source::read(&self.path)?)?)
    }
}

#[derive(Args)]
pub struct StoreFlag {
    /// Where databases and finished tasks are kept
    #[arg(
        long = "store",
        value_name = "STORE",
        env = "SDMC_STORE",
        default_value = "./sdmc-store"
    )]
    pub location: Location,
}

#[derive(Args)]
pub struct Cpu {
    /// Compute threads [default: the CPUs that this process may use]
    #[arg(long, value_name = "N", env = "SDMC_THREADS", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The instruction set: auto, avx512, avx2 or portable. All give the same bytes
    #[arg(long, value_name = "LEVEL", env = "SDMC_SIMD", default_value = "auto")]
    pub simd: Level,
}

impl Cpu {
    /// The standard library's count honours a container's CPU quota.
    pub fn thread_count(&self) -> usize {
        self.threads.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }

    /// Starts the compute threads. It must come before any parallel work, a job's checks included.
    pub fn start(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.thread_count());
        // A thread that waits inside one task runs parts of others on the same stack.
        let pool = pool.stack_size(32 << 20).thread_name(|number| format!("compute-{number}"));
        pool.build_global()
            .map_err(|error| Error::failed(format!("cannot start the compute threads: {error}")))
    }
}
