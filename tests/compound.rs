//! Keys that hold many numbers: curves, lists, matrices and surfaces, and sweeps that move them.

use sdmc_common::ErrorKind;

use crate::support::closed_form::Geometric;
use crate::support::jobs::STOCHASTIC_VOL;
use crate::support::memory::{plan, run};
use crate::support::sandbox::Sandbox;
use crate::support::tables::{self, Row};

const CURVE: &str = "[model]
kind = \"black-scholes\"
spot = 100
rate = 0.05
vol = { until = [0.5, 1], values = [0.25, 0.125] }
";
const ASSETS: &str = "[model]
kind = \"multi-asset\"
spot = [100, 80, 120]
rate = 0.05
vol = [0.2, 0.3, 0.25]
correlation = [[1, 0.5, 0.25], [0.5, 1, 0.125], [0.25, 0.125, 1]]
";
const LOCAL: &str = "[model]
kind = \"local-vol\"
spot = 100
rate = 0.05
surface = \"vols.csv\"
steps = 8
";
const VOLS: &str = "time,spot,vol\n0,90,0.25\n0,110,0.2\n1,90,0.3\n1,110,0.125\n";
const TABLE: &str = "{ times = [0, 1], spots = [90, 110], vols = [[0.25, 0.2], [0.3, 0.125]] }";

const SAMPLED: &str = "estimator = \"structured\"\nsamples = 1024\n";

/// The product of [`job`], for its closed form.
const CALL: Geometric = Geometric {
    sign: 1.0,
    spot: 100.0,
    vol: 0.2,
    rate: 0.05,
    strike: 100.0,
    first: 1.0,
    fixings: 1,
};

/// A European call, on a basket if the model has several assets. Unless `sweep` asks for a sample,
/// every path is evaluated.
fn job(model: &str, sweep: &str) -> String {
    let basket = "underlying = \"basket\"\nweights = [0.5, 0.25, 0.25]\n";
    format!(
        "{model}[product]\nkind = \"european\"\nside = \"call\"\nstrike = 100\nmaturity = 1\n{}\
         [database]\npaths = 8192\n[sweep]\n{sweep}\n",
        if model.contains("multi-asset") { basket } else { "" }
    )
}

fn inline_surface() -> String {
    LOCAL.replace("\"vols.csv\"", TABLE)
}

fn with_file(job: &str, name: &str, contents: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::new(job);
    sandbox.write(name, contents);
    sandbox
}

/// Asserts that a point of a sweep has the price of a job without one, on the same paths.
#[track_caller]
fn assert_priced_as(row: &Row, written_out: &str) {
    let expected = run(written_out)[0].real("estimate");
    assert!((row.real("estimate") - expected).abs() < 1e-9, "{row:?} is not {expected}");
}

/// Asserts that a job is refused at the line that holds `culprit`.
#[track_caller]
fn assert_refused(job: &str, culprit: &str, words: &[&str]) {
    let error = plan(job).map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    let line = 1 + job.lines().position(|line| line.contains(culprit)).unwrap();
    assert!(error.to_string().starts_with(&format!("job.toml:{line}: ")), "not {line}: {error}");
    for word in words {
        assert!(error.to_string().contains(word), "no {word:?} in:\n{error}");
    }
}

#[test]
fn a_moved_curve_has_the_black_scholes_price_of_its_mean_variance() {
    for (axis, early, late) in [("shift = 0.25", 0.5, 0.375), ("scale = 2", 0.5, 0.25_f64)] {
        let row = &run(&job(CURVE, &format!("grid.vol = {{ {axis} }}")))[0];
        assert_eq!(row.real("vol"), early);
        let vol = (0.5 * (early * early + late * late)).sqrt();
        row.assert_near(Geometric { vol, ..CALL }.value("price"), 1e-9, axis);
    }
}

