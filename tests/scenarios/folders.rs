//! Folders of parts, and files that are compressed as a whole.

use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMicrosecondType;
use flate2::Compression;
use flate2::write::GzEncoder;
use sdmc_common::plan::SinglePlan;

use super::{CALLS, JOB, assert_refused, fixture, on_fixture, parse};
use crate::support::sandbox::Sandbox;
use crate::support::tables::{batches, rows};

/// A file's path in its folder, and its contents.
type Part<'a> = (&'a str, &'a [u8]);

pub fn gzip(contents: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(contents).unwrap();
    encoder.finish().unwrap()
}

/// A job whose scenarios are the folder `book`, with these files in it.
fn with_parts(parts: &[Part]) -> Sandbox {
    let sandbox = Sandbox::new(&JOB.replace("book.csv", "book"));
    for (name, contents) in parts {
        let path = sandbox.path("book").join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        sandbox.write(path, contents);
    }
    sandbox
}

fn read(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

#[test]
fn sparks_folder_keeps_its_partitions_and_its_dates_at_the_ends_of_the_calendar() {
    let results = Sandbox::new(&on_fixture("spark")).results("");
    let trades = [(Some("London"), CALLS[1]), (Some("New York/2"), CALLS[0]), (None, CALLS[2])];
    for (row, (desk, call)) in rows(results.clone()).iter().zip(trades) {
        assert_eq!((row.text("desk"), row.text("warning")), (desk, None));
        row.assert_near(call, 5e-5, "a part");
    }
    // 0001-01-01, the last microsecond of 9999, and 2026-01-02 03:04:05, by Python's `datetime`.
    let times = [-62_135_596_800_000_000, 253_402_300_799_999_999, 1_767_323_045_000_000];
    assert_eq!(
        batches(results)[0]["valid_to"].as_primitive::<TimestampMicrosecondType>().values(),
        &times
    );
}

#[test]
fn sparks_compressed_csv_has_its_escaped_quotes_read() {
    let results = rows(Sandbox::new(&on_fixture("spark-csv")).results(""));
    let remarks: Vec<_> = results.iter().map(|row| row.text("remark")).collect();
    assert_eq!(remarks, [Some("a \"big\", one"), Some(r"C:\dir\, D:"), None]);
    results.iter().zip(CALLS).for_each(|(row, call)| row.assert_near(call, 5e-5, "CSV"));
}

#[test]
fn dasks_parts_keep_their_order_on_workers_and_in_a_snapshot() {
    let sandbox = Sandbox::new(&on_fixture("dask"));
    let results = sandbox.results("--snapshot frozen");
    let strikes: Vec<f64> = rows(results.clone()).iter().map(|row| row.real("strike")).collect();
    assert_eq!(strikes, (70..82).map(f64::from).collect::<Vec<_>>());
    assert_eq!(batches(results.clone())[0].schema().field(1).name(), "strike");
    sandbox.sdmc("run frozen --workers 1 --store other --out again.parquet").succeeded();
    assert!(sandbox.read("again.parquet") == results);
}

#[test]
fn a_folders_name_can_set_a_parameter_and_parts_may_order_their_columns_differently() {
    let sandbox = with_parts(&[
        ("year=2026/strike=1100/0.csv", b"id,vol\nB,0.3\n"),
        ("year=2026/strike=900/0.csv", b"vol,id\n0.1,A\n"),
        ("year=2026/strike=900/1.csv", b"vol,id\n"),
        ("year=2026/strike=900/2.csv", b""),
    ]);
    let results = rows(sandbox.results(""));
    let found = results
        .iter()
        .map(|row| (row.text("year"), row.text("id"), row.real("strike"), row.real("vol")));
    assert!(
        found.eq([(Some("2026"), Some("A"), 900.0, 0.1), (Some("2026"), Some("B"), 1100.0, 0.3)])
    );
}

#[test]
fn a_folder_that_is_no_one_table_is_refused_with_the_part_that_shows_it() {
    let (whole, real, ids) =
        (read("dask/part.0.parquet"), read("null.parquet"), read("range-of-ids.parquet"));
    let [pandas, polars] = ["pandas.parquet", "polars.parquet"].map(read);
    let cases: [(&[Part], &[&str]); 8] = [
        (&[("0.parquet", &whole), ("1.parquet", &ids)], &["book/1.parquet", "lacks the column"]),
        (
            &[("0.csv", b"vol\n0.2"), ("1.csv", b"vol,id\n0.2,A")],
            &["book/1.csv", "`id` that book/0.csv lacks"],
        ),
        (
            &[("0.parquet", &whole), ("notes.txt", b"one\ntwo")],
            &["book/notes.txt", "another format"],
        ),
        (&[("0.parquet", &whole), ("1.parquet", b"")], &["book/1.parquet", "damaged"]),
        (&[("a/0.parquet", &real)], &["book/a/0.parquet, row 2, column `vol`"]),
        (&[("0.parquet", &pandas), ("1.parquet", &polars)], &["book/1.parquet"]),
        (&[("0.parquet", &whole), ("_delta_log/0.json", b"{}")], &["_delta_log", "out of date"]),
        (&[("_SUCCESS", b"")], &["no parts"]),
    ];
    for (parts, words) in cases {
        with_parts(parts).sdmc("check job.toml").failed(2, words);
    }
    assert_refused("", b"sdmc\0parts\0\xFF\xFF\xFF\xFFx", &["damaged"]);
}

#[test]
fn a_compressed_book_is_the_same_sweep_unless_it_is_cut_short() {
    let book = b"id,strike\nA,900\nB,950\n";
    let sweep = |file: &[u8]| SinglePlan::new(parse("", file).unwrap()).unwrap().sweep;
    let in_two = [gzip(&book[..13]), gzip(&book[13..])].concat();
    for file in [gzip(book), in_two, zstd::encode_all(&book[..], 1).unwrap()] {
        assert_eq!(sweep(&file), sweep(book));
        assert_refused("", &file[..file.len() - 3], &["book.csv", "cannot be unpacked"]);
    }
}
