//! Where a job and the files that it names are found.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Files that are read in place of others, by the names of those. Errors and results keep to the names.
pub type StandIns = BTreeMap<String, PathBuf>;

/// A job file's folder, and what stands in for files there.
#[derive(Clone, Copy)]
pub(super) struct Shelf<'a> {
    pub folder: &'a Path,
    pub stand_ins: &'a StandIns,
}

impl Shelf<'_> {
    pub fn find(self, name: &str) -> PathBuf {
        self.stand_ins.get(name).cloned().unwrap_or_else(|| self.folder.join(name))
    }
}
