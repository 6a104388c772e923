//! Takes a tile of paths from date to date: the model's step, and then any dividends.

use super::paths::Simulation;
use crate::arithmetic::{Level, Row, Sloped};
use crate::market::Purpose;
use crate::model::{Corridor, Fall, State, Walker, pay};
use crate::terms::Directions;

pub(crate) struct Stepper {
    walker: Walker,
    /// For each interval: why it ends, and what the spot then falls by.
    ends: Vec<(Purpose, Vec<Fall>)>,
}

impl Stepper {
    pub fn new(simulation: &Simulation, directions: &Directions) -> Self {
        let Simulation { model, timeline, dividends, .. } = simulation;
        let purposes = timeline.dates(0).into_iter().map(|date| date.purpose);
        Self {
            walker: model.walker(timeline, directions),
            ends: purposes.zip(dividends.falls(timeline, directions)).collect(),
        }
    }

    pub fn intervals(&self) -> usize {
        self.ends.len()
    }

    pub fn ends_in_fixing(&self, interval: usize) -> bool {
        self.ends[interval].0 == Purpose::Fixing
    }

    /// Whether the state's `before_dividend` is set at an interval's end.
    pub fn ends_in_dividend(&self, interval: usize) -> bool {
        !self.ends[interval].1.is_empty() || self.walker.pays_in(interval)
    }

    /// The logarithm of the discount from the last date to the maturity.
    pub fn last_log_discount(&self) -> &Sloped<f64> {
        &self.walker.last_log_discount
    }

    /// Puts `state` at today.
    pub fn start(&self, is_sloped: bool, state: &mut State) {
        self.walker.start(is_sloped, state);
    }

    /// Takes `state` to the end of an interval, on [the walk's draws](Simulation::splitter).
    pub fn cross(
        &self,
        level: Level,
        is_sloped: bool,
        interval: usize,
        draws: &[Row],
        state: &mut State,
    ) {
        self.walker.cross(level, is_sloped, interval, draws, state);
        pay(level, is_sloped, &self.ends[interval].1, state);
    }

    /// The same without slopes, for paths that are made to end between the corridor's bounds, after any dividend.
    pub fn survive(
        &self,
        level: Level,
        interval: usize,
        draws: &[Row],
        Corridor { bounds, alive }: Corridor,
        state: &mut State,
    ) {
        let falls = &self.ends[interval].1;
        let undivided = |after: f64| falls.iter().rfold(after, |after, fall| fall.before(after));
        let corridor = Corridor { bounds: bounds.map(|bound| bound.map(undivided)), alive };
        self.walker.survive(level, interval, draws, corridor, state);
        pay(level, false, falls, state);
    }

    /// ln(S / spot) at each fixing; for an underlying that can be negative, S / spot.
    pub fn fixings(&self, level: Level, draws: &[Row]) -> Vec<Row> {
        let (mut state, mut rows) = (State::default(), Vec::new());
        self.start(false, &mut state);
        for interval in 0..self.intervals() {
            self.cross(level, false, interval, draws, &mut state);
            rows.extend(self.ends_in_fixing(interval).then_some(state.log_spot[0]));
        }
        rows
    }
}
