//! The payoff kernels: from a walked tile to each point's values and slopes.

use super::{Column, Reading, Term};
use crate::Point;
use crate::dual::{Dual, Real, dual};
use crate::model::{DIRECTIONS, Directions, PathNumber, Scores, Sloped};
use crate::output::Variable;
use crate::product::{Amounts, Black, Curvature, Intrinsic, Kink, Product};
use crate::simd::{Kernel, Pack, Row, Vector};
use crate::statistic::{Statistic, Summary, Walked};

/// A payoff's directions are the walk's, and then this one.
pub(super) const SPOT: usize = DIRECTIONS;

/// A number with slopes in all of a payoff's directions.
type Wide<T> = Dual<T, { DIRECTIONS + 1 }>;

/// The same, with each part differentiated once more by the spot.
type Curved<T> = Wide<Dual<T, 1>>;

#[derive(Clone, Copy)]
pub(super) enum Pick {
    Payoff,
    SmoothedPayoff,
    DiscountedSpot,
    Key,
    Slope(Slope),
}

#[derive(Clone, Copy)]
pub(super) struct Slope {
    pub direction: usize,
    pub is_delta_slope: bool,
}

/// One of the points that share a walk.
pub(super) struct Member {
    spot: f64,
    strike: Sloped<f64>,
    curvature: Curvature,
    product: Product,
    /// Each with the row that it goes to.
    pub picks: Vec<(Pick, usize)>,
}

impl Member {
    pub fn new(point: &Point, directions: &Directions) -> Self {
        Self {
            spot: point.spot,
            strike: directions.seed(Variable::STRIKE, point.strike),
            curvature: point.curvature(),
            product: point.product.clone(),
            picks: Vec::new(),
        }
    }

    pub fn is(&self, point: &Point) -> bool {
        (self.spot, self.strike.value) == (point.spot, point.strike)
            && self.product == point.product
    }

    #[inline(always)]
    fn value<T: Real>(&self, spot: T, strike: T, path: &Summary<T>, kink: &impl Kink<T>) -> T {
        self.product.value(&Amounts { spot, strike, curvature: self.curvature }, path, kink)
    }

    /// The payoff's mean where the statistic is lognormal with this `spread`.
    #[inline(always)]
    fn lognormal<T: Real>(
        &self,
        strike: Sloped<T>,
        path: &Summary<Sloped<T>>,
        spread: Sloped<T>,
    ) -> Curved<T> {
        let spot = Curved::variable(Dual::variable(spread.value.constant(self.spot), 0), SPOT);
        let path = Summary {
            level: curved(path.level),
            terminal: curved(path.terminal),
            discount: curved(path.discount),
        };
        self.value(spot, curved(strike), &path, &Black { spread: curved(spread) })
    }

    /// Stores what is picked of a value with first derivatives alone.
    #[inline(always)]
    fn settle_wide<V: Vector>(
        &self,
        path: &Summary<Wide<Pack<V>>>,
        kink: &impl Kink<Wide<Pack<V>>>,
        (values, part): (&mut [Row], usize),
    ) {
        let zero = path.level.value;
        let spot = Wide::variable(zero.splat(self.spot), SPOT);
        let value = self.value(spot, wide(Sloped::broadcast(zero, &self.strike)), path, kink);
        for &(pick, row) in &self.picks {
            match pick {
                Pick::Slope(slope) => value.slopes[slope.direction],
                _ => value.value,
            }
            .store(&mut values[row], part);
        }
    }
}

#[inline(always)]
fn wide<T: Real>(x: Sloped<T>) -> Wide<T> {
    let [first, second, third] = x.slopes;
    Dual { value: x.value, slopes: [first, second, third, x.value.constant(0.0)] }
}

#[inline(always)]
fn wide_path<T: Real>(
    Summary { level, terminal, discount }: Summary<Sloped<T>>,
) -> Summary<Wide<T>> {
    Summary { level: wide(level), terminal: wide(terminal), discount: wide(discount) }
}

#[inline(always)]
fn curved<T: Real>(x: Sloped<T>) -> Curved<T> {
    wide(dual!(DIRECTIONS, Dual::fixed(x.value), |i| Dual::fixed(x.slopes[i])))
}

impl Slope {
    #[inline(always)]
    fn of<T: Real>(self, value: &Curved<T>) -> T {
        let slope = &value.slopes[self.direction];
        if self.is_delta_slope { slope.slopes[0] } else { slope.value }
    }
}

