//! The arguments of the commands around a run: its pictures and paths, and the store's upkeep.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, value_parser};

use super::{Cpu, JobFile, StoreFlag, TradeFlag};

#[derive(Args)]
#[command(mut_arg("path", |job| job.required(false).help("A job [default: the whole store]")))]
pub struct Inspect {
    #[command(flatten)]
    pub job: Option<JobFile>,
    #[command(flatten)]
    pub store: StoreFlag,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    /// The page, local or a URL [default: the job file's stem with .html]
    #[arg(long, value_name = "FILE.html")]
    pub out: Option<String>,
    #[command(flatten)]
    pub cpu: Cpu,
}

#[derive(Args)]
#[command(group(ArgGroup::new("choice").required(true)))]
pub struct Export {
    #[command(flatten)]
    pub job: JobFile,
    #[command(flatten)]
    pub store: StoreFlag,
    #[command(flatten)]
    pub trade: TradeFlag,
    /// Paths by id, such as 7,100-199. This needs no store
    #[arg(long, group = "choice", value_name = "LIST", value_delimiter = ',', value_parser = span)]
    pub ids: Vec<RangeInclusive<u64>>,
    /// Paths by their place in the database's order, from 0 for the lowest key
    #[arg(long, group = "choice", value_name = "LIST", value_delimiter = ',', value_parser = span)]
    pub ranks: Vec<RangeInclusive<u64>>,
    /// The N paths with the highest keys, the highest first
    #[arg(long, group = "choice", value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub top: Option<u64>,
    /// The file, local or a URL [default: the job file's stem with .paths.parquet]
    #[arg(long, value_name = "FILE.parquet")]
    pub out: Option<String>,
    #[command(flatten)]
    pub cpu: Cpu,
}

#[derive(Args)]
#[command(mut_arg("path", |job| job.required(false).help("A job [default: the whole store]")))]
pub struct Verify {
    #[command(flatten)]
    pub job: Option<JobFile>,
    #[command(flatten)]
    pub store: StoreFlag,
    /// Recompute what is damaged
    #[arg(long)]
    pub repair: bool,
    #[command(flatten)]
    pub cpu: Cpu,
}

#[derive(Args)]
pub struct Gc {
    #[command(flatten)]
    pub store: StoreFlag,
    /// Also take the databases and sweeps that no job has used for this long, such as 30d
    #[arg(long, value_name = "AGE", value_parser = age)]
    pub older_than: Option<Duration>,
    /// Also take all databases and sweeps but these jobs'. With --older-than, only the old ones
    #[arg(long, value_name = "JOB", num_args = 1..)]
    pub keep: Vec<PathBuf>,
    /// How long an unfinished job with no running process may be silent before it is abandoned
    #[arg(long, value_name = "AGE", value_parser = age, default_value = "24h")]
    pub grace: Duration,
    /// Delete. Without this, gc only shows what it would delete
    #[arg(long)]
    pub delete: bool,
}

fn span(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("write whole numbers and ascending ranges, as in 7,100-199"),
    }
}

fn age(text: &str) -> Result<Duration, &'static str> {
    humantime::parse_duration(text)
        .map_err(|_| "write a number and a unit, as in 90min, 12h or 30d")
}
