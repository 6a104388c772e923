//! The quotes of one expiry, and the forward that they are on.

use super::black::Vanilla;
use crate::market::Piecewise;
use crate::model::{DIVIDEND, DIVIDENDS, RATE};
use crate::sampler::SAME_DATE;
use crate::terms::{Dividend, Fault, Payout, Quote, Terms, Value};

/// The step of a difference by a quote.
const NUDGE: f64 = 1e-7;

/// A price below this share of the forward is past what any of the methods resolves.
const LEAST_PRICE: f64 = 1e-10;

pub(super) struct Forwards {
    spot: f64,
    rate: Piecewise,
    dividend: Piecewise,
    /// In the order of their times.
    pub dividends: Vec<Dividend>,
}

impl Forwards {
    pub fn new(terms: &Terms, spot: f64) -> Self {
        let mut dividends = match terms.get(DIVIDENDS.name) {
            Some(Value::Dividends(list)) => list.to_vec(),
            _ => Vec::new(),
        };
        dividends.sort_by(|a, b| a.time.total_cmp(&b.time));
        let [rate, dividend] = [RATE, DIVIDEND].map(|key| Piecewise::new(terms, &key));
        Self { spot, rate, dividend, dividends }
    }

    pub fn growth(&self, start: f64, end: f64) -> f64 {
        libm::exp(self.rate.total(start..end) - self.dividend.total(start..end))
    }

    /// The forward after any dividend at a time, and what the dividends in cash have grown to by then, each weighted
    /// by the share of the time before it.
    pub fn at(&self, years: f64) -> (f64, f64) {
        let (mut forward, mut late, mut now) = (self.spot, 0.0, 0.0);
        for &Dividend { time, payout } in
            self.dividends.iter().take_while(|paid| paid.time <= years + SAME_DATE)
        {
            let growth = self.growth(now, time);
            (forward, late) = match payout {
                Payout::Cash(cash) => {
                    (forward * growth - cash, late * growth + cash * time / years)
                }
                Payout::Proportion(share) => {
                    (forward * growth * (1.0 - share), late * growth * (1.0 - share))
                }
            };
            now = time;
        }
        let growth = self.growth(now, years);
        (forward * growth, late * growth)
    }
}

#[derive(Clone)]
pub(super) struct Expiry {
    pub years: f64,
    pub forward: f64,
    /// As [`Forwards::at`] gives it.
    late: f64,
    /// By strike.
    pub quotes: Vec<Quote>,
}

impl Expiry {
    /// `quotes` are in order.
    pub fn all(quotes: &[Quote], forwards: &Forwards) -> Result<Vec<Self>, Fault> {
        let of_quotes = |quotes: &[Quote]| match (quotes[0].expiry, forwards.at(quotes[0].expiry)) {
            (years, (forward @ 1e-12..1e15, late)) => {
                Ok(Self { years, forward, late, quotes: quotes.into() })
            }
            (years, (forward, _)) => Err(Fault::new(
                &[DIVIDENDS.name, DIVIDEND.name],
                format!("the forward of the quotes in {years:.3} years is {forward:.3e}"),
                "check the rate and the dividends: they must leave it positive",
            )),
        };
        quotes.chunk_by(|a, b| b.expiry - a.expiry <= 1e3 * SAME_DATE).map(of_quotes).collect()
    }

    pub fn vanilla(&self, strike: f64) -> Vanilla {
        Vanilla { forward: self.forward, strike }
    }

    /// The option with nearly its price under a model with no dividends in cash: each is taken from the spot in part,
    /// and added to the strike for the rest (Bos and Vandermark, 2002).
    pub fn without_cash(&self, strike: f64) -> Vanilla {
        Vanilla { forward: self.forward + self.late, strike: strike + self.late }
    }

    /// The vol at the forward, from a parabola in ln K through the three nearest strikes. It is flat beyond them.
    pub fn at_the_money(&self) -> f64 {
        let of_strike = |same: &[Quote]| {
            let vol = same.iter().map(|quote| quote.vol).sum::<f64>() / same.len() as f64;
            (self.vanilla(same[0].strike).log_moneyness(), vol)
        };
        let all: Vec<(f64, f64)> =
            self.quotes.chunk_by(|a, b| a.strike == b.strike).map(of_strike).collect();
        let above = all.partition_point(|&(at, _)| at < 0.0);
        if above == 0 || above == all.len() {
            return all[above.saturating_sub(1)].1;
        }
        // Two parabolas are blended, so that the vol does not jump as the forward moves.
        let ((left, low), (right, high)) = (all[above - 1], all[above]);
        let (slope, share) = ((high - low) / (right - left), -left / (right - left));
        let bend = |third: Option<&(f64, f64)>| {
            third.map(|&(at, vol)| ((vol - high) / (at - right) - slope) / (at - left))
        };
        let bend = match [bend(all.get(above.wrapping_sub(2))), bend(all.get(above + 1))] {
            [Some(before), Some(after)] => before + share * (after - before),
            [before, after] => before.or(after).unwrap_or_default(),
        };
        (low - slope * left + bend * left * right).clamp(0.5 * low.min(high), 2.0 * low.max(high))
    }

    /// The slope of that by each quote.
    pub fn at_the_money_slopes(&self) -> Vec<f64> {
        let (mut moved, vol) = (self.clone(), self.at_the_money());
        let slope = |(place, quote): (usize, &Quote)| {
            moved.quotes[place].vol += NUDGE;
            let slope = (moved.at_the_money() - vol) / NUDGE;
            moved.quotes[place] = *quote;
            slope
        };
        self.quotes.iter().enumerate().map(slope).collect()
    }

    /// The slope by a quote of a model's miss there. It is −1, unless the quote's price is nothing.
    pub fn miss_slope(&self, quote: &Quote) -> f64 {
        let (vanilla, deviation) = (self.vanilla(quote.strike), quote.vol * self.years.sqrt());
        let ((quoted, slope), least) = (vanilla.price(deviation), LEAST_PRICE * self.forward);
        -slope / vanilla.price(vanilla.deviation(quoted + least, deviation)).1.max(least)
    }

    /// A model's vol for a quote, from its price, and the slope of that by the price.
    pub fn vol(&self, quote: &Quote, price: f64) -> (f64, f64) {
        let (vanilla, root) = (self.vanilla(quote.strike), self.years.sqrt());
        let (least, own) = (LEAST_PRICE * self.forward, quote.vol * root);
        // Where both prices are nothing, they agree.
        let (deviation, base) = (
            vanilla.deviation(price.max(0.0) + least, own),
            match vanilla.price(own) {
                (quoted, slope) if least < 1e-6 * quoted => own + least / slope,
                (quoted, _) => vanilla.deviation(quoted + least, own),
            },
        );
        (
            quote.vol + (deviation - base) / root,
            1.0 / (root * vanilla.price(deviation).1.max(least)),
        )
    }
}
