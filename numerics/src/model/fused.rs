//! The walk and its statistic in one loop, for a lognormal spot with flat parameters, on discrete fixings.
//!
//! ln S is linear in the Brownian motion W and the time t. So all of a statistic's slopes follow from
//! two plain sums beside its value, and no step carries a dual number.

use super::observed::Observed;
use super::walk::Draws;
use crate::arithmetic::{
    Kernel, Level, Pack, PathNumber, Real, Row, Sloped, Vector, exp_of_short_step, taylor_degree,
};
use crate::market::{Statistic, Timeline};
use crate::terms::{Directions, Variable};

pub(crate) struct Fused {
    /// ln(S / spot) is `vol` · W + `growth` · t + `offset`. The last has slopes alone.
    vol: Sloped<f64>,
    growth: Sloped<f64>,
    offset: Sloped<f64>,
    steps: Vec<Step>,
    fixings: usize,
    /// The sum of the fixings' times.
    fixing_years: f64,
    /// The degree of the series that can stand for `exp` in every step, if one can.
    degree: Option<usize>,
    discount: Sloped<f64>,
    common_deviation: Sloped<f64>,
    /// The part of the first draw's coefficient that the walk leaves out.
    common_weight: Sloped<f64>,
}

struct Step {
    end: f64,
    root_length: f64,
    /// The law of the step's change in ln S.
    mean: f64,
    deviation: f64,
}

/// Σ w, Σ w · W and Σ w · t, for weights w that are a statistic's derivatives by each fixing's ln S.
#[derive(Clone, Copy)]
struct Moments<V>([Pack<V>; 3]);

impl Fused {
    pub(super) fn new(
        [vol, growth, log_discount]: [Sloped<f64>; 3],
        timeline: &Timeline,
        directions: &Directions,
    ) -> Self {
        // The common move stands for the first `smoothed` years, so only it shrinks as time passes.
        let (times, smoothed) = (timeline.times(), timeline.smoothed_years());
        let step = |(start, &end): (&f64, &f64)| {
            let root_length = (end - start.max(smoothed)).sqrt();
            Step {
                end,
                root_length,
                mean: growth.value * (end - start),
                deviation: vol.value * root_length,
            }
        };
        let steps: Vec<Step> = std::iter::once(&0.0).chain(&times).zip(&times).map(step).collect();
        let (stretch, until) =
            (timeline.stretch(directions), |time: f64| timeline.until(time, directions));
        let degree =
            |most: usize, step: &Step| Some(most.max(taylor_degree(step.mean, step.deviation)?));
        Self {
            vol: vol * stretch.sqrt(),
            growth: growth * stretch,
            offset: (growth * directions.seed(Variable::Clock, 0.0)).times(-1.0),
            fixings: timeline.fixings(),
            fixing_years: times[..timeline.fixings()].iter().sum(),
            degree: steps.iter().try_fold(0, degree),
            discount: log_discount.exp(),
            common_deviation: vol * until(smoothed).sqrt(),
            common_weight: vol
                * (until(times[0]).sqrt() - stretch.sqrt().times(steps[0].root_length)),
            steps,
        }
    }

    /// Σ w · ln(S / spot).
    #[inline(always)]
    fn weighted<V: Vector, T: PathNumber<V>>(
        &self,
        Moments([weight, brownian, time]): Moments<V>,
    ) -> T {
        let offset = T::broadcast(weight, &self.offset).scale(weight);
        let drift = T::broadcast(weight, &self.growth).scale_add(time, offset);
        T::broadcast(weight, &self.vol).scale_add(brownian, drift)
    }

    #[inline(always)]
    fn log_spot<V: Vector, T: PathNumber<V>>(&self, brownian: Pack<V>, time: f64) -> T {
        self.weighted(Moments([brownian.splat(1.0), brownian, brownian.splat(time)]))
    }

    /// The moments of the sum of the fixings, and W at the last. With a `DEGREE`, the spot is carried
    /// forward by cheap factors.
    #[inline(always)]
    fn sum<V: Vector, const DEGREE: usize>(
        &self,
        Draws { zero, rows, part }: Draws<V>,
    ) -> (Moments<V>, Pack<V>) {
        let (mut spot, mut brownian, [mut sum, mut by_brownian, mut by_time]) =
            (zero.splat(1.0), zero, [zero; 3]);
        for (step, row) in self.steps[..self.fixings].iter().zip(rows) {
            let draw = zero.load(row, part);
            brownian = draw.fused(zero.splat(step.root_length), brownian);
            spot = if DEGREE == 0 {
                self.log_spot::<V, Pack<V>>(brownian, step.end).exp()
            } else {
                let change = draw.fused(zero.splat(step.deviation), zero.splat(step.mean));
                spot * exp_of_short_step::<V, DEGREE>(change)
            };
            sum = sum + spot;
            by_brownian = spot.fused(brownian, by_brownian);
            by_time = spot.fused(zero.splat(step.end), by_time);
        }
        (Moments([sum, by_brownian, by_time]), brownian)
    }

