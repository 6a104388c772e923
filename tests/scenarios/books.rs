//! What a book's rows become.

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use super::{JOB, parse, values};
use crate::support::closed_form::Geometric;
use crate::support::sandbox::{Finished, Sandbox};
use crate::support::tables::rows;

const BOOK: &str =
    "id,desk,strike,vol,lots\n007,\" Zürich, 2nd\",950,0.18,1.50\n010,,1100,0.3,-2\n";
const LADDER: &str = r#"labels = ["lots"]
outputs = ["price", "delta"]
samples = 1024
grid = { vol = { shift = [0, 0.02] }, spot = { scale = [0.9, 1.1] } }
"#;

#[test]
fn a_book_under_a_ladder_has_the_black_scholes_values_and_keeps_its_text() {
    for estimator in ["full", "structured"] {
        let sandbox = Sandbox::new(&format!("{JOB}{LADDER}estimator = {estimator:?}"));
        sandbox.write("book.csv", BOOK);
        let rows = rows(sandbox.results(""));
        let mut rows = rows.iter();
        let trades = [
            (["007", "1.50"], Some(" Zürich, 2nd"), 950.0, [0.18, 0.2]),
            (["010", "-2"], None, 1100.0, [0.3, 0.32]),
        ];
        for (labels, desk, strike, vols) in trades {
            for (vol, spot) in vols.into_iter().flat_map(|vol| [(vol, 900.0), (vol, 1100.0)]) {
                let call =
                    Geometric { sign: 1.0, spot, vol, rate: 0.05, strike, first: 1.0, fixings: 1 };
                for output in ["price", "delta"] {
                    let row = rows.next().unwrap();
                    assert_eq!(["id", "lots"].map(|name| row.text(name).unwrap()), labels);
                    assert_eq!((row.text("desk"), row.output()), (desk, output));
                    let moved = ["strike", "vol", "spot"].map(|name| row.real(name));
                    assert_eq!(moved, [strike, vol, spot]);
                    row.assert_near(call.value(output), 0.0, estimator);
                }
            }
        }
        assert!(rows.next().is_none());
    }
}

#[test]
fn the_file_is_found_beside_the_job_and_a_run_names_its_columns() {
    let sandbox = Sandbox::new("");
    std::fs::create_dir(sandbox.path("desk")).unwrap();
    sandbox.write("desk/job.toml", format!("{JOB}{LADDER}"));
    sandbox.sdmc("check desk/job.toml").failed(2, &["job.toml:14", "desk/book.csv"]);
    sandbox.write("desk/book.csv", BOOK);
    for command in ["check", "run"] {
        let said = sandbox.sdmc(&format!("{command} desk/job.toml")).succeeded().stdout;
        assert!(said.contains("8: 2 scenarios x 2 vol x 2 spot"), "{said}");
        assert!(said.contains("parameters: strike, vol; carried: id, desk, lots"), "{said}");
    }
}

#[test]
fn an_edit_to_any_cell_is_a_new_sweep() {
    let sandbox = Sandbox::new(&format!("{JOB}{LADDER}"));
    let first_row = |book: String| {
        sandbox.write("book.csv", book);
        let row = rows(sandbox.results("")).remove(0);
        (row.text("id").unwrap().to_string(), row.real("strike"))
    };
    assert_eq!(first_row(BOOK.into()), ("007".into(), 950.0));
    assert_eq!(first_row(BOOK.replace("007", "008")), ("008".into(), 950.0));
    assert_eq!(first_row(BOOK.replace("950", "951")), ("007".into(), 951.0));
}

#[test]
fn the_metadata_does_not_grow_with_the_rows_or_with_a_long_axis() {
    let grid = "grid.spot = { from = 900, to = 1100, points = 10_001 }";
    let sandbox = Sandbox::new(&format!("{JOB}{grid}").replace("4096", "32"));
    sandbox.write("book.csv", "id,strike\nA,950\nB,1100\n");
    let file = SerializedFileReader::new(bytes::Bytes::from(sandbox.results(""))).unwrap();
    let entries = file.metadata().file_metadata().key_value_metadata().unwrap();
    let job = entries.iter().find(|entry| entry.key == "sdmc.job").unwrap().value.clone().unwrap();
    assert!(job.len() < 1000, "{job}");
    let mut scenarios = serde_json::from_str::<Value>(&job).unwrap()["sweep"]["scenarios"].take();
    assert_eq!(scenarios["digest"].take().as_str().unwrap().len(), 32);
    let expected =
        json!({ "rows": 2, "parameters": ["strike"], "carried": ["id"], "digest": null });
    assert_eq!(scenarios, expected);
}

#[test]
fn a_shock_moves_the_rows_own_value_and_an_axis_of_another_parameter_sets_it() {
    let grid = "grid = { rate = [0.01, 0.02], strike = { scale = [1.1, 1] } }";
    let job = parse(grid, "strike\n50\n990\n").unwrap();
    assert_eq!(values(&job, "strike"), [55.0, 50.0, 55.0, 50.0, 1089.0, 990.0, 1089.0, 990.0]);
    assert_eq!(values(&job, "rate"), [0.01, 0.01, 0.02, 0.02, 0.01, 0.01, 0.02, 0.02]);
    assert_eq!(job.sweep.grid.nearest(&job.inputs), 7);
    assert_eq!(job.sweep.grid.walks(), 2);
}

#[test]
fn the_example_book_is_valid_and_gets_no_warning() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/book.toml");
    let sandbox = Sandbox::new("");
    let mut command = sandbox.command("check");
    command.arg(example);
    let said = Finished::of(command).succeeded();
    assert!(said.stdout.contains("180: 12 scenarios x 5 spot x 3 vol"), "{said:?}");
    assert_eq!(said.stderr, "");
}
