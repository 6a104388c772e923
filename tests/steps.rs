//! The bias of the time steps: its order, its estimate, and `sdmc tune`.

use crate::support::jobs::{MODEL, contract, full};
use crate::support::memory::run;
use crate::support::sandbox::Sandbox;
use crate::support::tables::Row;

/// Of the call below, by the noncentral chi-square formula (Schroder, 1989).
const VALUE: f64 = 8.519291950615347;
const AT_THE_MONEY: f64 = 15.877288686672948;

fn elastic(scheme: &str, steps: u32) -> String {
    let model = format!(
        "[model]\nkind = 'local-vol'\nspot = 100\nvol = 0.4\nelasticity = 0.5\nrate = 0\n\
         scheme = '{scheme}'\nsteps = {steps}\n"
    );
    contract(&model, "kind = 'european', side = 'call', strike = 120, maturity = 1")
}

fn price(scheme: &str, steps: u32, sweep: &str) -> Row {
    run(&format!("{}{}{sweep}", elastic(scheme, steps), full(1 << 21))).remove(0)
}

/// At the money. At the strike of 120 the second order's constant is small, and the third hides it.
#[test]
fn the_weak_orders_are_one_for_euler_and_two_for_the_others() {
    for (scheme, sweep, steps, order) in [
        ("euler", "", [8, 32], 1.0),
        ("second-order", "", [2, 8], 2.0),
        ("euler", "richardson = true", [2, 8], 2.0),
    ] {
        let sweep = format!("{sweep}\ngrid = {{ strike = 100 }}");
        let [coarse, fine] = steps.map(|steps| price(scheme, steps, &sweep));
        let bias = |row: &Row| row.real("estimate") - AT_THE_MONEY;
        let measured = libm::log2(bias(&coarse) / bias(&fine)) / 2.0;
        assert!(bias(&fine).abs() > 10.0 * fine.real("std_error"));
        assert!((measured - order).abs() < 0.3, "{scheme}, {sweep}: {measured}");
    }
}

#[test]
fn the_estimate_of_the_bias_is_the_miss_from_the_formula_and_changes_no_other_column() {
    for (scheme, steps) in [("euler", 8), ("second-order", 4)] {
        let row = price(scheme, steps, "bias_estimate = true");
        let (miss, bias) = (row.real("estimate") - VALUE, row.real("bias_estimate"));
        assert!((bias / miss - 1.0).abs() < 0.2, "{scheme}: {bias}, not {miss}");
        assert!(row.real("bias_error") < 0.1 * bias.abs());
        assert!(row.text("warning").is_some_and(|warning| warning.contains("bias")));
        assert_eq!(row.real("estimate"), price(scheme, steps, "").real("estimate"));
    }
}

#[test]
fn a_bias_within_the_error_gets_no_warning_and_exact_steps_have_none() {
    let exact = contract(MODEL, "kind = 'european', side = 'call', strike = 50, maturity = 1");
    for (job, is_exact) in [(elastic("second-order", 32), false), (exact, true)] {
        for estimator in ["full", "structured"] {
            let row = &run(&format!(
                "{job}[database]\npaths = 8192\nsampler = 'pseudo'\n\
                 [sweep]\nestimator = '{estimator}'\nsamples = 1024\nbias_estimate = true"
            ))[0];
            assert_eq!((row.text("warning"), row.real("bias_estimate") == 0.0), (None, is_exact));
        }
    }
}

#[test]
fn given_steps_are_not_corrected_but_get_a_warning_where_their_bias_exceeds_the_error() {
    for estimator in ["full", "structured"] {
        for (scheme, steps, paths, is_biased) in
            [("euler", 4, 1 << 18, true), ("second-order", 64, 1 << 15, false)]
        {
            let rows = run(&format!(
                "{}[database]\npaths = {paths}\n[sweep]\nestimator = '{estimator}'\n\
                 grid.strike = {{ from = 120, to = 135, points = 31 }}",
                elastic(scheme, steps)
            ));
            let miss = (rows[0].real("estimate") - VALUE) / rows[0].real("std_error");
            assert_eq!(miss.abs() > 4.0, is_biased, "{miss}");
            for row in &rows {
                let is_warned = row.text("warning").is_some_and(|text| text.contains("bias"));
                assert_eq!((is_warned, row.real("step_error")), (is_biased, 0.0), "{row:?}");
            }
        }
    }
}

