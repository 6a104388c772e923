//! What a payoff needs to know of a path. Products name a statistic, and walks know of statistics
//! and not of products.

use crate::dual::Real;
use crate::model::{Ending, PathNumber, Shock, SlopedRows};
use crate::simd::{Pack, Vector};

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

/// Sees the path at each fixing.
pub(crate) trait Observer<T> {
    /// `log_spot` is ln S in units of today's spot.
    fn fix(&mut self, log_spot: T);
}

/// A statistic so far: a sum of spots or of their logarithms, or one logarithm.
pub(crate) struct Running<T> {
    statistic: Statistic,
    pub state: T,
}

impl<T: Real> Running<T> {
    #[inline(always)]
    pub fn new(statistic: Statistic, like: T) -> Self {
        let start = match statistic {
            Statistic::Maximum => f64::NEG_INFINITY,
            Statistic::Minimum => f64::INFINITY,
            _ => 0.0,
        };
        Self { statistic, state: like.constant(start) }
    }
}

impl<T: Real> Observer<T> for Running<T> {
    #[inline(always)]
    fn fix(&mut self, log_spot: T) {
        self.state = match self.statistic {
            Statistic::Terminal => log_spot,
            Statistic::Sum => self.state + log_spot.exp(),
            Statistic::Geometric { .. } => self.state + log_spot,
            Statistic::Maximum => self.state.larger(log_spot),
            Statistic::Minimum => self.state.smaller(log_spot),
        };
    }
}

impl Statistic {
    /// Whether it picks one fixing, and so has kinks where the pick changes.
    pub fn is_extreme(self) -> bool {
        matches!(self, Self::Maximum | Self::Minimum)
    }

    /// It scales with this power of a factor on the whole path.
    pub fn power(self, fixings: usize) -> f64 {
        match self {
            Self::Geometric { exponent } => exponent * fixings as f64,
            _ => 1.0,
        }
    }
}

/// A tile of walked paths, on its way from a model's kernel to a payoff's.
#[derive(Default)]
pub(crate) struct Walked([SlopedRows; 5]);

impl Walked {
    #[inline(always)]
    pub fn keep<V: Vector, T: PathNumber<V>>(
        &mut self,
        (state, ending): (T, Ending<T>),
        part: usize,
    ) {
        state.keep(&mut self.0[0], part);
        ending.log_terminal.keep(&mut self.0[1], part);
        ending.discount.keep(&mut self.0[2], part);
        ending.shock.realised.keep(&mut self.0[3], part);
        ending.shock.deviation.keep(&mut self.0[4], part);
    }

    /// One pack of the tile. `power` is the statistic's.
    #[inline(always)]
    pub fn fetch<V: Vector, T: PathNumber<V>>(
        &self,
        (statistic, power): (Statistic, f64),
        zero: Pack<V>,
        part: usize,
    ) -> Observed<T> {
        let state = T::fetch(zero, &self.0[0], part);
        let level = match statistic {
            Statistic::Sum => state,
            Statistic::Geometric { exponent } => state.times(exponent).exp(),
            _ => state.exp(),
        };
        let ending = Ending {
            log_terminal: T::fetch(zero, &self.0[1], part),
            discount: T::fetch(zero, &self.0[2], part),
            shock: Shock {
                realised: T::fetch(zero, &self.0[3], part),
                deviation: T::fetch(zero, &self.0[4], part),
            },
        };
        Observed { level, power, ending }
    }
}

/// A walked path, before its shock is dealt with.
pub(crate) struct Observed<T> {
    level: T,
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

impl<T: Real> Observed<T> {
    /// The path as it was drawn.
    #[inline(always)]
    pub fn realised(&self) -> Summary<T> {
        let Ending { log_terminal, discount, shock } = &self.ending;
        Summary {
            level: self.level * shock.realised.times(self.power).exp(),
            terminal: (*log_terminal + shock.realised).exp(),
            discount: *discount,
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
