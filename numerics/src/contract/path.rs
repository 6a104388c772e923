//! What a payoff reads of a path, and where it sends its cash flows.

use crate::arithmetic::Real;

/// One path, or as many as `T` has lanes. Beside [`Self::spot`], prices are in units of that.
pub(crate) trait Path<T: Real> {
    /// The unit of prices: today's price of the underlying, or of a spread the sum of its parts' sizes.
    fn spot(&self) -> T;
    /// Today's price, even of a spread.
    fn today(&self) -> T;
    /// One of the keys that [a payoff reads](crate::terms::Role::is_read_by_payoff), by its place among those.
    fn parameter(&self, place: usize) -> T;
    /// What holds at today's values of those, for branches.
    fn regime(&self) -> Regime;
    /// The statistic that the timeline asks for.
    fn statistic(&self) -> T;
    /// The price at the last date.
    fn terminal(&self) -> T;
    /// The number of dates, if the timeline asks for each. The model's stops are among them.
    fn dates(&self) -> usize;
    fn on(&self, date: usize) -> Prices<T>;
    fn discount(&self, due: Due<T>) -> T;

    /// The first of the keys that a payoff reads, in the order of its kind's.
    #[inline(always)]
    fn parameters<const N: usize>(&self) -> [T; N] {
        let mut all = [self.spot(); N];
        for (place, parameter) in all.iter_mut().enumerate() {
            *parameter = self.parameter(place);
        }
        all
    }
}

/// A path on one date.
pub(crate) struct Prices<T> {
    pub is_fixing: bool,
    /// ln(S / spot), and the same before any dividend of that date.
    pub log_spot: T,
    pub before_dividend: T,
    /// The quadratic variation of ln S since the date before.
    pub variance: T,
    /// Under continuous monitoring, a standard normal draw that the path does not depend on.
    pub spare_draw: T,
}

/// When a cash flow is paid.
#[derive(Clone, Copy)]
pub(crate) enum Due<T> {
    Today,
    /// On one of [`Path::dates`].
    On(usize),
    /// This share of the way to that date from the one before.
    Before(usize, T),
    Maturity,
}

/// What receives a path's cash flows.
pub(crate) trait Flows<T> {
    fn pay(&mut self, due: Due<T>, amount: T);
}

/// Adds cash flows up, each times its discount.
pub(crate) struct PresentValue<'a, P, T> {
    path: &'a P,
    pub sum: T,
}

impl<'a, T: Real, P: Path<T>> PresentValue<'a, P, T> {
    #[inline(always)]
    pub fn on(path: &'a P) -> Self {
        Self { path, sum: path.spot().constant(0.0) }
    }
}

impl<T: Real, P: Path<T>> Flows<T> for PresentValue<'_, P, T> {
    #[inline(always)]
    fn pay(&mut self, due: Due<T>, amount: T) {
        self.sum = self.path.discount(due).mul_add(amount, self.sum);
    }
}

/// How the price depends on the spot, near today's. A difference never crosses from one to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Regime {
    Smooth,
    /// Where the spot only scales the path, gamma is exactly zero.
    Linear,
    /// Delta jumps here.
    Corner,
    /// Smooth, beyond a barrier.
    Knocked,
    /// What is left to pay no longer depends on the spot.
    Dead,
}

impl Regime {
    /// That of an option which a knock ends, or else starts, and which `is_open` while it is still watched.
    pub fn of_barrier(is_knocked: bool, is_out: bool, is_open: bool) -> Self {
        match (is_knocked, is_out) {
            (true, true) => Self::Dead,
            (true, false) => Self::Knocked,
            (false, false) if !is_open => Self::Dead,
            (false, _) => Self::Smooth,
        }
    }
}
