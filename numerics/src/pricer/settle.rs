//! The payoff kernels: from an observed tile to each point's values and slopes.

use std::marker::PhantomData;

use super::member::{Member, Pick, Slope, Walked};
use super::number::{BY_SPOT, Curved, Held, Wide};
use crate::arithmetic::{Dual, Kernel, Level, Pack, Real, Row, Vector};
use crate::contract::{Due, ForProduct, Intrinsic, Kink, Path, Product};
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

/// Which kernel.
#[derive(Clone, Copy)]
pub(super) enum Manner<'a> {
    Plain,
    /// With the highest order of its derivatives.
    Smoothed(usize),
    Pathwise,
    /// With the paths' first draws.
    Scored(&'a Scores, &'a Row),
}

struct Settling<'a>(Level, Manner<'a>, Settlement<'a>);

impl ForProduct for Settling<'_> {
    #[inline(always)]
    fn run<P: Product>(self) {
        let (Self(level, manner, settlement), product) = (self, PhantomData::<P>);
        match manner {
            Manner::Plain => level.dispatch(Plain(settlement, product)),
            Manner::Smoothed(0) => level.dispatch(Smoothed::<P, 0>(settlement, product)),
            Manner::Smoothed(1) => level.dispatch_duals(Smoothed::<P, 1>(settlement, product)),
            Manner::Smoothed(_) if P::IS_SHORT => {
                level.dispatch(Smoothed::<P, 2>(settlement, product))
            }
            Manner::Smoothed(_) => level.dispatch_duals(Smoothed::<P, 2>(settlement, product)),
            Manner::Pathwise => level.dispatch_duals(Pathwise(settlement, product)),
            Manner::Scored(scores, first_draw) => {
                level.dispatch_duals(Scored { settlement, scores, first_draw, product })
            }
        }
    }
}

impl<'a> Settlement<'a> {
    /// Writes what each member picks.
    pub fn run(self, level: Level, manner: Manner) {
        let Self { members, observed, timeline, values } = self;
        let product = |member: &Member| std::mem::discriminant(&member.point.contract);
        for members in members.chunk_by(|a, b| product(a) == product(b)) {
            let settlement = Settlement { members, observed, timeline, values };
            members[0].point.contract.specialise(Settling(level, manner, settlement));
        }
    }

    #[inline(always)]
    fn lanes<V: Vector>(&self, zero: Pack<V>, part: usize) -> Lanes<'a, V> {
        Lanes { observed: self.observed, timeline: self.timeline, zero, part }
    }

    /// Stores what is picked of values with first derivatives alone.
    #[inline(always)]
    fn with_slopes<V: Vector, P: Product>(
        &mut self,
        walked: &Walked<V, Wide<Pack<V>>>,
        kink: &impl Kink<Wide<Pack<V>>>,
        part: usize,
    ) {
        for member in self.members {
            let value = P::value_of(&member.point.contract, &walked.seen_by(member), kink);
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
struct Plain<'a, P>(Settlement<'a>, PhantomData<P>);

impl<P: Product> Kernel for Plain<'_, P> {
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
                        Pick::Key => P::key_of(contract, &path),
                        _ => P::value_of(contract, &path, &Intrinsic),
                    };
                    // Adding zero turns −0 into 0, which must not sort apart.
                    (value + zero).store(&mut self.0.values[row], part);
                }
            }
        }
    }
}

/// The payoff's mean over the common move, with its derivatives up to this order.
struct Smoothed<'a, P, const ORDER: usize>(Settlement<'a>, PhantomData<P>);

impl<P: Product> Kernel for Smoothed<'_, P, 0> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (walked, kink) = Walked::<V, Pack<V>>::expected(self.0.lanes(zero, part));
            for member in self.0.members {
                let value = P::value_of(&member.point.contract, &walked.seen_by(member), &kink);
                for &(_, row) in &member.picks {
                    value.store(&mut self.0.values[row], part);
                }
            }
        }
    }
}

impl<P: Product> Kernel for Smoothed<'_, P, 1> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (walked, kink) = Walked::expected(self.0.lanes(zero, part));
            self.0.with_slopes::<V, P>(&walked, &kink, part);
        }
    }
}

impl<P: Product> Kernel for Smoothed<'_, P, 2> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (walked, kink) = Walked::<V, Curved<Pack<V>>>::expected(self.0.lanes(zero, part));
            for member in self.0.members {
                let value = P::value_of(&member.point.contract, &walked.seen_by(member), &kink);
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

struct Pathwise<'a, P>(Settlement<'a>, PhantomData<P>);

impl<P: Product> Kernel for Pathwise<'_, P> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            self.0.with_slopes::<V, P>(
                &Walked::realised(self.0.lanes(zero, part)),
                &Intrinsic,
                part,
            );
        }
    }
}

struct Scored<'a, P> {
    settlement: Settlement<'a>,
    scores: &'a Scores,
    first_draw: &'a Row,
    product: PhantomData<P>,
}

impl<P: Product> Kernel for Scored<'_, P> {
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
                    P::value_of(&member.point.contract, &walked.seen_by(member), &Intrinsic);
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
