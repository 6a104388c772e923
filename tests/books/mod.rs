//! Jobs of `[market]` and `[book]`.

mod commands;
mod faults;
mod formulas;
mod joint;
mod lags;
mod outputs;
mod past;
mod places;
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
