//! Prices from a characteristic function, by Lewis's integral (2001).
//!
//! Black's formula is taken out as a control. That removes the integrand's poles, so the trapezoid rule converges
//! fast: its error is that of strikes a whole period away.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::black::Vanilla;
use super::expiry::Expiry;

/// The period in ln K reaches past the quotes by this, and by so many deviations.
const PERIOD: (f64, f64) = (2.5, 20.0);

const MOST_NODES: usize = 4096;

// The crate's own functions call the platform's, whose bits differ.

pub(super) fn exp(z: Complex64) -> Complex64 {
    let (sin, cos) = libm::sincos(z.im);
    Complex64::new(cos, sin) * libm::exp(z.re)
}

pub(super) fn ln(z: Complex64) -> Complex64 {
    Complex64::new(0.5 * libm::log(z.norm_sqr()), libm::atan2(z.im, z.re))
}

/// Of a number whose real part is positive.
pub(super) fn sqrt(z: Complex64) -> Complex64 {
    let re = (0.5 * (z.norm_sqr().sqrt() + z.re)).sqrt();
    Complex64::new(re, 0.5 * z.im / re)
}

/// What the prices of one expiry share under any model.
pub(super) struct Transform {
    years: f64,
    step: f64,
    /// The control's transform at each node, until it is nothing.
    controls: Vec<f64>,
    /// For each quote: the control's price, the integral's factor, and one step's turn.
    strikes: Vec<(f64, f64, Complex64)>,
}

impl Transform {
    pub fn new(expiry: &Expiry) -> Self {
        let deviation = expiry.at_the_money() * expiry.years.sqrt();
        let vanillas = || expiry.quotes.iter().map(|quote| expiry.without_cash(quote.strike));
        let furthest = vanillas().map(|vanilla| vanilla.log_moneyness().abs()).fold(0.0, f64::max);
        let step = TAU / (furthest + PERIOD.0 + PERIOD.1 * deviation);
        let nodes = (0..MOST_NODES).map(|node| node as f64 * step);
        let controls = nodes.map(|u| libm::exp(-0.5 * deviation * deviation * (u * u + 0.25)));
        let strike = |vanilla: Vanilla| {
            let turn = exp(Complex64::new(0.0, -step * vanilla.log_moneyness()));
            (
                vanilla.price(deviation).0,
                step * (vanilla.forward * vanilla.strike).sqrt() / PI,
                turn,
            )
        };
        Self {
            years: expiry.years,
            step,
            controls: controls.take_while(|&control| control > 1e-20).collect(),
            strikes: vanillas().map(strike).collect(),
        }
    }

    /// `exponent` gives ln E (S / F)^(½ + iu), from the years and u. The integral ends at a term below `last_term`.
    pub fn prices(
        &self,
        last_term: f64,
        exponent: impl Fn(f64, f64) -> Complex64,
    ) -> impl Iterator<Item = f64> {
        let mut terms = Vec::new();
        for node in 0..MOST_NODES {
            let (u, weight) = (node as f64 * self.step, if node == 0 { 0.5 } else { 1.0 });
            let square = u * u + 0.25;
            let (own, control) = (
                exp(exponent(self.years, u)),
                self.controls.get(node).copied().unwrap_or_default(),
            );
            terms.push((own - control) * (weight / square));
            if own.l1_norm() + control < last_term * square {
                break;
            }
        }
        // Horner's rule, for all strikes side by side.
        let mut sums = vec![Complex64::ZERO; self.strikes.len()];
        for term in terms.iter().rev() {
            sums.iter_mut()
                .zip(&self.strikes)
                .for_each(|(sum, (.., turn))| *sum = *sum * turn + term);
        }
        sums.into_iter()
            .zip(&self.strikes)
            .map(|(sum, (control, factor, _))| control - factor * sum.re)
    }
}