    /// The same for the sum of their logarithms.
    #[inline(always)]
    fn log_sum<V: Vector>(&self, Draws { zero, rows, part }: Draws<V>) -> (Moments<V>, Pack<V>) {
        let (mut brownian, mut sum) = (zero, zero);
        for (step, row) in self.steps[..self.fixings].iter().zip(rows) {
            brownian = zero.load(row, part).fused(zero.splat(step.root_length), brownian);
            sum = sum + brownian;
        }
        (Moments([zero.splat(self.fixings as f64), sum, zero.splat(self.fixing_years)]), brownian)
    }

    /// The same for the fixing at which `sign` · ln S is largest.
    #[inline(always)]
    fn extreme<V: Vector>(
        &self,
        sign: f64,
        Draws { zero, rows, part }: Draws<V>,
    ) -> (Moments<V>, Pack<V>) {
        let (vol, growth) =
            (zero.splat(sign * self.vol.value), zero.splat(sign * self.growth.value));
        let (mut best, [mut brownian, mut at_brownian, mut at_time]) =
            (zero.splat(f64::NEG_INFINITY), [zero; 3]);
        for (step, row) in self.steps[..self.fixings].iter().zip(rows) {
            brownian = zero.load(row, part).fused(zero.splat(step.root_length), brownian);
            let time = zero.splat(step.end);
            let height = brownian.fused(vol, growth * time);
            at_brownian = best.blend_less(height, brownian, at_brownian);
            at_time = best.blend_less(height, time, at_time);
            best = best.max(height);
        }
        (Moments([zero.splat(1.0), at_brownian, at_time]), brownian)
    }

    #[inline(always)]
    fn observe<V: Vector, T: PathNumber<V>>(
        &self,
        statistic: Statistic,
        draws: Draws<V>,
        observed: &mut Observed,
    ) {
        let Draws { zero, rows, part } = draws;
        let (state, mut brownian): (T, _) = if statistic == Statistic::Sum {
            let (moments, brownian) = match self.degree {
                Some(..=6) => self.sum::<V, 6>(draws),
                Some(_) => self.sum::<V, 8>(draws),
                None => self.sum::<V, 0>(draws),
            };
            (self.weighted::<V, T>(moments).with_value(moments.0[0]), brownian)
        } else {
            let (moments, brownian) = match statistic {
                Statistic::Maximum => self.extreme(1.0, draws),
                Statistic::Minimum => self.extreme(-1.0, draws),
                // A terminal statistic that is read has one fixing.
                _ => self.log_sum(draws),
            };
            (self.weighted(moments), brownian)
        };
        for (step, row) in self.steps.iter().zip(rows).skip(self.fixings) {
            brownian = zero.load(row, part).fused(zero.splat(step.root_length), brownian);
        }
        state.keep(&mut observed.state, part);
        let log_terminal: T = self.log_spot(brownian, self.steps[self.steps.len() - 1].end);
        log_terminal.keep(&mut observed.log_terminal, part);
        T::broadcast(zero, &self.discount).keep(&mut observed.discount, part);
        let common_move = T::broadcast(zero, &self.common_weight).scale(zero.load(&rows[0], part));
        common_move.keep(&mut observed.common_move, part);
        T::broadcast(zero, &self.common_deviation).keep(&mut observed.common_deviation, part);
    }

    pub fn run(
        &self,
        level: Level,
        is_sloped: bool,
        statistic: Statistic,
        draws: &[Row],
        observed: &mut Observed,
    ) {
        match is_sloped {
            true => level.dispatch(Observing::<true> { walk: self, draws, statistic, observed }),
            false => level.dispatch(Observing::<false> { walk: self, draws, statistic, observed }),
        }
    }
}

struct Observing<'a, const SLOPED: bool> {
    walk: &'a Fused,
    draws: &'a [Row],
    statistic: Statistic,
    observed: &'a mut Observed,
}

impl<const SLOPED: bool> Kernel for Observing<'_, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { walk, draws, statistic, observed } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let draws = Draws { zero, rows: draws, part };
            if SLOPED {
                walk.observe::<V, Sloped<Pack<V>>>(statistic, draws, observed);
            } else {
                walk.observe::<V, Pack<V>>(statistic, draws, observed);
            }
        }
    }
}
