//! `vega_buckets`, `rho_buckets` and `cross_gamma`.

use sdmc_numerics::Level;

use super::{
    EXPIRIES, RATE, black, calls, desk, job, market, noise, of, quoted, run, smile, vols,
    without_twins,
};
use crate::support::sandbox::Sandbox;
use crate::support::tables::Row;

fn clean(years: f64, strike: f64) -> f64 {
    smile(years, 100.0 * libm::exp(RATE * years), strike)
}

/// That of a call at its quote.
fn vega(years: f64, strike: f64) -> f64 {
    let price = |vol: f64| {
        libm::exp(-RATE * years)
            * black(1.0, 100.0 * libm::exp(RATE * years), strike, vol * vol * years).0
    };
    (price(clean(years, strike) + 1e-5) - price(clean(years, strike) - 1e-5)) / 2e-5
}

fn place(row: &Row) -> (f64, f64) {
    (row.real("bucket_expiry"), row.real("bucket_strike"))
}

/// A job on `a`, which has these keys and implied vols, and on `b`.
fn two_assets(keys: &str, trades: &str, rest: &str) -> Sandbox {
    let assets = format!(
        "assets.a = {{ spot = 100, implied_vols = 'vols.csv', {keys} }}\nassets.b = {{ spot = 100, vol = 0.4 }}"
    );
    let sandbox = market(&assets, "", trades, rest);
    let job = String::from_utf8(sandbox.read("job.toml")).unwrap();
    sandbox.write("job.toml", job.replace("'payoffs.py'", &without_twins()));
    sandbox.write("vols.csv", vols(clean));
    sandbox
}

#[test]
fn a_calls_vega_is_in_its_own_bucket() {
    let (sweep, years) = ("[sweep]\noutputs = ['vega_buckets']", 182.0 / 365.0);
    let sandbox = quoted("model = 'local-vol'", &vols(clean), &calls(&[(182, 100.0)]), sweep);
    let (vega, (rows, totals)) = (vega(years, 100.0), run(&sandbox));
    assert_eq!((rows.len(), totals.len(), rows[0].text("method")), (28, 28, Some("adjoint")));
    for row in rows {
        let expected = if place(&row) == (years, 100.0) { vega } else { 0.0 };
        assert!((row.real("estimate") - expected).abs() < 0.05 * vega, "{:?}", place(&row));
    }
    sandbox.sdmc("report job.toml").succeeded();
    assert!(String::from_utf8(sandbox.read("job.html")).unwrap().contains("The vega buckets of a"));
}

/// Digitals on all the strikes between two add up to a spread of calls. Four of Gauss's nodes stand for them.
#[test]
fn the_buckets_of_payoffs_that_jump_add_up_to_those_of_a_spread() {
    let nodes = [(0.339_981_043_6, 0.652_145_154_9), (0.861_136_311_6, 0.347_854_845_1)];
    for kind in ["digital", "own_digital"] {
        let mut trades = "trade_id,kind,asset,side,strike,maturity,quantity\n".to_string();
        for (number, (node, weight)) in nodes
            .into_iter()
            .flat_map(|(node, weight)| [(node, weight), (-node, weight)])
            .enumerate()
        {
            trades += &format!(
                "{number},{kind},a,call,{},2027-12-21,{}\n",
                100.0 + 10.0 * node,
                10.0 * weight
            );
        }
        let rest = "[database]\npaths = 262144\n[sweep]\noutputs = ['vega_buckets']";
        let (rows, totals) = run(&two_assets("model = 'local-vol'", &trades, rest));
        assert_eq!((totals.len(), rows[0].text("method")), (28, Some("adjoint")));
        for total in totals {
            let expected = match place(&total) {
                (1.0, 90.0) => vega(1.0, 90.0),
                (1.0, 110.0) => -vega(1.0, 110.0),
                _ => 0.0,
            };
            println!(
                "{kind} {:?}: {} ± {} for {expected}",
                place(&total),
                total.real("estimate"),
                total.real("std_error")
            );
            total.assert_near(expected, 0.0, kind);
            assert!(total.real("std_error") < 0.1 * vega(1.0, 90.0));
        }
    }
}

