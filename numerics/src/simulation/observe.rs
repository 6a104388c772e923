//! Follows a walk from date to date, and keeps the prices that the timeline asks for.

use super::paths::Simulation;
use super::stepper::Stepper;
use super::twin::Twin;
use crate::arithmetic::{Kernel, Level, Pack, PathNumber, Real, Row, Sloped, Taped, Vector, root};
use crate::market::Statistic;
use crate::model::{Fused, Observed, ObservedDate, State};
use crate::terms::Directions;

pub(crate) enum Observer {
    Fused(Fused, Statistic),
    DateByDate(DateByDate),
}

pub(crate) struct DateByDate {
    stepper: Stepper,
    statistic: Statistic,
    is_signed: bool,
    reads_each_date: bool,
    fixings: usize,
    /// The first interval whose end counts in the statistic.
    first_counted: usize,
    /// The common move's share of the first interval's independent variance.
    smoothed: f64,
    /// Under continuous monitoring, the row of the first interval's spare draw.
    first_spare: Option<usize>,
}

impl Observer {
    pub fn new(simulation: &Simulation, directions: &Directions) -> Self {
        let timeline = &simulation.timeline;
        if let Some(fused) = simulation.fused(directions) {
            return Self::Fused(fused, timeline.statistic);
        }
        let stepper = Stepper::new(simulation, directions);
        let counts = |&interval: &usize| timeline.is_continuous || stepper.ends_in_fixing(interval);
        Self::DateByDate(DateByDate {
            statistic: timeline.statistic,
            is_signed: simulation.is_signed(),
            reads_each_date: timeline.reads_each_date,
            fixings: timeline.fixings(),
            first_counted: (0..stepper.intervals()).find(counts).unwrap_or_default(),
            smoothed: timeline.smoothed_years() / timeline.first_time(),
            first_spare: (timeline.is_continuous)
                .then(|| simulation.walked_draws() - stepper.intervals()),
            stepper,
        })
    }

    /// A fused walk has no twin.
    pub fn run(
        &self,
        level: Level,
        is_sloped: bool,
        draws: &[Row],
        state: &mut State,
        observed: &mut Observed,
        mut twin: Option<&mut Twin>,
    ) {
        let watch = match self {
            Self::Fused(fused, statistic) => {
                return fused.run(level, is_sloped, *statistic, draws, observed);
            }
            Self::DateByDate(watch) => watch,
        };
        if watch.reads_each_date {
            observed.dates.resize(watch.stepper.intervals(), ObservedDate::default());
        }
        watch.stepper.start(is_sloped, state);
        let mut left = watch.fixings;
        for interval in 0..watch.stepper.intervals() {
            watch.stepper.cross(level, is_sloped, interval, draws, state);
            if let Some(twin) = &mut twin {
                let is_fixing = watch.stepper.ends_in_fixing(interval);
                let weight = left as f64 / watch.fixings as f64;
                twin.follow(level, is_sloped, (interval == 0, is_fixing, weight), state);
                left -= usize::from(is_fixing);
            }
            let spare = watch.first_spare.map(|first| &draws[first + interval]);
            match is_sloped {
                true if state.trail.is_some() => {
                    level.dispatch(Taping(Keeping { watch, interval, spare, state, observed }))
                }
                true => level.dispatch_duals(Keeping::<true> {
                    watch,
                    interval,
                    spare,
                    state,
                    observed,
                }),
                false => {
                    level.dispatch(Keeping::<false> { watch, interval, spare, state, observed })
                }
            }
        }
    }
}

/// Keeps what is needed of one date.
struct Keeping<'a, const SLOPED: bool> {
    watch: &'a DateByDate,
    interval: usize,
    /// Under continuous monitoring, the interval's spare draw.
    spare: Option<&'a Row>,
    state: &'a State,
    observed: &'a mut Observed,
}

impl<const SLOPED: bool> Kernel for Keeping<'_, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            if SLOPED {
                self.keep::<V, Sloped<Pack<V>>>(zero, part);
            } else {
                self.keep::<V, Pack<V>>(zero, part);
            }
        }
    }
}

struct Taping<'a>(Keeping<'a, true>);

impl Kernel for Taping<'_> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            self.0.keep::<V, Taped<V>>(zero, part);
        }
    }
}

