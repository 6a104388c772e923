//! A product's dates, and the time steps that they need.

use std::ops::Range;
use std::sync::Arc;

use crate::dual::Real;
use crate::model::{Directions, Sloped};
use crate::output::Variable;
use crate::terms::{Fault, Key, Shape, Terms};

pub(crate) const MATURITY: Key = Key::required("maturity", Shape::Real(0.0, 1000.0), "1.0");

/// The shortest path. A contract that expires today needs none, but is given this one, so that it can be
/// θ₀ and has the shocks of the sweep's other points.
const LEAST_YEARS: f64 = 1e-9;

/// The most of the time to the last fixing that Greeks integrate over. With a single fixing, all of
/// it would give the closed form and leave nothing to simulate.
const SMOOTHED_SHARE: f64 = 0.25;

/// So few that Greeks integrate over all of the first, as its bridge needs.
const LEAST_WATCH_STEPS: usize = 4;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Dates {
    pub maturity: f64,
    schedule: Schedule,
    /// Whether they all fall on today, whatever their times.
    pub are_today: bool,
    /// Whether a last step leads from the last fixing to the maturity.
    pub runs_on: bool,
    /// Whether the spot is watched between the dates too.
    pub is_continuous: bool,
    /// The maturity at θ₀. It shares out a model's steps, so that all points have paths of one length.
    pub nominal_maturity: f64,
    /// How much nearer every date has come, for a finite difference.
    pub elapsed: f64,
    /// How many times every step has been halved.
    pub refinement: u32,
}

/// The fixings after today.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) enum Schedule {
    Even(usize),
    /// As the job lists them, from this place on.
    Listed(Arc<[f64]>, usize),
}

/// The time between two dates.
pub(crate) struct Interval {
    /// On the clock of curves and surfaces, whose dates come nearer with the product's.
    pub times: Range<Sloped<f64>>,
    pub length: Sloped<f64>,
    /// Its equal steps, and the length of each.
    pub steps: usize,
    pub step: Sloped<f64>,
}

impl Dates {
    pub(super) fn new(terms: &Terms, schedule: Schedule) -> Self {
        let maturity = Self::simulated_years(terms.real(&MATURITY));
        Self {
            maturity,
            schedule,
            are_today: terms.real(&MATURITY) == 0.0,
            runs_on: false,
            is_continuous: false,
            nominal_maturity: maturity,
            elapsed: 0.0,
            refinement: 0,
        }
    }

    pub fn simulated_years(maturity: f64) -> f64 {
        maturity.max(LEAST_YEARS)
    }

    pub fn check_maturity(terms: &Terms) -> Result<(), Fault> {
        match terms.real(&MATURITY) {
            0.0 | LEAST_YEARS.. => Ok(()),
            maturity => Err(Fault::new(
                &[MATURITY.name],
                format!("`maturity` is {maturity:?}, which is too short to simulate"),
                format!("give 0 for a trade that expires today, or at least {LEAST_YEARS:?} years"),
            )),
        }
    }

    /// A single fixing, at maturity.
    pub(super) fn at_maturity(terms: &Terms) -> Self {
        Self::new(terms, Schedule::Even(1))
    }

    /// Makes the walk end at the maturity. Listed dates get the extra step even where it is empty,
    /// so that paths keep their length when a sweep moves the maturity.
    pub fn through_maturity(self) -> Self {
        Self { runs_on: matches!(self.schedule, Schedule::Listed(..)), ..self }
    }

    /// Even dates up to the maturity, each one step of a model that needs `steps`. Where the bridge is
    /// exact, the fewer the better.
    pub fn watched_in(self, steps: Option<usize>) -> Self {
        let count = steps.map_or(0, |steps| steps.max(self.fixings())).max(LEAST_WATCH_STEPS);
        Self { schedule: Schedule::Even(count), runs_on: false, ..self }
    }

    /// The number of fixings after today. They end the first intervals.
    pub fn fixings(&self) -> usize {
        match &self.schedule {
            Schedule::Even(count) if self.is_continuous => count << self.refinement,
            Schedule::Even(count) => *count,
            Schedule::Listed(times, first) => times.len() - first,
        }
    }

    /// The time of one of those fixings.
    pub fn fixing(&self, number: usize) -> f64 {
        let time = match &self.schedule {
            Schedule::Even(_) => (number + 1) as f64 / self.fixings() as f64 * self.maturity,
            Schedule::Listed(times, first) => times[first + number],
        };
        time - self.elapsed
    }

