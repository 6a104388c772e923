//! `[risk]` and `pnl`: their figures and their errors.

use chrono::Days;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sdmc_numerics::Level;

use super::history::{days, with_history};
use super::{ASSETS, RATE, black, cdf, of, run, today};
use crate::support::sandbox::Sandbox;
use crate::support::tables::Row;

pub const HISTORICAL: &str = "[risk]\nscenarios = 'historical'\n";

/// 500 days' ratios of the two assets, with a correlation of 0.6 and a few large moves.
pub fn ratios() -> Vec<[f64; 2]> {
    let mut rng = ChaCha8Rng::seed_from_u64(20);
    let mut day = || {
        let [first, second, mood] =
            [(); 3].map(|()| (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0);
        [0.015 * first, 0.025 * (0.6 * first + 0.8 * second)]
            .map(|own| libm::exp(own * libm::exp(0.3 * mood)))
    };
    (0..500).map(|_| day()).collect()
}

/// A European, a digital, a geometric Asian of four-weekly fixings, or a call that a continuous barrier knocks out.
struct Call {
    kind: usize,
    asset: usize,
    quantity: f64,
    strike: f64,
    barrier: f64,
    months: u64,
}

impl Call {
    fn all(count: usize) -> Vec<Self> {
        let mut rng = ChaCha8Rng::seed_from_u64(60);
        let option = |number: usize| {
            let asset = rng.random_range(0..2);
            Self {
                kind: number % 4,
                asset,
                quantity: f64::from(rng.random_range(50..150))
                    * if number % 3 == 2 { -1.0 } else { 1.0 },
                strike: ASSETS[asset].1 * rng.random_range(0.98..1.12),
                barrier: ASSETS[asset].1 * rng.random_range(0.8..0.97),
                months: rng.random_range(3..27),
            }
        };
        (0..count).map(option).collect()
    }

    fn file(all: &[Self]) -> String {
        let line = |(id, own): (usize, &Self)| {
            let Self { kind, asset, quantity, strike, barrier, months } = *own;
            let terms = [
                "european,,,,,",
                "digital,,,,,",
                "asian,geometric,4w,,,",
                "barrier,,,down-out,continuous,",
            ];
            let barrier = if kind == 3 { barrier.to_string() } else { String::new() };
            let (asset, maturity) = (ASSETS[asset].0, today() + Days::new(28 * months));
            format!(
                "{id},{},{asset},{quantity},call,{strike},{maturity},{}{barrier}\n",
                id % 2,
                terms[kind]
            )
        };
        "trade_id,desk,asset,quantity,side,strike,maturity,kind,average,frequency,knock,monitoring,barrier\n".to_string()
            + &all.iter().enumerate().map(line).collect::<String>()
    }

    /// By Black's formula, Kemna and Vorst's (1990), and Merton's image (1973).
    fn price(&self, spot: f64, vol: f64, rate: f64) -> f64 {
        let (years, count) = (self.months as f64 * 28.0 / 365.0, self.months as f64);
        let growth = rate - ASSETS[self.asset].3 - 0.5 * vol * vol;
        let (time, variance) = match self.kind {
            2 => (0.5 + 0.5 / count, (count + 1.0) * (2.0 * count + 1.0) / (6.0 * count * count)),
            _ => (1.0, 1.0),
        };
        let variance = variance * vol * vol * years;
        let call = |spot: f64| {
            black(
                1.0,
                spot * libm::exp(growth * time * years + 0.5 * variance),
                self.strike,
                variance,
            )
        };
        let image = || {
            libm::pow(self.barrier / spot, 2.0 * growth / (vol * vol))
                * call(self.barrier * self.barrier / spot).0
        };
        libm::exp(-rate * years)
            * match self.kind {
                1 => call(spot).1,
                3 if spot <= self.barrier => 0.0,
                3 => call(spot).0 - image(),
                _ => call(spot).0,
            }
    }

    /// With the spot scaled, and the vol and the rate shifted.
    fn pnl(&self, [scale, vol_shift, rate_shift]: [f64; 3]) -> f64 {
        let (_, spot, vol, _) = ASSETS[self.asset];
        self.quantity
            * (self.price(spot * scale, vol + vol_shift, RATE + rate_shift)
                - self.price(spot, vol, RATE))
    }
}

/// Value at risk and shortfall at 97.5%, and then at 99%.
fn exact<'a>(options: impl Iterator<Item = &'a Call> + Clone) -> [f64; 4] {
    let loss = |day: [f64; 2]| {
        -options.clone().map(|own| own.pnl([day[own.asset], 0.0, 0.0])).sum::<f64>()
    };
    let mut losses: Vec<f64> = ratios().into_iter().map(loss).collect();
    losses.sort_by(|a, b| b.total_cmp(a));
    let mean = |k: usize| losses[..k].iter().sum::<f64>() / k as f64;
    [losses[12], mean(13), losses[4], mean(5)]
}

