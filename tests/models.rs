//! What must hold under every model, and the limits of each.

use crate::support::closed_form::Geometric;
use crate::support::jobs::{
    ALL_OUTPUTS, ASSETS, CIR, ELASTIC, HESTON, HULL_WHITE, MODELS, STOCHASTIC_VOL, contract, full,
};
use crate::support::memory::{plan, run};

const FULL: &str = "[database]\npaths = 32_768\n[sweep]\nestimator = \"full\"\n";

fn bond(rates: &str, maturity: f64, outputs: &str) -> String {
    format!(
        "[model]\nkind = \"cir-rate\"\nspot = 100\nvol = 0.2\nsteps = 200\n{rates}\n\
         [product]\nkind = \"bond\"\nmaturity = {maturity}\n{FULL}outputs = {outputs}"
    )
}

/// The bond's price and its sensitivity to today's rate (Cox, Ingersoll and Ross, 1985).
fn cir_bond([rate, mean, reversion, vol]: [f64; 4], years: f64) -> [f64; 2] {
    let gamma = (reversion * reversion + 2.0 * vol * vol).sqrt();
    let growth = libm::expm1(gamma * years);
    let divisor = (gamma + reversion) * growth + 2.0 * gamma;
    let base = 2.0 * gamma * libm::exp((reversion + gamma) * years / 2.0) / divisor;
    let duration = 2.0 * growth / divisor;
    let price = libm::pow(base, 2.0 * reversion * mean / (vol * vol)) * libm::exp(-duration * rate);
    [price, -duration * price]
}

#[test]
fn cir_discounts_as_its_formula_says_even_where_the_rate_reaches_zero() {
    // The tolerances allow for the time step. The last two break Feller's condition.
    let cases = [
        ([0.08, 0.04, 0.7, 0.1], 3.0, [1e-5, 1e-4]),
        ([0.05, 0.05, 0.2, 0.2], 5.0, [5e-4, 5e-3]),
        ([0.01, 0.04, 0.3, 0.35], 2.0, [3e-4, 5e-3]),
    ];
    for (numbers @ [rate, mean, reversion, vol], years, tolerances) in cases {
        let rates = format!(
            "rate = {rate}\nrate_mean = {mean}\nrate_reversion = {reversion}\nrate_vol = {vol}"
        );
        let rows = run(&bond(&rates, years, "[\"price\", \"rho\"]"));
        for ((row, value), tolerance) in rows.iter().zip(cir_bond(numbers, years)).zip(tolerances) {
            row.assert_near(value, tolerance, &rates);
        }
    }
}

#[test]
fn a_rate_that_stays_at_zero_or_swings_wildly_gives_finite_numbers() {
    let outputs =
        r#"["price", "delta", "rho", "theta", "d_rate_vol", "d_rate_mean", "d_rate_reversion"]"#;
    for rates in [
        "rate = 0\nrate_mean = 0\nrate_reversion = 0\nrate_vol = 0.3",
        "rate = 0\nrate_mean = 0.001\nrate_reversion = 1000\nrate_vol = 3",
        "rate = 0.0001\nrate_mean = 0.01\nrate_reversion = 0.01\nrate_vol = 3",
    ] {
        let rows = run(&bond(rates, 2.0, outputs));
        assert!(
            rows.iter().all(|row| (row.real("ci_high") - row.real("ci_low")).is_finite()),
            "{rows:?}"
        );
        assert!((0.9..=1.0).contains(&rows[0].real("estimate")), "{rows:?}");
    }
}

#[test]
fn the_discounted_spot_is_a_martingale_under_every_model() {
    for model in MODELS {
        let product = "kind = 'european', side = 'call', strike = 0, maturity = 2";
        let grid = match model {
            ASSETS => "correlation = [-0.5, 0, 1]",
            _ if model.contains("correlation") => "correlation = [-1, -0.5, 0]",
            _ => "spot = 50",
        };
        let job = format!("{}dividend = 0.03\n{FULL}grid = {{ {grid} }}", contract(model, product));
        for row in run(&job) {
            row.assert_near(50.0 * libm::exp(-0.06), 0.0, model);
            assert!(row.real("std_error") < 0.05);
        }
    }
}

