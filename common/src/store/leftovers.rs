//! What a store on a disk gathers and its listing hides: the `NAME#N` files of writes that were
//! killed, and empty folders.

use std::io;

use walkdir::WalkDir;

use super::{Object, Store};
use crate::Result;

pub(super) fn is_leftover(name: &str) -> bool {
    name.rsplit_once('#').is_some_and(|(_, number)| number.parse::<u64>().is_ok())
}

impl Store {
    pub(super) fn leftovers(&self, folder: &str) -> Result<Vec<Object>> {
        let Some(disk) = &self.disk else { return Ok(Vec::new()) };
        let describe = |entry: walkdir::Result<walkdir::DirEntry>| -> io::Result<Option<Object>> {
            let entry = entry?;
            let name = entry.path().strip_prefix(disk).ok().and_then(|name| name.to_str());
            let Some(name) = name.filter(|name| entry.file_type().is_file() && is_leftover(name))
            else {
                return Ok(None);
            };
            let (name, facts) = (name.replace(std::path::MAIN_SEPARATOR, "/"), entry.metadata()?);
            Ok(Some(Object { name, bytes: facts.len(), modified: facts.modified()? }))
        };
        let mut found = Vec::new();
        for entry in WalkDir::new(disk.join(folder)) {
            match describe(entry) {
                Ok(object) => found.extend(object),
                // A write that is under way renames its file at any moment.
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) => return Err(self.unavailable("list", folder, &error)),
            }
        }
        Ok(found)
    }

    pub(super) fn delete_leftover(&self, name: &str) -> Result<()> {
        match self.disk.as_ref().map(|disk| std::fs::remove_file(disk.join(name))) {
            Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => {
                Err(self.unavailable("delete", name, &error))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn delete_empty_folders(&self, folder: &str) {
        let Some(disk) = &self.disk else { return };
        for entry in WalkDir::new(disk.join(folder)).contents_first(true).into_iter().flatten() {
            // This fails on a file, and on a folder that holds one.
            let _ = std::fs::remove_dir(entry.path());
        }
    }
}
