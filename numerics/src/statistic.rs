//! What a payoff needs to know of a path. Products name a statistic, and the walk is compiled once
//! for each statistic rather than once for each product.

use crate::dual::Real;
use crate::model::{Draws, Ending, PathNumber, Walk, Walker};
use crate::simd::Vector;

/// A function of the future fixings, in units of the spot.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Statistic {
    /// The spot at the last date.
    Terminal,
    Sum,
    /// The product of the fixings, each to this power.
    Geometric {
        exponent: f64,
    },
    Maximum,
    Minimum,
}

/// Sees the path at each fixing. The compiler drops the work for an argument that it ignores.
pub(crate) trait Observer<T> {
    const READS_SPOT: bool;

    /// `spot` is S in units of today's, and `log_spot` its logarithm.
    fn fix(&mut self, log_spot: T, spot: T);
}

macro_rules! observers {
    ($($name:ident<$reads_spot:literal>($state:pat, $log_spot:pat, $spot:pat) = $next:expr;)*) => {$(
        struct $name<T>(T);

        impl<T: Real> Observer<T> for $name<T> {
            const READS_SPOT: bool = $reads_spot;

            #[inline(always)]
            fn fix(&mut self, $log_spot: T, $spot: T) {
                let $state = self.0;
                self.0 = $next;
            }
        }
    )*};
}

observers! {
    Last<false>(_, log_spot, _) = log_spot;
    Sum<true>(sum, _, spot) = sum + spot;
    LogSum<false>(sum, log_spot, _) = sum + log_spot;
    Highest<false>(highest, log_spot, _) = highest.larger(log_spot);
    Lowest<false>(lowest, log_spot, _) = lowest.smaller(log_spot);
}

/// A walked path, before its shock is dealt with.
pub(crate) struct Observed<T: Real> {
    level: T,
    /// The statistic scales with this power of a factor on the whole path.
    power: f64,
    ending: Ending<T>,
}

/// What a payoff sees of a path. Prices are in units of the spot.
#[derive(Clone, Copy)]
pub(crate) struct Summary<T> {
    /// The product's statistic.
    pub level: T,
    /// The spot at the last date.
    pub terminal: T,
    pub discount: T,
}

impl Statistic {
    #[inline(always)]
    pub fn observe<V: Vector, T: PathNumber<V>>(
        self,
        walker: &Walker,
        fixings: usize,
        draws: Draws<V>,
    ) -> Observed<T> {
        let zero = T::broadcast(draws.zero, &crate::model::Sloped::fixed(0.0));
        macro_rules! walk {
            ($observer:ident($start:expr)) => {{
                let mut observer = $observer(zero.constant($start));
                let ending = walker.walk(draws, &mut observer);
                (observer.0, ending)
            }};
        }
        let (state, ending) = match self {
            Self::Terminal => walk!(Last(0.0)),
            Self::Sum => walk!(Sum(0.0)),
            Self::Geometric { .. } => walk!(LogSum(0.0)),
            Self::Maximum => walk!(Highest(f64::NEG_INFINITY)),
            Self::Minimum => walk!(Lowest(f64::INFINITY)),
        };
        let (level, power) = match self {
            Self::Sum => (state, 1.0),
            Self::Geometric { exponent } => {
                (state.times(exponent).exp(), exponent * fixings as f64)
            }
            _ => (state.exp(), 1.0),
        };
        Observed { level, power, ending }
    }
}

impl<T: Real> Observed<T> {
    /// The path as it was drawn.
    #[inline(always)]
    pub fn realised(&self) -> Summary<T::Base> {
        let Ending { log_terminal, discount, shock } = &self.ending;
        Summary {
            level: self.level.base() * shock.realised.times(self.power).exp(),
            terminal: log_terminal.base().exp() * shock.realised.exp(),
            discount: discount.base(),
        }
    }

    /// The path's mean over the shock, and the standard deviation that the shock gives ln(level).
    #[inline(always)]
    pub fn expected(&self) -> (Summary<T>, T) {
        let Ending { log_terminal, discount, shock } = &self.ending;
        let spread = shock.deviation.times(self.power);
        let summary = Summary {
            level: self.level * (spread * spread).times(0.5).exp(),
            terminal: (*log_terminal + (shock.deviation * shock.deviation).times(0.5)).exp(),
            discount: *discount,
        };
        (summary, spread)
    }
}
