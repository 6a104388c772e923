//! Continuous barriers where the drift is large beside the vol, against the law of the reflected path.

use crate::support::jobs::{contract, full};
use crate::support::memory::run;

#[derive(Clone, Copy, Debug)]
struct KnockOut {
    sign: f64,
    spot: f64,
    vol: f64,
    rate: f64,
    strike: f64,
    barrier: f64,
}

const DIVIDEND: f64 = 0.02;

impl KnockOut {
    /// Simpson's rule on the density of ln S_T, times the chance that a bridge to there stays clear. Unlike
    /// the textbook formula, it has no large power to overflow.
    fn price(self) -> f64 {
        let (vol, wall) = (self.vol, libm::log(self.barrier / self.spot));
        let (drift, kink) =
            (self.rate - DIVIDEND - 0.5 * vol * vol, libm::log(self.strike / self.spot));
        let (mut from, mut to) = (drift - 10.0 * vol, drift + 10.0 * vol);
        for (bound, is_below) in [(wall, wall < 0.0), (kink, self.sign > 0.0)] {
            (from, to) = if is_below { (from.max(bound), to) } else { (from, to.min(bound)) };
        }
        let (nodes, step) = (200_000, (to - from).max(0.0) / 200_000.0);
        let term = |node: u32| {
            let x = (from + f64::from(node) * step).min(to);
            let weight =
                if node.is_multiple_of(nodes) { 1.0 } else { f64::from(2 + 2 * (node % 2)) };
            let clear = -libm::expm1(-2.0 * (wall * (wall - x)).max(0.0) / (vol * vol));
            let density = libm::exp(-0.5 * (x - drift) * (x - drift) / (vol * vol));
            weight * clear * density * self.sign * (self.spot * libm::exp(x) - self.strike)
        };
        (0..=nodes).map(term).sum::<f64>() * step * libm::exp(-self.rate)
            / (3.0 * vol * std::f64::consts::TAU.sqrt())
    }

    fn value(self, output: &str) -> f64 {
        let (step, nudge) = (1e-3 * self.vol * self.spot, 1e-3 * self.vol);
        let [down, up] = [-step, step].map(|step| Self { spot: self.spot + step, ..self }.price());
        let by_vol = |nudge: f64| Self { vol: self.vol + nudge, ..self }.price();
        match output {
            "price" => self.price(),
            "delta" => (up - down) / (2.0 * step),
            "gamma" => (up - 2.0 * self.price() + down) / (step * step),
            _ => (by_vol(nudge) - by_vol(-nudge)) / (2.0 * nudge),
        }
    }

    fn check(self, outputs: &str) {
        let Self { sign, spot, vol, rate, strike, barrier } = self;
        let model = format!(
            "[model]\nkind = 'black-scholes'\nspot = {spot}\nvol = {vol:?}\nrate = {rate:?}\ndividend = {DIVIDEND}\n"
        );
        let (side, way) =
            (if sign > 0.0 { "call" } else { "put" }, if barrier > spot { "up" } else { "down" });
        let product = format!(
            "kind = 'barrier', side = '{side}', strike = {strike:?}, barrier = {barrier:?}, \
             knock = '{way}-out', maturity = 1, monitoring = 'continuous'"
        );
        let rows =
            run(&format!("{}{}outputs = {outputs}", contract(&model, &product), full(1 << 15)));
        for row in &rows {
            let value = self.value(row.output());
            row.assert_near(value, 1e-5 * value.abs() + 1e-6, &format!("{self:?}"));
        }
        assert!(rows[0].real("std_error") < 0.02 * self.price() + 1e-3, "{self:?}: {rows:?}");
    }
}

#[test]
fn a_barrier_near_the_forward_has_its_price_and_greeks_under_any_drift() {
    for (vol, rate) in [(0.3, 0.05), (0.08, 0.45), (0.08, -0.4), (0.02, 0.3), (0.01, -0.25)] {
        let growth: f64 = rate - DIVIDEND;
        let barrier = 100.0 * libm::exp(growth + 0.5 * vol * growth.signum());
        for (sign, strike) in [(1.0, 0.8 * barrier), (-1.0, 1.2 * barrier)] {
            KnockOut { sign, spot: 100.0, vol, rate, strike, barrier }
                .check("['price', 'delta', 'gamma', 'vega']");
        }
    }
}

#[test]
fn a_barrier_at_a_tiny_vol_is_worth_the_gain_on_the_forward_or_nothing() {
    for vol in [1e-3, 1e-5, 1e-7, 1e-10] {
        for (rate, barrier) in
            [(0.04, 107.0), (0.04, 100.2), (0.04, 99.0), (-0.05, 90.0), (-0.05, 98.0)]
        {
            for (sign, strike) in [(1.0, 80.0), (-1.0, 120.0)] {
                KnockOut { sign, spot: 100.0, vol, rate, strike, barrier }.check("['price']");
            }
        }
    }
}

/// The drift takes the spot to the barrier by the end of the first of four steps. Paths that touch it and
/// come back are then a few percent of those that seem to survive, and the drift goes on away from it.
#[test]
fn paths_that_touch_in_the_first_step_count_far_beyond_the_normal_range() {
    let model = "[model]\nkind = 'black-scholes'\nspot = 100\nvol = 0.04\n\
                 rate = { until = [0.015625, 1], values = [3.2, -3.2] }\n";
    let product = "kind = 'barrier', side = 'put', strike = 1000, barrier = 105.12710963760242, \
                   knock = 'up-out', maturity = 1, monitoring = 'continuous'";
    let row = &run(&format!("{}{}", contract(model, product), full(1 << 16)))[0];
    // By quadrature of the reflected density after 1/64 of a year, times the chance of staying clear later.
    row.assert_near(10412.06739, 1e-3, "a turning drift");
}
