//! A sandbox's store, seen and changed from outside the program.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::support::sandbox::Sandbox;

/// The files of the databases, controls and sweeps, by name.
pub fn contents(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    let files = ["databases", "controls", "sweeps"]
        .map(|kind| sandbox.files(&format!("sdmc-store/{kind}"), ""));
    files.concat().into_iter().map(|file| (file.clone(), sandbox.read(file))).collect()
}

/// The last file whose name has `part`.
pub fn file(sandbox: &Sandbox, part: &str) -> String {
    sandbox.files("sdmc-store", part).pop().unwrap()
}

pub fn pass_days(sandbox: &Sandbox, store: &str, days: u64) {
    for name in sandbox.files(store, "") {
        let file = std::fs::File::open(sandbox.path(name)).unwrap();
        let modified = file.metadata().unwrap().modified().unwrap();
        file.set_modified(modified - Duration::from_secs(days * 86_400)).unwrap();
    }
}
