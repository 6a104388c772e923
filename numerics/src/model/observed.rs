//! What is kept of a tile of paths, for payoffs to read.
//!
//! Part of the first interval's noise multiplies all later prices alike: the *common move*. Prices are kept
//! without it. A plain payoff puts back the move that the path drew. A smoothed one integrates over it,
//! which turns a kink or a jump into a function that can be differentiated twice.

use crate::arithmetic::{Pack, PathNumber, Row, SlopedRows, Vector};
use crate::market::{Statistic, Timeline};

/// A tile of walked paths, on its way from a model's kernel to a payoff's.
#[derive(Default)]
pub(crate) struct Observed {
    /// For the statistic: a sum of spots or of their logarithms, or one logarithm.
    pub state: SlopedRows,
    /// ln(S / spot) at the last date.
    pub log_terminal: SlopedRows,
    /// The discount at the maturity.
    pub discount: SlopedRows,
    /// The centred normal term in ln S that the prices leave out, as the path drew it, and its deviation.
    pub common_move: SlopedRows,
    pub common_deviation: SlopedRows,
    /// A continuous extreme leaves out the first interval. These are the logarithm of that interval's
    /// extreme as drawn, and its [`Opening`].
    pub opening_extreme: SlopedRows,
    pub opening_end: SlopedRows,
    pub opening_variance: SlopedRows,
    /// Each date, where the contract reads them all.
    pub dates: Vec<ObservedDate>,
}

/// A tile at one date.
#[derive(Clone, Default)]
pub(crate) struct ObservedDate {
    pub is_fixing: bool,
    /// ln(S / spot), and the same before any dividend of that date.
    pub log_spot: SlopedRows,
    pub before_dividend: SlopedRows,
    pub log_discount: SlopedRows,
    /// The quadratic variation of ln S since the date before.
    pub variance: SlopedRows,
    /// Under continuous monitoring, a draw that the path does not depend on.
    pub spare_draw: Row,
}

/// What most payoffs see of a path. Prices are in units of the spot.
#[derive(Clone, Copy)]
pub(crate) struct Summary<T> {
    /// The contract's statistic.
    pub level: T,
    /// The spot at the last date.
    pub terminal: T,
    pub discount: T,
}

/// The first interval of a path that is watched continuously.
#[derive(Clone, Copy)]
pub(crate) struct Opening<T> {
    /// ln(S / spot) at its end, without the common move.
    pub end: T,
    /// Its quadratic variation.
    pub variance: T,
}

/// Reads one pack of an [`Observed`] tile.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<'a, V> {
    pub observed: &'a Observed,
    pub timeline: &'a Timeline,
    pub zero: Pack<V>,
    pub part: usize,
}

impl<V: Vector> Lanes<'_, V> {
    #[inline(always)]
    pub fn fetch<T: PathNumber<V>>(&self, rows: &SlopedRows) -> T {
        T::fetch(self.zero, rows, self.part)
    }

    /// The statistic scales with this power of a factor on the whole path.
    #[inline(always)]
    pub fn power(&self) -> f64 {
        match self.timeline.statistic {
            Statistic::Geometric { exponent } => exponent * self.timeline.fixings() as f64,
            _ => 1.0,
        }
    }

    /// The statistic is the first, if there is one, times the exponential of the second.
    #[inline(always)]
    fn log_level<T: PathNumber<V>>(&self) -> (Option<T>, T) {
        let state: T = self.fetch(&self.observed.state);
        match self.timeline.statistic {
            Statistic::Sum => (Some(state), state.constant(0.0)),
            Statistic::Geometric { exponent } => (None, state.times(exponent)),
            _ => (None, state),
        }
    }

    /// The paths as they were drawn, and what the common move adds to each ln S.
    #[inline(always)]
    pub fn realised<T: PathNumber<V>>(&self) -> (Summary<T>, T) {
        let ((sum, log_level), common_move): (_, T) =
            (self.log_level::<T>(), self.fetch(&self.observed.common_move));
        let mut log_level = log_level + common_move.times(self.power());
        let statistic = self.timeline.statistic;
        if self.timeline.is_continuous && statistic.is_extreme() {
            let opening = self.fetch(&self.observed.opening_extreme);
            let is_maximum = statistic == Statistic::Maximum;
            log_level =
                if is_maximum { log_level.larger(opening) } else { log_level.smaller(opening) };
        }
        (self.summary(sum, log_level, common_move), common_move)
    }

    /// The same of their means over the common move, and the standard deviation that it gives ln(level).
    #[inline(always)]
    pub fn expected<T: PathNumber<V>>(&self) -> (Summary<T>, T, T) {
        let (sum, log_level) = self.log_level::<T>();
        let deviation: T = self.fetch(&self.observed.common_deviation);
        let (spread, shift) = (deviation.times(self.power()), (deviation * deviation).times(0.5));
        (self.summary(sum, log_level + (spread * spread).times(0.5), shift), shift, spread)
    }

    #[inline(always)]
    pub fn opening<T: PathNumber<V>>(&self) -> Opening<T> {
        Opening {
            end: self.fetch(&self.observed.opening_end),
            variance: self.fetch(&self.observed.opening_variance),
        }
    }

    #[inline(always)]
    fn summary<T: PathNumber<V>>(&self, sum: Option<T>, log_level: T, shift: T) -> Summary<T> {
        let factor = log_level.exp();
        Summary {
            level: if let Some(sum) = sum { sum * factor } else { factor },
            terminal: (self.fetch::<T>(&self.observed.log_terminal) + shift).exp(),
            discount: self.fetch(&self.observed.discount),
        }
    }
}
