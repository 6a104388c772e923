//! Over wide ranges of every parameter, model and product, a price is finite and within the bounds that
//! the absence of arbitrage sets.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sdmc_numerics::{MODELS, PRODUCTS};

use crate::support::memory::{plan, run};

struct Dice(ChaCha8Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / f64::from(u32::MAX)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.next_u32() as usize % choices.len()]
    }

    /// Evenly spread in its logarithm.
    fn size(&mut self, low: f64, high: f64) -> f64 {
        libm::exp(self.between(libm::log(low), libm::log(high)))
    }

    /// Mostly from `usual` to `high`, and otherwise zero or very small.
    fn size_or_none(&mut self, usual: f64, high: f64) -> f64 {
        let [tiny, plain] = [self.size(1e-12, usual), self.size(usual, high)];
        self.pick(&[0.0, tiny, plain, plain, plain, plain])
    }

    fn signed(&mut self, high: f64) -> f64 {
        self.size_or_none(1e-3, high) * self.pick(&[1.0, 1.0, -1.0])
    }

    fn correlation(&mut self) -> f64 {
        let any = self.between(-1.0, 1.0);
        self.pick(&[-1.0, 1.0, 0.999, any, any, any, any])
    }
}

/// A model, and what follows from its parameters alone.
struct Market {
    keys: String,
    /// The product's keys for its underlying.
    underlying: &'static str,
    spot: f64,
    maturity: f64,
    dividend: f64,
    /// The least and the greatest share of the spot's value that dividends on dates leave.
    kept: [f64; 2],
    /// The least and the greatest that a bond can be worth.
    bond: [f64; 2],
    /// The greatest value today of 1 paid at any earlier date, or at maturity with interest until then.
    cash: f64,
}

fn market(dice: &mut Dice, kind: &str) -> Market {
    let (spot, maturity) = (dice.size(1e-3, 1e6), dice.size(1e-3, 30.0));
    let (fastest, wildest) = ((2.0 / maturity).min(1.0), (2.5 / maturity.sqrt()).min(3.0));
    let (mut rate, dividend) = (dice.signed(fastest), dice.signed(fastest));
    let (vol, other) = (dice.size_or_none(0.01, wildest), dice.size_or_none(0.01, wildest));
    let (correlation, reversion) = (dice.correlation(), dice.size_or_none(0.05, 50.0));
    let count = dice.pick(&[4, 16, 64]);
    let steps = format!("steps = {count}");
    let flat = libm::exp(-rate * maturity);
    let (mut bond, mut cash, mut underlying) = ([flat; 2], flat.max(1.0), "");
    let mut spots = format!("{spot:?}");
    let keys = match kind {
        "black-scholes" if dice.pick(&[true, false, false]) => {
            format!(
                "vol = {{ until = [{:?}, 1e3], values = [{vol:?}, {other:?}] }}",
                0.3 * maturity
            )
        }
        "black-scholes" => format!("vol = {vol:?}"),
        "cir-rate" | "hull-white-rate" => {
            let (mut mean, mut noise) = (dice.signed(fastest), dice.size_or_none(1e-3, 0.5));
            let mut more = String::new();
            if kind == "cir-rate" {
                (rate, mean) = (rate.abs(), mean.abs());
                let scheme = dice.pick(&["euler", "second-order"]);
                // By Jensen's inequality. Cutting the rate off at zero adds up to a step's variance to its mean.
                let highest = rate.max(mean) + noise * noise * maturity / f64::from(count);
                (bond, cash) = ([libm::exp(-highest * maturity), 1.0], 1.0);
                more = format!(", {steps}, scheme = '{scheme}'");
            } else {
                noise = noise.min(1.0 / (maturity * maturity.sqrt()));
                let convexity = noise * noise * maturity * maturity * maturity / 6.0;
                bond = [-rate.max(mean) * maturity, convexity - rate.min(mean) * maturity]
                    .map(libm::exp);
                cash = bond[1].max(1.0) * libm::exp(2.0 * convexity.sqrt());
            }
            format!(
                "vol = {vol:?}, rate_mean = {mean:?}, rate_reversion = {reversion:?}, \
                 rate_vol = {noise:?}, correlation = {correlation:?}{more}"
            )
        }
        "stochastic-vol" => format!(
            "vol = {vol:?}, vol_of_vol = {other:?}, vol_drift = {:?}, correlation = {correlation:?}, {steps}",
            dice.signed(fastest)
        ),
        "heston" => format!(
            "variance = {:?}, variance_mean = {:?}, variance_reversion = {reversion:?}, vol_of_vol = {:?}, \
             correlation = {correlation:?}, {steps}, scheme = '{}'",
            vol * vol,
            other * other,
            dice.size_or_none(0.02, 3.0),
            dice.pick(&["qe", "qe", "euler"])
        ),
        "local-vol" => {
            let form = match dice.pick(&[true, false]) {
                true => format!("vol = {vol:?}, elasticity = {:?}", dice.between(-2.0, 1.5)),
                false => format!(
                    "surface = {{ times = [0, {maturity:?}], spots = [{:?}, {:?}], \
                     vols = [[{vol:?}, {other:?}], [{other:?}, {other:?}]] }}",
                    0.7 * spot,
                    1.2 * spot
                ),
            };
            format!("{form}, {steps}, scheme = '{}'", dice.pick(&["euler", "second-order"]))
        }
        "multi-asset" => {
            spots = format!("[{spot:?}, {spot:?}]");
            underlying = dice.pick(&["'basket'", "'min'", "'max'"]);
            format!("vol = [{vol:?}, {other:?}], correlation = {correlation:?}")
        }
        "merton" => format!(
            "vol = {vol:?}, jump_intensity = {:?}, jump_mean = {:?}, jump_vol = {:?}",
            dice.size_or_none(0.01, 20.0 / maturity),
            dice.signed(0.5),
            dice.size_or_none(0.01, 0.4)
        ),
        _ => panic!("no ranges for the model {kind}"),
    };
    let mut keys = format!(
        "kind = '{kind}', spot = {spots}, rate = {rate:?}, dividend = {dividend:?}, {keys}"
    );
    let mut kept = [1.0; 2];
    if underlying.is_empty() && dice.pick(&[true, false, false]) {
        let any = dice.between(0.01, 1.0);
        let (time, size) = (maturity * dice.pick(&[0.5, 1.0, any]), dice.size(1e-3, 0.99));
        // The second sum takes most spots to zero.
        let [small, large] = [size, 2.0].map(|share| format!("cash = {:?}", share * spot));
        let share = format!("proportion = {size:?}");
        let payout = dice.pick(&[&small, &large, &share]);
        kept = if *payout == share { [1.0 - size; 2] } else { [0.0, 1.0] };
        keys += &format!(", dividends = [{{ time = {time:?}, {payout} }}]");
    }
    Market { keys, underlying, spot, maturity, dividend, kept, bond, cash }
}

