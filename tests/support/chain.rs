//! Options with barriers on even fixings, by quadrature from one fixing to the next (Nyström's method).

use std::collections::HashMap;

/// Gauss and Legendre's five nodes on (−1, 1), with their weights.
const RULE: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189),
    (-0.538_469_310_105_683, 0.478_628_670_499_366),
    (0.0, 0.568_888_888_888_889),
    (0.538_469_310_105_683, 0.478_628_670_499_366),
    (0.906_179_845_938_664, 0.236_926_885_056_189),
];

pub const RATE: f64 = 0.03;

/// A model whose step from one fixing to the next is normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
    /// One of Euler's steps in ln S, with the vol times (S / 100) to this power less one. At 1 it is exact.
    Euler(f64),
    /// dS = rate · S dt + vol · 100 dW, which is a local vol with no elasticity.
    Normal,
}

#[derive(Clone, Copy, Debug)]
pub struct Fenced {
    pub law: Law,
    pub spot: f64,
    pub vol: f64,
    pub maturity: f64,
    pub fixings: usize,
    /// 1 for a call, and −1 for a put.
    pub sign: f64,
    pub strike: f64,
    pub levels: [Option<f64>; 2],
    pub is_out: bool,
    pub rebate: f64,
    /// In cash, on the middle fixing.
    pub dividend: f64,
}

impl Fenced {
    fn state(&self, spot: f64) -> f64 {
        if self.law == Law::Normal { spot / 100.0 } else { libm::log(spot / 100.0) }
    }

    fn spot_at(&self, state: f64) -> f64 {
        100.0 * if self.law == Law::Normal { state } else { libm::exp(state) }
    }

    /// The mean and the deviation of the next state.
    fn step(&self, spot: f64) -> (f64, f64) {
        let years = self.maturity / self.fixings as f64;
        let Law::Euler(elasticity) = self.law else {
            let variance = libm::expm1(2.0 * RATE * years) / (2.0 * RATE);
            return (self.state(spot) * libm::exp(RATE * years), self.vol * variance.sqrt());
        };
        let vol = self.vol * libm::pow(spot / 100.0, elasticity - 1.0);
        (self.state(spot) + (RATE - 0.5 * vol * vol) * years, vol * years.sqrt())
    }

    /// The states before a dividend that end between the levels, each with its weight and the spot after it.
    fn nodes(&self, levels: [Option<f64>; 2], dividend: f64) -> Vec<[f64; 3]> {
        let reach = 9.0 * self.vol * self.maturity.sqrt();
        let far = [-1.5 * reach, reach].map(|side| self.state(100.0) + side);
        let [low, high] =
            [0, 1].map(|side| levels[side].map_or(far[side], |level| self.state(level + dividend)));
        let strike = self.state(self.strike).clamp(low, high);
        let mut nodes = Vec::new();
        for (from, to) in [(low, strike), (strike, high)] {
            let panels = ((to - from) / self.step(100.0).1).ceil();
            let half = 0.5 * (to - from) / panels;
            for panel in 0..panels as usize {
                nodes.extend(RULE.map(|(place, weight)| {
                    let state = from + half * (2.0 * panel as f64 + 1.0 + place);
                    [state, half * weight, self.spot_at(state) - dividend]
                }));
            }
        }
        nodes.retain(|node| node[2] > 0.0);
        nodes
    }

    /// On the paths that stay between the levels: the option's value, and their chance after each fixing.
    fn inside(&self, levels: [Option<f64>; 2]) -> (f64, Vec<f64>) {
        let (mut spots, mut masses, mut chances) = (vec![self.spot], vec![1.0], Vec::new());
        let mut kernels = HashMap::new();
        for date in 1..=self.fixings {
            let middle = self.fixings / 2;
            let nodes = self.nodes(levels, if date == middle { self.dividend } else { 0.0 });
            let kernel = kernels
                .entry([1, middle, middle + 1].map(|odd| odd == date))
                .or_insert_with(|| {
                    let from = |&spot: &f64| {
                        let (mean, deviation) = self.step(spot);
                        let to = |&[state, weight, _]: &[f64; 3]| {
                            let distance = (state - mean) / deviation;
                            let density = libm::exp(-0.5 * distance * distance) / deviation;
                            weight * density / std::f64::consts::TAU.sqrt()
                        };
                        nodes.iter().map(to).collect::<Vec<f64>>()
                    };
                    spots.iter().map(from).collect::<Vec<_>>()
                });
            let mut next = vec![0.0; nodes.len()];
            for (row, mass) in kernel.iter().zip(&masses) {
                next.iter_mut().zip(row).for_each(|(sum, share)| *sum += mass * share);
            }
            (spots, masses) = (nodes.iter().map(|node| node[2]).collect(), next);
            chances.push(masses.iter().sum());
        }
        let paid = |(spot, mass): (&f64, &f64)| mass * (self.sign * (spot - self.strike)).max(0.0);
        (spots.iter().zip(&masses).map(paid).sum::<f64>() * self.discount(self.fixings), chances)
    }

