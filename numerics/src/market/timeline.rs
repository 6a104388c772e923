//! What a contract asks of a model: its dates, and which prices it needs on them.

use std::ops::Range;
use std::sync::Arc;

use super::lags::Lags;
use super::own_dates::OwnDates;
use super::statistic::Statistic;
use super::stepping::{Clock, Stepping};
use crate::arithmetic::{Real, Sloped};
use crate::sampler::SAME_DATE;
use crate::terms::{Directions, Fault, Key, Role, Shape, Terms, Variable};

pub(crate) const MATURITY: Key = Key::required("maturity", Shape::Real(0.0, 1000.0), "1.0")
    .playing(Role::Maturity)
    .unlikely_beyond(50.0, "as if it were in days or months: write it in years");

/// The shortest path. A contract that expires today needs none, but is given this one, so that it can be
/// θ₀ and has the draws of the sweep's other points.
const LEAST_YEARS: f64 = 1e-9;

/// The most of the time to the last fixing that Greeks integrate over. With a single fixing, all of
/// it would give the closed form and leave nothing to simulate.
const SMOOTHED_SHARE: f64 = 0.25;

/// So few that Greeks integrate over all of the first, as its bridge needs.
const LEAST_WATCH_STEPS: usize = 4;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Timeline {
    pub maturity: f64,
    /// The years from the maturity to the payment.
    pub lag: f64,
    /// The same for earlier payments.
    pub lags: Option<Lags>,
    schedule: Schedule,
    /// What the contract needs of its fixings together. It always gets the price at the last date.
    pub statistic: Statistic,
    /// Whether it also needs the price on each date.
    pub reads_each_date: bool,
    /// Whether the spot is watched between the dates too.
    pub is_continuous: bool,
    /// The fewest dates for that.
    least_watched: usize,
    /// Whether the dates all fall on today, whatever their times.
    pub ends_today: bool,
    /// Whether a last step leads from the last fixing to the maturity.
    pub runs_on: bool,
    /// Whether each interval is one step, however many the model asks for.
    is_stepwise: bool,
    /// The model's own dates, ascending, at which a path must stop too.
    stops: Option<Arc<[f64]>>,
    /// The maturity at θ₀. It shares out a model's steps, so that all points have paths of one length.
    pub nominal_maturity: f64,
    /// How much nearer every date has come, for a finite difference.
    pub elapsed: f64,
    /// How many times every step has been halved.
    pub refinement: u32,
    /// How many times the steps were doubled before that. See [`Self::doublings`].
    pub coarsening: u32,
    pub stepping: Stepping,
    /// The model's, if its variance is uneven in time.
    pub clock: Option<Clock>,
}

/// The fixings after today.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) enum Schedule {
    Even(usize),
    /// As the job lists them, from this place on.
    Listed(Arc<[f64]>, usize),
    Own(OwnDates),
}

