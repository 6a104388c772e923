//! Models that are fitted to implied vols, and the prices that they give.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{EXPIRIES, RATE, black, calls, fit, market, noise, of, quoted, run, smile, vols};

fn forward(years: f64) -> f64 {
    100.0 * libm::exp((RATE - 0.01) * years)
}

fn call(years: f64, forward: f64, strike: f64, vol: f64) -> f64 {
    libm::exp(-RATE * years) * black(1.0, forward, strike, vol * vol * years).0
}

fn slope(of: impl Fn(f64) -> f64) -> f64 {
    (of(1e-5) - of(-1e-5)) / 2e-5
}

fn assert_parameters(fit: &serde_json::Value, expected: &[(&str, f64)]) {
    for (name, value) in expected {
        assert!(
            (fit["parameters"][name].as_f64().unwrap() / value - 1.0).abs() < 1e-3,
            "{name}: {}",
            fit["parameters"]
        );
    }
    assert!(fit["max_error"].as_f64().unwrap() < 1e-5 && fit["warning"].is_null());
}

#[test]
fn heston_is_found_again_from_quantlibs_vols() {
    let sandbox = quoted(
        "model = 'heston', dividend = 0.01",
        include_str!("../fixtures/heston-vols.csv"),
        "",
        "",
    );
    let expected = [
        ("variance", 0.03),
        ("variance_reversion", 1.7),
        ("variance_mean", 0.06),
        ("vol_of_vol", 0.8),
        ("correlation", -0.65),
    ];
    assert_parameters(&fit(&sandbox), &expected);
}

#[test]
fn merton_is_found_again_from_the_vols_of_its_series() {
    let vol = |years: f64, strike: f64| {
        let (mut price, mut chance) = (0.0, libm::exp(-0.7 * years));
        for jumps in (0..40).map(f64::from) {
            let growth =
                libm::exp(jumps * (-0.15 + 0.02) - 0.7 * years * libm::expm1(-0.15 + 0.02));
            price += chance
                * black(1.0, forward(years) * growth, strike, 0.0225 * years + 0.04 * jumps).0;
            chance *= 0.7 * years / (jumps + 1.0);
        }
        let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
            vol if black(1.0, forward(years), strike, vol * vol * years).0 < price => (vol, high),
            vol => (low, vol),
        };
        (0..50).fold((0.0, 1.0), halve).0
    };
    let found = fit(&quoted("model = 'merton', dividend = 0.01", &vols(vol), "", ""));
    assert_parameters(
        &found,
        &[("vol", 0.15), ("jump_intensity", 0.7), ("jump_mean", -0.15), ("jump_vol", 0.2)],
    );
}

/// Between the spot and these forwards lie a yield, 3 in cash and a dividend of 2%.
#[test]
fn simulated_calls_give_their_quotes_back() {
    let dividends = "dividend = 0.01, dividends = [{ time = 0.3, cash = 3 }, { time = 1.2, proportion = 0.02 }]";
    let forward = |years: f64| {
        let cash = if years > 0.3 { 3.0 * forward(years) / forward(0.3) } else { 0.0 };
        (forward(years) - cash) * if years > 1.2 { 0.98 } else { 1.0 }
    };
    let local: Vec<_> = EXPIRIES
        .into_iter()
        .flat_map(|days| [80.0, 100.0, 120.0].map(|strike| (days, strike)))
        .collect();
    let at_the_money = EXPIRIES.map(|days| (days, forward(days as f64 / 365.0)));
    for (model, all) in [("local-vol", &local[..]), ("black-scholes", &at_the_money)] {
        let quotes = vols(|years, strike| smile(years, forward(years), strike));
        let sandbox = quoted(
            &format!("model = '{model}', {dividends}"),
            &quotes,
            &calls(all),
            "[database]\npaths = 262144",
        );
        for (row, &(days, strike)) in run(&sandbox).0.iter().zip(all) {
            let years = days as f64 / 365.0;
            let price = |shift: f64| {
                call(years, forward(years), strike, smile(years, forward(years), strike) + shift)
            };
            let [miss, error] = [row.real("estimate") - price(0.0), row.real("std_error")]
                .map(|size| size / slope(price));
            println!("{model} {days} {strike}: {miss:.5} with an error of {error:.5}");
            assert!(
                miss.abs() < 0.0005 + 3.0 * error && error < 0.001,
                "{model} {days} {strike}: {miss}"
            );
        }
    }
}

/// These quotes have arbitrage. Local vols that met them as nearly as can be would be too jagged to simulate.
#[test]
fn simulated_calls_have_the_fitted_vols_of_noisy_quotes() {
    let mut quotes = "days,strike,vol\n".to_string();
    for (days, strike) in [28, 63, 91, 182]
        .into_iter()
        .flat_map(|days| (40..60).map(move |step| (days, 2.0 * f64::from(step))))
    {
        let years = f64::from(days) / 365.0;
        quotes += &format!(
            "{days},{strike},{}\n",
            smile(years, forward(years), strike) + 0.004 * noise(years, strike)
        );
    }
    let all = [(63, 96.0), (182, 90.0), (182, 104.0)];
    let sandbox = quoted("model = 'local-vol', dividend = 0.01", &quotes, &calls(&all), "");
    let found = fit(&sandbox);
    assert!(found["rms_error"].as_f64().unwrap() < 0.004);
    for (row, (days, strike)) in run(&sandbox).0.iter().zip(all) {
        let years = days as f64 / 365.0;
        let is_own =
            |quote: &&serde_json::Value| quote["expiry"] == years && quote["strike"] == strike;
        let vol = found["quotes"].as_array().unwrap().iter().find(is_own).unwrap()["fitted_vol"]
            .as_f64()
            .unwrap();
        let price = |shift: f64| call(years, forward(years), strike, vol + shift);
        println!(
            "{} ± {} for {}, {}",
            row.real("estimate"),
            row.real("std_error"),
            price(0.0),
            slope(price)
        );
        row.assert_near(price(0.0), 0.0005 * slope(price), "noisy");
        assert!(row.real("std_error") < 0.001 * slope(price));
    }
}

