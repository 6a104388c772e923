//! What the estimators promise beyond their intervals.

use crate::support::closed_form::{Geometric, two_fixings};
use crate::support::jobs::{ALL_OUTPUTS, MODEL, STOCHASTIC_VOL, asian};
use crate::support::memory::{build, plan, run};

const LADDER: &str = "grid = { vol = [0.15, 0.25, 0.3], strike = [47, 54] }";

#[test]
fn full_gives_the_mean_and_the_error_of_the_stored_payoffs() {
    let job = asian("paths = 10_007\nsampler = \"pseudo\"", "");
    let payoffs: Vec<f64> = build(&job).1.concat().iter().map(|path| path.2).collect();
    let mean = payoffs.iter().sum::<f64>() / 10_007.0;
    let variance =
        payoffs.iter().map(|payoff| (payoff - mean) * (payoff - mean)).sum::<f64>() / 10_006.0;
    let row = &run(&job)[0];
    assert!((row.real("estimate") - mean).abs() < 1e-12);
    assert!((row.real("std_error") - (variance / 10_007.0).sqrt()).abs() < 1e-12);
    assert_eq!((row.real("sampling_error"), row.optional("variance_ratio")), (0.0, None));
}

#[test]
fn a_sample_as_large_as_the_database_evaluates_every_path() {
    let job =
        |method: &str| run(&asian("paths = 3001", &format!("{method}\n{ALL_OUTPUTS}{LADDER}")));
    for samples in [3001, 1_000_000_000] {
        for (row, full) in job(&format!("estimator = \"structured\"\nsamples = {samples}"))
            .iter()
            .zip(job("estimator = \"full\""))
        {
            assert_eq!(
                (row.real("estimate"), row.real("std_error")),
                (full.real("estimate"), full.real("std_error"))
            );
            assert_eq!((row.real("sampling_error"), row.integer("samples")), (0.0, 3001));
        }
    }
}

