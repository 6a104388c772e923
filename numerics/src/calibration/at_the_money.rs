//! Black-Scholes with a curve of vols, through each expiry's vol at the forward.

use super::expiry::Expiry;
use crate::arithmetic::{Matrix, add_scaled};
use crate::terms::{Curve, Quote, Response, Solution, Value};

/// The vol between two expiries is at least this share of the least quote. With none, a path would have no density.
const LEAST_SHARE: f64 = 0.05;

/// The step of a difference by an expiry's vol.
const NUDGE: f64 = 1e-7;

/// What it is fitted to.
pub(super) fn quotes(expiries: &[Expiry]) -> Vec<Quote> {
    let quote = |expiry: &Expiry| Quote {
        expiry: expiry.years,
        strike: expiry.forward,
        vol: expiry.at_the_money(),
    };
    expiries.iter().map(quote).collect()
}

/// Its state is the logarithms of the curve's vols.
pub(super) fn search(expiries: &[Expiry]) -> Solution {
    let quotes = quotes(expiries);
    let least = LEAST_SHARE * quotes.iter().map(|quote| quote.vol).fold(f64::MAX, f64::min);

    // The variance beyond the least must not fall, so expiries are pooled where it does (Ayer and others, 1955).
    let mut pools: Vec<(f64, f64, usize)> = Vec::new();
    for (expiry, quote) in expiries.iter().zip(&quotes) {
        let deviation = quote.vol * expiry.years.sqrt();
        let price = expiry.vanilla(quote.strike).price(deviation).0;
        let own = expiry.without_cash(quote.strike).deviation(price, deviation);
        let weight = 1.0 / (deviation * deviation * expiry.years);
        let mut pool = (own * own - least * least * expiry.years, weight, 1);
        while let Some((level, weight, count)) = pools.pop_if(|last| last.0 > pool.0) {
            pool = (
                (level * weight + pool.0 * pool.1) / (weight + pool.1),
                weight + pool.1,
                count + pool.2,
            );
        }
        pools.push(pool);
    }
    let levels = pools.into_iter().flat_map(|(level, _, count)| std::iter::repeat_n(level, count));

    let (mut last, mut values, mut misses) = ((0.0, 0.0), Vec::new(), Vec::new());
    for ((expiry, quote), level) in expiries.iter().zip(quotes).zip(levels) {
        let variance = level.max(0.0) + least * least * expiry.years;
        values.push(((variance - last.1) / (expiry.years - last.0)).sqrt());
        last = (expiry.years, variance);
        let price = expiry.without_cash(quote.strike).price(variance.sqrt()).0;
        misses.push(expiry.vol(&quote, price).0 - quote.vol);
    }
    Solution { state: values.into_iter().map(libm::log).collect(), misses }
}

pub(super) fn parameters(expiries: &[Expiry], unknowns: &[f64]) -> Vec<(&'static str, Value)> {
    let (until, values) =
        (expiries.iter().map(|expiry| expiry.years), unknowns.iter().copied().map(libm::exp));
    vec![("vol", Value::Curve(Curve { until: until.collect(), values: values.collect() }))]
}

pub(super) fn response(expiries: &[Expiry], unknowns: &[f64]) -> Response {
    let mut slopes =
        Matrix::zeros(unknowns.len(), expiries.iter().map(|expiry| expiry.quotes.len()).sum());
    let (mut moved, mut first) = (expiries.to_vec(), 0);
    for (place, expiry) in expiries.iter().enumerate() {
        moved[place].quotes.iter_mut().for_each(|quote| quote.vol += NUDGE);
        let (step, by_quote) =
            (moved[place].at_the_money() - expiry.at_the_money(), expiry.at_the_money_slopes());
        for (row, (after, before)) in search(&moved).state.iter().zip(unknowns).enumerate() {
            add_scaled(&mut slopes[row][first..], (after - before) / step, &by_quote);
        }
        (moved[place], first) = (expiry.clone(), first + by_quote.len());
    }
    slopes
}
