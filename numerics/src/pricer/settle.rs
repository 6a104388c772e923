//! The payoff kernels: from an observed tile to each point's values and slopes.

use super::member::{Member, Pick, Slope, Walked};
use super::number::{BY_SPOT, Curved, Held, Wide};
use crate::arithmetic::{Dual, Kernel, Pack, Real, Row, Vector};
use crate::contract::{Due, Intrinsic, Kink, Path};
use crate::market::Timeline;
use crate::model::{Lanes, Observed};
use crate::simulation::Scores;

/// What every payoff kernel works on.
pub(super) struct Settlement<'a> {
    pub members: &'a [Member],
    pub observed: &'a Observed,
    pub timeline: &'a Timeline,
    pub values: &'a mut [Row],
}

impl<'a> Settlement<'a> {
    #[inline(always)]
    fn lanes<V: Vector>(&self, zero: Pack<V>, part: usize) -> Lanes<'a, V> {
        Lanes { observed: self.observed, timeline: self.timeline, zero, part }
    }

    /// Stores what is picked of values with first derivatives alone.
    #[inline(always)]
    fn with_slopes<V: Vector>(
        &mut self,
        walked: &Walked<V, Wide<Pack<V>>>,
        kink: &impl Kink<Wide<Pack<V>>>,
        part: usize,
    ) {
        for member in self.members {
            let value = member.point.contract.value(&walked.seen_by(member), kink);
            for &(pick, row) in &member.picks {
                match pick {
                    Pick::Slope(slope) => value.slopes[slope.direction],
                    _ => value.value,
                }
                .store(&mut self.values[row], part);
            }
        }
    }
}

/// Values on the paths as they were drawn.
pub(super) struct Plain<'a>(pub Settlement<'a>);

impl Kernel for Plain<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let walked = Walked::<V, Pack<V>>::realised(self.0.lanes(zero, part));
            for member in self.0.members {
                let (contract, path) = (&member.point.contract, walked.seen_by(member));
                for &(pick, row) in &member.picks {
                    let value = match pick {
                        Pick::DiscountedSpot => {
                            path.spot() * path.terminal() * path.discount(Due::Maturity)
                        }
                        Pick::Key => contract.key(&path),
                        _ => contract.value(&path, &Intrinsic),
                    };
                    // Adding zero turns −0 into 0, which must not sort apart.
                    (value + zero).store(&mut self.0.values[row], part);
                }
            }
        }
    }
}

/// The payoff's mean over the common move, with its derivatives up to this order.
pub(super) struct Smoothed<'a, const ORDER: usize>(pub Settlement<'a>);

impl Kernel for Smoothed<'_, 0> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (walked, kink) = Walked::<V, Pack<V>>::expected(self.0.lanes(zero, part));
            for member in self.0.members {
                let value = member.point.contract.value(&walked.seen_by(member), &kink);
                for &(_, row) in &member.picks {
                    value.store(&mut self.0.values[row], part);
                }
            }
        }
    }
}

impl Kernel for Smoothed<'_, 1> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (walked, kink) = Walked::expected(self.0.lanes(zero, part));
            self.0.with_slopes(&walked, &kink, part);
        }
    }
}

impl Kernel for Smoothed<'_, 2> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (walked, kink) = Walked::<V, Curved<Pack<V>>>::expected(self.0.lanes(zero, part));
            for member in self.0.members {
                let value = member.point.contract.value(&walked.seen_by(member), &kink);
                for &(pick, row) in &member.picks {
                    match pick {
                        Pick::Slope(slope) => slope.of(&value),
                        _ => value.value.value,
                    }
                    .store(&mut self.0.values[row], part);
                }
            }
        }
    }
}

pub(super) struct Pathwise<'a>(pub Settlement<'a>);

impl Kernel for Pathwise<'_> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            self.0.with_slopes::<V>(&Walked::realised(self.0.lanes(zero, part)), &Intrinsic, part);
        }
    }
}

pub(super) struct Scored<'a> {
    pub settlement: Settlement<'a>,
    pub scores: &'a Scores,
    pub first_draw: &'a Row,
}

impl Kernel for Scored<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let walked = Walked::<V, Held<Pack<V>>>::realised(self.settlement.lanes(zero, part));
            let precision = zero.load(&self.scores.first_deviation, part).recip();
            let by_spot = zero.load(self.first_draw, part) * precision;
            let twice_by_spot = by_spot * by_spot - precision * precision - by_spot;
            for member in self.settlement.members {
                let per_spot = 1.0 / member.spot.value;
                let Dual { value: payoff, slopes: [direct] } =
                    member.point.contract.value(&walked.seen_by(member), &Intrinsic);
                for &(pick, row) in &member.picks {
                    let value = match pick {
                        Pick::Slope(Slope { is_delta_slope: true, .. }) => {
                            (payoff * twice_by_spot).times(per_spot * per_spot)
                        }
                        Pick::Slope(Slope { direction: direction @ ..BY_SPOT, .. }) => {
                            payoff * zero.load(&self.scores.weight[1 + direction], part)
                        }
                        _ => payoff.fused(by_spot, direct).times(per_spot),
                    };
                    value.store(&mut self.settlement.values[row], part);
                }
            }
        }
    }
}
