//! A book as people and spreadsheets save it.

use sdmc_common::plan::Plan;

use super::{JOB, parse, values};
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
    let expected = Plan::new(clean).unwrap().sweep;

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
        assert_eq!(Plan::new(job).unwrap().sweep, expected, "{shown:?}");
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