/// On the 64 steps of its price, this call's own bucket would lack a fifth of its vega.
#[test]
fn close_strikes_get_more_steps_or_else_a_warning() {
    let own = |gap: i32, trades: &str| {
        let line = |(days, strike): (u64, i32)| {
            format!("{days},{strike},{}\n", clean(days as f64 / 365.0, f64::from(strike)))
        };
        let grid = EXPIRIES
            .into_iter()
            .flat_map(|days| (-4..=4).map(move |place| (days, 100 + gap * place)));
        let quotes = format!("days,strike,vol\n{}", grid.map(line).collect::<String>());
        let rest = "[database]\npaths = 524288\n[sweep]\noutputs = ['vega_buckets']";
        let rows = run(&quoted("model = 'local-vol'", &quotes, trades, rest)).0;
        rows.into_iter().find(|row| place(row) == (1.0, 100.0)).unwrap()
    };
    let (call, vega) = (calls(&[(365, 100.0)]), vega(1.0, 100.0));
    let row = own(5, &call);
    println!("{} ± {} for {vega}", row.real("estimate"), row.real("std_error"));
    row.assert_near(vega, 0.0, "the call");
    assert!((row.real("estimate") / vega - 1.0).abs() < 0.12 && row.text("warning").is_none());
    assert!(
        own(3, &call.replace("european", "digital")).text("warning").unwrap().contains("`steps = ")
    );
}

const CONTINUOUS: &str = "\
trade_id,kind,asset,underlying,side,strike,barrier,knock,rebate,monitoring,start,frequency,maturity
1,asian,a,,call,100,,,,,2026-12-21,1m,2027-12-21
2,lookback,a,,put,,,,,continuous,2026-12-21,6m,2027-12-21
3,barrier,a,,call,100,85,down-out,2,continuous,2026-12-21,6m,2027-12-21
4,own_asian,a,,put,100,,,,,2026-12-21,3m,2029-03-21
5,realised_variance,a,,,,,,,,2026-12-21,1m,2027-12-21
6,european,b a,worst-of,put,100,,,,,,,2027-12-21
7,hindsight,b a,best-of,call,100,,,,continuous,2026-12-21,6m,2027-12-21
";

/// The quotes are noisy, so no model meets them, and the fit's second derivatives count. With given steps, the prices
/// of all three markets are on the same paths, and so are the adjoints. Heston's paths jump as its parameters move, so
/// its quotes move far, and the noise counts.
#[test]
fn buckets_agree_with_moving_the_quotes_in_their_file_and_fitting_again() {
    let noisy = |years: f64, strike: f64| clean(years, strike) + 0.002 * noise(years, strike);
    let direction = |years: f64, strike: f64| noise(years + 1.0, strike);
    for (keys, method) in [
        ("model = 'local-vol', steps = 24, dividends = [{ time = 0.4, cash = 2 }]", "adjoint"),
        ("model = 'local-vol', steps = 24, scheme = 'euler'", "adjoint"),
        ("model = 'heston', steps = 24", "finite-difference"),
        ("model = 'black-scholes'", "finite-difference"),
    ] {
        let rows = |output: &str, step: f64| {
            let sandbox = two_assets(
                keys,
                CONTINUOUS,
                &format!(
                    "[database]\npaths = 32768\n[sweep]\nestimator = 'full'\noutputs = ['{output}']"
                ),
            );
            sandbox.write(
                "vols.csv",
                vols(|years, strike| noisy(years, strike) + step * direction(years, strike)),
            );
            run(&sandbox).0
        };
        let (step, errors) = if method == "adjoint" { (2e-5, 0.0) } else { (4e-3, 4.0) };
        let (buckets, up, down) =
            (rows("vega_buckets", 0.0), rows("price", step), rows("price", -step));
        for (up, down) in up.iter().zip(down) {
            let id = up.text("trade_id").unwrap();
            let terms = |column| {
                of(&buckets, id)
                    .into_iter()
                    .map(move |row| row.real(column) * direction(place(row).0, place(row).1))
            };
            let size = |column| terms(column).map(|term| term * term).sum::<f64>().sqrt();
            let (found, tolerance) = (
                terms("estimate").sum::<f64>(),
                0.02 * size("estimate") + errors * size("std_error"),
            );
            let expected = (up.real("estimate") - down.real("estimate")) / (2.0 * step);
            println!("{keys} {id}: {found} for {expected}, within {tolerance}");
            assert_eq!(of(&buckets, id)[0].text("method"), Some(method));
            assert!((found - expected).abs() < tolerance, "{keys}, {id}: {found} for {expected}");
        }
    }
}

