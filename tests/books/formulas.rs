//! Dated and seasoned trades, against their formulas.

use std::collections::BTreeMap;

use chrono::{Days, Months, NaiveDate};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{ASSETS, RATE, black, close, date, desk, following, job, run, today, years};

struct Trade {
    kind: &'static str,
    asset: usize,
    quantity: f64,
    sign: f64,
    strike: f64,
    start: NaiveDate,
    maturity: NaiveDate,
    lag: u32,
}

const HEADER: &str = "trade_id,desk,kind,asset,quantity,side,strike,average,lower,upper,start,frequency,maturity,payment_lag\n";

impl Trade {
    fn drawn(number: usize, rng: &mut ChaCha8Rng) -> Self {
        let asset = rng.random_range(0..2);
        Self {
            kind: ["european", "digital", "asian", "days_in_range"][number % 4],
            asset,
            quantity: f64::from(rng.random_range(-50..50)) + 0.5,
            sign: if rng.random() { 1.0 } else { -1.0 },
            strike: ASSETS[asset].1 * f64::from(rng.random_range(90..110)) / 100.0,
            start: today() - Days::new(rng.random_range(0..300)),
            maturity: today() + Days::new(rng.random_range(100..500)),
            lag: rng.random_range(0..4),
        }
    }

    fn line(&self, number: usize) -> String {
        let Self { kind, quantity, strike, start, maturity, lag, .. } = self;
        let side = if self.sign > 0.0 { "C" } else { "Put" };
        let terms = match *kind {
            "asian" => format!("{side},{strike},geometric,,,{start},1m"),
            "days_in_range" => format!(",,,{},{},{start},1M", strike - 7.1, strike + 7.1),
            _ => format!("{side},{strike},,,,,"),
        };
        format!(
            "{number},d{},{kind},{},{quantity},{terms},{maturity},{lag}\n",
            number % 3,
            ASSETS[self.asset].0
        )
    }

    fn price(&self, spot: f64, vol: f64, rate: f64) -> f64 {
        let monthly = (1..)
            .map(|months| self.start + Months::new(months))
            .take_while(|&day| day < self.maturity);
        let mut days: Vec<NaiveDate> = monthly.chain([self.maturity]).map(following).collect();
        days.dedup();
        let (end, count) = (following(self.maturity), days.len() as f64);
        let forward = |day| spot * libm::exp((rate - ASSETS[self.asset].3) * years(day));
        let on = |day, sign, strike| black(sign, forward(day), strike, vol * vol * years(day));
        let known = |day| if day == today() { spot } else { close(self.asset, day) };
        let mean = match self.kind {
            "european" => on(end, self.sign, self.strike).0,
            "digital" => on(end, self.sign, self.strike).1,
            "asian" => {
                let log = |&day: &NaiveDate| match day <= today() {
                    true => libm::log(known(day)),
                    false => libm::log(forward(day)) - 0.5 * vol * vol * years(day),
                };
                let shared =
                    days.iter().flat_map(|a| days.iter().map(move |b| years(*a.min(b)).max(0.0)));
                let variance = vol * vol * shared.sum::<f64>() / (count * count);
                black(
                    self.sign,
                    libm::exp(days.iter().map(log).sum::<f64>() / count + 0.5 * variance),
                    self.strike,
                    variance,
                )
                .0
            }
            _ => {
                let inside = |&day: &NaiveDate| match day <= today() {
                    true => f64::from((known(day) - self.strike).abs() < 7.1),
                    false => on(day, 1.0, self.strike - 7.1).1 - on(day, 1.0, self.strike + 7.1).1,
                };
                100.0 * days.iter().map(inside).sum::<f64>() / count
            }
        };
        let payment = (0..self.lag).fold(end, |day, _| following(day + Days::new(1)));
        self.quantity * mean * libm::exp(-rate * years(payment))
    }

    fn value(&self, output: &str, scale: f64, shift: f64) -> f64 {
        let (_, spot, vol, _) = ASSETS[self.asset];
        let at = |by: [f64; 3]| self.price(scale * spot + by[0], vol + shift + by[1], RATE + by[2]);
        match output {
            "price" => at([0.0; 3]),
            "delta" => (at([1e-4, 0.0, 0.0]) - at([-1e-4, 0.0, 0.0])) / 2e-4,
            "gamma" => (at([1e-3, 0.0, 0.0]) - 2.0 * at([0.0; 3]) + at([-1e-3, 0.0, 0.0])) / 1e-6,
            "vega" => (at([0.0, 1e-6, 0.0]) - at([0.0, -1e-6, 0.0])) / 2e-6,
            _ => (at([0.0, 0.0, 1e-6]) - at([0.0, 0.0, -1e-6])) / 2e-6,
        }
    }
}

