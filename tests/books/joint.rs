//! Trades on several assets, each with a model of its own.

use super::{RATE, assert_agree, black, market, of, run};

const PAYOFFS: &str = "from math import log

def covariance(path, maturity):
    first, second = path.spots(maturity)
    path.pay(maturity, log(first / 100) * (log(second / 100) - 0.01) / 0.2)
";

const PLAIN: &str = "assets.plain = { spot = 100, vol = 0.2 }\n";

/// Margrabe, 1978, with the integral of the ratio's variance.
#[test]
fn an_exchange_under_curves_of_vol_and_dividends_has_its_formula() {
    let assets = "assets.a = { spot = 100, vol = { until = [0.25, 1], values = [0.5, 0.1] }, dividend = 0.02 }\n\
                  assets.b = { spot = 95, vol = { until = [0.5, 1], values = [0.1, 0.4] }, dividends = [{ time = 0.7, proportion = 0.05 }] }";
    let trades =
        "trade_id,kind,asset,weights,side,strike,maturity\n1,european,a b,1 -1,call,0,2027-12-21\n";
    let sweep = "[database]\npaths = 1048576\n[sweep]\noutputs = ['price', 'delta', 'gamma', 'vega', 'd_dividend']\ngrid.'b.vol'.scale = [1, 1.5]";
    for row in run(&market(assets, PAYOFFS, trades, sweep)).0 {
        let value = |[first, second, of_first, of_second, paid]: [f64; 5]| {
            let pieces =
                [(0.25, 0.5, 0.1), (0.25, 0.1, 0.1), (0.5, 0.1, 0.4)].map(|(years, a, b)| {
                    let (a, b) = (a + of_first, b * row.real("b.vol_scale") + of_second);
                    years * (a * a + b * b - a * b)
                });
            let (first, second) = ((100.0 + first) * libm::exp(-0.02), (95.0 + second) * 0.95);
            libm::exp(-paid) * black(1.0, first, second, pieces.iter().sum()).0
        };
        let asset = usize::from(row.text("asset") == Some("b"));
        let at = |place: usize, step: f64| {
            value(std::array::from_fn(|at| if at == place { step } else { 0.0 }))
        };
        let slope = |place: usize| (at(place, 1e-4) - at(place, -1e-4)) / 2e-4;
        let expected = match row.output() {
            "price" => at(0, 0.0),
            "delta" => slope(asset),
            "gamma" => (at(asset, 0.1) - 2.0 * at(asset, 0.0) + at(asset, -0.1)) / 0.01,
            "vega" => slope(2 + asset),
            _ => slope(4),
        };
        row.assert_near(expected, 0.0, "the exchange");
        assert!(row.real("std_error") < 0.03 * expected.abs(), "{}", row.output());
    }
}

/// The payoff is ln S₁ times the other spot's Brownian motion W. Under a vol σ its mean is ρ ∫ E σ dt − ½ ∫ E σ²W dt,
/// and for a lognormal vol whose noise has the correlation r with its own spot's, E σ²W is 2 ν r ρ t E σ².
#[test]
fn the_correlation_links_the_spots_and_a_second_factor_only_through_its_own() {
    let assets = format!(
        "{PLAIN}assets.smile = {{ model = 'stochastic-vol', spot = 100, vol = 0.3, vol_of_vol = 0.5, correlation = -0.7 }}\n\
         assets.jumpy = {{ model = 'merton', spot = 100, vol = 0.25, jump_intensity = 2, jump_mean = -0.1, jump_vol = 0.3 }}"
    );
    let trades = "trade_id,kind,asset,maturity\n1,covariance,smile plain,2027-12-21\n2,covariance,jumpy plain,2027-12-21\n";
    let integral = (libm::exp(0.25) * (0.25 - 1.0) + 1.0) / 0.0625;
    let means = [0.5 * 0.3 + 0.5 * 0.7 * 0.5 * 0.09 * integral, 0.5 * 0.25];
    for (row, mean) in run(&market(&assets, PAYOFFS, trades, "")).0.iter().zip(means) {
        row.assert_near(libm::exp(-RATE) * mean, 0.0, "the covariance");
        assert!(row.real("std_error") < 1e-3);
    }
}

