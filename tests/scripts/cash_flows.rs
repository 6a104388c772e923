//! The output `cash_flows`.

use crate::support::jobs::{ASIAN, MODEL, contract, full, scripted};
use crate::support::memory::{plan, run};
use crate::support::sandbox::Sandbox;
use crate::support::tables::rows;

const NOTE: &str = "kind = 'step_up_note', maturity = 1, fixings = 4, strike = 52, coupon = 0.02";

#[test]
fn each_date_has_a_row_and_they_sum_to_the_price() {
    for estimator in ["full", "structured"] {
        let rows = run(&format!(
            "{}[database]\npaths = 32768\n[sweep]\nestimator = '{estimator}'\nsamples = 2048\nanchors = [{{}}]\n\
             outputs = ['price', 'cash_flows', 'delta']\ngrid = {{ maturity = [1, 2] }}",
            scripted(MODEL, NOTE)
        ));
        assert_eq!(rows.len(), 12);
        for point in rows.chunks(6) {
            let (flows, first) = (&point[1..5], point[0].real("maturity") / 4.0);
            let dates: Vec<_> = point.iter().map(|row| row.optional("bucket_expiry")).collect();
            assert_eq!(
                dates,
                [None, Some(first), Some(2.0 * first), Some(3.0 * first), Some(4.0 * first), None]
            );
            assert!(flows.iter().all(|row| row.output() == "cash_flows"));
            let sum: f64 = flows.iter().map(|row| row.real("estimate")).sum();
            assert!((sum - point[0].real("estimate")).abs() < 1e-9, "{estimator}: {sum} {point:?}");

            let distance = (libm::log(50.0 / 52.0) + 0.03 * first) / (0.2 * first.sqrt());
            let chance = 0.5 * libm::erfc(-distance / std::f64::consts::SQRT_2);
            flows[0].assert_near(102.0 * libm::exp(-0.05 * first) * chance, 1e-9, estimator);
        }
    }
}

#[test]
fn a_past_payment_is_gone_and_todays_counts() {
    let code = "def f(path, start, maturity):\\n for t in [start, 0, maturity]: path.pay(t, 10)";
    let job = format!(
        "product = {{ payoffs.text = \"{code}\", kind = 'f', start = -1, maturity = 2 }}\n{MODEL}"
    );
    let rows = run(&(job + &full(1024) + "outputs = ['cash_flows']"));
    let found: Vec<_> =
        rows.iter().map(|row| (row.real("bucket_expiry"), row.text("warning"))).collect();
    assert_eq!(found, [(0.0, None), (2.0, None)]);
    rows[0].assert_near(10.0, 1e-12, "today");
    rows[1].assert_near(10.0 * libm::exp(-0.1), 1e-12, "in two years");
}

#[test]
fn a_built_in_product_has_one_unless_a_path_decides_when_it_pays() {
    let rows = run(&format!("{MODEL}{ASIAN}{}outputs = ['price', 'cash_flows']", full(1024)));
    assert_eq!(
        (rows[1].real("estimate"), rows[1].real("bucket_expiry")),
        (rows[0].real("estimate"), 1.0)
    );
    let bermudan =
        contract(MODEL, "kind = 'bermudan', side = 'put', strike = 50, maturity = 1, fixings = 3");
    let error = plan(&(bermudan + "[sweep]\noutputs = ['cash_flows']")).err().unwrap();
    assert!(error.to_string().contains("no set dates of payment"), "{error}");
}

#[test]
fn a_column_of_the_users_keeps_its_name_and_the_summary_and_report_tell_the_dates_apart() {
    let sweep = "outputs = ['cash_flows']\nscenarios = 'book.csv'";
    let sandbox = Sandbox::new(&(scripted(MODEL, NOTE) + &full(1024) + sweep));
    sandbox.write("book.csv", "bucket_expiry,coupon\nshort,0.01\nlong,0.03\n");
    let printed = sandbox.sdmc("run job.toml --report job.html").succeeded();
    let row = &rows(sandbox.read("job.parquet"))[5];
    assert_eq!((row.text("bucket_expiry"), row.real("bucket_expiry_")), (Some("long"), 0.5));
    assert!((printed.stdout + &printed.stderr).contains("cash_flows at 0.75"));
    assert!(String::from_utf8(sandbox.read("job.html")).unwrap().contains("cash_flows at 0.75"));
}

#[test]
fn a_first_payment_that_has_a_formula_gets_no_warning_and_spoils_no_control() {
    let rows = run(&format!(
        "{}[database]\npaths = 32768\n[sweep]\nestimator = 'structured'\nsamples = 4096\n\
         outputs = ['price', 'cash_flows']\ngrid = {{ spot = {{ from = 46, to = 54, points = 41 }} }}",
        scripted(MODEL, NOTE)
    ));
    for point in rows.chunks(5) {
        assert!(point.iter().all(|row| row.text("warning").is_none()), "{point:?}");
        assert!(
            point[0].real("sampling_error") < 0.1 * point[0].real("database_error"),
            "{point:?}"
        );
    }
}
