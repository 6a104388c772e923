//! The built-in option, under the regression.

use serde_json::Value;

use super::assert_bracket;
use crate::support::closed_form::Geometric;
use crate::support::jobs::{HESTON, MODEL, MODELS, contract, full, lines, scripted};
use crate::support::lattice::{Lattice, even};
use crate::support::memory::run;
use crate::support::sandbox::{Process, Sandbox, until};
use crate::support::tables::Row;

const BOUNDS: &str = "outputs = ['price', 'upper_bound']\n";

fn put(strike: f64) -> String {
    format!("kind = 'bermudan', side = 'put', strike = {strike}, maturity = 1, fixings = 10")
}

fn black_scholes(spot: f64, vol: f64, rate: f64) -> String {
    format!("[model]\nkind = 'black-scholes'\nspot = {spot}\nvol = {vol:?}\nrate = {rate}\n")
}

#[test]
fn the_reference_puts_lie_in_brackets_narrower_than_a_hundredth() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../fixtures/reference.json")).unwrap();
    let puts =
        cases.iter().filter(|case| case["name"].as_str().unwrap().starts_with("bermudan put"));
    assert_eq!(puts.clone().count(), 3);
    for case in puts {
        let (model, product) = (lines(&case["model"]), lines(&case["product"]));
        let rows = run(&format!("[model]\n{model}[product]\n{product}{}{BOUNDS}", full(1 << 18)));
        let value = case["value"].as_f64().unwrap();
        assert_bracket(&rows, value, 0.01 * value);
    }
}

/// The values are from finite differences: Heston's from QuantLib's `FdHestonVanillaEngine`.
#[test]
fn brackets_hold_with_negative_rates_and_with_a_second_factor() {
    let heston = "[model]\nkind = 'heston'\nspot = 100\nrate = 0.03\ndividend = 0.01\nvariance = 0.05\n\
                  variance_mean = 0.07\nvariance_reversion = 2\nvol_of_vol = 0.4\ncorrelation = -0.6\nsteps = 30\n";
    for (model, product, value) in [
        (&*black_scholes(38.0, 0.25, -0.02), put(40.0), 5.48121),
        (&black_scholes(100.0, 0.2, -0.04), put(95.0).replace("put", "call"), 8.91839),
        (heston, put(105.0), 11.0646),
    ] {
        let rows = run(&format!("{}{}{BOUNDS}", contract(model, &product), full(1 << 16)));
        assert_bracket(&rows, value, 0.01 * value);
    }
}

/// With no vol every basis function is a multiple of the first.
#[test]
fn with_a_tiny_vol_or_none_the_holder_takes_the_best_date() {
    for vol in [0.0, 1e-12, 1e-7, 1e-4] {
        for (rate, date) in [(0.06, 0.1), (-0.02, 1.0)] {
            let job = contract(&black_scholes(36.0, vol, rate), &put(40.0));
            let rows =
                run(&format!("{job}{}outputs = ['price', 'upper_bound', 'delta']", full(4096)));
            assert_bracket(&rows, 40.0 * libm::exp(-rate * date) - 36.0, 1e-3);
            rows[2].assert_near(-1.0, 1e-4, &job);
        }
    }
}

#[test]
fn with_no_path_in_the_money_both_bounds_are_zero_with_a_warning() {
    let rows = run(&format!("{}{}{BOUNDS}", contract(MODEL, &put(5.0)), full(4096)));
    assert_bracket(&rows, 0.0, 0.1);
    assert!(rows.iter().all(|row| row.real("estimate") == 0.0 && row.text("warning").is_some()));
}

#[test]
fn a_single_date_is_a_european() {
    let job = contract(MODEL, &put(53.0).replace("fixings = 10", "fixings = 1"));
    let european = Geometric {
        sign: -1.0,
        spot: 50.0,
        vol: 0.2,
        rate: 0.05,
        strike: 53.0,
        first: 1.0,
        fixings: 1,
    };
    assert_bracket(&run(&format!("{job}{}{BOUNDS}", full(1 << 16))), european.value("price"), 0.01);
}

/// The values are from a finite-difference grid. A hundredth of each allows for the policy's loss.
#[test]
fn the_greeks_match_a_grid() {
    let values = [
        ("price", 3.93301),
        ("delta", -0.49969),
        ("gamma", 0.05312),
        ("vega", 14.387),
        ("rho", -13.551),
        ("vanna", 0.531),
        ("volga", 5.38),
    ];
    let job = contract(&black_scholes(38.0, 0.25, 0.06), &put(40.0));
    let rows = run(&format!("{job}{}outputs = {:?}", full(1 << 18), values.map(|value| value.0)));
    for (place, (row, (_, value))) in rows.iter().zip(values).enumerate() {
        row.assert_near(value, 0.01 * f64::abs(value), "a put");
        assert!(place > 4 || row.real("std_error") < 0.02 * f64::abs(value), "{row:?}");
    }
}

