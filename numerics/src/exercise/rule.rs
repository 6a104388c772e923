//! The value of holding on, and the hedge, at one date: splines in the underlying, with a few terms
//! in a second number. Their knots follow the paths, so one basis serves any model and moneyness.

use std::ops::Range;

use super::quote::Quote;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, Vector};

pub(super) const KNOTS: usize = 8;

/// The terms in the underlying alone: the value's, and then the hedge's.
const VALUE_TERMS: usize = 3 + KNOTS;
pub(super) const FIRST_TERMS: usize = VALUE_TERMS + 2 + KNOTS;

/// Then come those in the second number, likewise.
const SECOND_HEDGE: usize = FIRST_TERMS + 8;
pub(super) const TERMS: usize = SECOND_HEDGE + 3;

/// No option of one unit needs more of a hedge.
const MAX_HEDGE: f64 = 1.25;

/// Takes the range of the regression's paths to ±1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scale {
    centre: f64,
    /// Zero if they do not differ.
    pub factor: f64,
}

impl Scale {
    pub fn between(low: f64, high: f64) -> Self {
        let differ = high - low > 1e-9 * (high.abs() + low.abs());
        Self { centre: 0.5 * (low + high), factor: if differ { 2.0 / (high - low) } else { 0.0 } }
    }

    #[inline(always)]
    pub fn of<T: Real>(self, x: T) -> T {
        (x - x.constant(self.centre)).times(self.factor)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub level: Scale,
    pub second: Scale,
    /// In the scale of `level`.
    pub knots: [f64; KNOTS],
    pub coefficients: [f64; TERMS],
    /// The deviation of what the fit left.
    pub residual: f64,
    /// Whether it exercises at all.
    pub is_used: bool,
    /// The levels at which exercise can be best, without their ends.
    pub region: Range<f64>,
}

/// What a rule says of a tile.
#[derive(Default)]
pub(super) struct Verdict {
    /// The value of holding on, at the rule's date.
    pub value: Row,
    /// The units of the underlying that hedge it.
    pub hedge: Row,
}

pub(super) fn is_hedge(term: usize) -> bool {
    (VALUE_TERMS..FIRST_TERMS).contains(&term) || term >= SECOND_HEDGE
}

impl Rule {
    pub fn covers(&self, level: f64) -> bool {
        (self.region.start < level) & (level < self.region.end)
    }

    /// How many terms it uses.
    pub fn width(&self) -> usize {
        if self.second.factor == 0.0 { FIRST_TERMS } else { TERMS }
    }

    /// Beyond the range of the regression's paths, the value goes on straight and the hedge stays level.
    #[inline(always)]
    fn terms<V: Vector>(&self, zero: Pack<V>, quote: &Quote, part: usize) -> [Pack<V>; TERMS] {
        let (one, free) = (zero.splat(1.0), self.level.of(zero.load(&quote.level, part)));
        let x = free.max(zero - one).min(one);
        let beyond = (free - x).times(2.0);
        let mut terms = [one; TERMS];
        (terms[1], terms[2], terms[VALUE_TERMS + 1]) = (free, x * (x + beyond), x);
        for (knot, &at) in self.knots.iter().enumerate() {
            let hinge = (x - zero.splat(at)).max(zero);
            (terms[3 + knot], terms[VALUE_TERMS + 2 + knot]) = (hinge * (hinge + beyond), hinge);
        }
        if self.second.factor != 0.0 {
            let y = self.second.of(zero.load(&quote.second, part)).max(zero - one).min(one);
            let (low, high, square) = (terms[3 + 2], terms[3 + KNOTS - 3], y * y);
            let second = [
                y,
                square,
                y * x,
                y * x * x,
                square * x,
                square * y,
                y * low,
                y * high,
                y,
                y * x,
                y * terms[VALUE_TERMS + 2 + 4],
            ];
            terms[FIRST_TERMS..].copy_from_slice(&second);
        }
        terms
    }

    /// Adds some terms, each times its coefficient.
    #[inline(always)]
    fn sum<V: Vector>(
        &self,
        terms: &[Pack<V>; TERMS],
        among: Range<usize>,
        mut sum: Pack<V>,
    ) -> Pack<V> {
        for term in among {
            sum = terms[term].fused(sum.splat(self.coefficients[term]), sum);
        }
        sum
    }

    pub fn judge(&self, level: Level, quote: &Quote, verdict: &mut Verdict) {
        level.dispatch(Judging { rule: self, quote, verdict });
    }

    /// Writes each term's row.
    pub fn expand(&self, level: Level, quote: &Quote, terms: &mut [Row; TERMS]) {
        level.dispatch(Expanding { rule: self, quote, terms });
    }
}

struct Judging<'a> {
    rule: &'a Rule,
    quote: &'a Quote,
    verdict: &'a mut Verdict,
}

impl Kernel for Judging<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { rule, quote, verdict } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let terms = rule.terms(zero, quote, part);
            let mut value = rule.sum(&terms, 0..VALUE_TERMS, zero);
            let mut hedge = rule.sum(&terms, VALUE_TERMS..FIRST_TERMS, zero);
            if rule.width() == TERMS {
                value = rule.sum(&terms, FIRST_TERMS..SECOND_HEDGE, value);
                hedge = rule.sum(&terms, SECOND_HEDGE..TERMS, hedge);
            }
            value.store(&mut verdict.value, part);
            let hedge = hedge.max(zero.splat(-MAX_HEDGE)).min(zero.splat(MAX_HEDGE));
            hedge.store(&mut verdict.hedge, part);
        }
    }
}

struct Expanding<'a> {
    rule: &'a Rule,
    quote: &'a Quote,
    terms: &'a mut [Row; TERMS],
}

impl Kernel for Expanding<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            for (term, row) in
                self.rule.terms(zero, self.quote, part).into_iter().zip(&mut *self.terms)
            {
                term.store(row, part);
            }
        }
    }
}
