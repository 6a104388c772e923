//! Follows a walk from date to date, and writes the rows that a script's tape reads.

use sdmc_script::{Datum, Input, Side};

use super::lognormal::Lognormal;
use super::paths::Simulation;
use super::stepper::Stepper;
use crate::arithmetic::{
    DIRECTIONS, Kernel, Level, Pack, PathNumber, Real, Row, Sloped, SlopedRows, Taped, Vector, root,
};
use crate::model::State;
use crate::sampler::step_at;
use crate::terms::Directions;

/// Where a datum's value goes, and then each of its slopes.
pub(super) type Places = [Option<usize>; 1 + DIRECTIONS];

pub(crate) enum Recorder {
    Lognormal(Lognormal),
    DateByDate(DateByDate),
}

pub(crate) struct DateByDate {
    pub stepper: Stepper,
    intervals: Vec<Interval>,
    is_sloped: bool,
    /// Under continuous monitoring, the row of the first interval's spare draw.
    first_spare: usize,
}

/// What is written at the end of one of the walk's intervals.
#[derive(Clone, Default)]
struct Interval {
    data: Vec<(Datum, Places)>,
    /// Whether it is the first after one of the script's dates.
    opens: bool,
    /// Whether its low and its high are needed.
    is_watched: [bool; 2],
    /// The share of its independent variance that may be integrated out.
    smoothed: f64,
}

/// What a walk keeps between two of a script's dates.
#[derive(Default)]
pub(crate) struct Watch {
    start: SlopedRows,
    /// For the low and the high: the extreme, the same after the opening, and the last interval's reach.
    sides: [[SlopedRows; 3]; 2],
}

fn place(side: Side) -> usize {
    usize::from(side == Side::High)
}

/// Each datum among some inputs, with the rows of the same numbers.
fn places(inputs: &[Input]) -> Vec<(Datum, Places)> {
    let mut data: Vec<(Datum, Places)> = Vec::new();
    let mut found = std::collections::HashMap::new();
    for (row, &input) in inputs.iter().enumerate() {
        let (part, datum) = match input {
            Input::Datum(datum) => (0, datum),
            Input::Slope(direction, datum) => (1 + direction, datum),
            Input::Argument(_) => continue,
        };
        let at = *found.entry(datum).or_insert_with(|| {
            data.push((datum, Places::default()));
            data.len() - 1
        });
        data[at].1[part] = Some(row);
    }
    data
}

impl Recorder {
    /// It writes `inputs` to the rows of the same numbers. `times` are the script's dates.
    pub fn new(
        simulation: &Simulation,
        directions: &Directions,
        times: &[f64],
        inputs: &[Input],
    ) -> Self {
        match Lognormal::new(simulation, directions, &places(inputs)) {
            Some(lognormal) => Self::Lognormal(lognormal),
            None => Self::DateByDate(DateByDate::new(simulation, directions, times, inputs)),
        }
    }

    /// A discount or a deviation, where the simulation [has a fixed law](Simulation::has_fixed_law).
    pub fn fixed(&self, datum: Datum) -> Option<Sloped<f64>> {
        if let Self::Lognormal(lognormal) = self { lognormal.fixed(datum) } else { None }
    }

    pub fn run(
        &self,
        level: Level,
        draws: &[Row],
        state: &mut State,
        watch: &mut Watch,
        rows: &mut [Row],
    ) {
        match self {
            Self::Lognormal(lognormal) => lognormal.run(level, draws, rows),
            Self::DateByDate(walk) => {
                walk.stepper.start(walk.is_sloped, state);
                (0..walk.intervals.len())
                    .for_each(|number| walk.cross(level, number, draws, (state, watch), rows));
            }
        }
    }
}

impl DateByDate {
    /// As [`Recorder::new`].
    pub fn new(
        simulation: &Simulation,
        directions: &Directions,
        times: &[f64],
        inputs: &[Input],
    ) -> Self {
        let (timeline, stepper) =
            (simulation.timeline.unmoved(), Stepper::new(simulation, directions));
        let ends = timeline.times();
        let closing = |date: usize| step_at(&ends, times[date]).min(ends.len() - 1);
        let opening = |date: usize| {
            date.checked_sub(1).map_or(0, |before| closing(before) + 1).min(closing(date))
        };
        let mut intervals = vec![Interval::default(); ends.len()];
        for (datum, places) in places(inputs) {
            let Some(date) = datum.date() else { continue };
            let (first, last) = (opening(date), closing(date));
            intervals[first].opens = true;
            intervals[first].smoothed =
                timeline.smoothed_share(ends[first] - ends[..first].last().unwrap_or(&0.0));
            if let Datum::Extreme(_, side)
            | Datum::LaterExtreme(_, side)
            | Datum::OpeningReach(_, side) = datum
            {
                intervals[first..=last]
                    .iter_mut()
                    .for_each(|interval| interval.is_watched[place(side)] = true);
            }
            let is_of_the_opening = matches!(
                datum,
                Datum::OpeningEnd(_)
                    | Datum::OpeningReach(..)
                    | Datum::Move(_)
                    | Datum::Deviation(_)
                    | Datum::Draw(_)
                    | Datum::WholeDeviation(_)
            );
            intervals[if is_of_the_opening { first } else { last }].data.push((datum, places));
        }
        intervals.truncate(
            intervals
                .iter()
                .rposition(|interval| !interval.data.is_empty())
                .map_or(0, |last| last + 1),
        );
        Self {
            is_sloped: inputs.iter().any(|input| matches!(input, Input::Slope(..))),
            first_spare: simulation.walked_draws().saturating_sub(ends.len()),
            stepper,
            intervals,
        }
    }