/// A column's true mean, where the model has a formula for it.
pub(crate) fn exact_mean(column: &Column) -> Option<f64> {
    let of_term = |Term { weight, point, reading }: &Term| {
        let (model, dates) = (&point.simulation.model, &point.simulation.dates);
        let (variable, is_delta_slope) = match *reading {
            Reading::DiscountedSpot => {
                return Some(weight * point.spot * model.discounted_forward(dates));
            }
            Reading::Payoff | Reading::SmoothedPayoff => (None, false),
            Reading::Slope(_, variable) => (Some(variable), false),
            Reading::DeltaSlope(_, variable) => (Some(variable), true),
        };
        let Statistic::Geometric { exponent } = point.simulation.statistic else { return None };
        let directions = Directions(variable.into_iter().collect());
        let (path, spread) = model.geometric(dates, &directions, exponent)?;
        let member = Member::new(point, &directions);
        let value = member.lognormal(member.strike, &path, spread);
        let direction = if variable == Some(Variable::SPOT) { SPOT } else { 0 };
        let slope = Slope { direction, is_delta_slope };
        Some(weight * variable.map_or(value.value.value, |_| slope.of(&value)))
    };
    column.terms.iter().map(of_term).sum()
}

/// What every payoff kernel works on.
pub(super) struct Settlement<'a> {
    pub members: &'a [Member],
    pub walked: &'a Walked,
    /// With its power.
    pub statistic: (Statistic, f64),
    pub values: &'a mut [Row],
}

pub(super) struct Prices<'a>(pub Settlement<'a>);

impl Kernel for Prices<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, statistic, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let path = walked.fetch::<V, Pack<V>>(statistic, zero, part).realised();
            for member in members {
                let spot = zero.splat(member.spot);
                for &(pick, row) in &member.picks {
                    let value = match pick {
                        Pick::DiscountedSpot => spot * path.terminal * path.discount,
                        // Adding zero turns −0 into 0, which must not sort apart.
                        Pick::Key => member.product.key(spot, &path) + zero,
                        _ => member.value(spot, zero.splat(member.strike.value), &path, &Intrinsic),
                    };
                    value.store(&mut values[row], part);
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
        let Settlement { members, walked, statistic, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let (path, spread) = walked.fetch::<V, Pack<V>>(statistic, zero, part).expected();
            for member in members {
                let (spot, strike) = (zero.splat(member.spot), zero.splat(member.strike.value));
                let value = member.value(spot, strike, &path, &Black { spread });
                for &(_, row) in &member.picks {
                    value.store(&mut values[row], part);
                }
            }
        }
    }
}

impl Kernel for Smoothed<'_, 1> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, statistic, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let (path, spread) =
                walked.fetch::<V, Sloped<Pack<V>>>(statistic, zero, part).expected();
            let (path, kink) = (wide_path(path), Black { spread: wide(spread) });
            for member in members {
                member.settle_wide(&path, &kink, (values, part));
            }
        }
    }
}

impl Kernel for Smoothed<'_, 2> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, statistic, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let (path, spread) =
                walked.fetch::<V, Sloped<Pack<V>>>(statistic, zero, part).expected();
            for member in members {
                let value =
                    member.lognormal(Sloped::broadcast(zero, &member.strike), &path, spread);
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
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settlement { members, walked, statistic, values } = self.0;
        for part in 0..Pack::<V>::PER_ROW {
            let path =
                wide_path(walked.fetch::<V, Sloped<Pack<V>>>(statistic, zero, part).realised());
            for member in members {
                member.settle_wide(&path, &Intrinsic, (values, part));
            }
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
        let Settlement { members, walked, statistic, values } = self.settlement;
        for part in 0..Pack::<V>::PER_ROW {
            let Summary { level, terminal, discount } =
                walked.fetch::<V, Pack<V>>(statistic, zero, part).realised();
            // Along ln(spot), with the future fixings held where they are. What slope the payoff has
            // then comes from today's spot being a fixing too.
            let held = Summary {
                level: Dual { value: level, slopes: [level.times(-statistic.1)] },
                terminal: Dual { value: terminal, slopes: [terminal.times(-1.0)] },
                discount: Dual::fixed(discount),
            };
            let precision = zero.load(&self.scores.first_deviation, part).recip();
            let by_spot = zero.load(self.first_draw, part) * precision;
            let twice_by_spot = by_spot * by_spot - precision * precision - by_spot;
            for member in members {
                let (spot, per_spot) = (zero.splat(member.spot), 1.0 / member.spot);
                let strike = Dual::fixed(zero.splat(member.strike.value));
                let Dual { value: payoff, slopes: [direct] } =
                    member.value(Dual { value: spot, slopes: [spot] }, strike, &held, &Intrinsic);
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
