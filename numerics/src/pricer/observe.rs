//! Follows a walk from date to date, and keeps what payoffs and likelihood ratios need of it.

use crate::dual::Real;
use crate::model::{Directions, Fused, PathNumber, Sloped, SlopedRows, State, Walker, root};
use crate::point::Simulation;
use crate::simd::{Kernel, Level, Pack, Row, Vector};
use crate::statistic::{Gauge, Statistic, Walked};

pub(super) enum Observer {
    Fused(Fused, Statistic),
    Stepped(Stepped),
}

pub(super) struct Stepped {
    walker: Walker,
    gauge: Gauge,
    is_signed: bool,
    intervals: usize,
    fixings: usize,
    /// The shock's share of the first interval's own variance.
    smoothed: f64,
    /// The first row of the draws for continuous extremes.
    first_spare: usize,
}

/// What the likelihood-ratio method needs of a tile.
#[derive(Default)]
pub(super) struct Scores {
    /// In its slopes: those of ln(discount × density), with the spot's path held fixed.
    pub weight: SlopedRows,
    /// The deviation of the first interval, the only one whose law the spot moves.
    pub first_deviation: Row,
    last_log_spot: SlopedRows,
}

impl Simulation {
    pub(super) fn gauge(&self) -> Gauge {
        let (statistic, dates) = (self.statistic, &self.dates);
        Gauge {
            statistic,
            power: statistic.power(dates.fixings()),
            is_continuous: dates.is_continuous,
        }
    }
}

impl Observer {
    pub fn new(simulation: &Simulation, directions: &Directions) -> Self {
        let Simulation { model, dates, statistic } = simulation;
        match (!dates.is_continuous).then(|| model.fused(dates, directions)).flatten() {
            Some(fused) => Self::Fused(fused, *statistic),
            None => Self::Stepped(Stepped::new(simulation, directions)),
        }
    }

    pub fn run(
        &self,
        level: Level,
        is_sloped: bool,
        shocks: &[Row],
        state: &mut State,
        walked: &mut Walked,
    ) {
        let stepped = match self {
            Self::Fused(fused, statistic) => {
                return fused.run(level, is_sloped, *statistic, shocks, walked);
            }
            Self::Stepped(stepped) => stepped,
        };
        stepped.walker.start(is_sloped, state);
        for interval in 0..stepped.intervals {
            stepped.walker.cross(level, is_sloped, interval, shocks, state);
            match is_sloped {
                true => level.dispatch(Fixing::<true> { stepped, interval, shocks, state, walked }),
                false => {
                    level.dispatch(Fixing::<false> { stepped, interval, shocks, state, walked })
                }
            }
        }
    }
}

impl Stepped {
    pub fn new(simulation: &Simulation, directions: &Directions) -> Self {
        let Simulation { model, dates, .. } = simulation;
        Self {
            walker: model.walker(dates, directions),
            gauge: simulation.gauge(),
            is_signed: model.is_signed(),
            intervals: dates.fixings() + usize::from(dates.runs_on),
            fixings: dates.fixings(),
            smoothed: dates.smoothed_years() / dates.fixing(0),
            first_spare: if dates.is_continuous {
                simulation.shocks() - dates.fixings()
            } else {
                0
            },
        }
    }

    pub fn score(&self, level: Level, shocks: &[Row], state: &mut State, scores: &mut Scores) {
        *scores = Scores::default();
        self.walker.start(true, state);
        for interval in 0..self.intervals {
            self.walker.cross(level, true, interval, shocks, state);
            level.dispatch(Scoring { stepped: self, interval, state, scores });
        }
    }

    /// S / spot at each of the first fixings.
    pub fn spots(&self, level: Level, shocks: &[Row], spots: &mut [Row]) {
        let mut state = State::default();
        self.walker.start(false, &mut state);
        for (interval, row) in spots.iter_mut().enumerate() {
            self.walker.cross(level, false, interval, shocks, &mut state);
            *row = Row(state.log_spot[0].0.map(|x| if self.is_signed { x } else { libm::exp(x) }));
        }
    }
}

struct Fixing<'a, const SLOPED: bool> {
    stepped: &'a Stepped,
    interval: usize,
    shocks: &'a [Row],
    state: &'a State,
    walked: &'a mut Walked,
}