    /// Crosses one of the walk's intervals, and writes what is read at its end.
    pub fn cross(
        &self,
        level: Level,
        number: usize,
        draws: &[Row],
        (state, watch): (&mut State, &mut Watch),
        rows: &mut [Row],
    ) {
        let (Self { stepper, is_sloped, first_spare, .. }, interval) =
            (self, self.intervals.get(number));
        let is_watched = interval.is_some_and(|interval| interval.is_watched.contains(&true));
        if is_watched {
            watch.start = state.log_spot;
        }
        stepper.cross(level, *is_sloped, number, draws, state);
        let Some(interval) = interval.filter(|interval| is_watched || !interval.data.is_empty())
        else {
            return;
        };
        let undivided =
            if stepper.ends_in_dividend(number) { &state.before_dividend } else { &state.log_spot };
        let spare = &draws[if is_watched { first_spare + number } else { 0 }];
        match is_sloped {
            true => {
                level.dispatch(Recording::<true> { interval, state, undivided, spare, watch, rows })
            }
            false => level.dispatch(Recording::<false> {
                interval,
                state,
                undivided,
                spare,
                watch,
                rows,
            }),
        }
    }
}

struct Recording<'a, const SLOPED: bool> {
    interval: &'a Interval,
    state: &'a State,
    /// The log spot before any dividend.
    undivided: &'a SlopedRows,
    spare: &'a Row,
    watch: &'a mut Watch,
    rows: &'a mut [Row],
}

impl<const SLOPED: bool> Kernel for Recording<'_, SLOPED> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: Pack<V>) {
        if SLOPED && self.state.trail.is_some() {
            self.record::<V, Taped<V>>(zero)
        } else if SLOPED {
            self.record::<V, Sloped<Pack<V>>>(zero)
        } else {
            self.record::<V, Pack<V>>(zero)
        }
    }
}

impl<const SLOPED: bool> Recording<'_, SLOPED> {
    #[inline(always)]
    fn record<V: Vector, T: PathNumber<V>>(&mut self, zero: Pack<V>) {
        let Self { interval, state, .. } = *self;
        for side in [Side::Low, Side::High] {
            if interval.is_watched[place(side)] {
                for part in 0..Pack::<V>::PER_ROW {
                    self.bridge::<V, T>(side, zero, part);
                }
            }
        }
        for (datum, places) in &interval.data {
            for part in 0..Pack::<V>::PER_ROW {
                let source = match *datum {
                    Datum::LogAsset(_, asset) => &state.assets[asset],
                    Datum::Discount(_) => &state.log_discount,
                    Datum::Extreme(_, side) => &self.watch.sides[place(side)][0],
                    Datum::LaterExtreme(_, side) => &self.watch.sides[place(side)][1],
                    Datum::OpeningReach(_, side) => &self.watch.sides[place(side)][2],
                    Datum::OpeningEnd(_) => self.undivided,
                    Datum::Move(_) | Datum::Deviation(_) | Datum::WholeDeviation(_) => {
                        &state.deviation
                    }
                    Datum::Draw(_) => &state.draw,
                    _ => &state.log_spot,
                };
                let value = T::fetch(zero, source, part);
                let value = match datum {
                    Datum::Discount(_) => value.exp(),
                    Datum::Deviation(_) => value.times(interval.smoothed.sqrt()),
                    Datum::Move(_) => (value * T::fetch(zero, &state.draw, part))
                        .times(moved_share(interval.smoothed)),
                    _ => value,
                };
                value.scatter(self.rows, places, part);
            }
        }
    }

    /// The extreme of the interval's Brownian bridge, by inversion (Glasserman, 2004, section 6.4). The low and
    /// the high take opposite draws, so that a step seldom makes both.
    #[inline(always)]
    fn bridge<V: Vector, T: PathNumber<V>>(&mut self, side: Side, zero: Pack<V>, part: usize) {
        let (from, to) =
            (T::fetch(zero, &self.watch.start, part), T::fetch(zero, self.undivided, part));
        let chance = zero.load(self.spare, part).times(-side.sign()).normal().0;
        let reach = T::fetch(zero, &self.state.variance, part)
            .scale(chance.max(zero.splat(1e-40)).ln().times(-0.5));
        let width = root((to - from).mul_add(to - from, reach.times(4.0)));
        let end = T::fetch(zero, &self.state.log_spot, part);
        let own = further(side, (from + to + width.times(side.sign())).times(0.5), end);
        let [whole, later, last_reach] = &mut self.watch.sides[place(side)];
        let (all, rest) = match self.interval.opens {
            true => (own, end),
            false => (
                further(side, T::fetch(zero, whole, part), own),
                further(side, T::fetch(zero, later, part), own),
            ),
        };
        all.keep(whole, part);
        rest.keep(later, part);
        reach.keep(last_reach, part);
    }
}

#[inline(always)]
fn further<T: Real>(side: Side, a: T, b: T) -> T {
    if side == Side::High { a.larger(b) } else { a.smaller(b) }
}

/// The share of an interval's noise that is taken out with this share of its variance.
pub(super) fn moved_share(smoothed: f64) -> f64 {
    1.0 - (1.0 - smoothed).sqrt()
}