/// The end of one interval of a path.
#[derive(Clone, Copy)]
pub(crate) struct Date {
    pub time: f64,
    pub purpose: Purpose,
    /// The equal steps that lead to it.
    pub steps: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Fixing,
    /// The model's stop of this number.
    Stop(usize),
    /// The maturity, where the path runs on to it.
    End,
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

impl Timeline {
    /// It asks for the price at the last date alone.
    pub fn new(terms: &Terms, schedule: Schedule) -> Self {
        let maturity = Self::simulated_years(terms.real(&MATURITY));
        Self {
            maturity,
            lag: 0.0,
            lags: None,
            schedule,
            statistic: Statistic::Terminal,
            reads_each_date: false,
            is_continuous: false,
            least_watched: LEAST_WATCH_STEPS,
            ends_today: terms.real(&MATURITY) == 0.0,
            runs_on: false,
            is_stepwise: false,
            stops: None,
            nominal_maturity: maturity,
            elapsed: 0.0,
            refinement: 0,
            coarsening: 0,
            stepping: Stepping::Given,
            clock: None,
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
    pub fn at_maturity(terms: &Terms) -> Self {
        Self::new(terms, Schedule::Even(1))
    }

    pub fn needing(self, statistic: Statistic) -> Self {
        Self { statistic, ..self }
    }

    pub fn needing_each_date(self) -> Self {
        Self { reads_each_date: true, ..self }
    }

    /// For a contract that weighs each bridge by a formula. Where the bridge is exact, fewer are more accurate,
    /// but on a single draw a Greek's error would turn on where its jumps fall among Sobol's points.
    pub fn needing_each_bridge(self) -> Self {
        Self { least_watched: 2, ..self.needing_each_date() }
    }

    /// Makes the walk end at the maturity. Listed dates get the extra step even where it is empty,
    /// so that paths keep their length when a sweep moves the maturity.
    pub fn through_maturity(self) -> Self {
        Self { runs_on: matches!(self.schedule, Schedule::Listed(..)), ..self }
    }

    /// Even dates up to the maturity, each one step of a model that needs `steps`. Where the bridge is
    /// exact, the fewer the better. A contract's own dates stay among them.
    pub fn watched_in(self, steps: Option<usize>) -> Self {
        if let Schedule::Own(own) = &self.schedule {
            let steps = steps.unwrap_or(0).max(if own.len() == 1 { self.least_watched } else { 0 });
            return Self {
                schedule: Schedule::Own(own.cut(|date, own| own.steps_to(date, steps))),
                ..self
            };
        }
        let count = steps.map_or(0, |steps| steps.max(self.fixings())).max(self.least_watched);
        Self { schedule: Schedule::Even(count), runs_on: false, ..self }
    }

    /// The same with these stops in place of its own. They are ascending and distinct.
    pub fn stopping_at(&self, stops: &[f64]) -> Self {
        Self { stops: (!stops.is_empty()).then(|| stops.into()), ..self.clone() }
    }

    /// The same with a date at the end of each step, for a model that takes `steps`.
    pub fn step_by_step(&self, steps: usize) -> Self {
        let times: Vec<f64> =
            self.step_times(steps).into_iter().map(|time| time + self.elapsed).collect();
        let schedule = Schedule::Own(OwnDates::new(&times, &times));
        Self { schedule, is_stepwise: true, is_continuous: false, stops: None, ..self.clone() }
    }

    /// All the model's stops, whether or not a path reaches them.
    pub fn stops(&self) -> &[f64] {
        self.stops.as_deref().unwrap_or_default()
    }

    /// The same as of today. What has the shape of a path is settled on this, so that theta keeps it.
    pub fn unmoved(&self) -> Self {
        Self { elapsed: 0.0, ..self.clone() }
    }

    /// Whether a payoff turns on single dates, so that the price bends within the spread of the first.
    pub fn picks_dates(&self) -> bool {
        self.statistic.is_extreme() || self.reads_each_date
    }

    /// The number of fixings after today.
    pub fn fixings(&self) -> usize {
        match &self.schedule {
            Schedule::Even(count) if self.is_continuous => self.halved(*count),
            Schedule::Even(count) => *count,
            Schedule::Listed(times, first) => times.len() - first,
            Schedule::Own(own) => own.len() << self.halvings(),
        }
    }

    /// How many times the intervals themselves are halved, and not only their steps.
    fn halvings(&self) -> u32 {
        if self.is_continuous { self.refinement } else { 0 }
    }

    /// What becomes of some equal steps.
    fn halved(&self, steps: usize) -> usize {
        steps >> self.coarsening << self.refinement
    }

    /// How many times all its steps can be joined in pairs, for a model that takes `steps`.
    pub fn doublings(&self, steps: usize) -> u32 {
        match self.schedule {
            Schedule::Even(count) if self.is_continuous => count.trailing_zeros(),
            _ => self
                .steps_by_interval(steps)
                .into_iter()
                .fold(0, |all, one| all | one)
                .trailing_zeros(),
        }
    }

    /// The clock by which its steps are equal, unless that is plain time.
    pub fn step_clock(&self) -> Option<&Clock> {
        self.clock.as_ref().filter(|_| self.stepping == Stepping::Free)
    }

    /// The time of one of those fixings.
    pub fn fixing(&self, number: usize) -> f64 {
        let clock = self.step_clock().filter(|_| self.is_continuous);
        let time = match &self.schedule {
            Schedule::Even(_) => {
                let share = (number + 1) as f64 / self.fixings() as f64;
                clock
                    .map_or(share * self.maturity, |clock| clock.between(0.0, self.maturity, share))
            }
            Schedule::Listed(times, first) => times[first + number],
            Schedule::Own(own) => own.time(number, self.halvings(), clock),
        };
        time - self.elapsed
    }

    pub fn last_fixing(&self) -> f64 {
        self.fixing(self.fixings() - 1)
    }

    /// The end of the first interval.
    pub fn first_time(&self) -> f64 {
        let (fixing, stop) = (self.fixing(0), self.stops().first().map(|stop| stop - self.elapsed));
        stop.filter(|&stop| stop < fixing - SAME_DATE).unwrap_or(fixing)
    }

    /// The end of the last one.
    pub fn last_time(&self) -> f64 {
        if self.runs_on {
            self.last_fixing().max(self.maturity - self.elapsed)
        } else {
            self.last_fixing()
        }
    }

    /// How many years of the first interval's noise smoothing integrates over.
    pub fn smoothed_years(&self) -> f64 {
        self.first_time().min(self.most_smoothed())
    }

    /// The same of any interval of this length, as a share of it.
    pub fn smoothed_share(&self, years: f64) -> f64 {
        (self.most_smoothed() / years).min(1.0)
    }

    fn most_smoothed(&self) -> f64 {
        if self.is_continuous { f64::INFINITY } else { SMOOTHED_SHARE * self.last_fixing() }
    }

    /// The contract's own dates.
    fn contract_times(&self) -> impl Iterator<Item = f64> {
        let fixings = (0..self.fixings()).map(|number| self.fixing(number));
        fixings.chain(self.runs_on.then(|| self.last_time()))
    }

    /// The equal steps before each of those, so that none is longer than the maturity over `steps`.
    fn steps_by_interval(&self, steps: usize) -> Vec<usize> {
        match self.schedule {
            _ if self.is_continuous || self.is_stepwise || steps == 0 => {
                return vec![1; self.fixings() + usize::from(self.runs_on)];
            }
            Schedule::Even(count) => return vec![self.halved(steps.div_ceil(count)); count],
            Schedule::Own(ref own) => {
                return (0..own.len()).map(|date| self.halved(own.steps_to(date, steps))).collect();
            }
            Schedule::Listed(..) => {}
        }
        let nominal = Self { maturity: self.nominal_maturity, ..self.unmoved() };
        let times: Vec<f64> = nominal.contract_times().collect();
        let count = |(start, end): (&f64, &f64)| {
            // The margin keeps a rounded date from asking for one step more.
            let count = ((end - start) / self.nominal_maturity * steps as f64 - 1e-6).ceil();
            self.halved(count.max(1.0) as usize)
        };
        std::iter::once(&0.0).chain(&times).zip(&times).map(count).collect()
    }

    /// The dates of a path, for a model that takes `steps` up to the maturity, or none where one across
    /// each interval is exact. A stop between two of the contract's dates cuts one step in two.
    pub fn dates(&self, steps: usize) -> Vec<Date> {
        let (unmoved, mut stops) = (self.unmoved(), self.stops().iter().enumerate().peekable());
        let (mut dates, mut start) = (Vec::with_capacity(self.fixings() + 1), 0.0);
        let times = self.contract_times().zip(unmoved.contract_times());
        for (number, ((time, end), steps)) in times.zip(self.steps_by_interval(steps)).enumerate() {
            let mut taken = 0;
            while let Some((place, &stop)) = stops.next_if(|&(_, &stop)| stop <= end + SAME_DATE) {
                if stop < end - SAME_DATE {
                    let whole =
                        ((stop - SAME_DATE - start) / (end - start) * steps as f64) as usize;
                    let (time, purpose) = (stop - self.elapsed, Purpose::Stop(place));
                    dates.push(Date { time, purpose, steps: whole - taken + 1 });
                    taken = whole;
                }
            }
            let purpose = if number < self.fixings() { Purpose::Fixing } else { Purpose::End };
            dates.push(Date { time, purpose, steps: steps - taken });
            start = end;
        }
        dates
    }

    /// The end of each interval.
    pub fn times(&self) -> Vec<f64> {
        self.dates(0).into_iter().map(|date| date.time).collect()
    }

    /// The end of each step.
    pub fn step_times(&self, steps: usize) -> Vec<f64> {
        let mut fine = Vec::new();
        for Date { time: end, steps: count, .. } in self.dates(steps) {
            let start = fine.last().copied().unwrap_or(0.0);
            fine.extend((1..count).map(|i| start + (end - start) * i as f64 / count as f64));
            fine.push(end);
        }
        fine
    }

    /// The length of the step that ends at a time or holds it, or else of the last.
    pub fn step_before(&self, time: f64, steps: usize) -> f64 {
        let dates = self.dates(steps);
        let place = dates.partition_point(|date| date.time < time - SAME_DATE).min(dates.len() - 1);
        let (start, Date { time: end, steps, .. }) =
            (dates[..place].last().map_or(0.0, |date| date.time), dates[place]);
        let Some(clock) = self.step_clock() else { return (end - start) / steps as f64 };
        let after = |done: usize| clock.between(start, end, done as f64 / steps as f64);
        let (mut low, mut high) = (0, steps);
        while high - low > 1 {
            let middle = low.midpoint(high);
            *if after(middle) < time - SAME_DATE { &mut low } else { &mut high } = middle;
        }
        after(high) - after(low)
    }

    /// The factor 1, with the slope at which the maturity stretches the fixings.
    pub fn stretch(&self, directions: &Directions) -> Sloped<f64> {
        let rate =
            if matches!(self.schedule, Schedule::Even(_)) { 1.0 / self.maturity } else { 0.0 };
        Sloped::fixed(1.0) + directions.of(&MATURITY, 0.0).times(rate)
    }

    /// A time up to the last fixing, with its slopes.
    pub fn until(&self, time: f64, directions: &Directions) -> Sloped<f64> {
        self.stretch(directions).times(time) - directions.seed(Variable::Clock, 0.0)
    }

    /// The time of the payment.
    pub fn payment(&self) -> f64 {
        self.maturity + self.lag
    }

    /// The same, with its slopes.
    pub fn until_payment(&self, directions: &Directions) -> Sloped<f64> {
        directions.of(&MATURITY, self.payment()) - directions.seed(Variable::Clock, self.elapsed)
    }

    /// The intervals between the [dates](Self::dates). One from the last fixing to the maturity gets no
    /// slope from the maturity: it may be empty, where the path has no derivative.
    pub fn intervals(&self, steps: usize, directions: &Directions) -> Vec<Interval> {
        let (today, mut start) =
            (directions.seed(Variable::Clock, self.elapsed), Sloped::fixed(0.0));
        let interval = |Date { time, purpose, steps }: Date| {
            let end = match purpose {
                Purpose::Stop(_) => Sloped::fixed(time) - directions.seed(Variable::Clock, 0.0),
                Purpose::Fixing | Purpose::End => self.until(time, directions),
            };
            let start = std::mem::replace(&mut start, end);
            let length = end - start;
            Interval {
                times: today + start..today + end,
                length,
                steps,
                step: length.times(1.0 / steps as f64),
            }
        };
        self.dates(steps).into_iter().map(interval).collect()
    }

    /// The same for a model whose one step across each is exact.
    pub fn exact_intervals(&self, directions: &Directions) -> Vec<Interval> {
        self.intervals(0, directions)
    }

    /// From the last date to the payment, on the clock of [`Interval::times`].
    pub fn wait(&self, directions: &Directions) -> Range<Sloped<f64>> {
        let today = directions.seed(Variable::Clock, self.elapsed);
        let last = if self.runs_on { self.maturity - self.elapsed } else { self.last_fixing() };
        today + self.until(last, directions)..directions.of(&MATURITY, self.payment())
    }
}

impl Variable {
    pub const MATURITY: Self = MATURITY.variable();
}
