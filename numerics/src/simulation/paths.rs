//! A model and its dividends on a contract's timeline: the costly part of pricing. Points with equal
//! simulations share their paths.

use std::ops::Range;

use super::steering::Steering;
use crate::arithmetic::Sloped;
use crate::market::{Date, Purpose, Stepping, Timeline, Underlying};
use crate::model::{Dividends, Fused, Growth, Lognormal, Model, SPOT};
use crate::sampler::{Driver, Noise, SAME_DATE, Splitter, count_draws, step_at};
use crate::terms::{Directions, Terms};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Simulation {
    pub model: Model,
    pub timeline: Timeline,
    pub(super) dividends: Dividends,
    pub steering: Option<Steering>,
}

impl Simulation {
    /// Adds to a contract's timeline the dates that the model needs. `terms` are the model's.
    pub fn new(model: Model, terms: &Terms, mut timeline: Timeline) -> Self {
        timeline.clock = model.clock();
        if timeline.is_continuous {
            timeline = timeline.watched_in(model.watch_steps());
        }
        let dividends = Dividends::new(terms, &timeline);
        let can_wait = !timeline.is_continuous && model.spot(&Directions::default()).is_none();
        let stops = [&dividends.stops(can_wait), model.stops()].concat();
        Self { timeline: timeline.stopping_at(&stops), model, dividends, steering: None }
    }

    /// The draws that the walk would take if it did not stop: the model's, and under continuous
    /// monitoring one more for each interval.
    fn walk_drivers(&self) -> Vec<Driver> {
        let timeline = self.timeline.stopping_at(&[]);
        let mut drivers = self.model.drivers(&timeline);
        let spare = || Driver { noise: Noise::Spare, times: timeline.times() };
        drivers.extend(timeline.is_continuous.then(spare));
        drivers
    }

    /// A path's draws: those, and one for each of them and each stop. The same stops are counted at every
    /// maturity, so that a path keeps its length and its broad shape across a sweep.
    pub fn drivers(&self) -> Vec<Driver> {
        let mut drivers = self.walk_drivers();
        let for_each = |&stop: &f64| std::iter::repeat_n(stop, drivers.len());
        let times: Vec<f64> = self.timeline.stops().iter().flat_map(for_each).collect();
        drivers.extend((!times.is_empty()).then_some(Driver { noise: Noise::Spare, times }));
        drivers
    }

    pub fn draws(&self) -> usize {
        count_draws(&self.drivers())
    }

    /// The stops that have a date to themselves, each with its number.
    fn stops_met(&self) -> Vec<(usize, f64)> {
        let stop = |date: Date| match date.purpose {
            Purpose::Stop(number) => Some((number, date.time)),
            Purpose::Fixing | Purpose::End => None,
        };
        match self.timeline.stops() {
            [] => Vec::new(),
            _ => self.timeline.unmoved().dates(0).into_iter().filter_map(stop).collect(),
        }
    }

    /// The draws that the walk takes, once the [`Self::splitter`] has made them.
    pub fn walked_draws(&self) -> usize {
        let drivers = self.walk_drivers();
        count_draws(&drivers) + drivers.len() * self.stops_met().len()
    }

    /// The time steps of that walk.
    pub fn steps(&self) -> usize {
        let longest = self.walk_drivers().iter().map(|driver| driver.times.len()).max();
        longest.unwrap_or(0) + self.stops_met().len()
    }

    /// What makes the walk's draws from a path's.
    pub fn splitter(&self) -> Splitter {
        let levels = (0..=self.timeline.refinement).filter(|_| self.timeline.refinement > 0);
        let levels: Vec<_> = levels.map(|level| self.refined(level).drivers()).collect();
        match self.stops_met().as_slice() {
            [] => Splitter::halving(&levels),
            stops => Splitter::halving(&levels).cutting_at(&self.unmoved().walk_drivers(), stops),
        }
    }

    /// The same with each step halved this many times.
    pub fn refined(&self, refinement: u32) -> Self {
        let mut refined = self.clone();
        refined.timeline.refinement = refinement;
        refined
    }