#[test]
fn without_its_own_randomness_each_model_is_black_scholes() {
    let product = "kind = 'asian', average = 'geometric', side = 'call', strike = 52, maturity = 1, \
                   fixing_times = [0.1, 0.5, 0.75, 1]";
    let truth = Geometric {
        sign: 1.0,
        spot: 50.0,
        vol: 0.2,
        rate: 0.05,
        strike: 52.0,
        first: 0.1,
        fixings: 4,
    };
    let still_rate = "rate_vol = 0, rate_reversion = 0";
    let still_variance = "vol_of_vol = 0, variance_reversion = 0";
    let flat = "[model]\nkind = 'local-vol'\nspot = 50\nrate = 0.05\nsteps = 4\n\
                surface = { times = [0, 1], spots = [40, 60], vols = [[0.2, 0.2], [0.2, 0.2]] }\n";
    let twins = ASSETS.replace("[40, 50, 60]", "[50, 50]").replace("[0.3, 0.2, 0.25]", "0.2");
    for (model, still) in [
        (CIR, still_rate),
        (&format!("{CIR}scheme = 'second-order'\n"), still_rate),
        (HULL_WHITE, still_rate),
        (STOCHASTIC_VOL, "vol_of_vol = 0, vol_drift = 0"),
        (HESTON, still_variance),
        (&format!("{HESTON}scheme = 'euler'\n"), still_variance),
        (ELASTIC, "elasticity = 1"),
        (flat, "spot = 50"),
        (&twins, "correlation = 1"),
    ] {
        let job = contract(model, product);
        for row in run(&format!("{job}{}{ALL_OUTPUTS}grid = {{ {still} }}", full(131_072))) {
            row.assert_near(truth.value(row.output()), 0.0, model);
            assert!(row.real("std_error") < 0.02 * row.real("estimate").abs(), "{model}{row:?}");
        }
    }
}

#[test]
fn with_no_vol_of_vol_one_heston_step_of_any_length_is_exact() {
    let model =
        HESTON.replace("vol_of_vol = 0.7", "vol_of_vol = 0").replace("steps = 6", "steps = 1");
    let job = contract(&model, "kind = 'european', side = 'put', strike = 47, maturity = 1");
    let vol = (0.06 + 0.02 * libm::expm1(-1.5) / 1.5).sqrt();
    let truth =
        Geometric { sign: -1.0, spot: 50.0, vol, rate: 0.05, strike: 47.0, first: 1.0, fixings: 1 };
    let row = &run(&format!("{job}{FULL}"))[0];
    row.assert_near(truth.value("price"), 0.0, &model);
    assert!(row.real("std_error") < 0.01);
}

#[test]
fn a_correlation_that_no_assets_can_have_is_refused_at_its_point() {
    let job = contract(ASSETS, "kind = 'european', side = 'call', strike = 50, maturity = 1");
    let matrix = "correlation = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]";
    let mild = "correlation = [[1, 0.3, -0.3], [0.3, 1, 0.3], [-0.3, 0.3, 1]]";
    for (job, place) in [
        (job.replace("correlation = 0.3", matrix), "job.toml:7"),
        (format!("{job}[sweep.grid]\ncorrelation = [0, -0.5, -0.6]"), "-0.6"),
        (
            job.replace("correlation = 0.3", mild)
                + "[sweep.grid]\ncorrelation = { scale = [1, 3] }",
            "point 1",
        ),
    ] {
        let message = plan(&job).unwrap_err().to_string();
        assert!(
            message.contains("not positive semidefinite") && message.contains(place),
            "{message}"
        );
    }
}

#[test]
fn a_sweep_of_the_maturity_keeps_the_length_of_a_path() {
    let product = "[product]\nkind = \"asian\"\nside = \"call\"\nstrike = 52\nmaturity = 1\nfixing_times = [0.3, 0.6]\n";
    let job = &plan(&format!("{CIR}{product}[sweep.grid]\nmaturity = [0.6, 1, 5]")).unwrap().job;
    // Six steps to the year are two for each interval but the last, which takes three.
    assert!(
        job.points(0..3).unwrap().iter().all(|point| (point.steps(), point.draws()) == (7, 10))
    );
}

#[test]
fn daily_steps_of_two_factors_for_thirty_years_go_past_the_sobol_tables() {
    let model = CIR.replace("steps = 6", "steps = 10_958");
    let product = "[product]\nkind = \"asian\"\nside = \"call\"\nstrike = 0\nmaturity = 30\nfixings = 10_958\n";
    let job = format!(
        "{model}{product}[database]\npaths = 512\n[sweep.grid]\nrate_vol = 0\nrate_reversion = 0"
    );
    // The discounted mean of a spot that grows at 5%, averaged all but continuously.
    run(&job)[0].assert_near(50.0 * -libm::expm1(-1.5) / 1.5, 0.01, "thirty years");
}
