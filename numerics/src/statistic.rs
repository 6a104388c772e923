//! What a payoff needs to know of a path. Products name a statistic, and walks know of statistics
//! and not of products.

use crate::dual::Real;
use crate::model::{Draws, Ending, PathNumber, Shock, Sloped, SlopedRows, Walk};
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

/// Sees the path at each fixing. The compiler drops the work for an argument that it ignores.
pub(crate) trait Observer<T: Real> {
    const READS_SPOT: bool;

    /// `spot` is S in units of today's, and `log_spot` its logarithm.
    fn fix(&mut self, log_spot: T, spot: T);

    #[inline(always)]
    fn fix_log(&mut self, log_spot: T) {
        self.fix(log_spot, log_spot.exp());
    }
}

/// Each statistic's state at the start, and after a fixing.
macro_rules! observers {
    ($($statistic:pat => $name:ident<$reads_spot:literal>($start:expr, |$state:pat_param, $log_spot:pat_param, $spot:pat_param| $next:expr);)*) => {
        $(struct $name<T>(T);

        impl<T: Real> Observer<T> for $name<T> {
            const READS_SPOT: bool = $reads_spot;

            #[inline(always)]
            fn fix(&mut self, $log_spot: T, $spot: T) {
                let $state = self.0;
                self.0 = $next;
            }
        })*

        /// Any of them, chosen at each fixing.
        struct Any<T>(Statistic, T);

        impl<T: Real> Observer<T> for Any<T> {
            const READS_SPOT: bool = false;

            #[inline(always)]
            fn fix(&mut self, log_spot: T, _: T) {
                self.1 = match self.0 {
                    $($statistic => {
                        let mut observer = $name(self.1);
                        observer.fix_log(log_spot);
                        observer.0
                    })*
                };
            }
        }

        impl Statistic {
            /// Walks a path, and gives the statistic's last state.
            #[inline(always)]
            pub fn observe<V: Vector, T: PathNumber<V>, W: Walk>(self, walk: &W, draws: Draws<V>) -> (T, Ending<T>) {
                let start = match self {
                    $($statistic => $start),*
                };
                let start = T::broadcast(draws.zero, &Sloped::fixed(start));
                if const { W::IS_LIGHT } {
                    match self {
                        $($statistic => {
                            let mut observer = $name(start);
                            let ending = walk.walk(draws, &mut observer);
                            (observer.0, ending)
                        })*
                    }
                } else {
                    let mut observer = Any(self, start);
                    let ending = walk.walk(draws, &mut observer);
                    (observer.1, ending)
                }
            }
        }
    };
}

observers! {
    Statistic::Terminal => Last<false>(0.0, |_, log_spot, _| log_spot);
    Statistic::Sum => Sum<true>(0.0, |sum, _, spot| sum + spot);
    Statistic::Geometric { .. } => LogSum<false>(0.0, |sum, log_spot, _| sum + log_spot);
    Statistic::Maximum => Highest<false>(f64::NEG_INFINITY, |highest, log_spot, _| highest.larger(log_spot));
    Statistic::Minimum => Lowest<false>(f64::INFINITY, |lowest, log_spot, _| lowest.smaller(log_spot));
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