/// Workers make their own fits, so all machines must agree on these. They change only with `VERSION`.
#[test]
fn golden_values_pin_the_fits() {
    let error = |model: &str| {
        let keys = format!("model = '{model}', dividend = 0.01");
        fit(&quoted(
            &keys,
            &vols(|years, strike| {
                smile(years, forward(years), strike) + 0.002 * noise(years, strike)
            }),
            "",
            "",
        ))["rms_error"]
            .as_f64()
            .unwrap()
    };
    assert_eq!(
        ["local-vol", "heston", "merton"].map(error),
        [0.00015911735612859394, 0.003934694611977502, 0.015554469165161672]
    );
}

/// With its quote held, a call's Greeks are Black and Scholes'. With the local vols held, a put skew lowers its delta.
#[test]
fn greeks_and_ladders_move_the_quotes_and_the_smile_says_what_a_moving_spot_keeps() {
    let quotes = vols(|years, strike| smile(years, forward(years), strike));
    let sweep = "[sweep]\noutputs = ['price', 'delta', 'vega', 'rho']\ngrid.vol.shift = [0.02]\ngrid.spot.scale = [1.05]";
    let vol = smile(1.0, forward(1.0), 100.0) + 0.02;
    let value = |spot: f64, shift: f64, rate: f64| {
        libm::exp(-rate)
            * call(1.0, (1.05 + spot / 100.0) * forward(1.0) * libm::exp(rate), 100.0, vol + shift)
    };
    let expected = [
        value(0.0, 0.0, 0.0),
        slope(|by| value(by, 0.0, 0.0)),
        slope(|by| value(0.0, by, 0.0)),
        slope(|by| value(0.0, 0.0, by)),
    ];
    let rows = |smile: &str| {
        run(&quoted(
            &format!("model = 'local-vol', dividend = 0.01{smile}"),
            &quotes,
            &calls(&[(365, 100.0)]),
            sweep,
        ))
        .0
    };
    for (row, expected) in rows(", smile = 'sticky-strike'").iter().zip(expected) {
        println!("{} {} {} {expected}", row.output(), row.real("estimate"), row.real("std_error"));
        row.assert_near(expected, 0.003 * expected, "sticky");
        assert!(row.real("std_error") < 0.01 * expected);
    }
    assert!(rows("")[1].real("estimate") < expected[1] - 0.03);
}

#[test]
fn a_fitted_asset_serves_in_a_trade_on_several_and_gives_the_same_bytes_anywhere() {
    let assets = "assets.a = { model = 'local-vol', spot = 100, dividend = 0.01, implied_vols = 'vols.csv' }\nassets.b = { spot = 50, vol = 0.3 }";
    let trades = "trade_id,kind,asset,weights,side,strike,maturity\n1,european,b a,0 1,call,110,2027-12-21\n";
    let sandbox = market(
        assets,
        "def nothing(path):\n    path.pay(0, 0)\n",
        trades,
        "[database]\npaths = 16384\n[sweep]\noutputs = ['price', 'vega']",
    );
    sandbox.write("vols.csv", vols(|years, strike| smile(years, forward(years), strike)));
    let price =
        |shift: f64| call(1.0, forward(1.0), 110.0, smile(1.0, forward(1.0), 110.0) + shift);
    let rows = run(&sandbox).0;
    for (row, expected) in of(&rows, "1").into_iter().zip([price(0.0), 0.0, slope(price)]) {
        row.assert_near(expected, 0.003 * expected + 1e-9, "the basket");
    }
    let expected = sandbox.read("job.parquet");
    sandbox.sdmc("run job.toml --store workers --workers 2").succeeded();
    assert!(sandbox.read("job.parquet") == expected);
}

/// The snapshot's fit is changed, to show that it is taken and not made again.
#[test]
fn the_tasks_of_a_snapshot_take_its_fits() {
    let quotes = vols(|years, strike| smile(years, forward(years), strike));
    for model in ["local-vol", "heston"] {
        let keys = format!("model = '{model}', dividend = 0.01");
        let sweep = "[database]\npaths = 2048\n[sweep]\ngrid.vol.shift = [0, 0.01]";
        let sandbox = quoted(&keys, &quotes, &calls(&[(365, 100.0)]), sweep);
        let expected = sandbox.results("--snapshot frozen");
        sandbox.sdmc("run frozen --store other --out frozen.parquet").succeeded();
        assert!(sandbox.read("frozen.parquet") == expected);

        let name = format!("fits-{}.json", sdmc_numerics::VERSION);
        let record: serde_json::Value =
            serde_json::from_slice(&sandbox.read(format!("frozen/{name}"))).unwrap();
        let mut fits = record["body"].clone();
        assert_eq!(fits.as_array().unwrap().len(), 2);
        for fit in fits.as_array_mut().unwrap() {
            fit[1]["misses"].as_array_mut().unwrap().fill(0.25.into());
        }
        let body = fits.to_string();
        let checksum = xxh3_64_with_seed(body.as_bytes(), xxh3_64(name.as_bytes()));
        sandbox.write(
            format!("frozen/{name}"),
            format!("{{\"checksum\":\"{checksum:016x}\",\"body\":{body}}}"),
        );
        assert!(sandbox.sdmc("calibrate frozen").succeeded().stdout.contains("0.25000"));
    }
}
