//! Black-Scholes with a curve of vols, through each expiry's vol at the forward.

use super::Fit;
use super::expiry::Expiry;
use crate::terms::{Curve, Quote, Value};

/// The vol between two expiries is at least this share of the least quote. With none, a path would have no density.
const LEAST_SHARE: f64 = 0.05;

pub(super) fn fit(expiries: &[Expiry]) -> Fit {
    let quote = |expiry: &Expiry| Quote {
        expiry: expiry.years,
        strike: expiry.forward,
        vol: expiry.at_the_money(),
    };
    let quotes: Vec<Quote> = expiries.iter().map(quote).collect();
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

    let (mut last, mut values, mut fitted) = ((0.0, 0.0), Vec::new(), Vec::new());
    for ((expiry, quote), level) in expiries.iter().zip(quotes).zip(levels) {
        let variance = level.max(0.0) + least * least * expiry.years;
        values.push(((variance - last.1) / (expiry.years - last.0)).sqrt());
        last = (expiry.years, variance);
        let price = expiry.without_cash(quote.strike).price(variance.sqrt()).0;
        fitted.push((quote, expiry.vol(&quote, price).0));
    }
    let until = expiries.iter().map(|expiry| expiry.years).collect();
    Fit {
        parameters: vec![("vol", Value::Curve(Curve { until, values: values.into() }))],
        quotes: fitted,
    }
}
