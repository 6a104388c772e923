//! Dividends on dates, which any model of one asset may have. The spot falls by each, and not below zero.

use std::sync::Arc;

use super::keys::{DIVIDENDS, SPOT};
use super::walk::{LOG_OF_NOTHING, State};
use crate::arithmetic::{Kernel, Level, Pack, PathNumber, Real, Sloped, Taped, Vector};
use crate::market::Timeline;
use crate::sampler::{SAME_DATE, step_at};
use crate::terms::{Directions, Dividend, Payout, Terms, Value};

#[derive(Clone, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Dividends {
    /// In the order of their times, and of the job's list where those are equal.
    list: Arc<[Dividend]>,
    /// Today's spot, if a path meets a dividend in cash. Only then does its shape depend on the spot.
    pub spot: Option<f64>,
}

/// What one dividend does to x = ln(S / spot).
#[derive(Clone, Copy)]
pub(crate) enum Fall {
    /// It takes this from eˣ.
    Cash(Sloped<f64>),
    /// It adds this to x.
    Proportion(Sloped<f64>),
}

impl Fall {
    /// The x that it takes to this one.
    pub fn before(&self, after: f64) -> f64 {
        match self {
            Self::Cash(cash) => libm::log(libm::exp(after) + cash.value),
            Self::Proportion(log_kept) => after - log_kept.value,
        }
    }
}

fn is_cash(dividend: &Dividend) -> bool {
    matches!(dividend.payout, Payout::Cash(_))
}

impl Dividends {
    pub fn new(model: &Terms, timeline: &Timeline) -> Self {
        let dividends = Self::all(model);
        let spot = dividends.spot.filter(|_| dividends.met(timeline).any(is_cash));
        Self { spot, ..dividends }
    }

    /// For a path that may meet them all.
    pub(super) fn all(model: &Terms) -> Self {
        let Some(Value::Dividends(list)) = model.get(DIVIDENDS.name) else {
            return Self::default();
        };
        let mut list = list.to_vec();
        list.sort_by(|a, b| a.time.total_cmp(&b.time));
        Self { spot: list.iter().any(is_cash).then(|| model.real(&SPOT)), list: list.into() }
    }

    /// Those that a path meets.
    pub fn met(&self, timeline: &Timeline) -> impl Iterator<Item = &Dividend> {
        let end = timeline.last_time() + timeline.elapsed + SAME_DATE;
        self.list.iter().take_while(move |dividend| dividend.time <= end)
    }

    /// The dates at which a path must stop for them. If they only scale a path that nothing else sees
    /// between its dates, each can wait for the next of those.
    pub fn stops(&self, can_wait: bool) -> Vec<f64> {
        if can_wait && !self.list.iter().any(is_cash) {
            return Vec::new();
        }
        let mut times: Vec<f64> = self.list.iter().map(|dividend| dividend.time).collect();
        times.dedup_by(|later, earlier| *later - *earlier <= SAME_DATE);
        times
    }

    /// For each interval, what falls at its end.
    pub fn falls(&self, timeline: &Timeline, directions: &Directions) -> Vec<Vec<Fall>> {
        let ends = timeline.unmoved().times();
        let mut falls = vec![Vec::new(); ends.len()];
        let spot = directions.of(&SPOT, self.spot.unwrap_or(1.0));
        for &Dividend { time, payout } in self.met(timeline) {
            let size = directions.of(&DIVIDENDS, payout.size());
            falls[step_at(&ends, time).min(ends.len() - 1)].push(match payout {
                Payout::Cash(_) => Fall::Cash(size * spot.recip()),
                Payout::Proportion(_) => Fall::Proportion((Sloped::fixed(1.0) - size).ln()),
            });
        }
        falls
    }

    /// The share of the spot that they leave, unless some are in cash.
    pub fn kept_share(&self, timeline: &Timeline) -> Option<f64> {
        let kept = |dividend: &Dividend| 1.0 - dividend.payout.size();
        self.spot.is_none().then(|| self.met(timeline).map(kept).product())
    }
}

/// Pays the dividends of one date.
pub(crate) fn pay(level: Level, is_sloped: bool, falls: &[Fall], state: &mut State) {
    match (falls, is_sloped) {
        ([], _) => {}
        (_, true) => level.dispatch(Paying::<true> { falls, state }),
        (_, false) => level.dispatch(Paying::<false> { falls, state }),
    }
}

struct Paying<'a, const SLOPED: bool> {
    falls: &'a [Fall],
    state: &'a mut State,
}

impl<const SLOPED: bool> Kernel for Paying<'_, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            if SLOPED && self.state.trail.is_some() {
                self.pay::<V, Taped<V>>(zero, part);
            } else if SLOPED {
                self.pay::<V, Sloped<Pack<V>>>(zero, part);
            } else {
                self.pay::<V, Pack<V>>(zero, part);
            }
        }
    }
}

impl<const SLOPED: bool> Paying<'_, SLOPED> {
    #[inline(always)]
    fn pay<V: Vector, T: PathNumber<V>>(&mut self, zero: Pack<V>, part: usize) {
        let mut x = T::fetch(zero, &self.state.log_spot, part);
        x.keep(&mut self.state.before_dividend, part);
        for fall in self.falls {
            x = match fall {
                Fall::Proportion(log_kept) => x + T::broadcast(zero, log_kept),
                Fall::Cash(cash) => {
                    let (left, least) = (x.exp() - T::broadcast(zero, cash), x.constant(1e-100));
                    let nothing = x.constant(LOG_OF_NOTHING);
                    T::if_less(least.base(), left.base(), left.larger(least).ln(), nothing)
                }
            };
        }
        x.keep(&mut self.state.log_spot, part);
    }
}
