//! The folders of a crate are layers, and no import points to a later one.

use std::path::{Path, PathBuf};

const NUMERICS: [&str; 12] = [
    "arithmetic",
    "terms",
    "sampler",
    "market",
    "model",
    "calibration",
    "simulation",
    "contract",
    "exercise",
    "pricer",
    "greeks",
    "estimator",
];

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// What a file names of its crate's root: by `crate::`, or by as many `super::` as it is deep.
fn imports(text: &str, depth: usize) -> Vec<String> {
    let code: String =
        text.lines().flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect();
    let (code, _unit_tests) = code.split_once("#[cfg(test)]").unwrap_or((&code, ""));
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let word = |text: &str| -> String {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let named = |rest: &str| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').map(word).collect(),
        None => vec![word(rest)],
    };
    code.split("crate::").skip(1).flat_map(named).filter(|name| !name.is_empty()).collect()
}

fn assert_imports_only(root: &str, layer: &str, allowed: &[&str]) {
    for file in files(&source(root).join(layer)) {
        let depth = file.strip_prefix(source(root)).unwrap().components().count();
        let text = std::fs::read_to_string(&file).unwrap();
        for name in imports(&text, depth - usize::from(file.ends_with("mod.rs"))) {
            assert!(name == layer || allowed.contains(&&*name), "{file:?} imports `{name}`");
        }
    }
}

#[test]
fn each_layer_of_the_numerics_imports_only_from_those_before_it() {
    for entry in std::fs::read_dir(source("numerics/src")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(name == "lib.rs" || NUMERICS.contains(&&*name), "`{name}` is no layer");
    }
    for (place, layer) in NUMERICS.iter().enumerate() {
        assert_imports_only("numerics/src", layer, &NUMERICS[..place]);
    }
}

#[test]
fn a_contract_knows_no_model_and_no_sampler() {
    assert_imports_only("numerics/src", "contract", &["arithmetic", "terms", "market"]);
}

#[test]
fn a_job_knows_no_plan_and_a_plan_no_store() {
    let root = ["Error", "ErrorKind", "Result", "root_cause", "VERSION", "STORE_FORMAT"];
    assert_imports_only("common/src", "job", &root);
    assert_imports_only("common/src", "plan", &[&root[..], &["job"]].concat());
}

#[test]
fn every_way_to_write_an_import_is_seen() {
    let text = "use crate::a::B; // crate::not\nuse crate::{c, D};\nuse super::super::e::f;\n\
                use super::near;\nfn g() { crate::h::i() }";
    assert_eq!(imports(text, 2), ["a", "c", "D", "e", "h"]);
}