const JUMPING: &str = "\
trade_id,kind,asset,side,strike,barrier,knock,monitoring,coupon,start,frequency,maturity
1,step_up_note,a,,100,,,,0.02,2026-12-21,3m,2028-12-21
2,step_up_note,a b,,100,,,,0.02,2026-12-21,3m,2027-12-21
3,barrier,a,call,100,125,up-out,,,2026-12-21,1m,2027-12-21
4,barrier,a,put,100,80,down-in,continuous,,2026-12-21,6m,2027-12-21
5,no_touch,a,,,80,,,,2026-12-21,,2027-12-21
";

/// Asked for alone, vega is a wide difference of prices, each with its own fit.
#[test]
fn the_buckets_of_autocallables_and_barriers_add_up_to_their_vega() {
    let rows = |outputs: &str| {
        let rest = format!("[database]\npaths = 131072\n[sweep]\noutputs = [{outputs}]");
        run(&two_assets("model = 'local-vol'", JUMPING, &rest)).0
    };
    let (both, alone) = (rows("'vega', 'vega_buckets'"), rows("'vega'"));
    for id in ["1", "2", "3", "4", "5"] {
        let (rows, other) = (of(&both, id), of(&alone, id)[0]);
        let buckets = rows.iter().filter(|row| row.output() == "vega_buckets");
        let (sum, vega) = (buckets.map(|row| row.real("estimate")).sum::<f64>(), rows[0]);
        println!(
            "{id}: {sum} ± {} for {} ± {}",
            vega.real("std_error"),
            other.real("estimate"),
            other.real("std_error")
        );
        assert_eq!(
            [vega, other].map(|row| row.text("method").unwrap()),
            ["adjoint", "finite-difference"]
        );
        assert!(
            (sum / vega.real("estimate") - 1.0).abs() < 1e-9
                && vega.real("std_error") < 0.05 * sum.abs(),
            "{id}"
        );
        let error = libm::hypot(vega.real("std_error"), other.real("std_error"));
        assert!((sum - other.real("estimate")).abs() < 4.0 * error, "{id}");
    }
}

/// Independent paths take the adjoints one path at a time, and so does a sample.
#[test]
fn buckets_have_the_same_bytes_anywhere_and_the_same_means_by_any_estimator() {
    let rest =
        |more: &str| format!("[database]\npaths = 16384\n{more}\noutputs = ['vega_buckets']");
    let sandbox = two_assets("model = 'local-vol'", JUMPING, &rest("[sweep]"));
    let (rows, expected) = (run(&sandbox).0, sandbox.read("job.parquet"));
    for level in Level::available() {
        sandbox
            .sdmc(&format!("run job.toml --threads 3 --simd {level} --store {level}"))
            .succeeded();
        assert!(sandbox.read("job.parquet") == expected, "{level}");
    }
    for more in ["sampler = 'pseudo'\n[sweep]", "[sweep]\nestimator = 'stratified'\nsamples = 4096"]
    {
        for (other, row) in
            run(&two_assets("model = 'local-vol'", JUMPING, &rest(more))).0.iter().zip(&rows)
        {
            other.assert_near(row.real("estimate"), 4.0 * row.real("std_error"), more);
        }
    }
}