#[test]
fn each_word_about_steps_turns_the_correction_off_and_the_summary_says_so() {
    let free = elastic("euler", 4).replace("scheme = 'euler'\nsteps = 4\n", "");
    for (model, sweep, says) in [
        ("", "", "was corrected"),
        ("steps = 64\n", "", "errors leave out"),
        ("scheme = 'euler'\n", "", "errors leave out"),
        ("", "richardson = true", "errors leave out"),
        ("", "bias_estimate = true", "in the column bias_estimate"),
    ] {
        let job = format!("{free}{model}{}{sweep}", full(1024));
        let summary = Sandbox::new(&job).sdmc("run job.toml").succeeded().stdout;
        assert!(summary.contains(says), "{summary}");
        let row = &run(&job)[0];
        assert_eq!(row.real("step_error") > 0.0, says == "was corrected");
        let squares = ["sampling_error", "database_error", "step_error", "std_error"]
            .map(|column| row.real(column) * row.real(column));
        assert!((squares[..3].iter().sum::<f64>() / squares[3] - 1.0).abs() < 1e-12);
    }
    let exact = contract(MODEL, "kind = 'european', side = 'call', strike = 50, maturity = 1");
    let summary = Sandbox::new(&format!("{exact}{}", full(1024))).sdmc("run job.toml");
    assert!(!summary.succeeded().stdout.contains("bias"));
}

/// By Heston's Fourier integral, and by Schroder's formula.
#[test]
fn five_year_calls_match_their_formulas_where_the_variance_or_the_spot_reaches_zero() {
    let heston = "kind = 'heston'\nvariance = 0.04\nvariance_mean = 0.04\nvariance_reversion = 0.5\n\
                  vol_of_vol = 1\ncorrelation = -0.9";
    let elastic = "kind = 'local-vol'\nvol = 0.4\nelasticity = 0.2";
    for (model, values) in [(heston, [15.9704841, 0.8847155]), (elastic, [38.3735132, 0.5867239])] {
        let job = contract(
            &format!("[model]\nspot = 100\nrate = 0.02\n{model}\n"),
            "kind = 'european', side = 'call', strike = 100, maturity = 5",
        );
        let rows = run(&format!(
            "{job}[database]\npaths = 1_048_576\n[sweep]\noutputs = ['price', 'delta']"
        ));
        for (row, value) in rows.iter().zip(values) {
            row.assert_near(value, 0.0, model);
            assert!(row.real("std_error") < 0.01 && row.text("warning").is_none(), "{row:?}");
        }
    }
}

#[test]
fn tune_leaves_the_correction_on() {
    let job = elastic("euler", 4).replace("scheme = 'euler'\nsteps = 4\n", "");
    let advice = Sandbox::new(&job).sdmc("tune job.toml --seconds 2").succeeded().stdout;
    let keys: Vec<&str> = advice.lines().filter(|line| !line.starts_with('#')).collect();
    assert!(keys.iter().any(|line| line.starts_with("paths")), "{advice}");
    assert!(!keys.iter().any(|line| line.starts_with("steps")), "{advice}");
}

/// Only what does not depend on the machine's speed. The benchmark checks the settings.
#[test]
fn tune_finds_eulers_bias_and_prints_lines_of_a_job() {
    let sandbox = Sandbox::new(&elastic("euler", 64));
    let figures: serde_json::Value =
        serde_json::from_str(&sandbox.sdmc("tune job.toml --seconds 2 --json").succeeded().stdout)
            .unwrap();
    let real = |name: &str| figures[name].as_f64().unwrap();
    assert!((real("bias_order") - 1.0).abs() < 0.25, "{figures}");
    let miss = price("euler", 16, "").real("estimate") - VALUE;
    let foretold = real("bias_constant") / libm::pow(16.0, real("bias_order"));
    assert!((foretold / miss - 1.0).abs() < 0.3, "{figures}");
    assert!(real("seconds") <= 2.0 && real("steps") > 1.0);

    let lines = sandbox.sdmc("tune job.toml --seconds 2").succeeded().stdout;
    let job = elastic("euler", 64).replace("steps = 64\n", &lines.replace("[model]\n", ""));
    sandbox.write("job.toml", job);
    sandbox.sdmc("check job.toml").succeeded();
    sandbox.sdmc("tune job.toml --seconds 1e-9").failed(2, &["--seconds"]);
}

/// Heston's scheme needs 2 × `correlation` × `vol_of_vol` × `maturity` steps: 1 at θ₀, and 36 at the far point.
#[test]
fn tune_times_the_instruction_set_that_it_is_given_and_advises_steps_that_every_point_takes() {
    let model = "[model]\nkind = 'heston'\nspot = 100\nrate = 0\nvariance = 0.04\nvariance_mean = 0.04\n\
                 variance_reversion = 1\nvol_of_vol = 0.01\ncorrelation = 0.9\nsteps = 64\n";
    let job = contract(model, "kind = 'european', side = 'call', strike = 100, maturity = 10");
    for far in ["grid.vol_of_vol = [0.01, 2]", "anchors = [{ vol_of_vol = 2 }]"] {
        let sandbox = Sandbox::new(&format!("{job}{}{far}", full(1024)));
        let said = sandbox.sdmc("tune job.toml --seconds 1 --simd portable --json").succeeded();
        let figures: serde_json::Value = serde_json::from_str(&said.stdout).unwrap();
        assert!(
            figures["simd"] == "portable" && figures["steps"].as_u64() >= Some(36),
            "{figures}"
        );
    }
}
