//! Where a store is.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use object_store::ObjectStore;
use object_store::local::LocalFileSystem;

use crate::{Error, Result};

/// An absolute folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location(PathBuf);

impl Location {
    pub(super) fn is_absent_folder(&self) -> bool {
        !self.0.exists()
    }

    pub(super) fn connect(&self, create: bool) -> Result<Arc<dyn ObjectStore>> {
        let unusable = |error: &dyn fmt::Display| {
            Error::failed(format!("cannot use {self} as a store: {error}"))
        };
        if create {
            std::fs::create_dir_all(&self.0).map_err(|error| unusable(&error))?;
        }
        // Without syncing, a power cut could keep a commit record and lose the data that it names.
        Ok(Arc::new(
            LocalFileSystem::new_with_prefix(&self.0)
                .map_err(|error| unusable(&error))?
                .with_fsync(true),
        ))
    }
}

impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.contains("://") {
            return Err(Error::input("a store is a folder"));
        }
        Ok(Self(std::path::absolute(text).map_err(Error::input)?.components().collect()))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(f)
    }
}
