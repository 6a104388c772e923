//! The steps on a table of local vols, with their slopes by each vol that they read.
//!
//! A step is reversed by hand, as taping its forty operations would take longer than the walk.

use super::walk::{MAX_DEVIATION, Steps, VolFunction, correction};
use crate::arithmetic::{Cell, Kernel, Pack, PathNumber, Real, Row, Taped, Vector};
use crate::model::{Accrual, State, Touch};

pub(super) struct Retracing<'a> {
    pub walk: &'a Steps,
    pub interval: usize,
    pub draws: &'a [Row],
    pub state: &'a mut State,
}

/// One step of one pack. Its four readings are as [`correction`] takes them, and Euler's step has only the first.
struct Taken<V> {
    draw: Pack<V>,
    spots: [Pack<V>; 4],
    deviations: [Pack<V>; 4],
    /// Their slopes by ln S, and by the vol.
    skews: [Pack<V>; 4],
    gains: [Pack<V>; 4],
    /// What [`correction`] gives.
    second_order: [Pack<V>; 3],
}

impl<V: Vector> Taken<V> {
    #[inline(always)]
    fn read(&mut self, place: usize, walk: &Steps, step: usize, x: Pack<V>) {
        let VolFunction::Table { spot, .. } = &walk.function else { return };
        let (step, spot) = (&walk.steps[step], x.exp().times(spot.value));
        let [intercept, slope] = step.line(spot);
        let (root_length, most) = (x.splat(step.root_length.value), x.splat(MAX_DEVIATION));
        let deviation = spot.fused(slope, intercept) * root_length;
        let gain = deviation.blend_less(most, root_length, x.splat(0.0));
        (self.spots[place], self.gains[place]) = (spot, gain);
        (self.deviations[place], self.skews[place]) =
            (deviation.smaller(most), gain * slope * spot);
    }

    /// The slopes of a blend of the step's end and its variance: by its start, by its drift, and by each deviation.
    #[inline(always)]
    fn back(&self, of_end: Pack<V>, of_variance: Pack<V>) -> (Pack<V>, Pack<V>, [Pack<V>; 4]) {
        let Self { draw, deviations: [start, end, up, down], skews, .. } = *self;
        let [correction, size, weight] = self.second_order;
        let by_weight = (of_end * correction).times(0.25)
            + (of_variance * (end * end - start * start)).times(0.5);
        let by_size = (by_weight * (weight * size) * (weight * size) * size).times(-4.0);
        let (by_correction, by_blend) =
            ((of_end * weight).times(0.25), (of_variance * weight).times(0.5));
        let bend = draw.fused(draw, draw.splat(-1.0));
        let by_end = (end + end) * (by_size - by_correction + by_blend);
        let by_up = (up + up).fused(by_size, by_correction * (draw + bend));
        let by_down = (down + down).fused(by_size, by_correction * (draw - bend));
        let (by_euler, above, below) =
            (by_end.fused(skews[1], of_end), by_up * skews[2], by_down * skews[3]);
        let by_centre = by_euler + above + below;
        let by_square = by_size + by_correction + of_variance - by_blend - by_centre.times(0.5);
        let by_start = (start + start).fused(
            by_square,
            (by_euler - by_correction - by_correction).fused(draw, above - below),
        );
        (by_start.fused(skews[0], by_centre), by_centre, [by_start, by_end, by_up, by_down])
    }
}

impl Kernel for Retracing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { walk, interval, draws, state } = self;
        let (leg, one) = (&walk.legs[interval], zero.splat(1.0));
        for part in 0..Pack::<V>::PER_ROW {
            let Some(trail) = &mut state.trail else { return };
            let mut x = Taped::fetch(zero, &state.log_spot, part);
            let mut variance = x.constant(0.0);
            for step in leg.rows.clone() {
                let (draw, none) = (zero.load(&draws[step], part), [zero; 4]);
                let mut taken = Taken {
                    draw,
                    spots: none,
                    deviations: none,
                    skews: none,
                    gains: none,
                    second_order: [zero; 3],
                };
                taken.read(0, walk, step, x.value);
                let deviation = taken.deviations[0];
                let mut square = deviation * deviation;
                let centre = x.value + zero.splat(walk.steps[step].drift.value) - square.times(0.5);
                let mut next = deviation.fused(draw, centre);
                if !walk.is_euler {
                    taken.read(1, walk, step, next);
                    taken.read(2, walk, step, centre + deviation);
                    taken.read(3, walk, step, centre - deviation);
                    taken.second_order = correction(taken.deviations, draw);
                    let ([correction, _, weight], end) = (taken.second_order, taken.deviations[1]);
                    next = correction.fused(weight.times(0.25), next);
                    square = (end * end - square).fused(weight.times(0.5), square);
                }
                let (results, start) = ([(next, one, zero), (square, zero, one)], x);
                for (number, (value, of_end, of_variance)) in
                    results.iter().enumerate().take(1 + usize::from(trail.is_watched))
                {
                    let (by_start, by_drift, by_deviations) = taken.back(*of_end, *of_variance);
                    let result = start.leading_to(*value, by_start);
                    if let Some(accruals) = &mut trail.accruals {
                        accruals.push(Accrual {
                            steps: step..step + 1,
                            part,
                            node: result.node,
                            slope: Cell::of(by_drift),
                        });
                    }
                    for (place, slope) in
                        by_deviations.iter().enumerate().take(if walk.is_euler { 1 } else { 4 })
                    {
                        trail.touches.push(Touch {
                            step,
                            part,
                            spot: Cell::of(taken.spots[place]),
                            node: result.node,
                            slope: Cell::of(*slope * taken.gains[place]),
                        });
                    }
                    if number == 0 { x = result } else { variance = variance + result }
                }
            }
            if let Some(accruals) = &mut trail.accruals {
                let before = Taped::fetch(zero, &state.log_discount, part);
                let discount = before.leading_to(before.value, one);
                let steps =
                    leg.rows.start..leg.rows.end + usize::from(leg.rows.end == walk.steps.len());
                accruals.push(Accrual {
                    steps,
                    part,
                    node: discount.node,
                    slope: Cell::of(zero - one),
                });
                discount.keep(&mut state.log_discount, part);
            }
            state.arrive(x, variance, &leg.interest, part);
        }
    }
}
