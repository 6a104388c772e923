//! One of the points that share a walk, and its payoff in numbers that carry slopes.

use super::{Column, Reading, Term};
use crate::Point;
use crate::dual::{Dual, Real, dual};
use crate::model::{DIRECTIONS, Directions, PathNumber, Sloped};
use crate::output::Variable;
use crate::product::{Amounts, Black, Curvature, Product};
use crate::simd::{Pack, Vector};
use crate::statistic::{Opening, Statistic, Summary};

/// A payoff's directions are the walk's, and then this one: the spot, where it only scales the path.
pub(super) const SPOT: usize = DIRECTIONS;

/// A number with slopes in all of a payoff's directions.
pub(super) type Wide<T> = Dual<T, { DIRECTIONS + 1 }>;

/// The same, with each part differentiated once more by the spot.
pub(super) type Curved<T> = Wide<Dual<T, 1>>;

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

pub(super) struct Member {
    pub spot: Sloped<f64>,
    strike: Sloped<f64>,
    own: Sloped<f64>,
    curvature: Curvature,
    pub product: Product,
    /// Each with the row that it goes to.
    pub picks: Vec<(Pick, usize)>,
}

/// A number of a payoff's, made from a walk's.
pub(super) trait Widened<T>: Real {
    fn of(number: Sloped<T>) -> Self;
    /// With a slope of one by the spot.
    fn of_spot(number: Sloped<T>) -> Self;

    #[inline(always)]
    fn path(Summary { level, terminal, discount }: Summary<Sloped<T>>) -> Summary<Self> {
        Summary {
            level: Self::of(level),
            terminal: Self::of(terminal),
            discount: Self::of(discount),
        }
    }

    #[inline(always)]
    fn black(spread: Sloped<T>, Opening { end, variance }: Opening<Sloped<T>>) -> Black<Self> {
        Black {
            spread: Self::of(spread),
            opening: Opening { end: Self::of(end), variance: Self::of(variance) },
        }
    }

    #[inline(always)]
    fn amounts(Amounts { spot, strike, own, curvature }: Amounts<Sloped<T>>) -> Amounts<Self> {
        Amounts {
            spot: Self::of_spot(spot),
            strike: Self::of(strike),
            own: Self::of(own),
            curvature,
        }
    }
}

#[inline(always)]
fn wide<T: Real>(x: Sloped<T>, by_spot: f64) -> Wide<T> {
    let [first, second, third] = x.slopes;
    Dual { value: x.value, slopes: [first, second, third, x.value.constant(by_spot)] }
}

impl<T: Real> Widened<T> for Wide<T> {
    #[inline(always)]
    fn of(number: Sloped<T>) -> Self {
        wide(number, 0.0)
    }

    #[inline(always)]
    fn of_spot(number: Sloped<T>) -> Self {
        wide(number, 1.0)
    }
}

impl<T: Real> Widened<T> for Curved<T> {
    #[inline(always)]
    fn of(x: Sloped<T>) -> Self {
        wide(dual!(DIRECTIONS, Dual::fixed(x.value), |i| Dual::fixed(x.slopes[i])), 0.0)
    }

    #[inline(always)]
    fn of_spot(x: Sloped<T>) -> Self {
        wide(dual!(DIRECTIONS, Dual::variable(x.value, 0), |i| Dual::fixed(x.slopes[i])), 1.0)
    }
}

impl Member {
    pub fn new(point: &Point, directions: &Directions) -> Self {
        let own = point.traits().amount.map(Variable::Parameter);
        Self {
            spot: point.simulation.model.spot(directions).unwrap_or(Sloped::fixed(point.spot)),
            strike: directions.seed(Variable::STRIKE, point.strike),
            own: own.map_or(Sloped::fixed(0.0), |own| directions.seed(own, point.value_of(own))),
            curvature: point.curvature(),
            product: point.product.clone(),
            picks: Vec::new(),
        }
    }

    pub fn is(&self, point: &Point) -> bool {
        (self.spot.value, self.strike.value) == (point.spot, point.strike)
            && self.product == point.product
    }

    #[inline(always)]
    pub fn amounts<V: Vector, T: PathNumber<V>>(&self, zero: Pack<V>) -> Amounts<T> {
        Amounts {
            spot: T::broadcast(zero, &self.spot),
            strike: T::broadcast(zero, &self.strike),
            own: T::broadcast(zero, &self.own),
            curvature: self.curvature,
        }
    }
}

impl Slope {
    #[inline(always)]
    pub fn of<T: Real>(self, value: &Curved<T>) -> T {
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
                return Some(weight * point.spot * model.discounted_forward(dates)?);
            }
            Reading::Key => return None,
            Reading::Payoff | Reading::SmoothedPayoff => (None, false),
            Reading::Slope(_, variable) => (Some(variable), false),
            Reading::DeltaSlope(_, variable) => (Some(variable), true),
        };
        let Statistic::Geometric { exponent } = point.simulation.statistic else { return None };
        let directions = Directions(variable.into_iter().collect());
        let (path, spread) = model.geometric(dates, &directions, exponent)?;
        let Member { spot, strike, own, curvature, product, .. } = Member::new(point, &directions);
        let at: Amounts<Curved<f64>> = Widened::amounts(Amounts { spot, strike, own, curvature });
        let kink = Widened::black(spread, Opening { end: spread, variance: spread });
        let value = product.value(&at, &Widened::path(path), &kink);
        let direction = if variable == Some(Variable::SPOT) { SPOT } else { 0 };
        let slope = Slope { direction, is_delta_slope };
        Some(weight * variable.map_or(value.value.value, |_| slope.of(&value)))
    };
    column.terms.iter().map(of_term).sum::<Option<f64>>().map(|sum| sum + column.constant)
}
