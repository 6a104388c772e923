//! What a job with a faulty script is told. The compiler's own tests have the whole subset.

use crate::support::jobs::{ASSETS, MODEL, full};
use crate::support::sandbox::Sandbox;
use crate::support::tables::rows;

fn sandbox(model: &str, code: &str, keys: &str, sweep: &str) -> Sandbox {
    let product = format!("[product]\npayoffs = 'mine.py'\nkind = 'f'\nmaturity = 1\n{keys}\n");
    let sandbox = Sandbox::new(&format!("{model}{product}{}{sweep}", full(4096)));
    sandbox.write("mine.py", code);
    sandbox
}

const CALL: &str = "def f(path, maturity, strike):\n    path.pay(maturity, max(path.spot(maturity) - strike, 0))\n";

#[test]
fn a_fault_that_shows_before_any_path_is_refused_with_its_place_and_a_remedy() {
    let body = |body: &str| format!("def f(path, maturity):\n    {body}\n");
    for (model, code, keys, words) in [
        (
            MODEL,
            body("while True: path.pay(1, 1)"),
            "",
            &["mine.py:2:5", "`while`", "help: write a `for`"][..],
        ),
        (MODEL, body("path.pay(0.5, path.spot(1))"), "", &["mine.py:2:5", "later price"]),
        (MODEL, body("return path.spot(1)"), "", &["mine.py:1:5", "never pays"]),
        (MODEL, body("path.pay(1, path.spot(-1))"), "", &["mine.py:2:17", "past"]),
        (ASSETS, body("path.pay(1, path.spot(1))"), "", &["mine.py:2:17", "underlying"]),
        (MODEL, CALL.into(), "", &["mine.py:1:23", "`strike` of `f` is missing", "[product]"]),
        (MODEL, CALL.into(), "strik = 5", &["job.toml:10", "did you mean `strike`"]),
        (MODEL, CALL.into(), "strike = '5'", &["job.toml:10", "without quotes"]),
        (MODEL, CALL.into(), "strike = [5]", &["mine.py:2:28", "must be a number, but is a list"]),
        (
            MODEL,
            CALL.replace("strike", "rate"),
            "rate = 5",
            &["mine.py:1:23", "a key of the model"],
        ),
        (MODEL, CALL.replace("strike", "fixings"), "", &["mine.py:1:23", "`fixings`"]),
        (MODEL, CALL.replace("def f", "def g"), "", &["job.toml:8", "no such function", "`g`"]),
        (MODEL, "#".repeat(600_000), "", &["larger than 256 KiB"]),
    ] {
        sandbox(model, &code, keys, "").sdmc("check job.toml").failed(2, words);
    }
    let lost = sandbox(MODEL, CALL, "strike = 5", "");
    std::fs::remove_file(lost.path("mine.py")).unwrap();
    lost.sdmc("run job.toml").failed(2, &["job.toml:7", "mine.py", "cannot be read"]);
}

#[test]
fn a_point_at_which_the_script_fails_or_has_other_dates_is_named() {
    let code = "def f(path, start, units):\n    path.pay(1, path.spot(start) / units)\n";
    let failed = |grid: &str, words| {
        sandbox(MODEL, code, "units = 2", grid).sdmc("check job.toml").failed(2, words)
    };
    failed("grid = { units = [1, 0] }", &["units = 0", "mine.py:2:17", "divides by zero"]);
    failed("grid = { start = [0, 0.5] }", &["start = 0.5", "2 dates after today"]);
}

#[test]
fn a_column_for_a_list_or_a_word_is_refused_and_not_ignored() {
    let code = "def f(path, levels, units):\n    path.pay(1, units * sum(levels))\n";
    let sandbox = sandbox(MODEL, code, "levels = [1, 2]\nunits = 1", "scenarios = 'book.csv'");
    sandbox.write("book.csv", "units,levels\n1,3 4\n");
    sandbox.sdmc("check job.toml").failed(2, &["`levels`", "cannot be swept"]);
}

#[test]
fn an_error_on_a_path_that_is_taken_names_its_line_and_leaves_no_result() {
    let code = |line: &str| {
        format!("import math\ndef f(path):\n    gain = max(path.spot(1) - 50, 0)\n    {line}\n")
    };
    for (line, words) in [
        ("path.pay(1, 1 / gain)", &["mine.py:4:17", "divides by zero"][..]),
        ("path.pay(1, 2 * math.log(gain))", &["mine.py:4:21", "logarithm"]),
        ("path.pay(1, 1e300 * gain * 1e300 - 1e300 * gain * 1e300)", &["mine.py:4:5", "NaN"]),
        ("path.pay(1, math.exp(50 * gain))", &["mine.py:4:5", "pays inf"]),
    ] {
        for (sweep, flags, status) in
            [("", "", 2), ("outputs = ['price', 'delta']", "--workers 1", 1)]
        {
            let sandbox = sandbox(MODEL, &code(line), "", sweep);
            sandbox.sdmc(&format!("run job.toml {flags}")).failed(status, words);
            assert!(!sandbox.path("job.parquet").exists());
        }
    }
}

#[test]
fn on_a_branch_that_is_not_taken_it_is_nothing() {
    let code = "import math\ndef f(path):\n    gain = path.spot(1) - 50\n    if gain > 0:\n        \
                path.pay(1, math.sqrt(gain) ** 2 * gain / max(gain, 0))\n";
    let sandbox = sandbox(MODEL, code, "", "outputs = ['price', 'delta']");
    let rows = rows(sandbox.results(""));
    // Black and Scholes' call.
    rows[0].assert_near(5.225_292, 1e-6, "the price");
    rows[1].assert_near(0.636_831, 1e-6, "delta");
}

#[test]
fn a_default_may_be_infinite_or_none_and_a_key_has_no_letter_case() {
    let code = "def f(path, K, cap=float('inf'), floor=None):\n    gain = min(path.spot(1) - K, cap)\n    \
                path.pay(1, max(gain, 0 if floor is None else floor))\n";
    let rows = rows(sandbox(MODEL, code, "K = 50", "outputs = ['price', 'd_k']").results(""));
    rows[0].assert_near(5.225_292, 1e-6, "the price");
    rows[1].assert_near(-0.532_325, 1e-6, "by the strike");
}
