//! What every model's walk supplies, and the kernels that run it over a tile.
//!
//! A walk's results pass to the payoffs through memory. So each model is compiled once for each
//! number type, however many products and Greek methods there are.

use super::{PathNumber, Sloped, SlopedRows};
use crate::dual::Real;
use crate::simd::{Kernel, Level, Pack, Row, Vector};
use crate::statistic::{Observer, Running, Statistic, Walked};

/// The shocks of one pack of a tile.
#[derive(Clone, Copy)]
pub(crate) struct Draws<'a, V> {
    pub zero: Pack<V>,
    pub rows: &'a [Row],
    pub part: usize,
}

/// The centred normal term of ln S that a walk leaves out.
pub(crate) struct Shock<T> {
    /// What the path's own first draw makes of it.
    pub realised: T,
    pub deviation: T,
}

/// What a walk knows at its end.
pub(crate) struct Ending<T> {
    /// ln(S / spot) at the last date, without the shock.
    pub log_terminal: T,
    pub discount: T,
    pub shock: Shock<T>,
}

/// The normal law of the change in ln S over one interval, given the model's other factors.
pub(crate) struct Transition<T> {
    pub mean: T,
    pub deviation: T,
}

/// What the likelihood-ratio method needs of a tile.
#[derive(Default)]
pub(crate) struct Scores {
    /// In its slopes: those of ln(discount × density), with the spot's path held fixed.
    pub weight: SlopedRows,
    /// The deviation of the first interval, the only one whose law the spot moves.
    pub first_deviation: Row,
}

impl<T: Real> Transition<T> {
    /// A number with the slopes of the log density at the outcome that `draw` gives:
    /// (z · d mean + (z² − 1) · d deviation) / deviation (Glasserman, 2004, section 7.3).
    #[inline(always)]
    pub fn score(&self, draw: T::Base) -> T {
        let excess = draw.mul_add(draw, draw.constant(-1.0));
        self.deviation.scale_add(excess, self.mean.scale(draw)).scale(self.deviation.base().recip())
    }
}

pub(crate) trait Walk: Sized {
    /// Shows `observer` the path at each fixing.
    fn walk<V: Vector, T: PathNumber<V>, O: Observer<T>>(
        &self,
        draws: Draws<V>,
        observer: &mut O,
    ) -> Ending<T>;

    /// Walks a path, and gives the last state of a [`Running`] statistic.
    #[inline(always)]
    fn observe<V: Vector, T: PathNumber<V>>(
        &self,
        statistic: Statistic,
        draws: Draws<V>,
    ) -> (T, Ending<T>) {
        let mut running = Running::new(statistic, T::broadcast(draws.zero, &Sloped::fixed(0.0)));
        let ending = self.walk(draws, &mut running);
        (running.state, ending)
    }

    /// The two parts of [`Scores`].
    fn score<V: Vector>(&self, draws: Draws<V>) -> (Sloped<Pack<V>>, Pack<V>);

    fn run(&self, level: Level, shocks: &[Row], task: Task) {
        match task {
            Task::Values(statistic, walked) => {
                level.dispatch(Observing::<_, false> { walk: self, shocks, statistic, walked });
            }
            Task::Slopes(statistic, walked) => {
                level.dispatch(Observing::<_, true> { walk: self, shocks, statistic, walked });
            }
            Task::Scores(scores) => level.dispatch(Scoring { walk: self, shocks, scores }),
            Task::Spots(spots) => level.dispatch(Recording { walk: self, shocks, spots }),
        }
    }
}

/// What to get from a tile's walk, and where to put it.
pub(crate) enum Task<'a> {
    Values(Statistic, &'a mut Walked),
    Slopes(Statistic, &'a mut Walked),
    Scores(&'a mut Scores),
    /// S / spot, with a row for each fixing.
    Spots(&'a mut [Row]),
}

struct Observing<'a, W, const SLOPED: bool> {
    walk: &'a W,
    shocks: &'a [Row],
    statistic: Statistic,
    walked: &'a mut Walked,
}

impl<W: Walk, const SLOPED: bool> Kernel for Observing<'_, W, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { walk, shocks, statistic, walked } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let draws = Draws { zero, rows: shocks, part };
            if SLOPED {
                walked.keep(walk.observe::<V, Sloped<Pack<V>>>(statistic, draws), part);
            } else {
                walked.keep(walk.observe::<V, Pack<V>>(statistic, draws), part);
            }
        }
    }
}

struct Scoring<'a, W> {
    walk: &'a W,
    shocks: &'a [Row],
    scores: &'a mut Scores,
}

impl<W: Walk> Kernel for Scoring<'_, W> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let (weight, deviation) = self.walk.score(Draws { zero, rows: self.shocks, part });
            weight.keep(&mut self.scores.weight, part);
            deviation.store(&mut self.scores.first_deviation, part);
        }
    }
}

struct Recording<'a, W> {
    walk: &'a W,
    shocks: &'a [Row],
    spots: &'a mut [Row],
}

struct Recorder<'a>(std::slice::IterMut<'a, Row>, usize);

impl<V: Vector> Observer<Pack<V>> for Recorder<'_> {
    #[inline(always)]
    fn fix(&mut self, log_spot: Pack<V>) {
        if let Some(row) = self.0.next() {
            log_spot.store(row, self.1);
        }
    }
}

impl<W: Walk> Kernel for Recording<'_, W> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let draws = Draws { zero, rows: self.shocks, part };
            let shock = self.walk.walk(draws, &mut Recorder(self.spots.iter_mut(), part)).shock;
            for row in self.spots.iter_mut() {
                (zero.load(row, part) + shock.realised).exp().store(row, part);
            }
        }
    }
}