#[test]
fn a_list_a_matrix_and_a_surface_move_as_if_written_out() {
    let (vols, surface) = ("[[0.25, 0.2], [0.3, 0.125]]", inline_surface());
    let matrix = "[[1, 0.5, 0.25], [0.5, 1, 0.125], [0.25, 0.125, 1]]";
    let halved = "[[1, 0.25, 0.125], [0.25, 1, 0.0625], [0.125, 0.0625, 1]]";
    let cases = [
        (ASSETS, "spot", "scale = 1.1", 110.0, "[100, 80, 120]", "[110, 88, 132]"),
        (ASSETS, "spot", "shift = 10", 110.0, "[100, 80, 120]", "[110, 90, 130]"),
        (ASSETS, "correlation", "scale = 0.5", 0.25, matrix, halved),
        (surface.as_str(), "vol", "scale = 2", 0.25, vols, "[[0.5, 0.4], [0.6, 0.25]]"),
        (surface.as_str(), "vol", "shift = 0.125", 0.25, vols, "[[0.375, 0.325], [0.425, 0.25]]"),
    ];
    for (model, name, axis, level, nominal, moved) in cases {
        let row = &run(&job(model, &format!("grid.{name} = {{ {axis} }}")))[0];
        assert_eq!(row.real(name), level);
        assert_priced_as(row, &job(&model.replace(nominal, moved), ""));
    }
}

#[test]
fn a_shift_and_a_scale_to_the_same_levels_share_only_the_database() {
    let [shift, scale] = ["shift = [0, 0.25]", "scale = [1, 2]"]
        .map(|axis| job(CURVE, &format!("{SAMPLED}grid.vol = {{ {axis} }}")));
    let sandbox = Sandbox::new(&shift);
    sandbox.results("");
    sandbox.write("job.toml", &scale);
    let finished = sandbox.sdmc("run job.toml --report page.html").succeeded();
    assert!(finished.stdout.contains("vol is scaled as a whole"), "{}", finished.stdout);
    assert!(sandbox.read("job.parquet") == Sandbox::new(&scale).results(""));
    let folders = |of| std::fs::read_dir(sandbox.path("sdmc-store").join(of)).unwrap().count();
    assert_eq!(["databases", "controls", "sweeps"].map(folders), [1, 2, 2]);

    let resolved = |job: &str| serde_json::to_value(&plan(job).unwrap().job).unwrap();
    assert_eq!(resolved(&scale)["sweep"]["scaled"], serde_json::json!(["vol"]));
    assert!(resolved(&shift)["sweep"]["scaled"].is_null());
}

#[test]
fn an_assets_parameter_is_the_same_quoted_or_dotted_and_keeps_its_place() {
    let quoted = r#"estimator = "structured"
outputs = ["price", "d_spot.1"]
target_error = { "d_spot.1" = 0.01 }
anchors = [{ "spot.0" = 90, "spot.1" = 85 }]
[sweep.grid]
"spot.1" = [70, 90]
"weights.0" = { scale = 2 }
"spot.0" = [95, 105]"#;
    let dotted = ["spot.0", "spot.1", "weights.0", "d_spot.1"]
        .iter()
        .fold(quoted.to_string(), |text, name| {
            text.replace(&format!("\"{name}\" ="), &format!("{name} ="))
        });
    let [quoted, dotted] =
        [quoted, dotted.as_str()].map(|sweep| plan(&job(ASSETS, sweep)).unwrap());
    assert_eq!(quoted.sweep, dotted.sweep);
    assert_eq!(
        dotted.job.sweep.grid.at(1),
        [("spot.1", 70.0), ("weights.0", 1.0), ("spot.0", 105.0)]
    );
}

#[test]
fn a_basket_of_assets_that_move_as_one_has_the_black_scholes_slope_by_each_spot() {
    let model = "[model]\nkind = \"multi-asset\"\nspot = [100, 80, 120]\nrate = 0.05\nvol = 0.2\n\
                 correlation = 1\n";
    let sweep = "outputs = [\"price\", \"d_spot.0\", \"d_spot.2\"]\ngrid.spot.1 = [100]";
    let (rows, call) = (run(&job(model, sweep)), Geometric { spot: 105.0, ..CALL });
    let values = [call.value("price"), 0.5 * call.value("delta"), 0.25 * call.value("delta")];
    assert_eq!(rows.iter().map(Row::output).collect::<Vec<_>>(), ["price", "d_spot.0", "d_spot.2"]);
    for (row, value) in rows.iter().zip(values) {
        row.assert_near(value, 1e-3, "a basket");
    }
}

