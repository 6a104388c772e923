//! Columns that describe the trade and set nothing.

use sdmc_common::plan::SinglePlan;

use super::{JOB, assert_refused, parse, parse_job, warned};
use crate::support::sandbox::Sandbox;
use crate::support::tables::rows;

/// Each case is a column's name, its cells with `|` between them, and the rows that get a warning.
#[track_caller]
fn assert_doubted(job: &str, beside: &[&str], cases: &[(&str, &str, &str)]) {
    for (name, cells, marks) in cases {
        let lines = std::iter::once(*name).chain(cells.split('|')).zip(beside);
        let book: String = lines.map(|(cell, other)| format!("{other};{cell}\n")).collect();
        let job = parse_job(&format!("{job}labels = [{name:?}]"), &book).unwrap();
        assert_eq!(warned(&job, &format!("`{name}`")), *marks, "{book}");
    }
}

const DIVIDENDS: [&str; 4] = ["dividend", "0", "0.01", "0.02"];

fn asian() -> String {
    JOB.replace("\"european\"", "\"asian\"\nfixings = 12")
}

#[test]
fn words_get_a_warning_where_they_may_name_another_product() {
    assert_doubted(
        JOB,
        &DIVIDENDS,
        &[
            ("product", "European|asian|XYZ", ".!!"),
            ("Product Type", "vanilla|call spread|Equity option", ".!."),
            ("option_type", "1|2|Vanilla", "!!."),
            ("kind", "european|digital|", ".!."),
            ("style", "E|American|Bermudan", ".!!"),
            ("instrument", "AAPL|barrier option|American Airlines", ".!."),
            ("description", "SPX 1000 call|SPX 1000 put|roll", ".!."),
            ("knock", "none|down-and-out|KI", ".!!"),
            ("rebate", "0|3|0.0", ".!."),
            ("desk", "Asian|European|Digital", "..."),
            ("underlying", "MAX|ES future|PUT", "..."),
            ("product_note", "asian|put|swap", "..."),
        ],
    );
    assert_doubted(
        &asian(),
        &DIVIDENDS,
        &[
            ("product", "Asian call|european|geometric asian", ".!!"),
            ("exercise", "European|European|A", "..!"),
            ("average", "arithmetic|Geometric|harmonic", ".!!"),
            ("monitoring", "discrete|continuous|monthly", ".!."),
            ("fixings", "12|52|12", ".!."),
            ("Fixing Frequency", "1M|weekly|3m", ".!!"),
        ],
    );
}

#[test]
fn amounts_get_a_warning_where_they_are_not_what_was_priced() {
    assert_doubted(
        JOB,
        &DIVIDENDS,
        &[
            ("Strike Price", "1000 USD|90 USD|EUR 1.000,00", ".!."),
            ("Strike (%)", "100|105|100%", ".!."),
            ("moneyness", "1|ATM|0.9", "..!"),
            ("stirke", "1000|900|", ".!."),
            ("implied vol", "20%|0.25|20", ".!."),
            ("rate (bp)", "500|400|500", ".!."),
            ("underlying price", "1000|1000.5|$1,000", ".!."),
            ("barrier level", "0|900|", ".!."),
            ("tenor", "1Y|6M|12 months", ".!."),
            ("EXPIRYDT", "20270618||", "!.."),
            ("STRIKEPX", "1000|1000|999", "..!"),
            ("DTE", "365|30|366", ".!."),
            ("Expiration", "2027-06-18|18.06.2027|", "!!."),
            ("maturity date", "46556|20270618|Dec27", "!!!"),
            ("volume", "10|20|30", "..."),
            ("strike_ccy", "USD|EUR|USD", "..."),
            ("strike date", "2026-01-02|2026-01-02|2026-01-05", "..."),
            ("fx_rate", "1.1|1.2|1.3", "..."),
            ("trade_date", "2026-01-02|2026-01-02|2026-01-05", "..."),
        ],
    );
}