/// The sampling error alone must measure the gap to the database's own mean, whether the sample is
/// small, nearly the whole database, or too large for one panel.
#[test]
fn the_sampling_error_measures_the_gap_to_the_databases_mean() {
    for (paths, samples, seeds) in [(20_000, 1024, 100), (4000, 3600, 100), (100_000, 70_000, 30)] {
        let mut scores = Vec::new();
        for seed in 0..seeds {
            let database = format!("paths = {paths}\nseed = {seed}");
            let job =
                |method: &str| run(&asian(&database, &format!("{method}\n{ALL_OUTPUTS}{LADDER}")));
            let sampled = job(&format!(
                "estimator = \"structured\"\nsamples = {samples}\nknown_means = false\nanchors = [{{}}, {{ vol = 0.35, strike = 44 }}]"
            ));
            for (row, full) in sampled.iter().zip(job("estimator = \"full\"")) {
                let (sampling, database) = (row.real("sampling_error"), row.real("database_error"));
                assert!((sampling.hypot(database) / row.real("std_error") - 1.0).abs() < 1e-12);
                scores.push((row.real("estimate") - full.real("estimate")) / sampling);
            }
        }
        let spread =
            (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
        assert!((0.85..1.15).contains(&spread), "{samples} of {paths}: {spread}");
    }
}

#[test]
fn the_variance_ratio_compares_with_crude_sampling() {
    let job = asian("paths = 65_536", "estimator = \"structured\"\nsamples = 4096\nanchors = []");
    let payoffs: Vec<f64> = build(&job).1.concat().iter().map(|path| path.2).collect();
    let mean = payoffs.iter().sum::<f64>() / 65_536.0;
    let crude = payoffs.iter().map(|payoff| (payoff - mean) * (payoff - mean)).sum::<f64>()
        / 65_536.0
        / 4096.0;
    let row = &run(&job)[0];
    let ratio = row.real("variance_ratio");
    assert!(
        (ratio * row.real("sampling_error") * row.real("sampling_error") / crude - 1.0).abs()
            < 0.01
    );
    assert!(ratio > 1000.0, "{ratio}");
}

#[test]
fn where_no_path_pays_the_error_is_not_zero() {
    for method in
        ["estimator = \"full\"", "estimator = \"structured\"\nsamples = 1024\nanchors = [{}]"]
    {
        let job = asian(
            "paths = 8192",
            &format!("{method}\n{ALL_OUTPUTS}grid = {{ strike = [90, 400] }}"),
        );
        for row in run(&job.replace("fixings = 8", "fixings = 8\naverage = \"geometric\"")) {
            let truth = Geometric {
                sign: 1.0,
                spot: 50.0,
                vol: 0.2,
                rate: 0.05,
                strike: row.real("strike"),
                first: 0.125,
                fixings: 8,
            };
            assert!(row.real("std_error") > 0.0 && row.holds(truth.value(row.output())), "{row:?}");
            assert!(row.text("warning").unwrap().contains("too few paths"));
        }
    }
}

#[test]
fn with_no_volatility_the_answer_is_exact_and_carries_no_warning() {
    let job = asian(
        "paths = 4096",
        "estimator = \"structured\"\nsamples = 512\nanchors = [{}]\noutputs = [\"price\", \"delta\", \"gamma\"]\ngrid = { vol = 0 }",
    );
    let growth = (1..=8).map(|i| libm::exp(0.05 * f64::from(i) / 8.0)).sum::<f64>() / 8.0;
    let discount = libm::exp(-0.05);
    for (row, value) in
        run(&job).iter().zip([50.0 * (growth - 1.0) * discount, growth * discount, 0.0])
    {
        assert!(
            (row.real("estimate") - value).abs() < 1e-12 && row.real("std_error") < 1e-12,
            "{row:?}"
        );
        assert_eq!(row.text("warning"), None);
    }
}

#[test]
fn a_hindsight_struck_at_the_spot_gives_the_mean_of_its_two_deltas_and_says_so() {
    let product = "[product]\nkind = \"hindsight\"\nside = \"call\"\nstrike = 50\nmaturity = 1\nfixings = 4\n";
    let sweep = "[database]\npaths = 8192\n[sweep]\noutputs = [\"delta\"]\ngrid = { spot = [49.99999, 50, 50.00001] }";
    let rows = run(&format!("{MODEL}{product}{sweep}"));
    let [below, at, above] = [0, 1, 2].map(|point| rows[point].real("estimate"));
    assert!(above - below > 0.1 && (at - 0.5 * (above + below)).abs() < 1e-5);
    assert_eq!(
        rows.iter().map(|row| row.text("warning").is_some()).collect::<Vec<_>>(),
        [false, true, false]
    );
}

#[test]
fn sweeping_the_maturity_moves_even_fixings_and_leaves_listed_ones() {
    let price = |product: &str, grid: &str| {
        let job = format!(
            "{MODEL}[product]\nkind = \"lookback\"\nside = \"put\"\n{product}\n[database]\npaths = 2000\nsampler = \"pseudo\"\n[sweep.grid]\n{grid}"
        );
        run(&job)[0].real("estimate")
    };
    let listed = price("maturity = 2\nfixing_times = [0.5, 1, 1.5, 2]", "");
    assert_eq!(price("maturity = 1\nfixings = 4", "maturity = 2"), listed);
    assert_eq!(price("maturity = 5\nfixing_times = [0.5, 1, 1.5, 2]", "maturity = 2"), listed);
}

#[test]
fn auto_takes_the_estimator_with_less_error_for_a_few_points_and_structured_for_many() {
    let choice = |job: &str| plan(job).unwrap().job.sweep.estimator.name();
    assert_eq!(choice(include_str!("../examples/asian.toml")), "structured");
    // No control with a known mean follows a digital.
    let digital = asian("", LADDER).replace("\"asian\"", "'digital'").replace("fixings = 8\n", "");
    assert_eq!(choice(&digital), "full");

    let job = |sweep: &str| asian("paths = 65_536", &format!("{sweep}\n{LADDER}"));
    assert!(!plan(&job("")).unwrap().job.sweep.builds_database);
    for (auto, full) in run(&job("")).iter().zip(run(&job("estimator = 'full'"))) {
        assert!(3.0 * auto.real("std_error") < full.real("std_error"), "{auto:?}, {full:?}");
    }
}

/// With a fixing this near, gamma is a spike that few paths meet. Theta holds the same spike, and
/// as a control it can carry what the sample missed into a price.
#[test]
fn a_fixing_that_is_very_near_leaves_no_row_confidently_wrong() {
    for (first, estimator) in
        [(1e-9, "full"), (1e-9, "structured"), (1e-4, "structured"), (1.0 / 365.0, "structured")]
    {
        let (mut rows, mut held) = (0, 0);
        for seed in 0..20 {
            let grid = "grid = { strike = { from = 35, to = 75, points = 17 }, vol = [0.15, 0.2, 0.25, 0.3] }";
            let sweep = format!(
                "estimator = {estimator:?}\nsamples = 2048\noutputs = [\"price\", \"theta\"]\n{grid}"
            );
            let dates =
                format!("average = \"geometric\"\nfixing_times = [{first:?}, {:?}, 1]", 2.0 / 3.0);
            for row in run(&asian(&format!("paths = 16_384\nseed = {seed}"), &sweep)
                .replace("fixings = 8", &dates))
            {
                let (vol, strike) = (row.real("vol"), row.real("strike"));
                let truth =
                    Geometric { sign: 1.0, spot: 50.0, vol, rate: 0.05, strike, first, fixings: 3 }
                        .value(row.output());
                assert!(
                    (row.real("estimate") - truth).abs() < 10.0 * row.real("std_error"),
                    "{first}, {seed}: {truth}, {row:?}"
                );
                (rows, held) = (rows + 1, held + u32::from(row.holds(truth)));
            }
        }
        assert!(
            f64::from(held) >= 0.92 * f64::from(rows),
            "{first}, {estimator}: {held} of {rows}"
        );
    }
}

#[test]
fn with_no_volatility_on_the_kink_greeks_are_said_to_be_undefined() {
    let rows = run(&asian("paths = 64", &format!("{ALL_OUTPUTS}grid = {{ vol = 0, rate = 0 }}")));
    assert_eq!(
        (rows[0].real("estimate"), rows[0].text("warning"), rows[2].real("estimate")),
        (0.0, None, 0.0)
    );
    assert!(rows[1..].iter().all(|row| row.text("warning").unwrap().contains("not defined")));
}

#[test]
fn known_means_cut_the_databases_error() {
    for (sampler, gain) in [("pseudo", 10.0), ("sobol", 2.0)] {
        let [with, without] = [true, false].map(|known| {
            let sweep = format!("estimator = \"structured\"\nknown_means = {known}\n{LADDER}");
            run(&asian(&format!("paths = 65_536\nsampler = {sampler:?}"), &sweep))
        });
        for (with, without) in with.iter().zip(&without) {
            assert!(
                gain * with.real("database_error") < without.real("database_error"),
                "{with:?} {without:?}"
            );
            with.assert_near(without.real("estimate"), 4.0 * without.real("std_error"), sampler);
        }
    }
}

#[test]
fn a_geometric_asian_is_never_its_own_control() {
    let job = asian("paths = 65_536\nsampler = \"pseudo\"", "estimator = \"structured\"");
    for product in ["fixings = 8\naverage = \"geometric\"", "fixing_times = [0, 1]"] {
        assert!(run(&job.replace("fixings = 8", product))[0].real("database_error") > 1e-3);
    }
}

#[test]
fn only_estimators_that_use_the_order_build_it() {
    let stages = |estimator: &str| {
        let stages =
            plan(&asian("", &format!("estimator = {estimator:?}\n{LADDER}"))).unwrap().stages();
        stages.into_iter().map(|stage| stage.name).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(stages("crude"), "sample estimate collect");
    assert_eq!(stages("nominal-control"), "controls sample estimate collect");
    assert_eq!(stages("index-control"), "generate split merge index sample estimate collect");
}

#[test]
fn the_nominal_payoff_as_a_control_leaves_no_sampling_error_at_the_nominal_point() {
    let [controlled, full] = ["nominal-control", "full"].map(|estimator| {
        run(&asian("paths = 30_000", &format!("estimator = {estimator:?}"))).remove(0)
    });
    assert_eq!(
        (controlled.real("estimate"), controlled.real("sampling_error")),
        (full.real("estimate"), 0.0)
    );
}

#[test]
fn too_few_samples_for_the_strata_or_the_controls_is_an_error() {
    let anchors = "anchors = [{ vol = 0.1 }, { vol = 0.2 }, { vol = 0.3 }]";
    for (sweep, problem) in [
        ("estimator = \"stratified\"\nsamples = 100\nstrata = 20", "needs 160 samples"),
        ("estimator = \"stratified-control\"\nsamples = 10_000\nstrata = 600", "at most 512"),
        (
            &format!("estimator = \"controls\"\ncontrols = \"taylor\"\nsamples = 64\n{anchors}"),
            "gives 9 controls",
        ),
        ("estimator = \"estimated-controls\"\nsamples = 20", "use from 64"),
    ] {
        let message = plan(&asian("", &format!("{sweep}\n{LADDER}"))).unwrap_err().to_string();
        assert!(message.contains(problem), "{message}");
    }
}

/// A lookback put ranks high where the spot falls from a peak. Under a steep drift it hardly falls at
/// all, and what it pays then has little to do with that.
#[test]
fn a_row_where_the_order_no_longer_helps_says_to_move_the_nominal_point() {
    let product = "[product]\nkind = \"lookback\"\nside = \"put\"\nmaturity = 1\nfixings = 16\n";
    let warned = |estimator: &str| {
        let sweep = format!(
            "[database]\npaths = 65_536\n[sweep]\nestimator = {estimator:?}\ngrid = {{ rate = [0.06, 1.5] }}"
        );
        let rows = run(&format!("{MODEL}{product}{sweep}"));
        rows.iter()
            .map(|row| {
                row.text("warning").is_some_and(|text| text.contains("move the nominal point"))
            })
            .collect::<Vec<_>>()
    };
    for estimator in ["stratified", "index-control", "nominal-control"] {
        assert_eq!(warned(estimator), [false, true], "{estimator}");
    }
    assert_eq!(warned("crude"), [false, false]);
}

fn european(side: &str, database: &str, sweep: &str) -> String {
    format!(
        "{MODEL}[product]\nkind = \"european\"\nside = {side:?}\nstrike = 50\nmaturity = 1\n\
         [database]\n{database}\n[sweep]\n{sweep}\n"
    )
}

fn black_scholes(sign: f64, vol: f64, strike: f64) -> Geometric {
    Geometric { sign, spot: 50.0, vol, rate: 0.05, strike, first: 1.0, fixings: 1 }
}

/// Controls that fit the body of the distribution may stray in its tails, which their true means count.
#[test]
fn known_means_stay_honest_over_a_wide_range_of_vols() {
    let sweep = "estimator = \"structured\"\nsamples = 2048\ngrid = { vol = { from = 0.45, to = 1.35, points = 19 } }";
    let (mut rows, mut held) = (0.0, [0.0; 2]);
    let truths: Vec<f64> =
        (0..19).map(|i| two_fixings("price", 0.45 + 0.05 * f64::from(i), 100.0)).collect();
    for seed in 0..150 {
        let database = format!("paths = 32_768\nseed = {seed}");
        let asian = asian(&database, sweep).replace("fixings = 8", "fixings = 2");
        let [calls, asians] = [european("call", &database, sweep), asian]
            .map(|job| run(&job.replace("vol = 0.2", "vol = 0.9")));
        for ((call, asian), truth) in calls.iter().zip(asians).zip(&truths) {
            rows += 1.0;
            held[0] +=
                f64::from(call.holds(black_scholes(1.0, call.real("vol"), 50.0).value("price")));
            held[1] += f64::from(asian.holds(truth / 2.0));
        }
    }
    println!("{:?}", held.map(|held| held / rows));
    assert!(held.iter().all(|held| held / rows >= 0.92));
}

#[test]
fn deep_in_the_money_the_spots_exact_fit_is_not_taken_for_accuracy() {
    let sweep =
        "estimator = \"structured\"\ngrid = { strike = { from = 110, to = 160, points = 11 } }";
    for row in run(&european("put", "paths = 262_144", sweep)) {
        row.assert_near(
            black_scholes(-1.0, 0.2, row.real("strike")).value("price"),
            0.0,
            "deep put",
        );
    }
}

#[test]
fn differences_keep_their_steps_within_a_tiny_spread() {
    let sweep = "estimator = \"full\"\ngreeks = \"finite-difference\"\noutputs = [\"gamma\"]\ngrid = { maturity = 1e-6 }";
    // At the money it is 1 / (spot × spread × √(2π)), but for a few parts in a billion.
    let gamma = 1.0 / (50.0 * 2e-4 * std::f64::consts::TAU.sqrt());
    run(&european("call", "paths = 16_384", sweep))[0].assert_near(
        gamma,
        1e-4 * gamma,
        "a short option",
    );
}

#[test]
fn rows_whose_errors_cannot_be_trusted_say_so() {
    let wild = european("call", "paths = 4096", "grid = { maturity = [1, 5], correlation = 0.9 }");
    let warned: Vec<bool> = (run(&wild.replace(MODEL, STOCHASTIC_VOL)).iter())
        .map(|row| row.text("warning").is_some_and(|text| text.contains("rare paths")))
        .collect();
    assert_eq!(warned, [false, true]);

    let flat = asian("paths = 64", "outputs = [\"vega\"]\ngrid = { vol = 0, rate = 0 }");
    let row = &run(&flat.replace("asian", "lookback").replace("strike = 50\n", ""))[0];
    assert!(row.text("warning").unwrap().contains("not defined"));
}
