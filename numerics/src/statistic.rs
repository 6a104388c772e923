//! What a payoff needs to know of a path. Products name a statistic, and models know of neither.
//!
//! A statistic is taken of the path less a *shock*: part of the first interval's noise, which scales the
//! whole path alike. Prices put the realised shock back. Smoothed Greeks integrate over it, which turns
//! a payoff's kink or jump into a function that can be differentiated twice.

use crate::model::{PathNumber, SlopedRows};
use crate::simd::{Pack, Vector};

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

    /// It scales with this power of a factor on the whole path.
    pub fn power(self, fixings: usize) -> f64 {
        match self {
            Self::Geometric { exponent } => exponent * fixings as f64,
            _ => 1.0,
        }
    }
}

/// How to read a [`Walked`] tile.
#[derive(Clone, Copy)]
pub(crate) struct Gauge {
    pub statistic: Statistic,
    /// The statistic's.
    pub power: f64,
    pub is_continuous: bool,
}

/// A tile of walked paths, on its way from a model's kernel to a payoff's.
#[derive(Default)]
pub(crate) struct Walked {
    /// A sum of spots or of their logarithms, or one logarithm.
    pub state: SlopedRows,
    /// ln(S / spot) at the last date.
    pub log_terminal: SlopedRows,
    pub discount: SlopedRows,
    /// The centred normal term that those leave out, as the path drew it, and its deviation.
    pub shock: SlopedRows,
    pub shock_deviation: SlopedRows,
    /// A continuous extreme leaves out the first interval. These are the logarithm of its own extreme as
    /// drawn, and its [`Opening`].
    pub opening_extreme: SlopedRows,
    pub opening_end: SlopedRows,
    pub opening_variance: SlopedRows,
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

/// The first interval of a path that is watched continuously.
#[derive(Clone, Copy)]
pub(crate) struct Opening<T> {
    /// ln(S / spot) at its end, without the shock.
    pub end: T,
    /// Its quadratic variation.
    pub variance: T,
}

impl Walked {
    #[inline(always)]
    fn log_level<V: Vector, T: PathNumber<V>>(
        &self,
        gauge: Gauge,
        zero: Pack<V>,
        part: usize,
    ) -> (Option<T>, T) {
        let state = T::fetch(zero, &self.state, part);
        match gauge.statistic {
            Statistic::Sum => (Some(state), state.constant(0.0)),
            Statistic::Geometric { exponent } => (None, state.times(exponent)),
            _ => (None, state),
        }
    }

    /// One pack of the paths as they were drawn.
    #[inline(always)]
    pub fn realised<V: Vector, T: PathNumber<V>>(
        &self,
        gauge: Gauge,
        zero: Pack<V>,
        part: usize,
    ) -> Summary<T> {
        let ((sum, log_level), shock) =
            (self.log_level::<V, T>(gauge, zero, part), T::fetch(zero, &self.shock, part));
        let mut log_level = log_level + shock.times(gauge.power);
        if gauge.is_continuous {
            let opening = T::fetch(zero, &self.opening_extreme, part);
            let is_maximum = gauge.statistic == Statistic::Maximum;
            log_level =
                if is_maximum { log_level.larger(opening) } else { log_level.smaller(opening) };
        }
        self.summary(sum, log_level, shock, part)
    }

    /// Their means over the shock, and the standard deviation that it gives ln(level).
    #[inline(always)]
    pub fn expected<V: Vector, T: PathNumber<V>>(
        &self,
        gauge: Gauge,
        zero: Pack<V>,
        part: usize,
    ) -> (Summary<T>, T) {
        let (sum, log_level) = self.log_level::<V, T>(gauge, zero, part);
        let deviation = T::fetch(zero, &self.shock_deviation, part);
        let spread = deviation.times(gauge.power);
        let log_level = log_level + (spread * spread).times(0.5);
        (self.summary(sum, log_level, (deviation * deviation).times(0.5), part), spread)
    }

    #[inline(always)]
    pub fn opening<V: Vector, T: PathNumber<V>>(&self, zero: Pack<V>, part: usize) -> Opening<T> {
        Opening {
            end: T::fetch(zero, &self.opening_end, part),
            variance: T::fetch(zero, &self.opening_variance, part),
        }
    }

    #[inline(always)]
    fn summary<V: Vector, T: PathNumber<V>>(
        &self,
        sum: Option<T>,
        log_level: T,
        shift: T,
        part: usize,
    ) -> Summary<T> {
        let (like, factor) = (shift.base(), log_level.exp());
        Summary {
            level: if let Some(sum) = sum { sum * factor } else { factor },
            terminal: (T::fetch(like, &self.log_terminal, part) + shift).exp(),
            discount: T::fetch(like, &self.discount, part),
        }
    }
}