impl<const SLOPED: bool> Keeping<'_, SLOPED> {
    #[inline(always)]
    fn keep<V: Vector, T: PathNumber<V>>(&mut self, zero: Pack<V>, part: usize) {
        let Self { watch, interval, state, .. } = *self;
        if interval == 0 {
            let deviation = T::fetch(zero, &state.deviation, part);
            let drawn = deviation * T::fetch(zero, &state.draw, part);
            drawn
                .times(1.0 - (1.0 - watch.smoothed).sqrt())
                .keep(&mut self.observed.common_move, part);
            deviation.times(watch.smoothed.sqrt()).keep(&mut self.observed.common_deviation, part);
        }
        let common_move = T::fetch(zero, &self.observed.common_move, part);
        let end = T::fetch(zero, &state.log_spot, part) - common_move;
        let pays = watch.stepper.ends_in_dividend(interval);
        let undivided = if pays { &state.before_dividend } else { &state.log_spot };
        if watch.reads_each_date {
            self.record(end, T::fetch(zero, undivided, part) - common_move, part);
        }

        let mut seen = end;
        if let Some(spare) = self.spare.filter(|_| watch.statistic.is_extreme()) {
            let whole = T::fetch(zero, undivided, part);
            seen = self.extreme(whole, whole - common_move, zero.load(spare, part), part);
            if pays {
                seen = watch.statistic.combine(seen, end);
            }
        }
        if watch.statistic == Statistic::Sum && !watch.is_signed {
            seen = seen.exp();
        }
        let observed = &mut *self.observed;
        if interval == watch.first_counted {
            seen.keep(&mut observed.state, part);
        } else if self.spare.is_some() || watch.stepper.ends_in_fixing(interval) {
            let before = T::fetch(zero, &observed.state, part);
            watch.statistic.combine(before, seen).keep(&mut observed.state, part);
        }
        end.keep(&mut observed.log_terminal, part);
        if interval + 1 == watch.stepper.intervals() {
            let last = T::broadcast(zero, watch.stepper.last_log_discount());
            (T::fetch(zero, &state.log_discount, part) + last)
                .exp()
                .keep(&mut observed.discount, part);
        }
    }

    /// The extreme of the interval's Brownian bridge, by inversion (Glasserman, 2004, section 6.4). The
    /// bridge ends at `whole`, which without the common move is `end`. That move does not scale the first
    /// interval's extreme, so that one is kept apart, and only its end counts here.
    #[inline(always)]
    fn extreme<V: Vector, T: PathNumber<V>>(
        &mut self,
        whole: T,
        end: T,
        draw: Pack<V>,
        part: usize,
    ) -> T {
        let (observed, is_first) = (&mut *self.observed, self.interval == 0);
        let variance = T::fetch(draw, &self.state.variance, part);
        let depth = draw.normal().0.max(draw.splat(1e-40)).ln();
        let (from, to) = match is_first {
            true => (end.constant(0.0), whole),
            false => (T::fetch(draw, &observed.log_terminal, part), end),
        };
        let reach = root(variance.scale_add(depth.times(-2.0), (to - from) * (to - from)));
        let sign = if self.watch.statistic == Statistic::Maximum { 1.0 } else { -1.0 };
        let extreme = (from + to + reach.times(sign)).times(0.5);
        if !is_first {
            return extreme;
        }
        extreme.keep(&mut observed.opening_extreme, part);
        end.keep(&mut observed.opening_end, part);
        variance.keep(&mut observed.opening_variance, part);
        end
    }

    #[inline(always)]
    fn record<V: Vector, T: PathNumber<V>>(&mut self, end: T, before_dividend: T, part: usize) {
        let (like, date) = (end.base(), &mut self.observed.dates[self.interval]);
        date.is_fixing = self.watch.stepper.ends_in_fixing(self.interval);
        end.keep(&mut date.log_spot, part);
        before_dividend.keep(&mut date.before_dividend, part);
        T::fetch(like, &self.state.log_discount, part).keep(&mut date.log_discount, part);
        T::fetch(like, &self.state.variance, part).keep(&mut date.variance, part);
        if let Some(spare) = self.spare {
            like.load(spare, part).store(&mut date.spare_draw, part);
        }
    }
}
