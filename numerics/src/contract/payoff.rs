//! What a product must say of itself.

use super::fence::Fence;
use super::keys::Side;
use super::kink::{Intrinsic, Kink};
use super::path::{Flows, Path, PresentValue, Regime};
use crate::arithmetic::Real;
use crate::market::Timeline;
use crate::terms::{Fault, Kind, Terms, Value};

/// What the choice of a method needs to know of a contract.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traits {
    /// Whether today's spot enters the payoff, beside starting the path.
    pub reads_today: bool,
    /// Whether no path matters to the payoff, and whether it is linear in the path, at any spot.
    pub is_settled: bool,
    pub is_linear: bool,
    /// Whether its largest payments are nearly a multiple of the last price, as a call's are.
    pub follows_the_spot: bool,
    /// Whether the payoff jumps from one path to the next.
    pub jumps: bool,
    /// Whether it is written with chances of touching a barrier between dates, and not with a [`Kink`].
    /// It then has no jump, unless the spot falls through a barrier on the last date.
    pub weighs_bridges: bool,
    /// Whether it cannot be smoothed, for that reason or another.
    pub resists_smoothing: bool,
    /// Whether it may pay before the maturity.
    pub pays_early: bool,
    /// The holder's right to exercise early.
    pub right: Option<Right>,
}

impl Traits {
    /// Those of an option with barriers.
    pub(super) fn of_barrier(weighs_bridges: bool) -> Self {
        Self {
            jumps: !weighs_bridges,
            weighs_bridges,
            resists_smoothing: weighs_bridges,
            ..Self::default()
        }
    }
}

/// A right to end a contract at any fixing, for the gain on the underlying.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Right {
    pub side: Side,
    pub strike: f64,
    /// Whether it can be used today.
    pub today: bool,
}

/// A `kind` of `[product]`: which prices it needs on which dates, and the cash flows that it makes of them.
///
/// The two generic methods are compiled into vector kernels, so they and all that they call must be
/// `#[inline(always)]`, and use no closure.
pub(super) trait Payoff: Describe + Sized {
    const KIND: Kind;
    /// Whether `pay` is one formula. Its kernels then take two registers at once, which is faster and twice the code.
    const IS_SHORT: bool = false;

    /// From terms whose keys are each within their range.
    fn new(terms: &Terms) -> Result<(Self, Timeline), Fault>;
    fn pay<T: Real, K: Kink<T>>(&self, path: &impl Path<T>, kink: &K, flows: &mut impl Flows<T>);

    /// What the database is ordered by: the quantity that meets the strike, so that paths which
    /// pay nothing at θ₀ are in order too.
    #[inline(always)]
    fn key<T: Real>(&self, path: &impl Path<T>) -> T {
        path.spot() * path.statistic()
    }

    /// A key for a payoff that no one quantity decides: its value, with ties in the order of `gain`.
    #[inline(always)]
    fn key_by_value<T: Real>(&self, path: &impl Path<T>, gain: T) -> T {
        let mut flows = PresentValue::on(path);
        self.pay(path, &Intrinsic, &mut flows);
        flows.sum + gain.times(1e-9)
    }
}

/// What is asked of a contract outside the kernels.
pub(crate) trait Describe {
    fn regime(&self, _spot: f64) -> Regime {
        Regime::Smooth
    }

    fn traits(&self) -> Traits {
        Traits::default()
    }

    /// Its barriers, if it has some on fixings to come and no past one has knocked. `parameters` are as [`Path::parameters`].
    fn fence(&self, _parameters: &[f64]) -> Option<Fence> {
        None
    }

    /// If it is an option on the sum of several fixings to come: its side, and its strike for that sum.
    fn strike_of_the_sum(&self, _today: f64, _parameters: &[f64]) -> Option<(Side, f64)> {
        None
    }

    /// A change to one key that gives a like contract on a geometric average, which can have a formula.
    fn geometric_twin(&self) -> Option<(&'static str, Value)> {
        None
    }
}
