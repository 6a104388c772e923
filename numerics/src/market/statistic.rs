//! The one number that most contracts need of all their fixings.

use crate::arithmetic::Real;

/// A function of the future fixings, in units of the spot.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Statistic {
    /// The spot at the last fixing.
    Terminal,
    Sum,
    /// The product of the fixings, each to this power.
    Geometric {
        exponent: f64,
    },
    Maximum,
    Minimum,
}

impl Statistic {
    /// Whether it picks one fixing, and so has kinks where the pick changes.
    pub fn is_extreme(self) -> bool {
        matches!(self, Self::Maximum | Self::Minimum)
    }

    /// What is kept of the fixings so far, after one more: a price for the sum, and else its logarithm.
    #[inline(always)]
    pub fn combine<T: Real>(self, kept: T, next: T) -> T {
        match self {
            Self::Terminal => next,
            Self::Sum | Self::Geometric { .. } => kept + next,
            Self::Maximum => kept.larger(next),
            Self::Minimum => kept.smaller(next),
        }
    }
}