/// A European's price has its quote as its vol, so its rho is Black's and lies at its expiry. The other trades' rates
/// are moved in their file.
#[test]
fn rho_buckets_under_a_fitted_local_vol_have_blacks_rho_and_agree_with_moving_the_rates() {
    let rows = |keys: &str, trades: &str, output: &str, moves: [f64; 3]| {
        let sandbox =
            two_assets(keys, trades, &format!("[sweep]\nestimator = 'full'\noutputs = [{output}]"));
        let job = String::from_utf8(sandbox.read("job.toml")).unwrap();
        sandbox.write("job.toml", job.replace("rate = 0.03", "rate = 'rates.csv'"));
        let [first, second, third] = moves.map(|step| RATE + step);
        sandbox.write(
            "rates.csv",
            format!(
                "date,zero_rate\n2027-06-21,{first}\n2027-12-21,{second}\n2028-12-20,{third}\n"
            ),
        );
        run(&sandbox).0
    };
    let chance =
        black(1.0, 100.0 * libm::exp(RATE), 100.0, clean(1.0, 100.0) * clean(1.0, 100.0)).1;
    let rho = 100.0 * libm::exp(-RATE) * chance;
    let call =
        rows("model = 'local-vol'", &calls(&[(365, 100.0)]), "'rho', 'rho_buckets'", [0.0; 3]);
    assert_eq!(call.len(), 4);
    for (row, expected) in call.iter().zip([rho, 0.0, rho, 0.0]) {
        row.assert_near(expected, 0.001 * rho, "the call");
        assert!(row.real("std_error") < 0.01 * rho && row.text("method") == Some("adjoint"));
    }

    let (keys, direction) = (
        "model = 'local-vol', steps = 24, dividends = [{ time = 0.4, cash = 2 }]",
        [1.0, -0.5, 2.0],
    );
    let lines = CONTINUOUS.lines().take(6).zip(["payment_lag", "30", "", "", "10", ""]);
    let trades: String = lines.map(|(line, lag)| format!("{line},{lag}\n")).collect();
    let buckets = rows(keys, &trades, "'rho_buckets'", [0.0; 3]);
    let [up, down] =
        [2e-4, -2e-4].map(|step| rows(keys, &trades, "'price'", direction.map(|by| by * step)));
    for (up, down) in up.iter().zip(down) {
        let own = of(&buckets, up.text("trade_id").unwrap());
        let terms = own.iter().zip(direction).map(|(row, by)| row.real("estimate") * by);
        let expected = (up.real("estimate") - down.real("estimate")) / 4e-4;
        let (found, size) = (terms.clone().sum::<f64>(), terms.map(f64::abs).sum::<f64>());
        println!("{found} for {expected}, of {size}");
        assert!(
            (found - expected).abs() < 0.005 * size && own[0].text("method") == Some("adjoint"),
            "{found} for {expected}"
        );
    }
}

/// A bond's zero rate is a blend of those on either side, by r·t linear in t.
#[test]
fn a_bonds_rho_is_in_the_buckets_beside_its_date() {
    let sandbox = desk("trade_id,kind,maturity\n1,bond,2028-03-20\n", "");
    sandbox.write(
        "job.toml",
        job("[sweep]\noutputs = ['rho_buckets']").replace("rate = 0.03", "rate = 'rates.csv'"),
    );
    sandbox.write(
        "rates.csv",
        "date,zero_rate\n2027-06-21,0.02\n2027-12-21,0.03\n2028-12-20,0.04\n2029-12-20,0.04\n",
    );
    let share = 90.0 / 365.0;
    let price = libm::exp(-(1.0 - share) * 0.03 - share * 0.08);
    let expected = [(182.0 / 365.0, 0.0), (1.0, share - 1.0), (2.0, -2.0 * share), (3.0, 0.0)];
    let rows = run(&sandbox).0;
    assert_eq!(rows.len(), expected.len());
    for (row, (years, duration)) in rows.iter().zip(expected) {
        assert_eq!(row.real("bucket_expiry"), years);
        row.assert_near(duration * price, 1e-9, "the bond");
    }
}

