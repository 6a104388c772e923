//! Local copies of the files that a job names by URL, for as long as it is being read.

use std::cell::RefCell;
use std::path::PathBuf;

use sdmc_common::store::{Location, download};
use sdmc_common::{Error, Result};
use sdmc_worker::retrying;
use tempfile::TempDir;

use crate::cluster::snapshot::wait;

#[derive(Default)]
pub struct Downloads(RefCell<Vec<TempDir>>);

impl Downloads {
    pub fn fetch(&self, url: &str, most: u64) -> Result<PathBuf> {
        let url: Location = url.parse()?;
        let folder = tempfile::Builder::new().prefix("sdmc-").tempdir().map_err(|error| {
            Error::failed(format!(
                "{url} needs a temporary folder: {error}\n  help: set TMPDIR to a folder that you may write to"
            ))
        })?;
        let copy = folder.path().join("copy");
        self.0.borrow_mut().push(folder);
        wait(retrying(|| download(&url, &copy, most)))
            .map_err(|error| error.during(format!("cannot read {url}")))?;
        Ok(copy)
    }
}
