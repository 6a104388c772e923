//! Stops the paths of a tile that a policy exercises at one date.

use std::ops::Range;

use super::quote::Quote;
use crate::arithmetic::{Kernel, Pack, Real, Row, Vector};
use crate::contract::Right;

/// A tile of paths, each at its exercise or its last date.
#[derive(Default)]
pub(crate) struct Stopped {
    pub level: Row,
    pub discount: Row,
    /// The hedge's discounted gains until then.
    pub hedge: Row,
}

/// A policy's decision without branches, which no CPU can predict.
pub(super) struct Stopping<'a> {
    pub right: Right,
    pub region: &'a Range<f64>,
    pub quote: &'a Quote,
    /// The value of holding on.
    pub held: &'a Row,
    /// One for a path that goes on, and zero for the others.
    pub open: &'a mut Row,
    pub stopped: &'a mut Stopped,
}

impl Kernel for Stopping<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { right, region, quote, held, open, stopped } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let (level, was_open) = (zero.load(&quote.level, part), zero.load(open, part));
            let gain = (level - zero.splat(right.strike)).times(right.side.sign());
            let stops = zero.load(held, part).max(zero).blend_less(gain, was_open, zero);
            let stops = zero.splat(region.start).blend_less(level, stops, zero);
            let stops = level.blend_less(zero.splat(region.end), stops, zero);
            for (kept, now) in [
                (&mut stopped.level, level),
                (&mut stopped.discount, zero.load(&quote.discount, part)),
            ] {
                zero.blend_less(stops, now, zero.load(kept, part)).store(kept, part);
            }
            (was_open - stops).store(open, part);
        }
    }
}
