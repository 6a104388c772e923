//! Columns for a rebate, for dividends and for two barriers.

use super::{JOB, carried, parse_job, values, warned};

fn job(kind: &str, keys: &str, sweep: &str) -> String {
    let product = format!("kind = '{kind}'\nfixings = 4\n{keys}");
    JOB.replace("kind = \"european\"", &product) + sweep
}

fn barrier(sweep: &str) -> String {
    job("barrier", "barrier = 900\nknock = 'down-out'", sweep)
}

#[test]
fn a_column_sets_the_rebate_of_a_job_that_gives_none() {
    let job = parse_job(&barrier(""), "strike,Rebate\n1000,0\n1000,30").unwrap();
    assert_eq!((values(&job, "rebate"), warned(&job, "")), (vec![0.0, 30.0], "..".into()));
}

#[test]
fn a_column_that_only_tells_of_a_rebate_or_of_dividends_is_carried_under_its_name() {
    for (name, labels, cells, marks) in [
        ("rebate", "labels = ['rebate']", ["0", "30"], ".!"),
        ("rebate", "", ["tbd", "30"], ".!"),
        ("rebate amount", "labels = ['rebate amount']", ["0", "30"], ".!"),
        ("dividends", "labels = ['dividends']", ["0", "4"], ".!"),
        ("dividends", "", ["yearly", "quarterly"], ".."),
    ] {
        let book = format!("strike,{name}\n1000,{}\n1000,{}", cells[0], cells[1]);
        let job = parse_job(&barrier(labels), &book).unwrap();
        assert_eq!(job.sweep.grid.parameters(), ["strike"], "{book}");
        assert_eq!(carried(&job, name), cells, "{book}");
        assert_eq!(warned(&job, name), marks, "{book}");
    }
}

#[test]
fn a_book_of_double_barriers_has_its_own_knocks_and_levels() {
    let text = job("double-barrier", "lower = 800\nupper = 1200\nknock = 'out'", "");
    let book = "lower,Knock,product\n850,In,Double barrier call\n900,KO,double knock-out call\n\
                900,out,down-and-out call";
    let job = parse_job(&text, book).unwrap();
    assert_eq!(job.sweep.grid.place(0).words, [("knock", "in")]);
    assert_eq!(job.sweep.grid.place(1).words, []);
    assert_eq!(warned(&job, "`product`"), "..!");
    assert_eq!(warned(&parse_job(&text, "lower,upper\n0.8,1200").unwrap(), "moneyness"), "!");
}