#[test]
fn a_row_moves_first_then_the_whole_list_then_one_asset() {
    let sweep = "scenarios = \"book.csv\"\n[sweep.grid]\n\"spot.1\" = { shift = 1 }\nspot = { scale = 1.1 }";
    let sandbox = with_file(&job(ASSETS, sweep), "book.csv", "Baskets\nSpot.0;vol.2\n90;0,4\n");
    let row = &tables::rows(sandbox.results(""))[0];
    assert_eq!(["spot.0", "spot.1", "vol.2"].map(|name| row.real(name)), [99.0, 89.0, 0.4]);
    let model = ASSETS.replace("100, 80, 120", "99, 89, 132").replace("0.3, 0.25]", "0.3, 0.4]");
    assert_priced_as(row, &job(&model, ""));
}

#[test]
fn a_surface_gives_the_same_bytes_however_it_is_saved() {
    let expected = Sandbox::new(&job(&inline_surface(), "")).results("");
    let german = "Fläche\r\nVol;Notiz;Spot;Time\r\n12,5%;;110;1\r\n0,25;a;90;0\r\n30%;;90;1,0\r\n0,2;;110;0\r\n";
    let wide: Vec<u8> = german.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [VOLS.as_bytes(), german.as_bytes(), wide.as_slice()] {
        assert!(with_file(&job(LOCAL, ""), "vols.csv", file).results("") == expected);
    }
}

#[cfg(unix)]
#[test]
fn a_surface_file_reaches_workers_snapshots_and_repairs() {
    let sweep = format!("{SAMPLED}grid.vol = {{ scale = [1, 1.5] }}");
    let sandbox = with_file(&job(LOCAL, &sweep), "vols.csv", VOLS);
    let expected = sandbox.results("--snapshot frozen");
    assert!(sandbox.results("--workers 2 --store other") == expected);

    std::fs::remove_file(sandbox.path("vols.csv")).unwrap();
    sandbox.sdmc("run frozen --store third --out frozen.parquet").succeeded();
    assert!(sandbox.read("frozen.parquet") == expected);

    // Without the sweep's copy of the job, the manifest alone must give the surface.
    std::fs::remove_file(sandbox.path(&sandbox.files("sdmc-store", "job.json")[0])).unwrap();
    let shard = sandbox.files("sdmc-store", "/shards/").remove(0);
    let whole = sandbox.read(&shard);
    std::fs::remove_file(sandbox.path(&shard)).unwrap();
    sandbox.sdmc("verify --repair").succeeded();
    assert!(sandbox.read(&shard) == whole);
}

#[test]
fn an_edited_surface_file_gets_a_database_of_its_own() {
    let sandbox = with_file(&job(LOCAL, SAMPLED), "vols.csv", VOLS);
    let before = sandbox.results("");
    sandbox.write("vols.csv", VOLS.replace("0.3", "0.35"));
    assert!(sandbox.results("") != before);
    assert_eq!(std::fs::read_dir(sandbox.path("sdmc-store/databases")).unwrap().count(), 2);
}

#[test]
fn a_bad_surface_file_is_refused_with_its_row() {
    let huge: String =
        (0..100_001).map(|node| format!("{},{},0.2\n", node / 400, node % 400)).collect();
    let cases = [
        (VOLS.replace("1,110,0.125\n", ""), "time 1 (as in row 4) and spot 110 (as in row 3)"),
        (format!("{VOLS}0,110,0.2\n"), "vols.csv, row 6: time 0 and spot 110 are in row 3 too"),
        (VOLS.replace("0.3", "-0.3"), "vols.csv, row 4, column `vol`: it is -0.3"),
        (VOLS.replace("0.3", "high"), "vols.csv, row 4, column `vol`: `high` is not a number"),
        (VOLS.replace("time", "expiry"), "vols.csv: it has no column `time`"),
        ("time,spot,vol\n".into(), "vols.csv: it has no rows"),
        (format!("time,spot,vol\n{huge}"), "vols.csv: it has 100001 rows"),
    ];
    for (file, problem) in cases {
        let sandbox = with_file(&job(LOCAL, ""), "vols.csv", file);
        sandbox.sdmc("check job.toml").failed(2, &[problem, "help: "]);
    }
    Sandbox::new(&job(LOCAL, ""))
        .sdmc("check job.toml")
        .failed(2, &["job.toml:5: ", "cannot be read"]);
}

