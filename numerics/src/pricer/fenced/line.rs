//! The mean of an option with barriers along a [`Line`].
//!
//! Turn the line so that the option pays where y is large. The option is then paid beyond the strike's y, and the paths that stay
//! inside are those between a near edge and a far one. So the value is a sum of gap options, each paid beyond some y.

use super::Member;
use crate::arithmetic::{Kernel, Pack, Real, Row, Vector, quick_normal};
use crate::contract::{Fence, Side};
use crate::simulation::{Ending, Line, Lined};

/// Beyond every edge.
const FAR: f64 = 1e300;

pub(super) struct Integrating<'a> {
    pub line: &'a Line,
    pub lined: &'a Lined,
    pub members: &'a [Member],
    pub values: &'a mut [Row],
}

impl Kernel for Integrating<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { line, lined, members, values } = self;
        let [mut forwards, mut discounts, mut per_paces, mut lower, mut upper] =
            [Row::default(); 5];
        for part in 0..Pack::<V>::PER_ROW {
            let Ending { centre, pace, log_discount } = line.ending(zero, lined, part);
            (pace * pace).fused(zero.splat(0.5), centre).exp().store(&mut forwards, part);
            log_discount.exp().store(&mut discounts, part);
            pace.recip().store(&mut per_paces, part);
        }
        for Member { spot, fence, bounds, log_strike, rows } in members {
            if let Some(bound) = bounds[0] {
                line.edge::<V, true>(zero, lined, bound, &mut lower);
            }
            if let Some(bound) = bounds[1] {
                line.edge::<V, false>(zero, lined, bound, &mut upper);
            }
            let (sign, mut edges) =
                (fence.side.sign(), [bounds[0].map(|_| &lower), bounds[1].map(|_| &upper)]);
            if fence.side == Side::Put {
                edges.reverse();
            }
            let weights = weights(fence, edges.map(|edge| edge.is_some()));
            for part in 0..Pack::<V>::PER_ROW {
                let Ending { centre, pace, .. } = line.ending(zero, lined, part);
                let [mut near, mut far] = [zero.splat(-FAR), zero.splat(FAR)];
                for (own, edge) in [&mut near, &mut far].into_iter().zip(edges) {
                    if let Some(edge) = edge {
                        *own = zero.load(edge, part).times(sign);
                    }
                }
                let struck = (zero.splat(*log_strike) - centre) * zero.load(&per_paces, part);
                let start = struck.times(sign).max(near);
                let (forward, mut sum) = (zero.load(&forwards, part), zero);
                // A loop, so that the formula is compiled once.
                for (&trigger, weight) in
                    [struck.times(sign), start, start.max(far)].iter().zip(weights)
                {
                    if weight != 0.0 {
                        let level = forward * quick_normal(pace.times(sign) - trigger);
                        let gain = level - quick_normal(zero - trigger).times(fence.strike);
                        sum = gain.fused(zero.splat(sign * weight), sum);
                    }
                }
                if let Some(rebate) = fence.rebate {
                    let inside = quick_normal(zero - near) - quick_normal(zero - near.max(far));
                    sum = inside.fused(zero.splat(rebate), sum);
                }
                let value = (sum * zero.load(&discounts, part)).fused(zero.splat(*spot), zero);
                for &row in rows {
                    value.store(&mut values[row], part);
                }
            }
        }
    }
}

/// Those of the gap options beyond the strike, beyond the near edge too, and beyond the far edge too.
#[inline(always)]
fn weights(fence: &Fence, [has_near, has_far]: [bool; 2]) -> [f64; 3] {
    let (near, far) = (f64::from(has_near), f64::from(has_far));
    if fence.is_out { [0.0, 1.0, -far] } else { [near, -near, far] }
}
