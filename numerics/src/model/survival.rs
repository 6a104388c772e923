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
    /// The draws of the survivors, from those that were drawn and those that would end on each bound.
    ///
    /// It is two short loops, since the CPU cannot look far enough ahead to overlap the turns of a long one.
    #[inline(always)]
    pub(super) fn survive<V: Vector>(
        &mut self,
        zero: Pack<V>,
        draws: &Row,
        edges: &[Row; 2],
    ) -> Row {
        let (one, reach, mut survivors) = (zero.splat(1.0), zero.splat(-REACH), Row::default());
        for part in 0..Pack::<V>::PER_ROW {
            let draw = zero.load(draws, part);
            let (mut nearest, mut as_drawn, mut lost) = (reach, one, [zero; 2]);
            for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                if self.bounds[side].is_some() {
                    let tail = zero.load(&edges[side], part).times(sign);
                    as_drawn = tail.blend_less(draw.times(sign), as_drawn, zero);
                    (nearest, lost[side]) = (nearest.max(tail), quick_normal(tail));
                }
            }
            let inside = (one - lost[0] - lost[1]).max(zero);
            let place = inside.fused(quick_normal(draw), lost[0]);
            let place = place.max(one.times(LEAST_CHANCE)).min(one.times(1.0 - LEAST_CHANCE));
            let chance = reach.blend_less(nearest, inside, as_drawn);
            (zero.load(self.alive, part) * chance).store(self.alive, part);
            // Zero marks a draw that stays.
            reach.blend_less(nearest, place, zero).store(&mut survivors, part);
        }
        for part in 0..Pack::<V>::PER_ROW {
            let place = zero.load(&survivors, part);
            let survivor = quantile(zero.blend_less(place, place, one.times(0.5)));
            zero.blend_less(place, survivor, zero.load(draws, part)).store(&mut survivors, part);
        }
        survivors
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
        let (ends, draws, deviations) = (state.log_spot[0], &state.draw[0], &state.deviation[0]);
        let mut edges = [Row::default(); 2];
        for (edges, bound) in edges.iter_mut().zip(corridor.bounds) {
            for part in 0..Pack::<V>::PER_ROW {
                let gap = zero.splat(bound.unwrap_or_default()) - zero.load(&ends, part);
                let deviation = zero.load(deviations, part).max(zero.splat(1e-100));
                (gap / deviation + zero.load(draws, part)).store(edges, part);
            }
        }
        let survivors = corridor.survive(zero, draws, &edges);
        for part in 0..Pack::<V>::PER_ROW {
            let change = zero.load(&survivors, part) - zero.load(draws, part);
            let end = change.fused(zero.load(deviations, part), zero.load(&ends, part));
            end.store(&mut state.log_spot[0], part);
        }
    }
}