#[test]
fn lines_after_a_surface_file_keep_their_numbers() {
    for (name, line) in [("\"vols.csv\"", 6), ("'''\nvols.csv'''", 7)] {
        let model = LOCAL.replace("\"vols.csv\"", name).replace("steps = 8", "steps = 0");
        with_file(&job(&model, ""), "vols.csv", VOLS)
            .sdmc("check job.toml")
            .failed(2, &[&format!("job.toml:{line}: `model.steps` is 0")]);
    }
}

#[test]
fn a_value_of_the_wrong_shape_is_refused_with_the_models_that_take_it() {
    let (curve, surface) = ("vol = { until = [1], values = [0.2] }", inline_surface());
    let cases: [(&str, &str, &str, &[&str]); 9] = [
        (STOCHASTIC_VOL, "vol = 0.2", curve, &["must be a number", "`black-scholes`"]),
        (CURVE, "spot = 100", "spot = [100, 90]", &["`multi-asset`", "[sweep.grid]"]),
        (CURVE, "until = [0.5, 1]", "until = [0.5]", &["1 dates in `until` and 2 `values`"]),
        (CURVE, "until", "times", &["unknown key `model.vol.times`"]),
        (ASSETS, "vol = [0.2, 0.3, 0.25]", curve, &["a number or a list", "`black-scholes`"]),
        (ASSETS, "[[1, 0.5, 0.25],", "[0.5,", &["a list of rows"]),
        (&surface, "[0.3, 0.125]", "[0.3]", &["2 rows of 2 vols"]),
        (&surface, TABLE, "0.2", &["a file's name or a table"]),
        (LOCAL, "vols.csv", "other.csv", &["did not come with the job"]),
    ];
    for (model, good, bad, words) in cases {
        assert_refused(&job(&model.replacen(good, bad, 1), ""), bad, words);
    }
}

#[test]
fn a_bad_axis_is_refused_at_its_own_line() {
    let surface = inline_surface();
    let cases: [(&str, &str, &str, &[&str]); 9] = [
        (CURVE, "", "vol = [0.1, 0.4]", &["holds many numbers", "shift", "scale"]),
        (ASSETS, "", "spot = [90, 110]", &["holds many numbers", "`spot.0`"]),
        (&surface, "", "surface = { scale = 2 }", &["as `vol`"]),
        (CURVE, "", "spot.0 = [90]", &["is not a parameter of the black-scholes model"]),
        (ASSETS, "", "spot.3 = [90]", &["names no asset", "`spot.2`"]),
        (ASSETS, "spot.0 = [90]", "\"spot.0\" = [95]", &["given twice"]),
        (ASSETS, "spot = { scale = 2 }", "spot.0 = [95]", &["in quotes, as in \"spot.0\""]),
        (ASSETS, "vol.0 = [0.1]", "vol.1 = [0.1, -0.1]", &["at point 1", "negative"]),
        (ASSETS, "strike = [90]", "correlation = { shift = [0, -1] }", &["at point 1"]),
    ];
    for (model, before, bad, words) in cases {
        assert_refused(&job(model, &format!("[sweep.grid]\n{before}\n{bad}")), bad, words);
    }
}

#[test]
fn a_bad_scenario_column_is_refused_by_name() {
    let cases: [(&str, &str, &[&str]); 4] = [
        (CURVE, "vol\n0.2\n", &["column `vol`", "holds many", "shift"]),
        (ASSETS, "spot\n90\n", &["column `spot`", "`spot.0`"]),
        (ASSETS, "spot.3\n90\n", &["column `spot.3`", "names no asset"]),
        (ASSETS, "vol.0,vol.1\n0.2,-0.2\n", &["row 2, column `vol.1`", "negative"]),
    ];
    for (model, book, words) in cases {
        let sandbox = with_file(&job(model, "scenarios = \"book.csv\""), "book.csv", book);
        sandbox.sdmc("check job.toml").failed(2, words);
    }
}
