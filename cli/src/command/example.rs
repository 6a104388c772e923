//! `example` and `completions`, which print what is built into the program.

use clap::CommandFactory;
use clap_complete::Shell;
use sdmc_common::{Error, Result};

use crate::arguments::Arguments;
use crate::text;

/// A job, or a file that a job reads.
struct Example {
    /// Its path under `examples/`.
    file: &'static str,
    text: &'static str,
}

const EXAMPLES: &[Example] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

impl Example {
    fn name(&self) -> &'static str {
        self.file.trim_end_matches(".toml")
    }

    fn base_name(&self) -> &'static str {
        self.name().rsplit('/').next().unwrap_or_default()
    }

    fn is_job(&self) -> bool {
        self.file.ends_with(".toml")
    }

    fn reads(&self, other: &Self) -> bool {
        self.is_job() && !other.is_job() && self.text.contains(&format!("{:?}", other.base_name()))
    }

    fn description(&self) -> String {
        if self.is_job() {
            let comment = self.text.lines().find_map(|line| line.strip_prefix('#'));
            return comment.unwrap_or_default().trim().into();
        }
        match EXAMPLES.iter().find(|job| job.reads(self)) {
            Some(job) => format!("The file that `{}` reads.", job.name()),
            None => "Data for a job.".into(),
        }
    }
}

pub fn example(name: Option<&str>) -> Result<()> {
    let Some(name) = name else { return text::print(&list()) };
    let lower = name.to_lowercase();
    let named = |spelling: fn(&Example) -> &str| {
        EXAMPLES.iter().find(|example| spelling(example) == lower.trim_end_matches(".toml"))
    };
    let found = named(|example| example.name()).or_else(|| named(|example| example.base_name()));
    let found = found.ok_or_else(|| {
        let names: Vec<&str> = EXAMPLES.iter().map(Example::name).collect();
        let names = names.join(", ");
        Error::input(format!("there is no example {name:?}\n  help: the examples are {names}"))
    })?;
    for data in EXAMPLES.iter().filter(|data| found.reads(data)) {
        let (name, file) = (data.name(), data.base_name());
        tracing::info!(
            "this job reads {file}: put it beside the job with `sdmc example {name} > {file}`"
        );
    }
    text::print(found.text)
}

fn list() -> String {
    let width = EXAMPLES.iter().map(|example| example.name().len()).max().unwrap_or(0);
    let line =
        |example: &Example| format!("{:width$}  {}\n", example.name(), example.description());
    EXAMPLES.iter().map(line).collect()
}

pub fn completions(shell: Shell) -> Result<()> {
    // Written straight to a closed pipe, the generator would panic.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "sdmc", &mut script);
    text::print(&String::from_utf8_lossy(&script))
}
