//! Bad rows, and the forms in which a book's files come.

use super::{desk, job, run};

const TRADES: &str = "trade_id,desk,kind,asset,side,strike,start,frequency,maturity
good,a,european,abc,call,100,,,2027-12-21
word,b,european,abc,cal,100,,,2027-12-21
asset,b,european,abd,call,100,,,2027-12-21
close,b,asian,xyz,call,50,2025-10-15,1m,2027-12-21
date,b,european,abc,call,100,,,2027-02-30
good,b,european,abc,call,100,,,2027-12-21
price,b,european,abc,call,-5,,,2027-12-21
fine,b,european,abc,put,100,,,2027-12-21
";

#[test]
fn one_pass_reports_every_bad_row_and_nothing_runs() {
    let sandbox = desk(TRADES, "");
    sandbox.sdmc("run job.toml").failed(
        2,
        &[
            "6 faults",
            "trades.csv, row 3, column `side`",
            "did you mean `call`",
            "row 4, column `asset`: the market has no asset `abd`",
            "no close of XYZ on 2025-11-17",
            "row 6, column `maturity`",
            "row 7, column `trade_id`: `good` is also the id of trades.csv, row 2",
            "row 8, column `strike`",
        ],
    );
    assert!(!sandbox.path("sdmc-store").exists());
}

#[test]
fn skipped_trades_are_named_in_the_summary_the_rows_the_totals_and_the_report() {
    let sandbox = desk(TRADES, "on_error = 'skip'\ngroup_by = ['desk']");
    let (rows, totals) = run(&sandbox);
    let skipped = rows.iter().filter(|row| row.optional("estimate").is_none());
    assert_eq!(
        skipped
            .filter(|row| row.text("warning").is_some_and(|text| text.contains("skipped")))
            .count(),
        6
    );
    let lacks = totals
        .iter()
        .map(|total| total.text("warning").is_some_and(|text| text.contains("lacks 6 skipped")));
    assert_eq!(lacks.collect::<Vec<_>>(), [false, true, true]);
    assert_eq!(totals[1].real("estimate"), rows[7].real("estimate"));

    sandbox.write("trades.csv", TRADES.replace("word,", "<script>,"));
    assert!(
        sandbox.sdmc("run job.toml --report job.html").succeeded().stdout.contains("6 skipped")
    );
    let page = String::from_utf8(sandbox.read("job.html")).unwrap();
    assert!(
        page.contains("&lt;script&gt;")
            && !page.contains("<script>")
            && page.contains("no close of XYZ")
    );
}

#[test]
fn a_file_means_the_same_in_any_locale_or_is_refused() {
    let price = |trades: &str| run(&desk(trades, "")).0[0].real("estimate");
    let plain = price(
        "trade_id,kind,asset,quantity,side,strike,start,frequency,maturity\n1,asian,abc,1500,put,99.5,2026-06-15,1m,2027-03-04\n",
    );
    let header = "ID;Product;Ticker;Qty;Put/Call;Strike;Start Date;Freq;Expiry\r\n";
    for row in [
        "1;Asian;ABC;1.500;P;99,5;15.06.2026;monthly;04.03.2027",
        "1;ASIAN;abc;1,500;p;99.5;6/15/26;1M;3/4/27",
        "1;asian;abc;1 500;Put;99.5;15/06/2026;1m;04/03/2027",
        "1;asian;abc;1500;put;99.5;46188;1m;2027-03-04 00:00:00",
    ] {
        assert_eq!(price(&format!("{header}{row}\r\n")), plain, "{row}");
    }
    let refuse = |trades: &str, words: &[&str]| {
        desk(trades, "on_error = 'skip'").sdmc("check job.toml").failed(2, words)
    };
    refuse(
        &format!("{header}1;asian;abc;1;p;99;;1m;2027-03-04\n2;asian;abc;1;p;99;;1m;3/4/2027\n"),
        &["row 3", "day or the month"],
    );
    refuse(
        "trade_id,kind,asset,qty,maturity\n1,bond,abc,#N/A,2027-03-04\n",
        &["`#N/A` is not a number"],
    );
    refuse(
        "trade_id,kind,asset,quantiy,maturity\n1,bond,abc,5,2027-03-04\n",
        &["did you mean `quantity`"],
    );
}

#[test]
fn the_markets_tables_may_be_files_of_either_layout() {
    let trades = "trade_id,kind,asset,side,strike,underlying,fixing_dates,maturity\n\
                  1,asian,abc xyz,put,60,worst of,2026-12-18 2027-03-04,2027-03-04\n";
    let sandbox = desk(trades, "");
    let inline = run(&sandbox).0[0].real("estimate");
    let lines =
        job("").lines().filter(|line| !line.starts_with("assets.")).collect::<Vec<_>>().join("\n");
    sandbox.write(
        "job.toml",
        lines.replace("correlation = 0.5", "correlation = 'matrix.csv'\nassets = 'assets.csv'"),
    );
    sandbox.write("assets.csv", "asset,spot,vol,dividend\nXYZ,50,40%,\nAbc,100,0.25,0.01\n");
    sandbox.write("matrix.csv", ",XYZ,ABC\nXYZ,1,\nABC,0.5,1\n");
    let [first, second] = [0, 1].map(|asset| super::close(asset, super::date("2026-12-18")));
    sandbox.write(
        "closes.csv",
        format!("date,asset,close\n2026-12-18,abc,{first}\n2026-12-18,XYZ,{second}\n"),
    );
    assert_eq!(run(&sandbox).0[0].real("estimate"), inline);
}

#[test]
fn a_book_past_the_limits_is_refused_before_its_trades_are_read() {
    let rest = "[sweep]\ngrid.spot.scale = { from = 0.5, to = 1.5, points = 5000000 }";
    desk(TRADES, rest).sdmc("check job.toml").failed(2, &["40000000 rows of results"]);
}

#[test]
fn a_list_shows_the_decimal_mark_and_one_correlation_for_three_assets_can_be_swept() {
    let assets = ["a", "b", "c"]
        .map(|name| format!("assets.{name} = {{ spot = 100, vol = 0.2 }}\n"))
        .concat();
    let trades = "trade_id,kind,asset,weights,side,strike,maturity\n1,european,a b c,0.5 0.25 0.25,call,100,2027-12-21\n";
    let sandbox = super::market(
        &assets,
        "def nothing(path):\n    path.pay(0, 0)\n",
        trades,
        "[sweep]\ngrid.correlation = [1]",
    );
    let call = super::black(1.0, 100.0, 100.0 * libm::exp(-super::RATE), 0.04).0;
    super::run(&sandbox).0[0].assert_near(call, 0.0, "assets that move as one");
}

#[test]
fn a_fault_of_the_sweep_names_what_moved() {
    let trades = "trade_id,kind,asset,side,strike,maturity\n1,european,abc,call,100,2027-12-21\n";
    for (sweep, words) in [
        ("grid.'abc.vol'.shift = [0, -0.5]", &["point 1 (Abc.vol_shift = -0.5)", "negative"][..]),
        ("grid.'xx.spot'.scale = [1]", &["no asset `xx`"]),
        ("scenarios = 'shocks.csv'", &["shocks.csv", "row of totals"]),
    ] {
        let sandbox = desk(trades, &format!("[sweep]\n{sweep}"));
        sandbox.write("shocks.csv", "name,spot_scale\ndown,0.9\nup,1.1\nTotal,2\n");
        sandbox.sdmc("check job.toml").failed(2, words);
    }
}