#[test]
fn under_every_model_the_right_to_exercise_early_is_worth_something_and_bracketed() {
    for model in MODELS {
        let rows = run(&format!("{}{}{BOUNDS}", contract(model, &put(55.0)), full(1 << 14)));
        let european =
            contract(model, "kind = 'european', side = 'put', strike = 55, maturity = 1");
        let european = &run(&format!("{european}{}", full(1 << 14)))[0];
        assert!(rows[0].real("ci_low") > european.real("ci_high"), "{model}{rows:?}{european:?}");
        let price = rows[0].real("estimate");
        assert_bracket(&rows, price, 0.025 * price);
    }
}

#[test]
fn the_order_and_the_anchors_each_cut_the_variance() {
    for model in [MODEL, HESTON] {
        let [crude, ordered, controlled, both] =
            ["crude", "stratified", "controls", "structured"].map(|estimator| {
                run(&format!(
                    "{}[database]\npaths = 32_768\n[sweep]\nestimator = '{estimator}'\nsamples = 4096\n\
                     anchors = [{{ strike = 50 }}, {{ strike = 54 }}]\ngrid = {{ strike = 52 }}",
                    contract(model, &put(51.0))
                ))
                .remove(0)
            });
        let gain =
            |row: &Row| libm::pow(crude.real("sampling_error") / row.real("sampling_error"), 2.0);
        let gains = [&ordered, &controlled, &both].map(gain);
        println!("{gains:?}");
        assert!(gains[0] > 3.0 && gains[1] > 3.0 && gains[2] > gains[0].max(gains[1]), "{gains:?}");
        both.assert_near(crude.real("estimate"), 4.0 * crude.real("std_error"), model);
    }
}

/// The values beside the boundary are from a backward convolution on a grid.
#[test]
fn greeks_do_not_straddle_todays_boundary() {
    let model = black_scholes(100.0, 0.25, 0.04) + "dividend = 0.01\n";
    let job = contract(
        &model,
        &put(100.0).replace("fixings = 10", "fixing_times = [0, 0.25, 0.5, 0.75]"),
    );
    let sweep = "outputs = ['price', 'delta', 'gamma', 'volga']\ngrid = { spot = [77, 80] }";
    let rows = run(&format!("{job}{}{sweep}", full(32_768)));
    for (row, value) in rows.iter().zip([23.0, -1.0, 0.0, 0.0]) {
        assert!(
            (row.real("estimate") - value).abs() < 1e-8 && row.real("std_error") < 1e-8,
            "{row:?}"
        );
        assert_eq!(row.text("warning"), None);
    }
    rows[5].assert_near(-0.8388, 0.002, "held");
    rows[6].assert_near(0.0176, 0.0005, "held");
}

/// Early exercise is worth nothing here, or next to nothing, so a policy's errors have nothing to hide behind.
#[test]
fn a_bermudan_is_never_below_its_european() {
    let terms =
        [("put", "-0.012"), ("put", "0"), ("put", "0.0005"), ("call", "0.05"), ("call", "0")];
    for model in MODELS.into_iter().filter(|model| model.contains("rate = 0.05")) {
        for (side, rate) in terms {
            let rate = if model.contains("cir") { rate.trim_start_matches('-') } else { rate };
            let model = model.replace("\nrate = 0.05", &format!("\nrate = {rate}"));
            let strike = if side == "put" { 56 } else { 45 };
            let keys = format!("side = '{side}', strike = {strike}, maturity = 2, fixings = 12");
            // Under a barrier out of reach, the European takes the same steps.
            let far = "knock = 'up-out', barrier = 1e9";
            let [bermudan, european] =
                [format!("kind = 'bermudan', {keys}"), format!("kind = 'barrier', {far}, {keys}")]
                    .map(|product| {
                        run(&format!("{}{}", contract(&model, &product), full(1 << 17))).remove(0)
                    });
            let error = libm::hypot(bermudan.real("std_error"), european.real("std_error"));
            let lead = bermudan.real("estimate") - european.real("estimate");
            assert!(lead > -3.0 * error, "{model}{keys}: {bermudan:?} against {european:?}");
        }
    }
}

#[test]
fn where_exercise_never_pays_both_bounds_and_the_greeks_are_the_europeans() {
    for (side, sign, rate) in [("put", -1.0, -0.012), ("call", 1.0, 0.03)] {
        let product = put(40.0).replace("put", side).replace("= 10", "= 50");
        let job = contract(&black_scholes(36.0, 0.2, rate), &product);
        let outputs = "outputs = ['price', 'upper_bound', 'delta', 'vega']";
        let european =
            Geometric { sign, spot: 36.0, vol: 0.2, rate, strike: 40.0, first: 1.0, fixings: 1 };
        for row in run(&format!("{job}{}{outputs}", full(1 << 16))) {
            let value = european.value(&row.output().replace("upper_bound", "price"));
            row.assert_near(value, 0.0, side);
            let share = if row.text("method") == Some("hedged") { 1e-3 } else { 1e-2 };
            assert!(row.real("std_error") < share * value.abs(), "{row:?}");
        }
    }
}

