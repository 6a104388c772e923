//! A job with its scenario file, frozen in a folder or at a URL. Tasks that start hours later, or on
//! machines that never saw the user's files, take it in place of the job file.

use std::path::{Path, PathBuf};

use sdmc_common::job::Source;
use sdmc_common::store::{Location, Store};
use sdmc_common::{Error, Result};
use sdmc_worker::retrying;

use crate::output::InputFiles;

const RECORD: &str = "job.json";
const SCENARIOS: &str = "scenarios";

/// The record of the job's fits, so that no task makes them again. Another version of the numerics makes its own.
fn fits() -> String {
    format!("fits-{}.json", sdmc_numerics::VERSION)
}

pub fn save(source: &Source, place: &str, inputs: &InputFiles) -> Result<()> {
    let place: Location = place.parse().map_err(|error: Error| error.during("--snapshot"))?;
    inputs.keep_out(&place, "--snapshot")?;
    let save = || async {
        let store = Store::create(&place).await?;
        let is_saved = source.save(&store, RECORD, SCENARIOS).await?;
        if is_saved && !source.fits.is_empty() {
            store.write_record(&fits(), &source.fits).await?;
        }
        Ok(is_saved)
    };
    match wait(retrying(save))? {
        true => Ok(()),
        false => Err(Error::input(format!(
            "{place} holds a snapshot of another job\n  help: give --snapshot a new place"
        ))),
    }
}

/// The snapshot that `job` names, or `None` if it is neither a URL nor a snapshot's folder.
pub fn load(job: &Path) -> Result<Option<Source>> {
    let is_snapshot = |text: &&str| text.contains("://") || job.join(RECORD).exists();
    let Some(place) = job.to_str().filter(is_snapshot) else { return Ok(None) };
    let place: Location = place.parse()?;
    let load = || async {
        let Some(store) = Store::open(&place).await? else { return Ok(None) };
        let Some(mut source) = Source::load(&store, RECORD).await? else { return Ok(None) };
        source.fits = store.sound_record(&fits()).await?.unwrap_or_default();
        Ok(Some(source))
    };
    wait(retrying(load))?.map(Some).ok_or_else(|| {
        Error::input(format!(
            "{place} holds no snapshot of a job\n  help: give a local job file, or a place that --snapshot has written"
        ))
    })
}

/// The files of a snapshot's folder that hold its job. Others, such as results, may lie beside them.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let is_own = |name: &str| {
        name == RECORD
            || name == fits()
            || name
                .strip_prefix(SCENARIOS)
                .is_some_and(|hash| hash.len() == 33 && !hash.contains('.'))
    };
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_own))
        .map(|entry| entry.path())
        .collect()
}

/// Commands read their job before they start anything else, so blocking here holds nothing up.
pub fn wait<T>(work: impl Future<Output = T>) -> T {
    tokio::task::block_in_place(|| tokio::runtime::Handle::current().block_on(work))
}