/// Margrabe's price is of degree one in the spots, so S₁ V₁₁ + S₂ V₁₂ = 0.
#[test]
fn the_cross_gamma_of_an_exchange_has_its_formula() {
    let trades = "trade_id,kind,asset,weights,side,strike,maturity\n1,european,xyz abc,-2 1,call,0,2027-12-21\n2,european,abc,,call,90,2027-12-21\n";
    let rows = run(&desk(trades, "[sweep]\noutputs = ['cross_gamma']")).0;
    let price = |spot: f64| black(1.0, spot * libm::exp(-0.01), 100.0, 0.0625 + 0.16 - 0.1).0;
    let gamma = (price(100.1) - 2.0 * price(100.0) + price(99.9)) / 0.01;
    assert_eq!(
        (rows.len(), rows[0].text("asset"), rows[0].text("other_asset")),
        (1, Some("Abc"), Some("XYZ"))
    );
    rows[0].assert_near(-2.0 * gamma, 0.0, "the exchange");
    assert!(rows[0].real("std_error") < 0.05 * gamma);
}

/// A fit of few parameters does not meet its quotes, so the reference is the Greek itself, as a difference of fits.
#[test]
fn under_models_of_few_parameters_buckets_add_up_to_vega_and_rho() {
    let trades = JUMPING.lines().take(4).map(|line| format!("{line}\n")).collect::<String>();
    for model in ["black-scholes", "merton", "heston"] {
        let rows = |outputs: &str| {
            let rest = format!("[database]\npaths = 16384\n[sweep]\noutputs = [{outputs}]");
            let sandbox = two_assets(&format!("model = '{model}'"), &trades, &rest);
            let job = String::from_utf8(sandbox.read("job.toml")).unwrap();
            sandbox.write("job.toml", job.replace("rate = 0.03", "rate = 'rates.csv'"));
            sandbox.write(
                "rates.csv",
                "date,zero_rate\n2027-06-21,0.02\n2027-12-21,0.03\n2028-12-20,0.035\n",
            );
            run(&sandbox).0
        };
        let (both, alone) =
            (rows("'vega', 'rho', 'vega_buckets', 'rho_buckets'"), rows("'vega', 'rho'"));
        for (id, greek) in ["1", "2", "3"].into_iter().flat_map(|id| [(id, "vega"), (id, "rho")]) {
            let named = |rows, output: String| {
                of(rows, id).into_iter().filter(move |row| row.output() == output)
            };
            let [own, other] =
                [&both, &alone].map(|rows| named(rows, greek.into()).next().unwrap());
            let sum: f64 =
                named(&both, format!("{greek}_buckets")).map(|row| row.real("estimate")).sum();
            let (value, error) = (own.real("estimate"), own.real("std_error"));
            println!("{model} {id} {greek}: {sum}, {value} ± {error}, {other:?}");
            // On several assets nothing is smoothed, and each rate is a wide difference of its own.
            let errors: f64 =
                named(&both, "rho_buckets".into()).map(|row| row.real("std_error")).sum();
            let tolerance = if (id, greek) == ("2", "rho") {
                4.0 * errors
            } else {
                1e-3 * value.abs() + 0.02 * error
            };
            assert!((sum - value).abs() < tolerance, "{model} {id} {greek}");
            other.assert_near(value, 4.0 * error, model);
        }
    }
}