/// A basket with all its weight on one asset is that asset, whose own model has its own tests.
#[test]
fn each_asset_keeps_the_law_that_it_has_alone() {
    let models = [
        "model = 'heston', variance = 0.09, variance_mean = 0.06, variance_reversion = 2, vol_of_vol = 0.4, correlation = -0.7",
        "model = 'local-vol', vol = 0.3, elasticity = 0.5, dividends = [{ date = 2027-03-10, cash = 6 }]",
        "model = 'merton', vol = 0.2, jump_intensity = 1, jump_mean = -0.15, jump_vol = 0.1",
    ];
    let products = [
        "european,put,95,,,,,",
        "barrier,call,95,85,down-out,continuous,,",
        "bermudan,put,105,,,,2027-03-05 2027-05-05 2027-06-21,",
    ];
    for (model, product) in
        models.into_iter().flat_map(|model| products.map(|product| (model, product)))
    {
        let trades = format!(
            "trade_id,asset,weights,kind,side,strike,barrier,knock,monitoring,fixing_dates,note,maturity\n\
             joint,plain own,0 1,{product},2027-06-21\nalone,own,,{product},2027-06-21\n"
        );
        let outputs = if product.starts_with("european") {
            "'price', 'delta', 'vega', 'theta'"
        } else {
            "'price'"
        };
        let rest = format!(
            "[database]\npaths = 16384\n[sweep]\noutputs = [{outputs}]\ngrid.'own.vol'.shift = [0.03]"
        );
        let assets = format!("{PLAIN}assets.own = {{ spot = 100, {model} }}");
        let rows = run(&market(&assets, PAYOFFS, &trades, &rest)).0;
        let (idle, own): (Vec<_>, Vec<_>) =
            of(&rows, "joint").into_iter().partition(|row| row.text("asset") == Some("plain"));
        idle.iter().for_each(|row| row.assert_near(0.0, 1e-6, model));
        assert_eq!(own.len(), of(&rows, "alone").len());
        for (joint, alone) in own.into_iter().zip(of(&rows, "alone")) {
            println!("{model}: {product}");
            assert_agree(joint, alone, 1.0);
            assert!(joint.real("std_error") < 0.03 * alone.real("estimate").abs());
        }
    }
}

#[test]
fn a_file_of_assets_names_the_files_of_their_surfaces_dividends_and_holidays() {
    let trades = "trade_id,kind,asset,side,strike,maturity\n1,european,a,call,100,2027-12-21\n2,european,b,call,100,2027-12-21\n";
    let sandbox = market("assets = 'assets.csv'", PAYOFFS, trades, "");
    sandbox.write("assets.csv", "asset,model,spot,vol,surface,dividends,holidays\na,local-vol,100,,flat.csv,paid.csv,\nb,,100,0.2,,paid.csv,shut.csv\n");
    sandbox.write("flat.csv", "time,spot,vol\n0,50,0.2\n0,150,0.2\n1,50,0.2\n1,150,0.2\n");
    sandbox.write(
        "paid.csv",
        "asset,date,proportion\nA,2026-06-01,50%\nA,2027-06-01,2%\nb,2027-06-01,0.1\n",
    );
    sandbox.write("shut.csv", "date\n2027-12-21\n");
    for (row, (kept, years)) in run(&sandbox).0.iter().zip([(0.98, 1.0), (0.9, 366.0 / 365.0)]) {
        let call = black(1.0, 100.0 * kept, 100.0 * libm::exp(-RATE * years), 0.04 * years).0;
        row.assert_near(call, 0.0, "a call");
    }
    sandbox.write("paid.csv", "asset,date,cash\nb,2027-06-01,1\n");
    sandbox.sdmc("check job.toml").failed(2, &["paid.csv", "no row for \"a\""]);
}