    fn discount(&self, date: usize) -> f64 {
        libm::exp(-RATE * self.maturity * date as f64 / self.fixings as f64)
    }

    fn price(&self) -> f64 {
        let (surviving, chances) = self.inside(self.levels);
        if !self.is_out {
            let refund = self.rebate * chances[self.fixings - 1] * self.discount(self.fixings);
            // By parity, since a vol that rises as the spot falls takes some paths below any grid.
            let call = Self { sign: 1.0, ..*self }.inside([None; 2]).0;
            let forward = self.spot
                - self.dividend * self.discount(self.fixings / 2)
                - self.strike * self.discount(self.fixings);
            return call + self.sign.min(0.0) * forward - surviving + refund;
        }
        let knocks =
            [1.0].iter().chain(&chances).zip(&chances).map(|(before, after)| before - after);
        surviving
            + (1..)
                .zip(knocks)
                .map(|(date, knock)| self.rebate * knock * self.discount(date))
                .sum::<f64>()
    }

    /// The price, delta, gamma and vega.
    pub fn values(&self) -> [f64; 4] {
        let (price, by_spot, by_vol) = (self.price(), 0.01, 2e-5);
        let [down, up] =
            [-by_spot, by_spot].map(|by| Self { spot: self.spot + by, ..*self }.price());
        let [calm, wild] = [-by_vol, by_vol].map(|by| Self { vol: self.vol + by, ..*self }.price());
        let gamma = (up - 2.0 * price + down) / (by_spot * by_spot);
        [price, (up - down) / (2.0 * by_spot), gamma, (wild - calm) / (2.0 * by_vol)]
    }

    /// `[model]` and `[product]`. `steps` has the model's keys about those.
    pub fn tables(&self, steps: &str) -> String {
        let Self { spot, vol, maturity, fixings, strike, rebate, dividend, .. } = *self;
        let elastic = |power| format!("'local-vol'\nelasticity = {power}\nreference_spot = 100");
        let mut model = match self.law {
            Law::Euler(1.0) => "'black-scholes'".into(),
            Law::Euler(elasticity) => elastic(elasticity),
            Law::Normal => elastic(0.0),
        };
        if dividend > 0.0 {
            model += &format!("\ndividends = [{{ time = {}, cash = {dividend} }}]", 0.5 * maturity);
        }
        let (way, side) =
            (if self.is_out { "out" } else { "in" }, if self.sign > 0.0 { "call" } else { "put" });
        let mut product = match self.levels {
            [Some(lower), Some(upper)] => {
                format!("'double-barrier'\nlower = {lower}\nupper = {upper}\nknock = '{way}'")
            }
            [Some(level), None] => format!("'barrier'\nbarrier = {level}\nknock = 'down-{way}'"),
            [_, level] => format!("'barrier'\nbarrier = {}\nknock = 'up-{way}'", level.unwrap()),
        };
        if rebate > 0.0 {
            product += &format!("\nrebate = {rebate}");
        }
        format!(
            "[model]\nkind = {model}\nspot = {spot}\nvol = {vol}\nrate = {RATE}\n{steps}\n[product]\nkind = {product}\n\
             side = '{side}'\nstrike = {strike}\nmaturity = {maturity}\nfixings = {fixings}\n"
        )
    }
}

/// A down-and-in put under Black-Scholes.
pub const DOWN_IN: Fenced = Fenced {
    law: Law::Euler(1.0),
    spot: 100.0,
    vol: 0.25,
    maturity: 1.0,
    fixings: 12,
    sign: -1.0,
    strike: 100.0,
    levels: [Some(75.0), None],
    is_out: false,
    rebate: 0.0,
    dividend: 0.0,
};

pub const UP_OUT: Fenced =
    Fenced { sign: 1.0, levels: [None, Some(135.0)], is_out: true, ..DOWN_IN };
