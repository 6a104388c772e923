//! Lists the files of `examples/`, so that each new one is built in with no further step.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Relative, as a shared target folder then serves any checkout.
    let examples = Path::new("../examples");
    println!("cargo::rerun-if-changed={}", examples.display());
    let mut table = String::from("&[\n");
    for prefix in ["", "papers/"] {
        let folder = examples.join(prefix);
        if !prefix.is_empty() && !folder.exists() {
            continue;
        }
        let entries = fs::read_dir(&folder).map_err(|error| format!("{folder:?}: {error}"))?;
        let mut names = Vec::new();
        for entry in entries {
            names.push(format!("{prefix}{}", entry?.file_name().display()));
        }
        names.retain(|name| [".toml", ".csv", ".py"].iter().any(|ending| name.ends_with(ending)));
        names.sort_by_key(|name| name.trim_end_matches(".toml").to_owned());
        for name in names {
            let path = format!("/../examples/{name}");
            let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))");
            writeln!(table, "    Example {{ file: {name:?}, text: {text} }},")?;
        }
    }
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("examples.rs"), table + "]")?)
}
