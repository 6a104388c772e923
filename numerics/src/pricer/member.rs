//! One of the points that share a walk, and that walk as its payoff reads it.

use super::black::Black;
use super::number::{Curved, Lifted};
use super::point::Point;
use crate::arithmetic::{PathNumber, Real, Sloped, Vector};
use crate::contract::{Due, Path, Prices, Regime};
use crate::model::{Lanes, Summary};
use crate::terms::Directions;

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

impl Slope {
    #[inline(always)]
    pub fn of<T: Real>(self, value: &Curved<T>) -> T {
        let slope = &value.slopes[self.direction];
        if self.is_delta_slope { slope.slopes[0] } else { slope.value }
    }
}

pub(super) struct Member {
    pub point: Point,
    pub spot: Sloped<f64>,
    today: Sloped<f64>,
    parameters: Vec<Sloped<f64>>,
    regime: Regime,
    /// As [`Timeline::waits`](crate::market::Timeline::waits).
    waits: Vec<Sloped<f64>>,
    /// Each with the row that it goes to.
    pub picks: Vec<(Pick, usize)>,
}

impl Member {
    pub fn new(point: &Point, directions: &Directions) -> Self {
        let spot = point.simulation.spot(directions).unwrap_or(Sloped::fixed(point.spot));
        Self {
            point: point.clone(),
            spot,
            today: point.simulation.model.today(directions).unwrap_or(spot),
            parameters: point.parameters(directions),
            regime: point.regime(),
            waits: point.simulation.timeline.waits(directions),
            picks: Vec::new(),
        }
    }
}

/// One pack of paths, in the numbers of a payoff.
pub(super) struct Walked<'a, V, T: Lifted> {
    lanes: Lanes<'a, V>,
    summary: Summary<T>,
    /// What the common move adds to each ln S.
    shift: T::Walked,
}

impl<'a, V: Vector, T: Lifted<Walked: PathNumber<V>>> Walked<'a, V, T> {
    /// The paths as they were drawn.
    #[inline(always)]
    pub fn realised(lanes: Lanes<'a, V>) -> Self {
        let (summary, shift) = lanes.realised();
        Self { lanes, summary: T::of_summary(summary, lanes.power()), shift }
    }

    /// Their means over the common move, and the formulas that integrate over it.
    #[inline(always)]
    pub fn expected(lanes: Lanes<'a, V>) -> (Self, Black<T>) {
        let (summary, shift, spread) = lanes.expected();
        let summary = T::of_summary(summary, lanes.power());
        (Self { lanes, summary, shift }, T::black(spread, lanes.opening()))
    }

    #[inline(always)]
    pub fn seen_by(&'a self, member: &'a Member) -> Seen<'a, V, T> {
        Seen { walked: self, member }
    }
}

/// The same with one member's spot and parameters.
pub(super) struct Seen<'a, V, T: Lifted> {
    walked: &'a Walked<'a, V, T>,
    member: &'a Member,
}

impl<V: Vector, T: Lifted<Walked: PathNumber<V>>> Seen<'_, V, T> {
    /// To the payment of what is due today, or on a date.
    #[inline(always)]
    fn log_discount(&self, date: Option<usize>) -> T::Walked {
        let lanes = &self.walked.lanes;
        let until = match date {
            Some(date) => lanes.fetch(&lanes.observed.dates[date].log_discount),
            None => self.walked.shift.constant(0.0),
        };
        match self.member.waits.get(date.map_or(0, |date| date + 1)) {
            Some(wait) => until + T::Walked::broadcast(lanes.zero, wait),
            None => until,
        }
    }
}

impl<V: Vector, T: Lifted<Walked: PathNumber<V>>> Path<T> for Seen<'_, V, T> {
    #[inline(always)]
    fn spot(&self) -> T {
        T::of_spot(T::Walked::broadcast(self.walked.lanes.zero, &self.member.spot))
    }

    #[inline(always)]
    fn today(&self) -> T {
        T::of_spot(T::Walked::broadcast(self.walked.lanes.zero, &self.member.today))
    }

    #[inline(always)]
    fn parameter(&self, place: usize) -> T {
        T::of(T::Walked::broadcast(self.walked.lanes.zero, &self.member.parameters[place]))
    }

    #[inline(always)]
    fn regime(&self) -> Regime {
        self.member.regime
    }

    #[inline(always)]
    fn statistic(&self) -> T {
        self.walked.summary.level
    }

    #[inline(always)]
    fn terminal(&self) -> T {
        self.walked.summary.terminal
    }

    #[inline(always)]
    fn dates(&self) -> usize {
        self.walked.lanes.observed.dates.len()
    }

    #[inline(always)]
    fn on(&self, date: usize) -> Prices<T> {
        let Walked { lanes, shift, .. } = *self.walked;
        let date = &lanes.observed.dates[date];
        let draw = lanes.zero.load(&date.spare_draw, lanes.part);
        Prices {
            is_fixing: date.is_fixing,
            log_spot: T::of_log_price(lanes.fetch::<T::Walked>(&date.log_spot) + shift),
            before_dividend: T::of_log_price(
                lanes.fetch::<T::Walked>(&date.before_dividend) + shift,
            ),
            variance: T::of(lanes.fetch(&date.variance)),
            spare_draw: T::of(shift.constant(0.0).with_value(draw)),
        }
    }

    #[inline(always)]
    fn discount(&self, due: Due<T>) -> T {
        match due {
            Due::Today => T::of(self.log_discount(None).exp()),
            Due::On(date) => T::of(self.log_discount(Some(date)).exp()),
            Due::Before(date, share) => {
                let start = T::of(self.log_discount(date.checked_sub(1)));
                (T::of(self.log_discount(Some(date))) - start).mul_add(share, start).exp()
            }
            Due::Maturity => self.walked.summary.discount,
        }
    }
}
