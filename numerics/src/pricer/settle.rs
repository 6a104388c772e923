//! The payoff kernels: from a walked tile to each point's values and slopes.

use super::member::{Curved, Member, Pick, SPOT, Slope, Wide, Widened};
use super::observe::Scores;
use crate::dual::{Dual, Real};
use crate::model::Sloped;
use crate::product::{Amounts, Black, Intrinsic, Kink};
use crate::simd::{Kernel, Pack, Row, Vector};
use crate::statistic::{Gauge, Summary, Walked};

/// What every payoff kernel works on.
pub(super) struct Settlement<'a> {
    pub members: &'a [Member],
    pub walked: &'a Walked,
    pub gauge: Gauge,
    pub values: &'a mut [Row],
}

impl Settlement<'_> {
    /// Stores what is picked of values with first derivatives alone.
    #[inline(always)]
    fn with_slopes<V: Vector>(
        &mut self,
        path: &Summary<Wide<Pack<V>>>,
        kink: &impl Kink<Wide<Pack<V>>>,
        part: usize,
    ) {
        for member in self.members {
            let at = Widened::amounts(member.amounts::<V, Sloped<Pack<V>>>(path.level.value));
            let value = member.product.value(&at, path, kink);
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

pub(super) struct Prices<'a>(pub Settlement<'a>);

impl Kernel for Prices<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, gauge, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let path = walked.realised::<V, Pack<V>>(gauge, zero, part);
            for member in members {
                let at = member.amounts::<V, Pack<V>>(zero);
                for &(pick, row) in &member.picks {
                    let value = match pick {
                        Pick::DiscountedSpot => at.spot * path.terminal * path.discount,
                        Pick::Key => member.product.key(&at, &path),
                        _ => member.product.value(&at, &path, &Intrinsic),
                    };
                    // Adding zero turns −0 into 0, which must not sort apart.
                    (value + zero).store(&mut values[row], part);
                }
            }
        }
    }
}

/// The payoff's mean over the shock, with its derivatives up to this order.
pub(super) struct Smoothed<'a, const ORDER: usize>(pub Settlement<'a>);

impl Kernel for Smoothed<'_, 0> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, gauge, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let (path, spread) = walked.expected::<V, Pack<V>>(gauge, zero, part);
            let kink = Black { spread, opening: walked.opening(zero, part) };
            for member in members {
                let value = member.product.value(&member.amounts(zero), &path, &kink);
                for &(_, row) in &member.picks {
                    value.store(&mut values[row], part);
                }
            }
        }
    }
}

impl Kernel for Smoothed<'_, 1> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        let (walked, gauge) = (self.0.walked, self.0.gauge);
        for part in 0..Pack::<V>::PER_ROW {
            let (path, spread) = walked.expected::<V, Sloped<Pack<V>>>(gauge, zero, part);
            let kink: Black<Wide<Pack<V>>> = Widened::black(spread, walked.opening(zero, part));
            self.0.with_slopes(&Widened::path(path), &kink, part);
        }
    }
}

impl Kernel for Smoothed<'_, 2> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, gauge, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let (path, spread) = walked.expected::<V, Sloped<Pack<V>>>(gauge, zero, part);
            let kink: Black<Curved<Pack<V>>> = Widened::black(spread, walked.opening(zero, part));
            let path: Summary<Curved<Pack<V>>> = Widened::path(path);
            for member in members {
                let at = Widened::amounts(member.amounts::<V, Sloped<Pack<V>>>(zero));
                let value = member.product.value(&at, &path, &kink);
                for &(pick, row) in &member.picks {
                    match pick {
                        Pick::Slope(slope) => slope.of(&value),
                        _ => value.value.value,
                    }
                    .store(&mut values[row], part);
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
            let path = self.0.walked.realised::<V, Sloped<Pack<V>>>(self.0.gauge, zero, part);
            self.0.with_slopes::<V>(&Widened::path(path), &Intrinsic, part);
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
        let Settlement { members, walked, gauge, values } = self.settlement;
        for part in 0..Pack::<V>::PER_ROW {
            let Summary { level, terminal, discount } =
                walked.realised::<V, Pack<V>>(gauge, zero, part);
            // Along ln(spot), with the future fixings held where they are. What slope the payoff has
            // then comes from today's spot being a fixing too.
            let held = Summary {
                level: Dual { value: level, slopes: [level.times(-gauge.power)] },
                terminal: Dual { value: terminal, slopes: [terminal.times(-1.0)] },
                discount: Dual::fixed(discount),
            };
            let precision = zero.load(&self.scores.first_deviation, part).recip();
            let by_spot = zero.load(self.first_draw, part) * precision;
            let twice_by_spot = by_spot * by_spot - precision * precision - by_spot;
            for member in members {
                let Amounts { spot, strike, own, curvature } = member.amounts::<V, Pack<V>>(zero);
                let (spot, per_spot) =
                    (Dual { value: spot, slopes: [spot] }, 1.0 / member.spot.value);
                let at =
                    Amounts { spot, strike: Dual::fixed(strike), own: Dual::fixed(own), curvature };
                let Dual { value: payoff, slopes: [direct] } =
                    member.product.value(&at, &held, &Intrinsic);
                for &(pick, row) in &member.picks {
                    let value = match pick {
                        Pick::Slope(Slope { is_delta_slope: true, .. }) => {
                            (payoff * twice_by_spot).times(per_spot * per_spot)
                        }
                        Pick::Slope(Slope { direction: direction @ ..SPOT, .. }) => {
                            payoff * zero.load(&self.scores.weight[1 + direction], part)
                        }
                        _ => payoff.fused(by_spot, direct).times(per_spot),
                    };
                    value.store(&mut values[row], part);
                }
            }
        }
    }
}
