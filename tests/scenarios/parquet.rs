//! Parquet books. `fixtures/README.md` says which program wrote each.

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Int64Type};
use arrow_schema::{DataType, TimeUnit};
use sdmc_common::job::Source;

use super::{CALLS, JOB, assert_refused, fixture, on_fixture, parse, parse_job, values, warned};
use crate::support::sandbox::Sandbox;
use crate::support::tables::{batches, rows};

pub const LABELS: &str = "labels = [\"trade_id\"]";
pub const BOOKS: [&[u8]; 4] = [
    include_bytes!("fixtures/pandas.parquet"),
    include_bytes!("fixtures/polars.parquet"),
    include_bytes!("fixtures/duckdb.parquet"),
    include_bytes!("fixtures/spark-flavour.parquet"),
];

#[test]
fn every_writers_book_has_its_values_and_its_labels_keep_their_types() {
    let sandbox = Sandbox::new(&format!("{JOB}{LABELS}").replace(".csv", ".parquet"));
    for book in BOOKS {
        let job = parse(LABELS, book).unwrap();
        assert_eq!(values(&job, "strike"), [950.25, 1100.1, 1000.0]);
        assert_eq!(values(&job, "vol"), [0.18, 0.2, 0.3]);
        assert_eq!(values(&job, "maturity"), [1.0, 2.0, 3.0]);
        let carried: Vec<&str> = job.sweep.grid.scenarios().unwrap().carried().collect();
        assert_eq!(carried, ["trade_id", "desk", "traded", "booked", "live"]);

        sandbox.write("book.parquet", book);
        let results = &batches(sandbox.results(""))[0];
        let ids = results["trade_id"].as_primitive::<Int64Type>();
        assert_eq!(ids.values(), &[7, (1 << 53) + 1, 12]);
        let desks: Vec<_> = results["desk"].as_string::<i32>().iter().collect();
        assert_eq!(desks, [Some("Zürich"), None, Some("007")]);
        // 2 January 2020.
        assert_eq!(results["traded"].as_primitive::<Date32Type>().value(0), 18_263);
        assert!(results["booked"].data_type().is_temporal());
        assert_eq!(results["live"].as_boolean().true_count(), 2);
    }
}

#[test]
fn an_index_that_pandas_keeps_as_a_range_is_a_column() {
    let results = rows(Sandbox::new(&on_fixture("range.parquet")).results(""));
    assert_eq!(
        results.iter().map(|row| row.real("strike")).collect::<Vec<_>>(),
        [70.0, 75.0, 80.0]
    );
    results.iter().zip(CALLS).for_each(|(row, call)| row.assert_near(call, 5e-5, "a range"));

    let results = rows(Sandbox::new(&on_fixture("range-of-ids.parquet")).results(""));
    assert_eq!(results.iter().map(|row| row.integer("trade_id")).collect::<Vec<_>>(), [30, 20, 10]);

    let overruled = parse("grid.strike = 900", include_bytes!("fixtures/range.parquet")).unwrap();
    assert_eq!(
        (values(&overruled, "strike"), warned(&overruled, "`strike_2`")),
        (vec![900.0; 3], "!!!".into())
    );

    let cut = parse("", include_bytes!("fixtures/range-cut.parquet")).unwrap();
    assert_eq!(warned(&cut, "`strike` is empty"), "!!");

    let model =
        format!("[model]\nkind = 'local-vol'\nsurface = {:?}", fixture("range-surface.parquet"));
    let text = Source::read(&Sandbox::new(&model).path("job.toml")).unwrap().text;
    assert!(text.ends_with("spots = [60.0,80.0,100.0], vols = [[0.4,0.3,0.25]] }"), "{text}");
}

#[test]
fn columns_of_nan_need_no_label() {
    let job =
        parse_job(&JOB.replace("1000", "80"), include_bytes!("fixtures/empty.parquet")).unwrap();
    assert!(job.sweep.grid.scenarios().unwrap().carried().eq(["fee", "remark"]));
    assert_eq!(warned(&job, "`dividend` is empty"), "!!");
}

fn every_type() -> Sandbox {
    let labels =
        "labels = ['wait', 'i8', 'i16', 'i32', 'u8', 'u16', 'u32', 'f16', 'f32', 'money', 'wide']";
    Sandbox::new(&(on_fixture("types.parquet") + labels))
}

#[test]
fn nanoseconds_become_microseconds_unless_a_time_has_some() {
    let schema = batches(every_type().results(""))[0].schema();
    let expected = [
        ("naive", DataType::Timestamp(TimeUnit::Microsecond, None)),
        ("zoned", DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))),
        ("clock", DataType::Time64(TimeUnit::Microsecond)),
        ("fine", DataType::Timestamp(TimeUnit::Nanosecond, None)),
    ];
    for (name, kind) in expected {
        assert_eq!(*schema.field_with_name(name).unwrap().data_type(), kind);
    }
}

#[test]
fn csv_results_hold_every_type_that_a_book_can_carry() {
    let sandbox = every_type();
    sandbox.sdmc("run job.toml --out job.csv --report job.html").succeeded();
    let text = String::from_utf8(sandbox.read("job.csv")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let first = "0,123e4567-e89b-12d3-a456-426614174000,2026-01-02T12:30:05.250,2026-01-02T12:30:05.250Z,\
        1970-01-01T00:00:01.000000001,9223372036854775807,12:30:05.250,12:30:05.250,90,\
        -8,-16,-32,255,65535,4294967295,0.5,0.1,-1200.50,1.5,70.0,price,";
    assert!(
        lines[1].starts_with(first) && lines[2].starts_with(&format!("1{}75.0,", ",".repeat(19))),
        "{text}"
    );
}

#[test]
fn unlisted_numbers_nulls_and_lists_are_refused() {
    assert_refused("", BOOKS[0], &["column `trade_id`", "labels = [\"trade_id\"]"]);
    assert_refused("", include_bytes!("fixtures/null.parquet"), &["row 2, column `vol`", "empty"]);
    assert_refused("", include_bytes!("fixtures/list.parquet"), &["column `legs`", "List"]);
}

#[test]
fn a_damaged_file_is_refused_without_a_panic() {
    let sandbox = Sandbox::new(&JOB.replace(".csv", ".parquet"));
    // This byte of the footer makes the library panic.
    let mut flipped = BOOKS[2].to_vec();
    flipped[466] = 1;
    for file in [&BOOKS[0][..1000], b"PAR1", b"vol\n0.2\n", &flipped] {
        sandbox.write("book.parquet", file);
        let said = sandbox
            .sdmc("check job.toml")
            .failed(2, &["book.parquet", "not Parquet, or is damaged"]);
        assert!(!said.stderr.contains("panicked"), "{}", said.stderr);
    }
}

#[test]
fn a_schema_too_deep_for_the_stack_is_refused() {
    // Thrift for a root, 100,000 groups each within the last, one column, and no rows.
    let groups = b"\x35\x00\x18\x01g\x15\x02\x00".repeat(100_000);
    let root = b"\x15\x02\x19\xFC\xA2\x8D\x06\x48\x01r\x15\x02\x00";
    let footer =
        [&root[..], &groups, b"\x15\x0A\x25\x00\x18\x01v\x00\x16\x00\x19\x0C\x00"].concat();
    let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    assert_refused("", file, &["more than 256 columns"]);
}