impl<const SLOPED: bool> Kernel for Fixing<'_, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            if SLOPED {
                self.fix::<V, Sloped<Pack<V>>>(zero, part);
            } else {
                self.fix::<V, Pack<V>>(zero, part);
            }
        }
    }
}

impl<const SLOPED: bool> Fixing<'_, SLOPED> {
    #[inline(always)]
    fn fix<V: Vector, T: PathNumber<V>>(&mut self, zero: Pack<V>, part: usize) {
        let (stepped, state, walked) = (self.stepped, self.state, &mut *self.walked);
        let (Gauge { statistic, is_continuous, .. }, is_first) =
            (stepped.gauge, self.interval == 0);
        if is_first {
            let deviation = T::fetch(zero, &state.deviation, part);
            let drawn = deviation * T::fetch(zero, &state.draw, part);
            drawn.times(1.0 - (1.0 - stepped.smoothed).sqrt()).keep(&mut walked.shock, part);
            deviation.times(stepped.smoothed.sqrt()).keep(&mut walked.shock_deviation, part);
        }
        let whole = T::fetch(zero, &state.log_spot, part);
        let end = whole - T::fetch(zero, &walked.shock, part);
        let mut seen = end;
        if is_continuous {
            // The extreme of a Brownian bridge, by inversion (Glasserman, 2004, section 6.4).
            let uniform =
                zero.load(&self.shocks[stepped.first_spare + self.interval], part).normal().0;
            let (variance, depth) =
                (T::fetch(zero, &state.variance, part), uniform.max(zero.splat(1e-40)).ln());
            let (from, to) = if is_first {
                (end.constant(0.0), whole)
            } else {
                (T::fetch(zero, &walked.log_terminal, part), end)
            };
            let reach = root(variance.scale_add(depth.times(-2.0), (to - from) * (to - from)));
            let sign = if statistic == Statistic::Maximum { 1.0 } else { -1.0 };
            let extreme = (from + to + reach.times(sign)).times(0.5);
            if is_first {
                extreme.keep(&mut walked.opening_extreme, part);
                end.keep(&mut walked.opening_end, part);
                variance.keep(&mut walked.opening_variance, part);
            } else {
                seen = extreme;
            }
        }
        if statistic == Statistic::Sum && !stepped.is_signed {
            seen = seen.exp();
        }
        if self.interval < stepped.fixings {
            let before = T::fetch(zero, &walked.state, part);
            let after = match statistic {
                _ if is_first => seen,
                Statistic::Terminal => seen,
                Statistic::Sum | Statistic::Geometric { .. } => before + seen,
                Statistic::Maximum => before.larger(seen),
                Statistic::Minimum => before.smaller(seen),
            };
            after.keep(&mut walked.state, part);
        }
        end.keep(&mut walked.log_terminal, part);
        if self.interval + 1 == stepped.intervals {
            let last = T::broadcast(zero, &stepped.walker.last_log_discount);
            (T::fetch(zero, &state.log_discount, part) + last)
                .exp()
                .keep(&mut walked.discount, part);
        }
    }
}

struct Scoring<'a> {
    stepped: &'a Stepped,
    interval: usize,
    state: &'a State,
    scores: &'a mut Scores,
}

impl Kernel for Scoring<'_> {
    /// A normal step's score is (z · d mean + (z² − 1) · d deviation) / deviation (Glasserman, 2004, section
    /// 7.3), and the path's own slope is d mean + z · d deviation.
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { stepped, interval, state, scores } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let (end, deviation) = (
                Sloped::fetch(zero, &state.log_spot, part),
                Sloped::fetch(zero, &state.deviation, part),
            );
            let change = end - Sloped::fetch(zero, &scores.last_log_spot, part);
            // The last interval may be empty.
            let precision = zero.blend_less(deviation.value, deviation.value.recip(), zero);
            let score = change.scale(zero.load(&state.draw[0], part)) - deviation;
            let mut weight = score.scale_add(precision, Sloped::fetch(zero, &scores.weight, part));
            if interval == 0 {
                deviation.value.store(&mut scores.first_deviation, part);
            }
            if interval + 1 == stepped.intervals {
                let last = Sloped::broadcast(zero, &stepped.walker.last_log_discount);
                weight = weight + Sloped::fetch(zero, &state.log_discount, part) + last;
            }
            weight.keep(&mut scores.weight, part);
            end.keep(&mut scores.last_log_spot, part);
        }
    }
}