#[test]
fn a_column_that_repeats_a_parameters_column_gets_a_warning_only_where_the_two_part() {
    assert_doubted(
        JOB,
        &["strike", "900", "950", "990"],
        &[("Strike Price", "900 USD|950 USD|900 USD", "..!")],
    );
    assert_doubted(
        JOB,
        &["maturity", "0.25", "0.5", "2"],
        &[
            ("tenor", "3M|6M|1Y", "..!"),
            ("tenor", "short|short|long", "..."),
            ("expiry", "2026-04-02|2026-07-03|2028-01-02", "..."),
            ("expiry", "2026-04-02|2026-07-03|2027-01-02", "..!"),
            ("expiry", "04/02/2026|07/03/2026|01/02/2028", "..."),
            ("expiry", "02/04/2026|03/07/2026|02/01/2028", "..."),
            ("expiry", "46114|46206|46388", "..!"),
        ],
    );
}

#[test]
fn a_key_that_cannot_be_swept_is_refused_only_where_it_differs_and_no_label_is_advised() {
    parse_job(&asian(), "strike,kind,fixings,average,underlying\n900,asian,12,arithmetic,SPX")
        .unwrap();
    let error = parse_job(&asian(), "strike,fixings\n900,12\n950,4").unwrap_err().to_string();
    assert!(error.contains("row 3, column `fixings`") && !error.contains("labels"), "{error}");
    assert_refused("", "strike,kind\n900,digital", &["one job for each `kind`"]);
}

#[test]
fn a_warning_is_on_standard_error_and_in_its_rows_beside_any_other() {
    let sandbox = Sandbox::new(&format!("{JOB}outputs = [\"price\", \"delta\"]"));
    sandbox.write("book.csv", "strike,tenor\n1000,1Y\n1000,6M\n9000,6M\n");
    for command in ["check", "plan", "run", "compare --replications 2"] {
        let said = sandbox.sdmc(&format!("{command} job.toml")).succeeded();
        assert!(
            said.stderr.contains("2 of 3 points, from point 1: the column `tenor`"),
            "{said:?}"
        );
        assert!(said.stderr.contains("in years in a column `maturity`"), "{said:?}");
        assert!(
            command != "run" || said.stdout.contains("Warning on 4 rows: the column `tenor`"),
            "{said:?}"
        );
    }
    let results = sandbox.read("job.parquet");
    let warnings: Vec<_> =
        rows(results.clone()).iter().map(|row| row.text("warning").map(String::from)).collect();
    let caveat = warnings[2].clone().unwrap();
    assert_eq!(warnings[..4], [None, None, Some(caveat.clone()), Some(caveat.clone())]);
    assert!(
        warnings[4].as_ref().unwrap().starts_with(&format!("{caveat} | too few paths")),
        "{warnings:?}"
    );
    assert!(sandbox.results("--workers 1 --store other") == results);
}

#[test]
fn books_of_the_same_numbers_and_other_warnings_are_other_sweeps() {
    let job = JOB.replace("1000", "1.1");
    let sweep = |book| SinglePlan::new(parse_job(&job, book).unwrap()).unwrap().sweep;
    let [plain, first, second] =
        ["strike\n1.05\n1.05", "strike\n105%\n1.05", "strike\n1.05\n105%"].map(sweep);
    assert!(plain != first && plain != second && first != second);
}

#[test]
fn an_empty_column_is_carried_and_an_empty_parameter_is_the_jobs_with_a_warning() {
    let job = parse("", "strike,fee,kind\n900,,\n950,NaN,\n").unwrap();
    assert_eq!(warned(&job, ""), "..");
    let job = parse("", "strike,Vol\n900,\n950,nan\n").unwrap();
    assert_eq!(warned(&job, "`Vol` is empty, so the job's `vol`"), "!!");
    assert_eq!(job.sweep.grid.parameters(), ["strike"]);
    assert_refused("", "strike,vol\n900,\n950,0.2\n", &["row 2, column `vol`", "empty"]);
}