#[test]
fn the_summary_and_the_report_say_that_the_price_is_a_lower_bound() {
    let sandbox = Sandbox::new(&format!("{}{}", contract(MODEL, &put(50.0)), full(1024)));
    let summary = sandbox.sdmc("run job.toml --report page.html").succeeded().stdout;
    for text in [summary, String::from_utf8(sandbox.read("page.html")).unwrap()] {
        assert!(text.contains("price is a lower bound"), "{text}");
    }
}

/// The last dates' values bend within a few percent of the paths, near the strike.
#[test]
fn a_short_window_of_exercise_loses_next_to_nothing() {
    let times = [0.982, 0.985, 0.988, 0.991, 0.994, 0.997, 1.0];
    for spot in [42.0, 50.0, 70.0] {
        let lattice = Lattice { spot, vol: 0.25, rate: 0.06, dividend: 0.0 };
        let terms = format!("strike = 50, maturity = 1, fixing_times = {times:?}");
        for job in [
            contract(&lattice.model(), &format!("kind = 'bermudan', side = 'put', {terms}")),
            scripted(&lattice.model(), &format!("kind = 'put_with_exercise', {terms}")),
        ] {
            let row = &run(&(job + &full(1 << 18)))[0];
            row.assert_near(lattice.put(&times, 50.0)[0], 2e-4, "a short window");
            assert!(row.real("std_error") < 2e-4, "{row:?}");
        }
    }
}

/// With no rate exercise never pays, and rho is the European's. A difference across that rate would not show it: the premium
/// grows almost in proportion to a small positive rate, and so the price's slope there is steep on one side alone.
#[test]
fn a_put_and_its_scripted_twin_have_the_greeks_of_a_grid_at_any_rate() {
    let times = even(20, 1.0);
    for (spot, rate) in [(36.0, 0.06), (42.0, 0.03), (40.0, 0.004), (40.0, 0.0), (36.0, 0.0)] {
        let lattice = Lattice { spot, vol: 0.2, rate, dividend: 0.0 };
        let [price, delta, gamma] = lattice.put(&times, 40.0);
        let value = |vol: f64, rate: f64| Lattice { vol, rate, ..lattice }.put(&times, 40.0)[0];
        let vega = (value(0.2001, rate) - value(0.1999, rate)) / 2e-4;
        let values = [price, delta, gamma, vega, (price - value(0.2, rate - 1e-6)) / 1e-6];
        let sweep = full(1 << 17) + "outputs = ['price', 'delta', 'gamma', 'vega', 'rho']";
        let terms = "strike = 40, maturity = 1, fixings = 20";
        for job in [
            contract(&lattice.model(), &format!("kind = 'bermudan', side = 'put', {terms}")),
            scripted(&lattice.model(), &format!("kind = 'put_with_exercise', {terms}")),
        ] {
            for (row, value) in run(&(job + &sweep)).iter().zip(values) {
                println!("{spot} {rate}: {value} {row:?}");
                row.assert_near(value, 0.01 * value.abs(), &format!("{lattice:?}"));
                assert!(row.real("std_error") < 0.02 * value.abs(), "{row:?}");
            }
        }
    }
}

#[test]
fn a_target_applies_to_the_upper_bound_too() {
    let job = contract(HESTON, &put(52.0)) + "[database]\npaths = 262144\n[sweep]\n" + BOUNDS;
    let [usual, aimed] = ["", "target_error = { upper_bound = 0.002 }"]
        .map(|target| run(&(job.clone() + target)).remove(1));
    println!("{usual:?} {aimed:?}");
    assert!(usual.real("std_error") > 0.002, "{usual:?}");
    assert!(aimed.real("std_error") <= 0.002 && aimed.text("warning").is_none(), "{aimed:?}");
}

/// Sixteen fits at once would take over 1 GiB.
#[cfg(target_os = "linux")]
#[test]
fn the_fits_memory_does_not_grow_with_the_threads() {
    let job = contract(MODEL, &put(50.0).replace("fixings = 10", "fixings = 250"));
    let sandbox = Sandbox::new(&format!(
        "{job}{}grid.vol = {{ from = 0.1, to = 0.3, points = 16 }}",
        full(1024)
    ));
    let mut command = sandbox.command("run job.toml --threads 16");
    let mut process = Process(command.stdout(std::process::Stdio::null()).spawn().unwrap());
    let (file, mut peak) = (format!("/proc/{}/status", process.0.id()), 0);
    let status = until("the job ends", || {
        let text = std::fs::read_to_string(&file).unwrap_or_default();
        let kibibytes = text
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = peak.max(kibibytes.unwrap_or(0));
        process.0.try_wait().unwrap()
    });
    println!("{} MiB", peak >> 10);
    assert!(status.success() && (128 << 10..512 << 10).contains(&peak), "{peak} KiB");
}
