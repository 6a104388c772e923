//! What is past a limit is refused before it takes memory.

use super::JOB;
use crate::support::sandbox::{BINARY, Finished, Sandbox};

/// Checks `job.toml` in a process that may have 100 MiB of data.
fn check(sandbox: &Sandbox) -> Finished {
    let mut command = sandbox.program("sh");
    command.args(["-c", "ulimit -d 102400 && exec \"$0\" check job.toml", BINARY]);
    Finished::of(command)
}

fn plain_job() -> String {
    JOB.replace("scenarios = \"book.csv\"\n", "")
}

fn asian(dates: &str) -> String {
    plain_job().replace("\"european\"", &format!("\"asian\"\n{dates}"))
}

#[test]
fn a_trillion_paths_of_daily_steps_for_thirty_years_are_within_the_limits() {
    let job = asian("fixings = 10_958").replace("maturity = 1", "maturity = 30");
    let said = check(&Sandbox::new(&job.replace("4096", "1e12"))).succeeded().stdout;
    assert!(said.contains("1,000,000,000,000 of 10,958 steps"), "{said}");
}

#[test]
fn a_job_past_a_limit_is_refused_in_little_memory() {
    let wide = "grid = { vol = { from = 0.1, to = 0.3, points = 1e7 }, spot = [1, 2] }";
    let cases = [
        (plain_job().replace("4096", "2e12"), "1099511627776"),
        (asian("fixings = 1e9"), "20000"),
        (asian(&format!("fixing_times = [{}]", "1,".repeat(20_001))), "20000"),
        (asian(&format!("fixing_times = [{}]", "1,".repeat(4_000_000))), "values"),
        (plain_job() + wide, "past 10000000 points"),
        ("#".repeat((16 << 20) + 1), "16 MiB"),
    ];
    for (job, limit) in cases {
        check(&Sandbox::new(&job)).failed(2, &[limit]);
    }
}

#[test]
fn a_scenario_file_past_a_limit_is_refused_in_little_memory() {
    let sandbox = Sandbox::new(JOB);
    sandbox.write("book.csv", "strike\n".to_string() + &"9\n".repeat(10_000_001));
    check(&sandbox).failed(2, &["book.csv", "more than 10000000 rows"]);

    sandbox.write("book.csv", format!("strike{}\n9", ",x".repeat(256)));
    check(&sandbox).failed(2, &["book.csv", "more than 256 columns"]);

    sandbox.write("book.csv", super::folders::gzip(&[b' '; 1 << 20]).repeat(1025));
    check(&sandbox).failed(2, &["book.csv", "1 GiB"]);

    let sparse = std::fs::File::create(sandbox.path("book.csv")).unwrap();
    sparse.set_len((1 << 30) + 1).unwrap();
    check(&sandbox).failed(2, &["book.csv", "1 GiB"]);

    sandbox.write("job.toml", format!("{JOB}grid.spot = {{ from = 1, to = 2, points = 5e6 }}"));
    for book in [b"strike\n1\n2\n3", super::parquet::BOOKS[0]] {
        sandbox.write("book.csv", book);
        check(&sandbox).failed(2, &["more than 2 rows", "past 10000000 points"]);
    }
}
