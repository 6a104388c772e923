//! Paths on a regular grid of dates, as CPython reads them and as a program does.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use sdmc_script::{Datum, Side};
use serde::Serialize;

/// A power of two, so that dates and their sums are exact.
pub const STEPS_A_YEAR: usize = 64;
const STEPS: usize = 5 * STEPS_A_YEAR;
pub const ASSETS: usize = 3;

/// Prices start near 100. The lows and highs are those of each step.
#[derive(Serialize)]
pub struct Path {
    spots: Vec<f64>,
    assets: Vec<Vec<f64>>,
    lows: Vec<f64>,
    highs: Vec<f64>,
}

pub fn step(time: f64) -> usize {
    (time * STEPS_A_YEAR as f64).round() as usize
}

fn walk(rng: &mut ChaCha8Rng) -> Vec<f64> {
    let today = rng.random_range(90.0..110.0);
    let next = |price: &f64| Some(price * rng.random_range(0.94..1.06));
    std::iter::successors(Some(today), next).take(STEPS + 1).collect()
}

impl Path {
    pub fn draw(rng: &mut ChaCha8Rng) -> Self {
        let (spots, assets) = (walk(rng), (0..ASSETS).map(|_| walk(rng)).collect());
        let mut beyond = |extreme: fn(f64, f64) -> f64, sign: f64| -> Vec<f64> {
            let ends = spots.windows(2).map(|ends| extreme(ends[0], ends[1]));
            ends.map(|end| end * (1.0 + sign * rng.random_range(0.001..0.02))).collect()
        };
        let (lows, highs) = (beyond(f64::min, -1.0), beyond(f64::max, 1.0));
        Self { spots, assets, lows, highs }
    }

    /// For a program with those dates, and with no discounting.
    pub fn datum(&self, times: &[f64], datum: Datum) -> f64 {
        let log = |price: f64| libm::log(price / self.spots[0]);
        let since =
            |date: usize| step(if date == 0 { 0.0 } else { times[date - 1] })..step(times[date]);
        match datum {
            Datum::Unit => self.spots[0],
            Datum::AssetToday(asset) => self.assets[asset][0],
            Datum::LogSpot(date) => log(self.spots[step(times[date])]),
            Datum::LogAsset(date, asset) => libm::log(self.assets[asset][step(times[date])]),
            Datum::Discount(_) => 1.0,
            Datum::Extreme(date, Side::Low) => {
                log(self.lows[since(date)].iter().copied().fold(f64::INFINITY, f64::min))
            }
            Datum::Extreme(date, Side::High) => {
                log(self.highs[since(date)].iter().copied().fold(0.0, f64::max))
            }
            _ => panic!("a script's own graph does not read {datum:?}"),
        }
    }
}