/// A product's keys, and the least and the most that it can be worth.
fn trade(dice: &mut Dice, kind: &str, market: &Market) -> (String, [f64; 2]) {
    let &Market { spot, maturity, bond, cash, underlying, .. } = market;
    let (is_call, fixings) = (dice.pick(&[true, false]), dice.pick(&[1u32, 2, 5, 24]));
    let reach = dice.pick(&[0.0, 1e-3, 0.1, 0.5, 2.0]);
    let strike = spot * libm::exp(dice.between(-reach, reach));
    // Today's value of the underlying at maturity. The worst of two can be nothing, and the best their sum.
    let forward = spot * libm::exp(-market.dividend * maturity);
    let share = match underlying {
        "'min'" => [0.0, 1.0],
        "'max'" => [1.0, 2.0],
        _ => market.kept,
    };
    let vanilla = match is_call {
        true => [share[0] * forward - strike * bond[1], share[1] * forward],
        false => [strike * bond[0] - share[1] * forward, strike * bond[1]],
    };
    // The most for the underlying at any one date, and then for an extreme. That of a watched path has no
    // bound but in its variance: by Doob's inequality in L log L, this one holds up to a deviation of 3.
    let asset = share[1].max(1.0) * spot.max(forward) * cash;
    let is_watched = dice.pick(&[true, false]);
    let (watch, extreme) = match is_watched {
        true => ("monitoring = 'continuous'".into(), 9.0 * asset),
        false => (format!("fixings = {fixings}"), f64::from(fixings + 1) * asset),
    };
    let side = format!(", side = '{}'", if is_call { "call" } else { "put" });
    let struck = format!("{side}, strike = {strike:?}");
    let capped = |most: f64| if is_call { most } else { vanilla[1] };
    let (keys, bounds) = match kind {
        "european" => (struck, vanilla),
        "asian" => {
            let average = dice.pick(&["arithmetic", "geometric"]);
            (format!("{struck}, fixings = {fixings}, average = '{average}'"), [0.0, capped(asset)])
        }
        "lookback" => {
            (format!("{side}, {watch}"), [0.0, if is_call { share[1] * forward } else { extreme }])
        }
        "hindsight" => (format!("{struck}, {watch}"), [vanilla[0], capped(extreme)]),
        "digital" => (struck, [0.0, bond[1]]),
        "barrier" => {
            let (way, sign) = dice.pick(&[("up", 1.0), ("down", -1.0)]);
            let barrier = spot * libm::exp(sign * dice.size(1e-4, 2.0));
            let knock = format!("{way}-{}", dice.pick(&["in", "out"]));
            let most = match (knock.as_str(), is_call) {
                ("up-out", true) => (barrier - strike).max(0.0) * bond[1],
                ("down-out", false) => (strike - barrier).max(0.0) * bond[1],
                _ => vanilla[1],
            };
            let keys = format!("{struck}, {watch}, barrier = {barrier:?}, knock = '{knock}'");
            match dice.pick(&[0.0, 0.0, 0.05 * spot]) {
                0.0 => (keys, [0.0, most]),
                rebate => (format!("{keys}, rebate = {rebate:?}"), [0.0, most + rebate * cash]),
            }
        }
        "double-barrier" => {
            let [lower, upper] =
                [-1.0, 1.0].map(|sign| spot * libm::exp(sign * dice.size(1e-4, 2.0)));
            let knock = dice.pick(&["in", "out"]);
            let gain = if is_call { upper - strike } else { strike - lower };
            let most = if knock == "out" { gain.max(0.0) * bond[1] } else { vanilla[1] };
            let levels = format!("lower = {lower:?}, upper = {upper:?}, knock = '{knock}'");
            (format!("{struck}, {watch}, {levels}"), [0.0, most.min(vanilla[1])])
        }
        "bermudan" => (
            format!("{struck}, fixings = {}", fixings.min(5)),
            [vanilla[0], if is_call { asset } else { strike * cash }],
        ),
        "bond" => return (format!("kind = 'bond', maturity = {maturity:?}"), bond),
        _ => panic!("no bounds for the product {kind}"),
    };
    let underlying =
        if underlying.is_empty() { String::new() } else { format!(", underlying = {underlying}") };
    (
        format!("kind = '{kind}', maturity = {maturity:?}{keys}{underlying}"),
        [bounds[0].max(0.0), bounds[1]],
    )
}

