//! The default estimator on small forms of the benchmark's books: barriers, and averages under Heston's model.

use rand::{RngExt, SeedableRng};

use crate::support::chain::{DOWN_IN, Fenced, Law, UP_OUT};
use crate::support::sandbox::Sandbox;
use crate::support::tables::{Row, rows};

const POINTS: usize = 64;
const OUTPUTS: [&str; 4] = ["price", "delta", "gamma", "vega"];

#[derive(Clone, Copy)]
struct Size {
    fixings: usize,
    paths: u64,
    samples: u64,
    seeds: u64,
}

const SMALL: Size = Size { fixings: 12, paths: 1 << 14, samples: 2048, seeds: 40 };
const LARGE: Size = Size { fixings: 48, paths: 1 << 16, samples: 4096, seeds: 100 };

/// The rows of each seed, at points that are drawn from these ranges and the usual ones.
fn study(tables: &str, ranges: &[(&str, f64, f64)], size: Size) -> Vec<Vec<Row>> {
    let ranges = [ranges, &[("strike", 90.0, 110.0), ("maturity", 0.5, 2.0)]].concat();
    let mut generator = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let mut book = ranges.iter().map(|range| range.0).collect::<Vec<_>>().join(",");
    for _ in 0..POINTS {
        let cells =
            ranges.iter().map(|&(_, low, high)| generator.random_range(low..high).to_string());
        book += &format!("\n{}", cells.collect::<Vec<_>>().join(","));
    }
    let Size { paths, samples, seeds, .. } = size;
    let job = |seed| {
        format!(
            "{tables}[database]\npaths = {paths}\nseed = {seed}\n[sweep]\nestimator = 'structured'\n\
             samples = {samples}\noutputs = {OUTPUTS:?}\nscenarios = 'book.csv'"
        )
    };
    let run = |seed| {
        let sandbox = Sandbox::new(&job(seed));
        sandbox.write("book.csv", &book);
        rows(sandbox.results(""))
    };
    (0..seeds).map(run).collect()
}

/// A run's rows miss together, so the share has the noise of a few hundred intervals.
fn check(name: &str, runs: &[Vec<Row>], holds: impl Fn(usize, &Row) -> bool) {
    let rates: [f64; 4] = std::array::from_fn(|output| {
        let rows = runs.iter().flat_map(|rows| rows.iter().enumerate().skip(output).step_by(4));
        let held = rows.filter(|(place, row)| holds(*place, row)).count();
        100.0 * held as f64 / (runs.len() * POINTS) as f64
    });
    println!("{name}: {rates:.1?}");
    assert!(rates.iter().all(|rate| (92.0..=99.0).contains(rate)), "{name}: {rates:?}");
}

fn against_quadrature(name: &str, option: Fenced, barriers: (f64, f64), size: Size) {
    let option = Fenced { fixings: size.fixings, ..option };
    let steps = format!("steps = {}\nscheme = 'euler'", size.fixings);
    let ranges = [("spot", 85.0, 115.0), ("vol", 0.15, 0.4), ("barrier", barriers.0, barriers.1)];
    let runs =
        study(&option.tables(if option.law == DOWN_IN.law { "" } else { &steps }), &ranges, size);
    let exact = |row: &Row| {
        let [spot, vol, strike, maturity] =
            ["spot", "vol", "strike", "maturity"].map(|key| row.real(key));
        let levels = option.levels.map(|level| level.map(|_| row.real("barrier")));
        Fenced { spot, vol, strike, maturity, levels, ..option }.values()
    };
    let values: Vec<f64> = runs[0].iter().step_by(4).flat_map(exact).collect();
    check(name, &runs, |place, row| row.holds(values[place]));
}

/// With no exact value, the other seeds' mean stands for it. `smoothing` tests that there is no bias.
fn against_the_other_seeds(name: &str, tables: &str, ranges: &[(&str, f64, f64)], size: Size) {
    let runs = study(tables, ranges, size);
    let sum = |place: usize| runs.iter().map(|rows| rows[place].real("estimate")).sum();
    let sums: Vec<f64> = (0..4 * POINTS).map(sum).collect();
    check(name, &runs, |place, row| {
        row.holds((sums[place] - row.real("estimate")) / (runs.len() - 1) as f64)
    });
}

fn barriers(size: Size) {
    against_quadrature("down-and-in put", DOWN_IN, (60.0, 80.0), size);
    against_quadrature("up-and-out call", UP_OUT, (125.0, 150.0), size);
    let elastic = Fenced { law: Law::Euler(0.4), ..DOWN_IN };
    against_quadrature("down-and-in put, local vol", elastic, (60.0, 80.0), size);
}

fn heston_and_the_worst_of_three(size @ Size { fixings, .. }: Size) {
    let heston = format!(
        "[model]\nkind = 'heston'\nspot = 100\nrate = 0.03\nvariance = 0.05\nvariance_mean = 0.06\nvariance_reversion = 1.5\n\
         vol_of_vol = 0.6\ncorrelation = -0.7\nsteps = {fixings}\n\
         [product]\nkind = 'asian'\nside = 'call'\nstrike = 100\nmaturity = 1\nfixings = {fixings}\n"
    );
    let ranges = [("spot", 85.0, 115.0), ("variance", 0.03, 0.1)];
    against_the_other_seeds("Asian call, Heston", &heston, &ranges, size);
    let worst = "[model]\nkind = 'multi-asset'\nspot = [100, 100, 100]\nvol = [0.2, 0.25, 0.3]\nrate = 0.03\ncorrelation = 0.5\n\
                 [product]\nkind = 'barrier'\nside = 'put'\nknock = 'down-in'\nbarrier = 75\nstrike = 100\nmaturity = 1\n\
                 fixings = 12\nunderlying = 'min'\n";
    let ranges = [("spot.0", 85.0, 115.0), ("spot.1", 85.0, 115.0), ("barrier", 60.0, 80.0)];
    against_the_other_seeds("down-and-in put on the worst of three", worst, &ranges, size);
}

#[test]
fn intervals_hold_on_books_of_barriers() {
    barriers(SMALL);
}

#[test]
fn intervals_hold_under_heston_and_on_the_worst_of_three() {
    heston_and_the_worst_of_three(SMALL);
}

#[test]
#[ignore = "takes many minutes"]
fn large_books() {
    barriers(LARGE);
    heston_and_the_worst_of_three(LARGE);
}