#[test]
fn a_seasoned_book_matches_its_formulas_trade_by_trade_and_in_total() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let trades: Vec<Trade> = (0..24).map(|number| Trade::drawn(number, &mut rng)).collect();
    let lines: String =
        trades.iter().enumerate().map(|(number, trade)| trade.line(number)).collect();
    let (rows, totals) = run(&desk(
        &format!("{HEADER}{lines}"),
        "group_by = ['desk']\n[sweep]\noutputs = ['price', 'delta', 'gamma', 'vega', 'rho']\n\
         grid = { spot.scale = { from = 0.85, to = 1.15, points = 7 }, xyz.vol.shift = [0, 0.02] }",
    ));
    assert_eq!(rows.len(), 14 * 24 * 5);
    let mut sums = BTreeMap::new();
    let key = |row: &super::Row, desk: Option<&str>| {
        format!("{} {} {:?} {desk:?}", row.integer("point"), row.output(), row.text("asset"))
    };
    for row in &rows {
        let trade = &trades[row.text("trade_id").unwrap().parse::<usize>().unwrap()];
        let shift = if trade.asset == 1 { row.real("XYZ.vol_shift") } else { 0.0 };
        let value = trade.value(row.output(), row.real("spot_scale"), shift);
        // Of so many rows, one may well be four errors off.
        row.assert_near(value, row.real("std_error") + 1e-5, &trade.line(0));
        assert!(
            row.output() != "price" || row.real("std_error") < 0.1 * trade.quantity.abs(),
            "{row:?}"
        );
        for desk in [row.text("desk"), None] {
            *sums.entry(key(row, desk)).or_insert(0.0) += value;
        }
    }
    assert_eq!(totals.len(), sums.len());
    for total in &totals {
        total.assert_near(
            sums[&key(total, total.text("desk"))],
            total.real("std_error") + 1e-4,
            "a total",
        );
    }
}

/// With their second factors at rest they are all Black-Scholes, whose call needs only the zero rate.
#[test]
fn every_model_takes_the_rate_curve_and_dividends_by_date() {
    let models = [
        "vol = 0.25",
        "model = 'heston', variance = 0.0625, variance_mean = 0.0625, variance_reversion = 1, vol_of_vol = 0",
        "model = 'local-vol', vol = 0.25, elasticity = 1",
        "model = 'local-vol', surface = { times = [0], spots = [100], vols = [[0.25]] }",
        "model = 'merton', vol = 0.25, jump_intensity = 0, jump_mean = 0, jump_vol = 0",
        "model = 'stochastic-vol', vol = 0.25, vol_of_vol = 0",
    ];
    let dividends =
        "dividends = [{ date = 2026-06-01, cash = 9 }, { date = 2027-04-01, proportion = 0.03 }]";
    let (mut assets, mut trades) =
        (String::new(), String::from("id,kind,asset,side,strike,expiry,payment_lag\n"));
    for (number, model) in models.iter().enumerate() {
        assets += &format!("assets.m{number} = {{ spot = 100, {model}, {dividends} }}\n");
        trades += &format!("{number},european,m{number},call,100,2027-09-17,1\n");
    }
    let (sandbox, rest) =
        (desk(&trades, ""), "[sweep]\noutputs = ['price', 'rho']\ngrid.vol.shift = [0.05]");
    sandbox.write(
        "job.toml",
        job(rest).replace("rate = 0.03\n", &format!("rate = 'rates.csv'\n{assets}")),
    );
    sandbox.write("rates.csv", "date,zero_rate\n2027-03-01,1%\n2027-12-21,5%\n");
    let interest = |day: &str| {
        let (first, time) = (years(date("2027-03-01")), years(date(day)));
        0.01 * first + (0.05 - 0.01 * first) * (time - first) / (1.0 - first)
    };
    let price = |shift: f64| {
        let [expiry, payment] =
            ["2027-09-17", "2027-09-20"].map(|day| interest(day) + shift * years(date(day)));
        black(1.0, 97.0 * libm::exp(expiry), 100.0, 0.09 * years(date("2027-09-17"))).0
            * libm::exp(-payment)
    };
    for row in run(&sandbox).0 {
        let value =
            if row.output() == "price" { price(0.0) } else { (price(1e-6) - price(-1e-6)) / 2e-6 };
        row.assert_near(value, 1e-6, row.text("trade_id").unwrap());
        assert!(row.real("std_error") < 5e-3 * value, "{row:?}");
    }
}

/// By Margrabe's formula, for the right to exchange two units of the second asset for one of the first.
#[test]
fn a_trade_on_two_assets_has_a_row_for_each() {
    let trades = "trade_id,kind,asset,side,strike,weights,maturity\nX,european,abc xyz,call,0,1 -2,2027-12-21\n";
    let (rows, _) = run(&desk(
        trades,
        "[sweep]\noutputs = ['price', 'delta', 'gamma', 'vega']\ngrid.'ABC.spot' = [105]",
    ));
    let price = |[first, second]: [f64; 2], [a, b]: [f64; 2]| {
        let (a, b) = (0.25 + a, 0.4 + b);
        black(1.0, (105.0 + first) * libm::exp(-0.01), 2.0 * (50.0 + second), a * a + b * b - a * b)
            .0
    };
    assert_eq!(rows.len(), 7);
    for row in rows {
        let only = |step: f64| {
            ["Abc", "XYZ"].map(|name| if row.text("asset") == Some(name) { step } else { 0.0 })
        };
        let [down, middle, up] = [-1e-3, 0.0, 1e-3].map(|step| price(only(step), [0.0; 2]));
        let value = match row.output() {
            "price" => middle,
            "delta" => (up - down) / 2e-3,
            "gamma" => (up - 2.0 * middle + down) / 1e-6,
            _ => (price([0.0; 2], only(1e-6)) - price([0.0; 2], only(-1e-6))) / 2e-6,
        };
        row.assert_near(value, 1e-7, "an exchange");
        assert!(row.real("std_error") < 0.03 * value.abs(), "{row:?}");
    }
}