/// The jobs that break a bound. An estimate may pass one by its errors, but an error may not excuse a wild
/// estimate. Only a row that warns of its heavy tail may fall short of the lower one.
fn breaches(seed: u64, rounds: usize) -> Vec<String> {
    let (mut dice, mut found) = (Dice(ChaCha8Rng::seed_from_u64(seed)), Vec::new());
    let pairs =
        MODELS.iter().flat_map(|model| PRODUCTS.iter().map(move |product| (model, product)));
    for (model, product) in pairs.cycle().take(rounds * MODELS.len() * PRODUCTS.len()) {
        // Some schemes refuse some parameters.
        let mut draws = (0..50).map(|_| {
            let market = market(&mut dice, model.name);
            let (keys, bounds) = trade(&mut dice, product.name, &market);
            let sweep = dice.pick(&[
                "estimator = 'auto'",
                "estimator = 'full', outputs = ['price', 'delta', 'gamma', 'vega']",
                "estimator = 'structured', samples = 1024, anchors = [{ rate = 0.01 }]",
            ]);
            let job = format!(
                "model = {{ {} }}\nproduct = {{ {keys} }}\ndatabase = {{ paths = 4096 }}\nsweep = {{ {sweep} }}",
                market.keys
            );
            (job, bounds, market.spot)
        });
        let (job, [least, most], spot) = draws.find(|(job, ..)| plan(job).is_ok()).unwrap();
        let rows = run(&job);
        let (price, error) = (rows[0].real("estimate"), rows[0].real("std_error"));
        let is_heavy = rows[0].text("warning").is_some_and(|text| text.contains("rare paths"));
        let slack = (6.0 * error).min(most.max(0.01 * spot)) + 1e-9 * most.max(spot);
        let is_finite =
            rows.iter().all(|row| (row.real("estimate") + row.real("std_error")).is_finite());
        if !is_finite || price > most + slack || price < if is_heavy { 0.0 } else { least } - slack
        {
            found.push(format!("{job}\n# {:?} is not within {least} and {most}\n", rows[0]));
        }
    }
    found
}

#[test]
fn a_price_is_finite_and_within_its_bounds() {
    let found = breaches(1, 20);
    assert!(found.is_empty(), "{} breaches:\n{}", found.len(), found.join("\n"));
}

#[test]
#[ignore = "the same on ten times as many jobs, which takes minutes"]
fn a_price_is_finite_and_within_its_bounds_on_many_more_jobs() {
    let found = breaches(2, 200);
    assert!(found.is_empty(), "{} breaches:\n{}", found.len(), found.join("\n"));
}
