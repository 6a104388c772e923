//! When a side ends the contract at one turn.

use std::ops::Range;

use super::deal::Turn;
use super::quote::Quote;
use super::spline::{Spline, Verdict};
use crate::arithmetic::{Level, Pack, Real, Row, TILE, Vector};

#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub turn: Turn,
    /// A spline for each [cell](Quote::cell) that has paths enough. One with no cell serves all.
    pub splines: Vec<(Option<f64>, Spline)>,
    /// Whether it exercises at all.
    pub is_used: bool,
    /// Whether a trial has settled that, as it does for today, so that the splines only hedge.
    pub is_tried: bool,
    /// Whether the fit had too few paths that might exercise.
    pub is_thin: bool,
    /// The levels at which exercise can be best, without their ends.
    pub region: Range<f64>,
}

impl Rule {
    pub fn sign(&self) -> f64 {
        self.turn.sign.unwrap_or(1.0)
    }

    /// A path in a cell with no spline goes on, unhedged.
    pub fn judge(&self, level: Level, quote: &Quote, verdict: &mut Verdict) {
        if let [(None, spline)] = &self.splines[..] {
            return spline.judge(level, quote, verdict);
        }
        *verdict = Verdict { value: Row([self.sign() * f64::MAX; TILE]), ..Verdict::default() };
        let mut own = Verdict::default();
        for (cell, spline) in &self.splines {
            let Some(cell) = cell.filter(|cell| quote.cell.0.contains(cell)) else { continue };
            spline.judge(level, quote, &mut own);
            let pairs = [
                (&mut verdict.value, &own.value),
                (&mut verdict.hedge, &own.hedge),
                (&mut verdict.bend, &own.bend),
            ];
            for (all, own) in pairs {
                *all = Row(std::array::from_fn(|lane| {
                    if quote.cell.0[lane] == cell { own.0[lane] } else { all.0[lane] }
                }));
            }
        }
    }

    /// The deviation of what the fit left in a path's cell, if it has a spline.
    pub fn residual(&self, quote: &Quote, lane: usize) -> Option<f64> {
        let own = self
            .splines
            .iter()
            .find(|(cell, _)| cell.is_none_or(|cell| cell == quote.cell.0[lane]));
        own.map(|(_, spline)| spline.residual)
    }

    /// Whether a path has the right, and the best policy might use it.
    #[inline]
    pub fn allows(&self, quote: &Quote, lane: usize) -> bool {
        let level = quote.level.0[lane];
        self.turn.sign.is_some()
            & (quote.open.0[lane] > 0.0)
            & (self.sign() * quote.prize.0[lane] > self.turn.floor)
            & (self.region.start < level)
            & (level < self.region.end)
    }

    /// Whether it may be [blind](Self::is_blind_to) to some path.
    pub fn may_be_blind(&self) -> bool {
        self.turn.sign.is_some()
            && !self.is_tried
            && (self.is_thin || !matches!(self.splines[..], [(None, _)]))
    }

    /// Whether a path might exercise where the fit had too few to judge by.
    pub fn is_blind_to(&self, quote: &Quote, lane: usize) -> bool {
        self.may_be_blind()
            && self.allows(quote, lane)
            && (self.is_thin || self.residual(quote, lane).is_none())
    }

    /// Whether it exercises, given the fitted value of holding on.
    #[inline]
    pub fn exercises(&self, quote: &Quote, lane: usize, held: f64) -> bool {
        self.is_used
            & self.allows(quote, lane)
            & (self.is_tried | (self.sign() * quote.prize.0[lane] > self.sign() * held))
    }

    /// The same as 1 or 0, for a pack and without branches, which no CPU can predict.
    #[inline(always)]
    pub fn stops<V: Vector>(
        &self,
        zero: Pack<V>,
        quote: &Quote,
        held: &Row,
        part: usize,
    ) -> Pack<V> {
        let (level, prize) = (zero.load(&quote.level, part), zero.load(&quote.prize, part));
        let open =
            zero.load(&quote.open, part).times(f64::from(self.is_used & self.turn.sign.is_some()));
        let bar = zero.load(held, part).times(self.sign()).max(zero.splat(self.turn.floor));
        let stops = bar.blend_less(prize.times(self.sign()), open, zero);
        let stops = zero.splat(self.region.start).blend_less(level, stops, zero);
        level.blend_less(zero.splat(self.region.end), stops, zero)
    }

    /// A path's discounted prize, if that is allowed and better than the discounted value of holding on.
    #[inline]
    pub fn better(&self, quote: &Quote, lane: usize, held: f64) -> Option<f64> {
        let prize = quote.discount.0[lane] * quote.prize.0[lane];
        (self.allows(quote, lane) & (self.sign() * prize > self.sign() * held)).then_some(prize)
    }
}
