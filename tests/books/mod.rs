//! Jobs of `[market]` and `[book]`.

mod buckets;
mod commands;
mod faults;
mod fits;
mod formulas;
mod history;
mod joint;
mod lags;
mod outputs;
mod past;
mod places;
mod quotes;
mod rights;
mod risk;
mod schedules;
mod target;
mod totals;

use chrono::{Datelike, Days, NaiveDate};

use crate::support::jobs::payoffs;
use crate::support::sandbox::Sandbox;
use crate::support::tables::{Row, rows};

const RATE: f64 = 0.03;

/// The name, the spot, the vol and the yield of each asset.
const ASSETS: [(&str, f64, f64, f64); 2] = [("Abc", 100.0, 0.25, 0.01), ("XYZ", 50.0, 0.4, 0.0)];

const HOLIDAYS: [&str; 2] = ["2026-11-26", "2027-01-01"];

fn date(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

/// A Monday.
fn today() -> NaiveDate {
    date("2026-12-21")
}

fn years(date: NaiveDate) -> f64 {
    (date - today()).num_days() as f64 / 365.0
}

fn following(mut day: NaiveDate) -> NaiveDate {
    while day.weekday().number_from_monday() > 5 || HOLIDAYS.map(date).contains(&day) {
        day = day + Days::new(1);
    }
    day
}

/// It differs from day to day, and stays within 10% of the spot.
fn close(asset: usize, day: NaiveDate) -> f64 {
    let wave = libm::sin(f64::from(day.ordinal()) * (0.7 + asset as f64));
    (ASSETS[asset].1 * (1.0 + 0.1 * wave) * 100.0).round() / 100.0
}

/// The tests' payoffs, where none hides a built-in product.
fn without_twins() -> String {
    let hidden =
        |text: String, name| text.replace(&format!("def {name}("), &format!("def own_{name}("));
    ["european", "digital", "asian", "barrier", "bond"].into_iter().fold(payoffs(), hidden)
}

/// A job on those assets, with more lines for `[book]` and any further tables.
fn job(rest: &str) -> String {
    let asset = |(name, spot, vol, dividend)| {
        format!("assets.{name} = {{ spot = {spot}, vol = {vol}, dividend = {dividend} }}\n")
    };
    format!(
        "[market]\ndate = {}\nrate = {RATE}\ncorrelation = 0.5\ncloses = 'closes.csv'\nholidays = 'holidays.csv'\n{}\
         [book]\ntrades = 'trades.csv'\npayoffs = {}\n{rest}\n",
        today(),
        ASSETS.map(asset).concat(),
        without_twins()
    )
}

fn desk(trades: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::new(&job(rest));
    let days = date("2026-01-02")
        .iter_days()
        .take_while(|&day| day < today())
        .filter(|&day| following(day) == day);
    let closes: String =
        days.map(|day| format!("{day},{},{}\n", close(0, day), close(1, day))).collect();
    sandbox.write("closes.csv", format!("date,ABC,XYZ\n{closes}"));
    sandbox.write("holidays.csv", format!("date\n{}\n", HOLIDAYS.join("\n")));
    sandbox.write("trades.csv", trades);
    sandbox
}

/// The rows and the totals.
fn run(sandbox: &Sandbox) -> (Vec<Row>, Vec<Row>) {
    sandbox.sdmc("run job.toml").succeeded();
    (rows(sandbox.read("job.parquet")), rows(sandbox.read("job.totals.parquet")))
}

/// The rows of one trade.
fn of<'a>(rows: &'a [Row], id: &str) -> Vec<&'a Row> {
    rows.iter().filter(|row| row.text("trade_id") == Some(id)).collect()
}

/// Asserts that two estimates agree within four of their joint errors.
fn assert_agree(row: &Row, other: &Row, factor: f64) {
    let case = format!("{:?} {:?}", row.text("trade_id"), row.text("asset"));
    let tolerance = 4.0 * factor * other.real("std_error") + 1e-9;
    row.assert_near(factor * other.real("estimate"), tolerance, &case);
}

/// The days to each expiry of the tests' implied vols, and their strikes.
const EXPIRIES: [u64; 4] = [91, 182, 365, 728];
const STRIKES: [f64; 7] = [70.0, 80.0, 90.0, 100.0, 110.0, 120.0, 130.0];

/// A surface with no arbitrage (Gatheral and Jacquier, 2014).
fn smile(years: f64, forward: f64, strike: f64) -> f64 {
    let variance = 0.05 * years + 0.01 * years * years;
    let (x, skew) = (0.8 / variance.sqrt() * libm::log(strike / forward), -0.6);
    let shape = 1.0 + skew * x + ((x + skew) * (x + skew) + 1.0 - skew * skew).sqrt();
    (0.5 * variance * shape / years).sqrt()
}

/// Between −1 and 1, and unlike at any two quotes.
fn noise(years: f64, strike: f64) -> f64 {
    libm::sin((years * 365.0).round() * strike + 0.37 * strike * strike)
}

/// A file of implied vols, given each for its years and its strike.
fn vols(vol: impl Fn(f64, f64) -> f64) -> String {
    let line = |days: u64, strike| {
        format!("{},{strike},{}\n", today() + Days::new(days), vol(days as f64 / 365.0, strike))
    };
    let lines = EXPIRIES.into_iter().flat_map(|days| STRIKES.map(|strike| line(days, strike)));
    format!("expiry,strike,vol\n{}", lines.collect::<String>())
}

/// Calls on the asset `a`, each with its days and its strike.
fn calls(all: &[(u64, f64)]) -> String {
    let line = |(id, (days, strike)): (usize, &(u64, f64))| {
        format!("{id},european,a,call,{strike},{}\n", today() + Days::new(*days))
    };
    format!(
        "trade_id,kind,asset,side,strike,maturity\n{}",
        all.iter().enumerate().map(line).collect::<String>()
    )
}

/// A job on the asset `a`, at a spot of 100, with these further keys and these implied vols.
fn quoted(keys: &str, vols: &str, trades: &str, rest: &str) -> Sandbox {
    let asset = format!("assets.a = {{ spot = 100, implied_vols = 'vols.csv', {keys} }}");
    let sandbox = market(&asset, "def nothing(path):\n    path.pay(0, 0)\n", trades, rest);
    sandbox.write("vols.csv", vols);
    sandbox
}

/// What `calibrate` says of that asset.
fn fit(sandbox: &Sandbox) -> serde_json::Value {
    let text = sandbox.sdmc("calibrate job.toml --json").succeeded().stdout;
    serde_json::from_str::<serde_json::Value>(&text).unwrap()["a"].take()
}

/// A job on other assets, with its own payoffs.
fn market(assets: &str, payoffs: &str, trades: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::new(&format!(
        "[market]\ndate = {}\nrate = {RATE}\ncorrelation = 0.5\n{assets}\n\
         [book]\ntrades = 'trades.csv'\npayoffs = 'payoffs.py'\n{rest}\n",
        today()
    ));
    sandbox.write("payoffs.py", payoffs);
    sandbox.write("trades.csv", trades);
    sandbox
}

fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)
}

/// The mean of a call or a put on a lognormal, and the chance that it pays.
fn black(sign: f64, forward: f64, strike: f64, variance: f64) -> (f64, f64) {
    let d = (libm::log(forward / strike) - 0.5 * variance) / variance.sqrt();
    (sign * (forward * cdf(sign * (d + variance.sqrt())) - strike * cdf(sign * d)), cdf(sign * d))
}
