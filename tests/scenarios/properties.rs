//! Seeded searches for a file that breaks a reader. `fuzz/` searches longer.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sdmc_common::job::{Single, Source};
use sdmc_common::plan::SinglePlan;
use sdmc_common::{ErrorKind, Result};

use super::parquet::{BOOKS, LABELS};
use super::{JOB, parse, values};

const SHOCKS: &str = "labels = [\"id\"]\ngrid = { vol.shift = [0, 0.01], spot.scale = 2 }";

const TOKENS: [&str; 29] = [
    ",",
    ";",
    "\t",
    "\"",
    "\"\"",
    "\\",
    "\\\"",
    "put",
    "\n",
    "\r",
    " ",
    ".",
    "%",
    "-",
    "(",
    "e",
    "0",
    "1",
    "250",
    "1e308",
    "é",
    "\u{feff}",
    "\0",
    "sep=",
    "vol",
    "=",
    "[",
    "{",
    "scenarios",
];

/// Text with some of its bytes replaced by tokens, which may cut a character in two.
fn edited(text: String) -> impl Strategy<Value = Vec<u8>> {
    let edit = (any::<Index>(), 0..4usize, select(&TOKENS[..]));
    prop::collection::vec(edit, 1..5).prop_map(move |edits| {
        let mut bytes = text.clone().into_bytes();
        for (place, length, token) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), token.bytes());
        }
        bytes
    })
}

fn assert_planned_or_refused(job: Result<Single>) {
    match job.and_then(SinglePlan::new) {
        Ok(plan) => assert!(plan.job.points(0..plan.job.sweep.grid.points()).is_ok()),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{error}"),
    }
}

/// Cents as a spreadsheet shows them, such as `1.250,05`.
fn shown(cents: u64, thousands: &str, decimal: char) -> String {
    let whole = (cents / 100).to_string();
    let groups = whole.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap());
    format!("{}{decimal}{:02}", groups.collect::<Vec<_>>().join(thousands), cents % 100)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_edit_of_a_csv_book_makes_its_reader_panic(
        file in edited("Zürich\nid,note,strike,vol\n007,\"a,\nb\",\"1,250.5\",18%\n8,é,900,0.2\n".into()),
    ) {
        assert_planned_or_refused(parse(SHOCKS, file));
    }

    #[test]
    fn no_edit_of_a_book_that_describes_its_trades_makes_its_reader_panic(
        file in edited("id,cp,tenor,expiry,Strike Price,product,maturity\n1,C,1Y6M,2027-06-18,9 USD,DO put,1.5\n2,P,é,,ATM,,1\n".into()),
    ) {
        assert_planned_or_refused(parse(SHOCKS, file));
    }

    #[test]
    fn no_edit_of_a_job_makes_its_reader_panic(file in edited(format!("{JOB}{SHOCKS}"))) {
        assert_planned_or_refused(Source::decode("job.toml".into(), &file).and_then(|mut source| {
            source.scenarios = Some("id,vol\n1,0.2".into());
            Single::parse(&source)
        }));
    }

    #[test]
    fn no_damage_to_a_parquet_book_makes_its_reader_panic(
        book in 0..BOOKS.len(),
        damage in prop::collection::vec(any::<(Index, u8)>(), 1..4),
    ) {
        let mut file = BOOKS[book].to_vec();
        for (place, byte) in damage {
            *place.get_mut(&mut file) = byte;
        }
        assert_planned_or_refused(parse(LABELS, file));
    }

    #[test]
    fn a_book_reads_back_as_it_was_written_in_any_locale(
        trades in prop::collection::vec(("[a-zé,;\t\"\n ]{1,6}", 1..100_000_000_000u64), 1..6),
        delimiter in select(&[',', ';', '\t'][..]),
        (thousands, decimal) in select(&[("", '.'), (",", '.'), ("'", '.'), ("", ','), (".", ','), (" ", ',')][..]),
    ) {
        let quoted = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\""));
        let mut file = format!("note{delimiter}strike\n");
        for (note, cents) in &trades {
            file += &format!("{}{delimiter}{}\n", quoted(note), quoted(&shown(*cents, thousands, decimal)));
        }
        let job = parse("", file).unwrap();
        let strikes: Vec<f64> = trades.iter().map(|(_, cents)| *cents as f64 / 100.0).collect();
        prop_assert_eq!(values(&job, "strike"), strikes);
        let carried = job.sweep.grid.carried(0..trades.len() as u64).unwrap();
        let notes = arrow_array::cast::as_string_array(&carried[0].1).iter().flatten();
        prop_assert!(notes.eq(trades.iter().map(|(note, _)| note)));
    }
}
