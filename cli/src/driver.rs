//! What the command does for the Python module, which drives it with the hidden flag `--driver FOLDER`.
//!
//! The folder has `stand-ins.json`, which gives a file for each name that the module made up: those of a dict, its
//! frames and its functions. A run writes its tables there, and logs every count of tasks. The module keeps standard
//! input open for as long as it lives.

use std::path::{Path, PathBuf};

use sdmc_common::job::{Reader, Source, StandIns};
use sdmc_common::{Error, Result};
use sdmc_worker::Count;

use crate::arguments::date;
use crate::cluster::snapshot;
use crate::downloads::Downloads;

pub const ROWS: &str = "rows.parquet";
pub const TOTALS: &str = "totals.parquet";
const STAND_INS: &str = "stand-ins.json";

/// The job at `path`, and the files that it came from.
pub fn read_job(path: &Path, driver: Option<&Path>) -> Result<(Source, Vec<PathBuf>)> {
    let stand_ins = driver.map(attach).transpose()?.unwrap_or_default();
    match snapshot::load(path)? {
        Some(source) => Ok((source, snapshot::files(path))),
        None => {
            let (downloads, mut reader) = (Downloads::default(), Reader::new(&stand_ins));
            let download = |url: &str, most| downloads.fetch(url, most);
            (reader.date, reader.download) = (date(), &download);
            Source::read_by(reader, path)
        }
    }
}

/// Reads the folder's stand-ins, and stops this process when the module's has ended.
fn attach(folder: &Path) -> Result<StandIns> {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        #[cfg(unix)]
        let _ = nix::sys::signal::raise(nix::sys::signal::Signal::SIGTERM);
    });
    let list = std::fs::read(folder.join(STAND_INS))
        .map_err(|error| Error::failed(format!("cannot read the driver's {STAND_INS}: {error}")))?;
    let files: StandIns = serde_json::from_slice(&list)?;
    Ok(files.into_iter().map(|(name, file)| (name, folder.join(file))).collect())
}

pub fn log_progress(Count { stage, tasks, done, reused }: Count) {
    tracing::info!(stage, tasks, done, reused, "progress");
}
