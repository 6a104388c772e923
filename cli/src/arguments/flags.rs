//! Flags that several commands share, and what they become once checked.
//!
//! URLs are taken as text and checked here, since clap would repeat a bad value, password and all.

use std::path::{Path, PathBuf};

use clap::Args;
use sdmc_common::job::{Job, Pricing, Source};
use sdmc_common::plan::Plan;
use sdmc_common::store::{Location, Store};
use sdmc_common::{Error, Result};
use sdmc_numerics::Level;
use sdmc_proto::{Connection, Token};
use sdmc_worker::{Stall, retrying};

use crate::cluster::snapshot;
use crate::driver;
use crate::logging::{warn_of_caveats, warn_of_trades};
use crate::output::InputFiles;

#[derive(Args)]
pub struct JobFile {
    /// The job: a TOML file, or a snapshot
    #[arg(value_name = "JOB")]
    pub path: PathBuf,
    /// Also save the job and its scenario file in a new folder or at a URL, which can then stand for JOB
    #[arg(long, value_name = "PLACE", hide_short_help = true)]
    snapshot: Option<String>,
    /// For the Python module: the folder that it shares with this process
    #[arg(long, value_name = "FOLDER", hide = true)]
    pub driver: Option<PathBuf>,
}

impl JobFile {
    /// The job, and the files that it came from.
    pub fn open(&self) -> Result<(Source, Plan, InputFiles)> {
        let (source, paths) = driver::read_job(&self.path, self.driver.as_deref())?;
        let inputs = InputFiles::default().and(paths, "which the job is read from");
        let plan = Plan::new(Job::parse(&source)?)?;
        match &plan {
            Plan::Single(plan) => warn_of_caveats(&plan.job),
            Plan::Book(plan) => warn_of_trades(&plan.book),
        }
        if let Some(place) = &self.snapshot {
            snapshot::save(&source, place, &inputs)?;
        }
        Ok((source, plan, inputs))
    }

    pub fn read(&self) -> Result<(Source, Plan)> {
        self.open().map(|(source, plan, _)| (source, plan))
    }

    pub fn plan(&self) -> Result<Plan> {
        Ok(self.read()?.1)
    }
}

#[derive(Args)]
pub struct StoreFlag {
    /// Where databases and finished tasks are kept: a folder, or an s3://, gs:// or az:// URL
    #[arg(
        long,
        value_name = "STORE",
        env = "SDMC_STORE",
        hide_env_values = true,
        default_value = "./sdmc-store"
    )]
    store: String,
}

impl StoreFlag {
    pub fn location(&self) -> Result<Location> {
        self.store.parse().map_err(|error: Error| error.during("--store"))
    }

    pub async fn create(&self) -> Result<Store> {
        let location = self.location()?;
        retrying(|| Store::create(&location)).await
    }
}

#[derive(Args)]
pub struct Cpu {
    /// Compute threads in each process [default: the CPUs that it may use]
    #[arg(long, value_name = "N", env = "SDMC_THREADS", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The instruction set: auto, avx512, avx2 or portable. All give the same bytes
    #[arg(long, value_name = "LEVEL", env = "SDMC_SIMD", default_value = "auto")]
    pub simd: Level,
}

impl Cpu {
    /// The standard library's count honours a container's CPU quota.
    pub fn available() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }

    /// Starts the compute threads. It must come before any parallel work, a job's checks included.
    pub fn start(&self) -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or_else(Self::available, usize::from));
        // A thread that waits inside one task runs parts of others on the same stack.
        let pool = pool.stack_size(32 << 20).thread_name(|number| format!("compute-{number}"));
        pool.build_global()
            .map_err(|error| Error::failed(format!("cannot start the compute threads: {error}")))
    }
}

#[derive(Args)]
pub struct Drill {
    /// For fault drills: pause each task of a stage before it commits
    #[arg(long, value_name = "STAGE:SECONDS", env = "SDMC_STALL", hide_short_help = true)]
    pub stall: Option<Stall>,
}

#[derive(Args)]
pub struct Secret {
    /// A file that holds the shared secret [default: the variable SDMC_TOKEN holds it]
    #[arg(long, value_name = "FILE", env = "SDMC_TOKEN_FILE")]
    token_file: Option<PathBuf>,
}

impl Secret {
    pub fn token(&self) -> Result<Option<Token>> {
        let (origin, secret) = match (&self.token_file, std::env::var_os("SDMC_TOKEN")) {
            (Some(file), _) => ("--token-file", read_file("--token-file", file)?),
            (None, Some(secret)) => ("SDMC_TOKEN", secret.into_encoded_bytes()),
            (None, None) => return Ok(None),
        };
        Token::new(&String::from_utf8_lossy(&secret))
            .map(Some)
            .map_err(|error| error.during(origin))
    }
}

#[derive(Args)]
pub struct Remote {
    /// The coordinator, such as http://host:7411 or https://host:7411
    #[arg(long, value_name = "URL", env = "SDMC_COORDINATOR", hide_env_values = true)]
    pub coordinator: Option<String>,
    #[command(flatten)]
    secret: Secret,
    /// The PEM certificate of the authority that signed the coordinator's [default: the system's roots]
    #[arg(long, value_name = "FILE", env = "SDMC_TLS_CA")]
    tls_ca: Option<PathBuf>,
}

impl Remote {
    /// `inputs`, with the files of these flags.
    pub fn add_files(&self, inputs: InputFiles) -> InputFiles {
        (inputs.and(&self.secret.token_file, "the file of --token-file"))
            .and(&self.tls_ca, "the file of --tls-ca")
    }

    pub fn connect(&self) -> Result<Connection> {
        let authority = self.tls_ca.as_ref().map(|file| read_file("--tls-ca", file)).transpose()?;
        Connection::new(
            self.coordinator.as_deref().unwrap_or(super::DEFAULT_ADDRESS),
            self.secret.token()?,
            authority,
        )
    }
}

/// The path is not repeated, in case someone gave the secret itself.
pub fn read_file(flag: &str, path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path)
        .map_err(|error| Error::input(format!("cannot read the file of {flag}: {error}")))
}

#[derive(Args)]
pub struct TradeFlag {
    /// For a book: the `trade_id` of the trade to take [default: the one that takes longest]
    #[arg(long, value_name = "ID")]
    trade: Option<String>,
}

impl TradeFlag {
    /// The pricing that it names, unless the job is of one product.
    pub fn of<'a>(&self, plan: &'a Plan) -> Result<Option<&'a Pricing>> {
        match (plan, &self.trade) {
            (Plan::Book(plan), id) => {
                let (trade, pricing) = plan.book.choose(id.as_deref())?;
                if id.is_none() {
                    tracing::warn!("taking the trade {:?}; --trade names another", trade.id);
                }
                Ok(Some(pricing))
            }
            (Plan::Single(_), None) => Ok(None),
            (Plan::Single(_), Some(_)) => Err(Error::input(
                "--trade is given, but only a book has trades\n  help: leave it out",
            )),
        }
    }
}