pub fn tails(totals: &[Row]) -> Vec<&Row> {
    totals.iter().filter(|row| row.optional("confidence").is_some()).collect()
}

fn book(options: &[Call], rest: &str) -> Sandbox {
    with_history(&Call::file(options), rest, &ratios())
}

#[test]
fn a_books_figures_are_those_of_revaluation_by_formula() {
    let options = Call::all(60);
    let sandbox =
        book(&options, &format!("group_by = 'desk'\n[database]\npaths = 131072\n{HISTORICAL}"));
    let ((rows, totals), ratios) = (run(&sandbox), ratios());
    assert_eq!((rows.len(), totals.len()), (60 * 500, 3 * 500 + 3 * 4));
    let desk = |desk: usize| exact(options.iter().skip(desk).step_by(2));
    let expected = [desk(0), desk(1), exact(options.iter())].concat();
    for (place, (row, value)) in tails(&totals).into_iter().zip(expected).enumerate() {
        let name = (row.text("desk"), row.output(), row.real("confidence"));
        assert_eq!(
            name,
            (
                [Some("0"), Some("1"), None][place / 4],
                ["var", "expected_shortfall"][place % 2],
                [0.975, 0.99][place / 2 % 2]
            )
        );
        println!("{name:?}: {} ± {} for {value}", row.real("estimate"), row.real("std_error"));
        row.assert_near(value, 0.0, "the tail");
        assert!(
            row.real("std_error") < 0.001 * value
                && row.is_null("point")
                && row.real("scenario_error") == 0.0
        );
    }

    let (mut held, mut knocked) = (0, 0);
    for (place, row) in rows.iter().enumerate() {
        let (option, day) = (&options[place % 60], ratios[place / 60]);
        assert!((row.real("spot_scale") / day[option.asset] - 1.0).abs() < 1e-12);
        held += u32::from(row.holds(option.pnl([day[option.asset], 0.0, 0.0])));
        if option.kind == 3 && row.real("spot") < option.barrier {
            knocked += 1;
            row.assert_near(option.pnl([0.5, 0.0, 0.0]), 0.0, "a knock");
        }
    }
    assert!(held > 27_000 && knocked > 0, "{held}, {knocked}");

    sandbox.sdmc("report job.toml").succeeded();
    let page = String::from_utf8(sandbox.read("job.html")).unwrap();
    let gain = |day: &usize| {
        options.iter().map(|own| own.pnl([ratios[*day][own.asset], 0.0, 0.0])).sum::<f64>()
    };
    let worst = (0..500).min_by(|a, b| gain(a).total_cmp(&gain(b))).unwrap();
    let worst = format!("{} (point {worst})", days(501)[worst + 1]);
    for text in ["move only the spots", "The distribution of P&amp;L", "contribute most", &worst] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn intervals_hold_the_tail_figures_and_their_bias_is_below_their_error() {
    const SEEDS: u32 = 150;
    let options = Call::all(8);
    let (expected, mut held, mut scores) = (exact(options.iter()), [0; 4], [0.0; 4]);
    for seed in 0..SEEDS {
        let totals = run(&book(
            &options,
            &format!("[database]\npaths = 16384\nseed = {seed}\n{HISTORICAL}"),
        ))
        .1;
        for (place, row) in tails(&totals).into_iter().enumerate() {
            held[place] += u32::from(row.holds(expected[place]));
            scores[place] +=
                (row.real("estimate") - expected[place]) / row.real("std_error") / f64::from(SEEDS);
        }
    }
    let rates = held.map(|held| 100.0 * f64::from(held) / f64::from(SEEDS));
    println!("held {rates:.1?}, biased by {scores:.2?} errors");
    assert!(rates.iter().all(|rate| (90.0..=99.0).contains(rate)), "{rates:?}");
    assert!(scores.iter().all(|score| score.abs() < 0.5), "{scores:?}");
}

#[test]
fn a_file_moves_spots_vols_and_rates_and_a_small_moves_pnl_has_a_far_smaller_error_than_the_price()
{
    let (options, rest) =
        (Call::all(8), "[sweep]\noutputs = ['price']\n[risk]\nscenarios = 'stress.csv'");
    let moves = [[1.0, 0.0, 0.0], [1.002, 0.0005, 0.0001], [0.7, 0.15, -0.01], [1.1, -0.05, 0.02]];
    let lines = moves.map(|[spot, vol, rate]| format!("case {spot},{spot},{vol},{rate}\n"));
    for estimator in ["auto", "full", "stratified"] {
        let sandbox =
            book(&options, &rest.replace("[risk]", &format!("estimator = '{estimator}'\n[risk]")));
        sandbox.write(
            "stress.csv",
            format!("name,spot_scale,vol_shift,rate_shift\n{}", lines.concat()),
        );
        let (rows, totals) = run(&sandbox);
        assert!(tails(&totals).is_empty() && rows.len() == 4 * 8 * 2);
        for (id, option) in options.iter().enumerate() {
            let own = of(&rows, &id.to_string());
            for (pair, moved) in own.chunks(2).zip(moves) {
                pair[1].assert_near(
                    option.pnl(moved),
                    1e-9,
                    &format!("{estimator}, {id}, {:?}", pair[1]),
                );
            }
            assert_eq!([own[1].real("estimate"), own[1].real("std_error")], [0.0; 2]);
            let is_small = own[3].real("std_error") < 0.2 * own[2].real("std_error");
            assert!(estimator != "auto" || is_small, "{id}: {:?}", &own[2..4]);
        }
    }
}

/// No formula has these, so the prices are taken on far more paths.
#[test]
fn pnl_is_the_change_in_the_price_under_every_model_and_for_every_kind() {
    let trades = "trade_id,kind,asset,side,strike,coupon,start,frequency,maturity,barrier,knock\n\
        1,step_up_note,abc xyz,,60,0.02,2026-12-21,3m,2027-12-21,,\n2,asian,abc,put,100,,2026-12-21,1m,2027-06-21,,\n\
        3,barrier,xyz,put,50,,2026-12-21,1m,2027-06-21,42,down-in\n4,european,abc,call,99,,,,2026-12-21,,\n\
        5,bond,,,,,,,2027-12-21,,\n6,european,abc,call,99,,,,2026-12-01,,\n7,bermudan,xyz,put,52,,2026-12-21,3m,2027-06-21,,\n";
    let with_models = |rest: &str| {
        let sandbox = with_history(trades, rest, &ratios());
        let job = String::from_utf8(sandbox.read("job.toml")).unwrap();
        let heston = "model = 'heston', variance = 0.06, variance_mean = 0.05, variance_reversion = 2, vol_of_vol = 0.5, correlation = -0.6";
        sandbox.write("job.toml", job.replace("vol = 0.25", heston));
        sandbox
    };
    let rows = run(&with_models(&format!("[database]\npaths = 16384\n{HISTORICAL}count = 40"))).0;
    let (ratios, points) = (&ratios()[460..], [3, 17, 39]);
    let lines = points.map(|point| format!("{},{}\n", ratios[point][0], ratios[point][1]));
    let sandbox =
        with_models("[database]\npaths = 131072\nseed = 5\n[sweep]\nscenarios = 'some.csv'");
    sandbox.write("some.csv", format!("abc.spot_scale,xyz.spot_scale\n1,1\n{}", lines.concat()));
    let prices = run(&sandbox).0;
    for id in ["1", "2", "3", "4", "5", "6", "7"] {
        let prices = of(&prices, id);
        for (point, price) in points.into_iter().zip(&prices[1..]) {
            let (change, error) =
                (price.real("estimate") - prices[0].real("estimate"), price.real("std_error"));
            of(&rows, id)[point].assert_near(change, 4.0 * error + 1e-9, id);
        }
    }
}

/// A call struck at nothing is the spot less its dividends, so its loss is lognormal.
#[test]
fn drawn_scenarios_have_the_historys_covariance_and_their_own_error() {
    let trades = "trade_id,kind,asset,side,strike,maturity\n1,european,xyz,call,0,2027-12-21\n";
    let rest = "[database]\npaths = 8192\n[risk]\nscenarios = 'monte-carlo'\ncount = 8000\nconfidence = 0.99";
    let totals = run(&with_history(trades, rest, &ratios())).1;
    let covariance = |days: &[[f64; 2]], [a, b]: [usize; 2]| {
        let mean =
            |of: &dyn Fn(&[f64; 2]) -> f64| days.iter().map(of).sum::<f64>() / days.len() as f64;
        let of = |asset: usize| move |day: &[f64; 2]| libm::log(day[asset]);
        mean(&|day| of(a)(day) * of(b)(day)) - mean(&of(a)) * mean(&of(b))
    };
    let drawn: Vec<[f64; 2]> = totals[..8000]
        .iter()
        .map(|row| ["Abc.spot_scale", "XYZ.spot_scale"].map(|name| row.real(name)))
        .collect();
    for pair in [[0, 0], [0, 1], [1, 1]] {
        // A covariance of 8,000 draws has an error of at most 2.2% here.
        assert!(
            (covariance(&drawn, pair) / covariance(&ratios(), pair) - 1.0).abs() < 0.08,
            "{pair:?}"
        );
    }
    let (deviation, z) = (covariance(&ratios(), [1, 1]).sqrt(), -2.326_347_874);
    let below = libm::exp(0.5 * deviation * deviation) * cdf(z - deviation) / 0.01;
    // The asymptotic errors of a normal law's two figures at 99%, in its deviations.
    let errors = [3.733, 4.588].map(|error| 50.0 * below * deviation * error / 8000f64.sqrt());
    for ((row, ratio), error) in
        tails(&totals).into_iter().zip([libm::exp(z * deviation), below]).zip(errors)
    {
        row.assert_near(50.0 * (1.0 - ratio), 0.0, "the law's");
        assert!((0.6..1.5).contains(&(row.real("scenario_error") / error)), "{row:?}");
        assert!(row.real("sampling_error") >= row.real("scenario_error"));
    }
}

#[test]
fn a_target_for_the_shortfall_is_met_and_the_bytes_are_the_same_anywhere() {
    let (options, rest) = (Call::all(8), format!("[database]\npaths = 8192\n{HISTORICAL}"));
    let target = 0.2 * tails(&run(&book(&options, &rest)).1)[1].real("std_error");
    let sandbox =
        book(&options, &format!("{rest}[sweep]\ntarget_error.expected_shortfall = {target}"));
    let totals = run(&sandbox).1;
    assert!(tails(&totals)[1].real("std_error") <= target);
    let files = || ["job.parquet", "job.totals.parquet"].map(|name| sandbox.read(name));
    let (expected, levels) = (files(), Level::available().into_iter());
    let places = levels.map(|level| format!("{level} --simd {level} --threads 3"));
    for flags in places.chain(["workers --workers 2".into()]) {
        sandbox.sdmc(&format!("run job.toml --store {flags}")).succeeded();
        assert!(files() == expected, "{flags}");
    }
}

/// An even sample would have too few of the paths that pay.
#[test]
fn options_far_from_the_money_keep_their_accuracy() {
    let far = |kind: usize| Call {
        kind,
        asset: 0,
        quantity: 1.0,
        strike: 130.0,
        barrier: 90.0,
        months: 2,
    };
    let options = [0, 1, 3].map(far);
    let (rows, ratios) =
        (run(&book(&options, &format!("[database]\npaths = 131072\n{HISTORICAL}"))).0, ratios());
    for (id, option) in options.iter().enumerate() {
        let (mut misses, mut errors, mut sizes) = (0.0, 0.0, 0.0);
        for (row, day) in of(&rows, &id.to_string()).into_iter().zip(&ratios) {
            let exact = option.pnl([day[0], 0.0, 0.0]);
            misses += (row.real("estimate") - exact).abs();
            (errors, sizes) = (errors + row.real("std_error"), sizes + exact.abs());
        }
        println!("{id}: {} {}", misses / errors, errors / sizes);
        assert!(misses < 4.0 * errors && errors < 0.005 * sizes, "{id}");
    }
}