    /// The same as a database walks it.
    pub fn as_stored(&self) -> Self {
        let mut stored = self.clone();
        stored.timeline.stepping = Stepping::Stored;
        stored
    }

    /// How many times all its steps can be joined in pairs.
    pub fn doublings(&self) -> u32 {
        self.timeline.doublings(self.model.watch_steps().unwrap_or_default())
    }

    fn unmoved(&self) -> Self {
        Self { timeline: self.timeline.unmoved(), ..self.clone() }
    }

    /// Whether each dividend falls in the same step of both. Where one passes a fixing the price jumps,
    /// and where it passes another step's end each path does.
    pub fn pays_as(&self, other: &Self) -> bool {
        let steps = |simulation: &Self| -> Vec<usize> {
            let mut times = simulation.dividend_times().peekable();
            let drivers = times.peek().map(|_| simulation.unmoved().walk_drivers());
            let finest = drivers.into_iter().flatten().max_by_key(|driver| driver.times.len());
            finest.map_or(Vec::new(), |driver| {
                times.map(|time| step_at(&driver.times, time)).collect()
            })
        };
        steps(self) == steps(other)
    }

    /// The times of the dividends that a path meets, as of today. Any of the model's own stops may have one.
    fn dividend_times(&self) -> impl Iterator<Item = f64> {
        let end = self.timeline.last_time() + self.timeline.elapsed + SAME_DATE;
        let stops = self.model.stops().iter().copied().filter(move |&stop| stop <= end);
        self.dividends.met(&self.timeline).map(|dividend| dividend.time).chain(stops)
    }

    fn pays_after(&self, time: f64) -> bool {
        self.dividend_times().any(|paid| paid > time + SAME_DATE)
    }

    /// Whether a dividend falls on the last date.
    pub fn pays_last(&self) -> bool {
        self.pays_after(self.timeline.last_time() + self.timeline.elapsed - 2.0 * SAME_DATE)
    }

    /// The unit of the walk's prices, if the walk depends on it.
    pub fn spot(&self, directions: &Directions) -> Option<Sloped<f64>> {
        let for_dividends = || self.dividends.spot.map(|spot| directions.of(&SPOT, spot));
        self.model.spot(directions).or_else(for_dividends)
    }

    /// Whether the spot only scales the path.
    pub fn scales_with_spot(&self) -> bool {
        self.spot(&Directions::default()).is_none()
    }

    /// Whether the underlying can be negative.
    pub fn is_signed(&self) -> bool {
        self.model.underlying().is_some_and(Underlying::is_signed)
    }

    /// The model's, given the dividends. No noise scales a path from which cash is taken.
    pub fn smoothable_share(&self) -> f64 {
        if self.takes_cash() { 0.0 } else { self.model.smoothable_share() }
    }

    /// Whether a path meets a dividend in cash.
    pub fn takes_cash(&self) -> bool {
        self.dividends.spot.is_some()
    }

    /// The model's, given the dividends.
    pub fn discounted_forward(&self) -> Option<f64> {
        let kept = self.dividends.kept_share(&self.timeline)?;
        Some(self.model.discounted_forward(&self.timeline)? * kept)
    }

    /// The model's, where no dividend falls from then to the last date.
    pub fn lognormal(&self, years: Range<f64>) -> Option<Growth> {
        (!self.pays_after(years.start)).then(|| self.model.lognormal(years))?
    }

    /// The model's, given the dividends.
    pub fn geometric(&self, directions: &Directions, exponent: f64) -> Option<Lognormal> {
        (!self.pays_after(0.0))
            .then(|| self.model.geometric(&self.timeline, directions, exponent))?
    }

    /// The model's, given the dividends.
    pub(super) fn fused(&self, directions: &Directions) -> Option<Fused> {
        let Timeline { is_continuous, reads_each_date, .. } = self.timeline;
        let is_plain = !(is_continuous || reads_each_date || self.pays_after(0.0));
        is_plain.then(|| self.model.fused(&self.timeline, directions))?
    }
}
