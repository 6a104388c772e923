//! A book as people and spreadsheets save it.

use sdmc_common::plan::SinglePlan;

use super::{JOB, carried, parse, values};
use crate::support::sandbox::Sandbox;

const CLEAN: &str = "id,desk,strike,vol\n007,Zürich €,1250,0.18\n008,\"a\nb\",987.5,0.011\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect()
}

#[test]
fn every_form_of_a_book_is_the_same_sweep() {
    let clean = parse("", CLEAN).unwrap();
    assert_eq!(values(&clean, "strike"), [1250.0, 987.5]);
    assert_eq!(values(&clean, "vol"), [0.18, 0.011]);
    let expected = SinglePlan::new(clean).unwrap().sweep;

    let german = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        format!("{CLEAN}\u{1a}"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        german.replace("1250", "1.250"),
        german.replace("1250", "1\u{a0}250,00 €").replace("0,011", "1,1 %"),
        format!("sep=;\r\n{german}"),
        format!("\"sep=^\"\n{}", CLEAN.replace(',', "^")),
        format!("Book, by strike, at the close\nSpot,1000\n,,,\n\n{CLEAN}"),
        format!("Vol\nAs of;21.12.2026;;;;\n{german}"),
        format!("\n \n{}\n,,,\n\n", CLEAN.replace("0.18\n", "0.18\n\n , ,,\n")),
        CLEAN.replace("strike,vol", " Strike ,\"VOL\""),
        CLEAN.replace("0.18", "18%").replace("0.011", " 1.1% "),
        CLEAN.replace("1250", "\"1,250\""),
        CLEAN.replace("1250", "1.25E+03").replace("987.5", "$987.50"),
        ",id,desk,strike,vol,,\n0,007,Zürich €,1250,0.18,,\n1,008,\"a\nb\",987.5,0.011,,\n".into(),
        "id, desk, strike, vol\n007, Zürich €, 1250, 0.18\n008,\"a\nb\", 987.5, 0.011\n".into(),
        german,
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        windows_1252(CLEAN),
    ];
    for form in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let shown = String::from_utf8_lossy(&form);
        let job = parse("", &form).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
        assert_eq!(SinglePlan::new(job).unwrap().sweep, expected, "{shown:?}");
    }
}

#[test]
fn a_book_saved_again_under_another_name_gives_the_same_bytes() {
    let (first, second) = (Sandbox::new(JOB), Sandbox::new(&JOB.replace("book.csv", "Buch.txt")));
    first.write("book.csv", CLEAN);
    let saved = format!("\u{feff}{}", CLEAN.replace(',', "\t").replace('\n', "\r\n"));
    second.write("Buch.txt", utf16(&saved, u16::to_le_bytes));
    assert!(first.results("") == second.results(""));
}

#[test]
fn carried_numbers_are_the_clean_files_text_in_any_locale() {
    let labels = "labels = [\"lots\", \"fee\"]";
    let clean = "strike;lots;fee;code;day;remark\n900.5;2500;1.50%;007;21.12.2026;1,5 or so\n950;-1200.5;n/a;1.200;1.2.2026;2.500\n";
    let german = clean
        .replace("900.5", "900,5")
        .replace("2500", "2.500")
        .replace("-1200.5", "-1.200,5")
        .replace("1.50", "1,50");
    let forms = [
        clean.replace("2500", "2,500").replace("-1200", "-1,200"),
        german.replace(";2.500;", ";2\u{a0}500;").replace("-1.200", "-1\u{a0}200"),
        german.replace("900,5", "900"),
        german.replace("-1.200,5", "(1.200,5)"),
        clean.replace("-1200", "−1200"),
        german,
    ];
    for form in forms {
        let job = parse(labels, &form).unwrap();
        assert_eq!(
            [carried(&job, "lots"), carried(&job, "fee")],
            [["2500", "-1200.5"], ["1.50%", "n/a"]],
            "{form}"
        );
        let kept = ["code", "day", "remark"].map(|name| carried(&job, name));
        assert_eq!(kept, [["007", "1.200"], ["21.12.2026", "1.2.2026"], ["1,5 or so", "2.500"]]);
    }
    let mixed = parse("", "strike;lots\n900;2.500\n950;0,5\n990;open").unwrap();
    assert_eq!(carried(&mixed, "lots"), ["2500", "0.5", "open"]);
    let unsettled = parse("labels = [\"lots\"]", "strike;lots\n900;2.500").unwrap();
    assert_eq!(carried(&unsettled, "lots"), ["2.500"]);
}

#[test]
fn a_backslash_escapes_a_quote_only_where_the_file_needs_it_to() {
    let cases: [(&[&str], &[&str]); 6] = [
        (&[r#""say \"hi\"""#, r#""5\", wide""#], &[r#"say "hi""#, r#"5", wide"#]),
        (&[r#""C:\dir\""#, r#""\\host\share\""#], &[r"C:\dir\", r"\\host\share\"]),
        (&[r#""\"a\" in C:\dir""#, r#""C:\\dir\\""#], &[r#""a" in C:\dir"#, r"C:\dir\"]),
        (&[r#""say \"hi\"""#, r#""C:\dir\""#], &[r#"say "hi""#, r"C:\dir\"]),
        (&[r#"say \"hi\""#, "\"a\\\"\nb\""], &[r#"say "hi""#, "a\"\nb"]),
        (&[r#""a\""b""#, r#""""#], &[r#"a\"b"#, "∅"]),
    ];
    for (written, meant) in cases {
        let job =
            parse("", format!("remark,strike\n{},900\n{},950\n", written[0], written[1])).unwrap();
        assert_eq!(carried(&job, "remark"), meant);
        assert_eq!(values(&job, "strike"), [900.0, 950.0]);
    }
}

#[test]
fn carried_columns_of_one_name_are_numbered() {
    let job = parse("", "desk,strike,desk,Desk,desk_2\na,900,b,c,d\n").unwrap();
    let cells = ["desk", "desk_3", "Desk_4", "desk_2"].map(|name| carried(&job, name).remove(0));
    assert_eq!(cells, ["a", "b", "c", "d"]);
}

#[test]
fn one_cell_anywhere_settles_the_decimal_mark() {
    let rows = "1.250;1\n".repeat(50_000);
    for (last, strike) in [("1;0,5", 1250.0), ("1;0.5", 1.25)] {
        let job = parse("", format!("strike;maturity\n{rows}{last}")).unwrap();
        assert_eq!(job.sweep.grid.at(0)[0], ("strike", strike));
    }
}

#[test]
fn plain_csv_has_a_decimal_point_and_a_lone_column_has_no_delimiter() {
    assert_eq!(values(&parse("", "id,maturity\nA,1.125").unwrap(), "maturity"), [1.125]);
    assert_eq!(values(&parse("", "maturity\n1.125").unwrap(), "maturity"), [1.125]);
    assert_eq!(values(&parse("", "vol\n0,2\n0,35").unwrap(), "vol"), [0.2, 0.35]);
}

#[test]
fn a_row_whose_text_names_parameters_is_not_the_header() {
    let job = parse("", "shock,also,strike\nspot,vol,900\nrate,,950\n").unwrap();
    assert_eq!(values(&job, "strike"), [900.0, 950.0]);
}
