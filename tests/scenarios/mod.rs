//! Scenario files, and the limits on a job.

mod books;
#[cfg(unix)]
mod cluster;
mod descriptions;
mod folders;
#[cfg(target_os = "linux")]
mod limits;
mod parquet;
mod properties;
mod refusals;
mod saved_forms;
mod shocks;
mod sides;
mod terms;
mod units;

use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use sdmc_common::Result;
use sdmc_common::job::{Single, Source};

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

fn parse(sweep: &str, file: impl AsRef<[u8]>) -> Result<Single> {
    parse_job(&format!("{JOB}{sweep}"), file)
}

fn parse_job(job: &str, file: impl AsRef<[u8]>) -> Result<Single> {
    let mut source = Source::new("job.toml", job);
    source.scenarios = Some(file.as_ref().to_vec().into());
    Single::parse(&source)
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/scenarios/fixtures").join(name)
}

/// Half-year calls on a spot of 80, with the scenarios of a fixture.
fn on_fixture(name: &str) -> String {
    let job =
        JOB.replace("1000", "80").replace("0.05", "0.02").replace("maturity = 1", "maturity = 0.5");
    job.replace("\"book.csv\"", &format!("{:?}", fixture(name))).replace("4096", "65536")
}

/// Those of the strikes 70, 75 and 80 at vols of 0.33, 0.31 and 0.30, by Black and Scholes' formula.
const CALLS: [f64; 3] = [13.5453, 9.9880, 7.1294];

/// A carried column of text, with `∅` for null.
fn carried(job: &Single, name: &str) -> Vec<String> {
    let columns = job.sweep.grid.carried(0..job.sweep.grid.points()).unwrap();
    let (_, cells) = columns.iter().find(|(found, _)| *found == name).unwrap();
    cells.as_string::<i32>().iter().map(|cell| cell.unwrap_or("∅").into()).collect()
}

/// For each point, `!` if it has a caveat and `.` if not. Every caveat must have `words`.
#[track_caller]
fn warned(job: &Single, words: &str) -> String {
    let (grid, caveats) = (&job.sweep.grid, &job.sweep.remarks.caveats);
    caveats.iter().for_each(|caveat| assert!(caveat.text().contains(words), "{}", caveat.text()));
    let mark =
        |point| if caveats.iter().any(|found| found.concerns(grid, point)) { '!' } else { '.' };
    (0..grid.points()).map(mark).collect()
}

/// A parameter's value at every point.
fn values(job: &Single, parameter: &str) -> Vec<f64> {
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
