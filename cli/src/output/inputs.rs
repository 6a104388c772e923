//! The files that a command reads, none of which it may write over.

use std::path::{Path, PathBuf};

use sdmc_common::store::Location;
use sdmc_common::{Error, Result};

/// The folders of a store. Other files may lie beside them.
const STORE_FOLDERS: [&str; 7] =
    ["databases", "controls", "trades", "sweeps", "jobs", "holds", "uses"];

#[derive(Clone, Default)]
pub struct InputFiles {
    /// Each file or folder, and what it is to the command.
    paths: Vec<(PathBuf, &'static str)>,
}

impl InputFiles {
    /// A folder among `paths` stands for all that is in it, now or later.
    pub fn and(
        mut self,
        paths: impl IntoIterator<Item = impl Into<PathBuf>>,
        role: &'static str,
    ) -> Self {
        self.paths.extend(paths.into_iter().map(|path| (path.into(), role)));
        self
    }

    pub fn and_store(self, store: &Location) -> Self {
        let folders =
            store.disk().into_iter().flat_map(|root| STORE_FOLDERS.map(|folder| root.join(folder)));
        self.and(folders, "which is part of the store")
    }

    /// Why nothing may be written at `target`, however the paths are spelt or linked.
    pub fn conflict(&self, target: &Path) -> Option<String> {
        let resolved = resolve(target);
        self.paths.iter().find_map(|(path, role)| {
            let relation = match path.is_dir() {
                true if resolved.starts_with(resolve(path)) => "be in the folder",
                false if resolved == resolve(path) || is_same_file(path, target) => "overwrite",
                _ => return None,
            };
            Some(format!("it would {relation} {}, {role}", path.display()))
        })
    }

    /// Refuses a store or a snapshot within a folder of parts, where its files would pass for more of them.
    pub fn keep_out(&self, place: &Location, flag: &str) -> Result<()> {
        match place.disk().and_then(|folder| self.conflict(&folder)) {
            None => Ok(()),
            Some(problem) => Err(Error::input(format!(
                "cannot write to {place}: {problem}\n  help: give {flag} another folder"
            ))),
        }
    }
}

/// The absolute path, with links followed as far as it exists.
fn resolve(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.into());
    let resolved =
        |known: &Path| Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?));
    path.ancestors().find_map(resolved).unwrap_or_else(|| path.clone())
}

/// Some disks ignore letter case, and some folders are mounted twice. Opening a pipe could wait for ever.
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}
