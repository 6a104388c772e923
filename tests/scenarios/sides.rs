//! Columns that give each row its own side or knock.

use super::{JOB, carried, parse, parse_job, warned};
use crate::support::closed_form::Geometric;
use crate::support::sandbox::Sandbox;
use crate::support::tables::rows;

const CALL: Geometric = Geometric {
    sign: 1.0,
    spot: 1000.0,
    vol: 0.2,
    rate: 0.05,
    strike: 1000.0,
    first: 1.0,
    fixings: 1,
};

fn barrier_job() -> String {
    let keys = "\"barrier\"\nbarrier = 900\nknock = \"down-out\"\nmonitoring = \"continuous\"";
    JOB.replace("\"european\"", keys)
}

/// Each point's word for a key, with `-` for θ₀'s.
fn words(job: &sdmc_common::job::Single, key: &str) -> String {
    let word = |point| {
        let words = job.sweep.grid.place(point).words;
        words.into_iter().find(|(name, _)| *name == key).map_or("-", |(_, word)| word)
    };
    (0..job.sweep.grid.points()).map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn calls_and_puts_in_one_book_have_their_own_values_under_every_estimator() {
    let strikes = (0..40).map(|row| 800.0 + 10.0 * f64::from(row));
    let trades: Vec<(f64, f64)> = strikes.zip([1.0, -1.0, -1.0].into_iter().cycle()).collect();
    let line =
        |(strike, sign): &(f64, f64)| format!("{},{strike}\n", if *sign > 0.0 { "C" } else { "P" });
    let book = format!("PutCall,strike\n{}", trades.iter().map(line).collect::<String>());
    for estimator in ["full", "structured", "stratified", "controls", "nominal-control"] {
        let sweep =
            format!("estimator = {estimator:?}\nsamples = 4096\noutputs = [\"price\", \"delta\"]");
        let sandbox =
            Sandbox::new(&format!("{JOB}{sweep}").replace("paths = 4096", "paths = 65536"));
        sandbox.write("book.csv", &book);
        let said = sandbox.sdmc("run job.toml").succeeded();
        assert!(said.stdout.contains("parameters: strike, side (from PutCall); carried: PutCall"));
        let results = rows(sandbox.read("job.parquet"));
        for (rows, &(strike, sign)) in results.chunks(2).zip(&trades) {
            assert_eq!(rows[0].text("PutCall"), Some(if sign > 0.0 { "C" } else { "P" }));
            for row in rows {
                row.assert_near(
                    Geometric { sign, strike, ..CALL }.value(row.output()),
                    0.0,
                    estimator,
                );
            }
        }
        if estimator == "structured" {
            assert!(sandbox.results("--workers 2 --store other") == sandbox.results(""));
        }
    }
}

#[test]
fn anchors_are_taken_on_both_sides() {
    let lines: String =
        (0..200).map(|row| format!("{},{}\n", ["C", "P"][row % 2], 900 + row)).collect();
    let job =
        parse("estimator = \"structured\"\nsamples = 1024", format!("cp,strike\n{lines}")).unwrap();
    let anchors = &job.design().unwrap().anchors;
    let puts = anchors.iter().filter(|anchor| anchor.words == [("side", "put")]).count();
    assert!(anchors.len() == 24 && (10..=14).contains(&puts), "{anchors:?}");
}

#[test]
fn a_side_is_read_under_its_usual_names_and_spellings() {
    let names = [
        "side",
        "PutCall",
        "put_call",
        "cp",
        "Call/Put",
        "C/P",
        "option_type",
        "Type",
        "right",
        "CP Flag",
        "product",
    ];
    for name in names {
        for (call, put) in [
            ("C", "P"),
            ("call", "PUT"),
            (" Call", "Put "),
            ("CE", "PE"),
            ("Long call", "European Put"),
        ] {
            for labels in [String::new(), format!("labels = [{name:?}]")] {
                let job =
                    parse(&labels, format!("strike,{name}\n900,{call}\n950,{put}\n")).unwrap();
                assert_eq!(
                    (words(&job, "side"), warned(&job, "")),
                    ("- put".into(), "..".into()),
                    "{name}: {put}"
                );
                assert_eq!(carried(&job, name), [call, put]);
            }
        }
    }
    for book in [
        "strike,is_call\n900,1\n950,0",
        "strike,IsPut\n900,false\n950,TRUE",
        "id,side\nA,call\nB,put",
    ] {
        assert_eq!(words(&parse("", book).unwrap(), "side"), "- put", "{book}");
    }
}

#[test]
fn a_column_of_something_else_gives_no_side_and_no_warning() {
    let columns = [
        ("side", ["buy", "SELL", "B"]),
        ("Side", ["long", "short", "long"]),
        ("cp", ["C", "GS", "JPM"]),
        ("status", ["C", "P", "C"]),
        ("settlement", ["C", "P", "C"]),
        ("account", ["P", "P", "P"]),
        ("type", ["OTC", "Listed", "OTC"]),
    ];
    for (name, [a, b, c]) in columns {
        let job = parse("", format!("strike,{name}\n900,{a}\n950,{b}\n990,{c}\n")).unwrap();
        assert_eq!(
            (words(&job, "side"), warned(&job, "")),
            ("- - -".into(), "...".into()),
            "{name}"
        );
    }
}

#[test]
fn a_row_whose_side_is_missing_unsure_or_disputed_gets_a_warning() {
    let cases = [
        ("strike,PutCall\n900,P\n950,\n990,X", "put - -", ".!!", "`PutCall` gives no `side`"),
        ("strike,side\n900,put\n950,put\n990,buy", "put put -", "..!", "`side` gives no `side`"),
        ("strike,side\n900,put\n950,buy\n990,buy", "- - -", "!..", "`side` may describe"),
        ("strike,PutCall\n900,K\n950,V\n990,K", "- - -", "!!!", "`PutCall`"),
        ("strike,flavour\n900,put\n950,call\n990,Put", "- - -", "!.!", "one column `side`"),
        ("strike,type,PutCall\n900,call,P\n950,put,P\n990,call,C", "put put -", "!..", "`type`"),
        (
            "strike,symbol\n900,SPX 261218P0900\n950,SPX 261218C0950\n990,P-17",
            "- - -",
            "!..",
            "`symbol`",
        ),
    ];
    for (book, sides, marks, text) in cases {
        let job = parse("", book).unwrap();
        assert_eq!(
            (words(&job, "side"), warned(&job, text)),
            (sides.into(), marks.into()),
            "{book}"
        );
    }
    let signs = parse("labels = [\"cp\"]", "strike,cp\n900,1\n950,-1").unwrap();
    assert_eq!(warned(&signs, "`cp`"), ".!");
}

#[test]
fn a_knock_is_read_under_its_usual_names_and_spellings() {
    let spellings = [
        ["down-out", "down-in", "up-out", "up-in"],
        ["Down-and-Out", "Down & In", "UP AND OUT", "up_and_in"],
        ["DownOut", "DOWNIN", "UpAndOut", "up knock-in"],
        ["DO", "DI", "UO", "UI"],
    ];
    for name in ["knock", "barrier_type", "Knock Type", "product"] {
        for cells in spellings {
            let book = format!("strike,{name}\n1000,{}\n", cells.join("\n1000,"));
            let job = parse_job(&barrier_job(), &book).unwrap();
            assert_eq!(
                (words(&job, "knock"), warned(&job, "")),
                ("- down-in up-out up-in".into(), "....".into()),
                "{book}"
            );
        }
    }
    let halves =
        parse_job(&barrier_job(), "strike,knock\n1000,KO\n1000,knock-in\n1000,European").unwrap();
    assert_eq!(warned(&halves, "`knock`"), ".!!");
}

/// By reflection (Merton, 1973), a knock-in beyond which the option is out of the money is worth
/// (H / S)^(2r / σ² − 1) plain options on the spot H² / S.
#[test]
fn the_four_knocks_in_one_book_have_the_values_of_the_formula() {
    let trades = [("DI", "C", 900.0), ("DO", "C", 850.0), ("UI", "P", 1100.0), ("UO", "P", 1200.0)];
    let lines: String =
        trades.iter().map(|(knock, side, level)| format!("{knock},{side},{level}\n")).collect();
    for estimator in ["full", "structured"] {
        let job = format!(
            "{}estimator = {estimator:?}\nsamples = 4096",
            barrier_job().replace("4096", "65536")
        );
        let sandbox = Sandbox::new(&job);
        sandbox.write("book.csv", format!("barrier_type,cp,barrier\n{lines}"));
        for (row, (knock, side, level)) in rows(sandbox.results("")).iter().zip(trades) {
            let plain = Geometric { sign: if side == "C" { 1.0 } else { -1.0 }, ..CALL };
            let image = Geometric { spot: level * level / 1000.0, ..plain }.value("price");
            let knocked_in = libm::pow(level / 1000.0, 1.5) * image;
            let value =
                if knock.ends_with('I') { knocked_in } else { plain.value("price") - knocked_in };
            row.assert_near(value, 0.0, knock);
        }
    }
}
