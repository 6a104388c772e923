//! `report` and `run --report`.

use crate::support::jobs::{ALL_OUTPUTS, asian, small_structured};
use crate::support::sandbox::Sandbox;
use crate::support::tables;

fn page(sandbox: &Sandbox) -> String {
    sandbox.sdmc("run job.toml --report page.html").succeeded();
    String::from_utf8(sandbox.read("page.html")).unwrap()
}

fn charts(page: &str) -> usize {
    page.matches("<svg").count()
}

#[test]
fn a_grid_has_lines_a_heat_map_and_the_order_at_its_corners() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("report job.toml").failed(1, &["no results for job.toml", "sdmc run job.toml"]);
    let page = page(&sandbox);
    // Two outputs with two lines and a map each; then θ₀ and three far points.
    assert_eq!(charts(&page), 2 * 3 + 4);
    for words in
        ["At vol = 0.2, strike = 50<", "vol and strike, a cell is one point", "4,096 paths"]
    {
        assert!(page.contains(words), "{words}");
    }
    let corners = ["0.1, strike = 45", "0.1, strike = 55", "0.3, strike = 45", "0.3, strike = 55"];
    assert_eq!(
        corners.iter().filter(|corner| page.contains(&format!("<b>vol = {corner}<"))).count(),
        3
    );
    assert!(["//", "<script", "src=", "href=", "url("].iter().all(|link| !page.contains(link)));

    let rows = tables::rows(sandbox.read("job.parquet"));
    let larger =
        rows.iter().filter(|row| row.real("sampling_error") > row.real("database_error")).count();
    let verdict = match larger > 273 {
        true => format!("sampling error dominates</b> in {larger} of 546 rows"),
        false => format!("database’s error dominates</b> in {} of 546 rows", 546 - larger),
    };
    assert!(page.contains(&verdict), "{verdict}");
    sandbox.sdmc("report job.toml").succeeded();
    assert!(sandbox.read("job.html") == page.as_bytes());
}

#[test]
fn one_point_and_flat_or_tiny_ranges_are_drawn() {
    let cases = [
        (asian("paths = 1", ""), 1),
        (asian("paths = 100", "grid = { strike = [60] }"), 2),
        (asian("paths = 100", "grid = { strike = [1e9, 2e9] }"), 1 + 3),
        (
            asian("paths = 100", "grid = { strike = [50, 50.00000000000001], rate = [0, 1e-300] }"),
            3 + 3,
        ),
        (
            asian("paths = 100", &format!("{ALL_OUTPUTS}grid = {{ spot = [50, 60] }}"))
                .replace("0.2", "0"),
            6 + 2,
        ),
    ];
    for (job, expected) in cases {
        let page = page(&Sandbox::new(&job));
        assert!(
            charts(&page) == expected && !page.contains("NaN"),
            "{} charts for {job}",
            charts(&page)
        );
    }
}

#[test]
fn scattered_scenarios_are_dots_and_their_text_is_escaped() {
    let job = asian(
        "paths = 500",
        "scenarios = \"book.csv\"\ngrid = { spot = { scale = [0.9, 1, 1.1] } }",
    );
    let sandbox = Sandbox::new(&job);
    let row = |i: u32| format!("<b id={i}>&,{},0.{}\n", 45 + 4 * i, 10 + i * 7 % 23);
    sandbox.write("book.csv", format!("trade,strike,vol\n{}", String::from_iter((0..20).map(row))));
    sandbox.write("<u>.toml", job);
    sandbox.sdmc("run <u>.toml --report page.html").succeeded();
    let page = String::from_utf8(sandbox.read("page.html")).unwrap();
    assert!(!page.contains("<b id") && !page.contains("<u>"));
    for words in [
        "&lt;u&gt;.toml",
        "At &lt;b id=",
        "&gt;&amp;: ",
        "A line moves",
        "Loose dots",
        "a blank has none",
        "too few paths",
    ] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn a_page_of_100_000_points_stays_small() {
    let grid = "grid = { strike = { from = 40, to = 60, points = 500 }, spot = { from = 40, to = 60, points = 200 } }";
    let page = page(&Sandbox::new(&asian("paths = 32", grid)));
    assert!(page.contains("100,000 points") && page.len() < 300_000, "{}", page.len());
}

#[test]
fn a_bad_name_for_the_page_is_refused_before_any_work() {
    let sandbox = Sandbox::new(&small_structured());
    sandbox.sdmc("run job.toml --report job.toml").failed(2, &["the report", "--report", ".html"]);
    sandbox
        .sdmc("report job.toml --out absent/page.html")
        .failed(2, &["absent/page.html", "--out"]);
    assert_eq!(sandbox.files(".", ""), ["./job.toml"]);
}
