//! One-step survival (Glasserman and Staum, 2001): a step's draw is replaced by one that ends between two barriers, and the
//! path's weight is multiplied by the chance of that. The weighted path has the law of the survivors, and no jump.

use super::walk::State;
use crate::arithmetic::{
    Kernel, LEAST_CHANCE, Level, Pack, Real, Row, Vector, quantile, quick_normal,
};

/// Where no barrier is within this many deviations, the draw stays as it is. The quantile would only add its own error.
const REACH: f64 = 6.0;

/// What the end of an interval must stay between.
pub(crate) struct Corridor<'a> {
    /// The lower and the upper value of ln(S / spot).
    pub bounds: [Option<f64>; 2],
    /// Each path's chance of having done so at every date so far.
    pub alive: &'a mut Row,
}

impl Corridor<'_> {
    /// The draw of a survivor, from the one that was drawn and those that would end on the bounds.
    #[inline(always)]
    pub(super) fn survive<V: Vector>(
        &mut self,
        draw: Pack<V>,
        edges: [Pack<V>; 2],
        part: usize,
    ) -> Pack<V> {
        let (zero, one, reach) = (draw.splat(0.0), draw.splat(1.0), draw.splat(-REACH));
        let (tails, mut nearest, mut chance) = ([edges[0], zero - edges[1]], reach, one);
        for ((bound, tail), own) in self.bounds.iter().zip(tails).zip([draw, zero - draw]) {
            if bound.is_some() {
                (nearest, chance) = (nearest.max(tail), tail.blend_less(own, chance, zero));
            }
        }
        let mut survivor = draw;
        if reach.any_less(nearest) {
            let mut lost = [zero; 2];
            for ((bound, tail), lost) in self.bounds.iter().zip(tails).zip(&mut lost) {
                if bound.is_some() {
                    *lost = quick_normal(tail);
                }
            }
            let inside = (one - lost[0] - lost[1]).max(zero);
            let place = inside.fused(quick_normal(draw), lost[0]);
            let place = place.max(one.times(LEAST_CHANCE)).min(one.times(1.0 - LEAST_CHANCE));
            survivor = reach.blend_less(nearest, quantile(place), draw);
            chance = reach.blend_less(nearest, inside, chance);
        }
        (zero.load(self.alive, part) * chance).store(self.alive, part);
        survivor
    }

    /// Does it after the fact, for an interval that has added a normal term of its own to `state`.
    pub(super) fn redraw(self, level: Level, state: &mut State) {
        level.dispatch(Redrawing { corridor: self, state });
    }
}

struct Redrawing<'a, 'b> {
    corridor: Corridor<'a>,
    state: &'b mut State,
}

impl Kernel for Redrawing<'_, '_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { mut corridor, state } = self;
        let [lower, upper] = corridor.bounds.map(Option::unwrap_or_default);
        for part in 0..Pack::<V>::PER_ROW {
            let (end, draw) =
                (zero.load(&state.log_spot[0], part), zero.load(&state.draw[0], part));
            let deviation = zero.load(&state.deviation[0], part);
            let precision = deviation.max(zero.splat(1e-100)).recip();
            let edges = [
                (zero.splat(lower) - end).fused(precision, draw),
                (zero.splat(upper) - end).fused(precision, draw),
            ];
            let change = corridor.survive(draw, edges, part) - draw;
            change.fused(deviation, end).store(&mut state.log_spot[0], part);
        }
    }
}