    pub fn last_fixing(&self) -> f64 {
        self.fixing(self.fixings() - 1)
    }

    /// How many years of noise the shock stands for.
    pub fn smoothed_years(&self) -> f64 {
        if self.is_continuous {
            self.fixing(0)
        } else {
            self.fixing(0).min(SMOOTHED_SHARE * self.last_fixing())
        }
    }

    /// The end of each interval: the dates at which the spot is needed.
    pub fn times(&self) -> Vec<f64> {
        let mut times: Vec<f64> = (0..self.fixings()).map(|number| self.fixing(number)).collect();
        if self.runs_on {
            times.push(self.last_fixing().max(self.maturity - self.elapsed));
        }
        times
    }

    /// The equal steps in each interval, so that none is longer than the maturity over `steps`.
    fn steps_by_interval(&self, steps: usize) -> Vec<usize> {
        match self.schedule {
            _ if self.is_continuous || steps == 0 => {
                return vec![1; self.fixings() + usize::from(self.runs_on)];
            }
            Schedule::Even(count) => return vec![steps.div_ceil(count) << self.refinement; count],
            Schedule::Listed(..) => {}
        }
        let times = Self { maturity: self.nominal_maturity, elapsed: 0.0, ..self.clone() }.times();
        let count = |(start, end): (&f64, &f64)| {
            // The margin keeps a rounded date from asking for one step more.
            let count = ((end - start) / self.nominal_maturity * steps as f64 - 1e-6).ceil();
            (count.max(1.0) as usize) << self.refinement
        };
        std::iter::once(&0.0).chain(&times).zip(&times).map(count).collect()
    }

    /// The end of each of those steps.
    pub fn step_times(&self, steps: usize) -> Vec<f64> {
        let mut fine = Vec::new();
        for (end, count) in self.times().into_iter().zip(self.steps_by_interval(steps)) {
            let start = fine.last().copied().unwrap_or(0.0);
            fine.extend((1..count).map(|i| start + (end - start) * i as f64 / count as f64));
            fine.push(end);
        }
        fine
    }

    /// The factor 1, with the slope at which the maturity stretches the fixings.
    pub fn stretch(&self, directions: &Directions) -> Sloped<f64> {
        let rate =
            if matches!(self.schedule, Schedule::Even(_)) { 1.0 / self.maturity } else { 0.0 };
        Sloped::fixed(1.0) + directions.seed(Variable::MATURITY, 0.0).times(rate)
    }

    /// A time up to the last fixing, with its slopes.
    pub fn until(&self, time: f64, directions: &Directions) -> Sloped<f64> {
        self.stretch(directions).times(time) - directions.seed(Variable::Clock, 0.0)
    }

    /// The maturity, with its slopes.
    pub fn until_maturity(&self, directions: &Directions) -> Sloped<f64> {
        directions.seed(Variable::MATURITY, self.maturity)
            - directions.seed(Variable::Clock, self.elapsed)
    }

    /// For a model that takes `steps` up to the maturity. An interval from the last fixing to the maturity
    /// gets no slope from the maturity: it may be empty, where the path has no derivative.
    pub fn intervals(&self, steps: usize, directions: &Directions) -> Vec<Interval> {
        let (today, mut start) =
            (directions.seed(Variable::Clock, self.elapsed), Sloped::fixed(0.0));
        let interval = |(time, steps): (f64, usize)| {
            let end = self.until(time, directions);
            let start = std::mem::replace(&mut start, end);
            let length = end - start;
            Interval {
                times: today + start..today + end,
                length,
                steps,
                step: length.times(1.0 / steps as f64),
            }
        };
        self.times().into_iter().zip(self.steps_by_interval(steps)).map(interval).collect()
    }

    /// The same for a model whose one step across each is exact.
    pub fn exact_intervals(&self, directions: &Directions) -> Vec<Interval> {
        self.intervals(0, directions)
    }

    /// From the last date to the maturity, on the clock of [`Interval::times`].
    pub fn wait(&self, directions: &Directions) -> Range<Sloped<f64>> {
        let today = directions.seed(Variable::Clock, self.elapsed);
        let last = if self.runs_on { self.maturity - self.elapsed } else { self.last_fixing() };
        today + self.until(last, directions)..directions.seed(Variable::MATURITY, self.maturity)
    }
}
