//! Scenario files, and the limits on a job.

mod books;
#[cfg(unix)]
mod cluster;
#[cfg(target_os = "linux")]
mod limits;
mod parquet;
mod properties;
mod refusals;
mod saved_forms;

use sdmc_common::Result;
use sdmc_common::job::{Job, Source};

/// A cheap European call, whose `[sweep]` is open for more keys.
const JOB: &str = r#"[model]
kind = "black-scholes"
spot = 1000
vol = 0.2
rate = 0.05
[product]
kind = "european"
side = "call"
strike = 1000
maturity = 1
[database]
paths = 4096
[sweep]
scenarios = "book.csv"
"#;

fn parse(sweep: &str, file: impl AsRef<[u8]>) -> Result<Job> {
    let mut source = Source::new("job.toml", format!("{JOB}{sweep}"));
    source.scenarios = Some(file.as_ref().to_vec().into());
    Job::parse(&source)
}

/// A parameter's value at every point.
fn values(job: &Job, parameter: &str) -> Vec<f64> {
    let grid = &job.sweep.grid;
    let at = |point| grid.at(point).into_iter().find(|(name, _)| *name == parameter).unwrap().1;
    (0..grid.points()).map(at).collect()
}

#[track_caller]
fn assert_refused(sweep: &str, file: impl AsRef<[u8]>, words: &[&str]) {
    let error = parse(sweep, file).map(drop).unwrap_err();
    assert_eq!(error.kind(), sdmc_common::ErrorKind::Input, "{error}");
    for word in words {
        assert!(error.to_string().contains(word), "no {word:?} in:\n{error}");
    }
}
