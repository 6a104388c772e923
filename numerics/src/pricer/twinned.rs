//! An option on a sum, less that on the sum's [`Twin`], plus the mean of that.

use super::member::Member;
use super::point::Point;
use super::settle::{Manner, Settlement};
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, Vector};
use crate::contract::Side;
use crate::market::Timeline;
use crate::model::Observed;
use crate::simulation::Twin;

/// The twin counts in full if its strike is at most the first of these many deviations out of the money, and not at all from the
/// second on. Further out, the formula would pay where no path shows how the sum differs, and so hide an error.
const FADING: (f64, f64) = (2.0, 3.0);

impl Point {
    /// If it is an option on the sum of its fixings: its side, and its strike in units of the spot.
    fn strike_of_the_sum(&self) -> Option<(Side, f64)> {
        let (side, strike) = self.contract.strike_of_the_sum(self.spot, &self.parameters)?;
        Some((side, strike / self.spot))
    }

    /// Whether it has a twin. Under a fixed law the geometric average has a known mean, and is a better control.
    pub(crate) fn is_twinned(&self) -> bool {
        self.strike_of_the_sum().is_some() && self.can_smooth() && !self.simulation.has_fixed_law()
    }
}

/// Writes what each member picks, with derivatives up to `order`. `kept` is where it works.
pub(super) fn settle(
    level: Level,
    (members, order, timeline): (&[Member], usize, &Timeline),
    (twin, observed, kept): (&Twin, &mut Observed, &mut Vec<Row>),
    values: &mut [Row],
) {
    kept.clear();
    for is_whole in [false, true] {
        Settlement { members, observed, timeline, values }.run(level, Manner::Smoothed(order));
        let picks = members.iter().flat_map(|member| &member.picks);
        kept.extend(picks.map(|&(_, row)| values[row]));
        twin.stand_in(level, is_whole, observed);
    }
    Settlement { members, observed, timeline, values }.run(level, Manner::Smoothed(order));
    level.dispatch(Blending { members, twin, kept, values });
}

struct Blending<'a> {
    members: &'a [Member],
    twin: &'a Twin,
    /// All the picks of the sum, and then those of the twin. `values` has those of its mean.
    kept: &'a [Row],
    values: &'a mut [Row],
}

impl Kernel for Blending<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { members, twin, kept, values } = self;
        let ((sums, twins), [forward, variance]) = (kept.split_at(kept.len() / 2), twin.law());
        let (one, tiny, mut first) = (zero.splat(1.0), zero.splat(1e-100), 0);
        for member in members {
            let (side, strike) = member.point.strike_of_the_sum().unwrap_or((Side::Call, 0.0));
            for part in 0..Pack::<V>::PER_ROW {
                let ratio = zero.load(forward, part).max(tiny).times(1.0 / strike.max(1e-100));
                let depth = ratio.ln() / zero.load(variance, part).max(tiny).root();
                let share = (depth.times(side.sign()) + zero.splat(FADING.1))
                    .times(1.0 / (FADING.1 - FADING.0))
                    .max(zero)
                    .min(one);
                let weight = share * share * (zero.splat(3.0) - share - share);
                for (place, &(_, row)) in (first..).zip(&member.picks) {
                    let miss = zero.load(&values[row], part) - zero.load(&twins[place], part);
                    miss.fused(weight, zero.load(&sums[place], part)).store(&mut values[row], part);
                }
            }
            first += member.picks.len();
        }
    }
}
