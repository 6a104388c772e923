//! A product's fixings and maturity, and the time steps that they need.

use std::sync::Arc;

use crate::dual::Real;
use crate::model::{Directions, Sloped};
use crate::output::Variable;
use crate::terms::{Fault, Key, Shape, Terms, Value};

/// Daily steps for 54 years, and within the 21,201 dimensions of the Sobol tables.
const MAX_FIXINGS: u64 = 20_000;

/// Dates typed with nine or ten digits may pass the maturity by this many years.
const ROUNDING: f64 = 1e-9;

pub(crate) const MATURITY: Key = Key::required("maturity", Shape::Real(1e-9, 1000.0), "1.0");
pub(super) const FIXINGS: Key =
    Key::required("fixings", Shape::Count(1, MAX_FIXINGS), "12").optional();
pub(super) const FIXING_TIMES: Key =
    Key::required("fixing_times", Shape::Reals, "[0.5, 1.0]").optional();

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Dates {
    pub maturity: f64,
    schedule: Schedule,
    /// Whether a last step leads from the last fixing to the maturity.
    pub runs_on: bool,
    /// The maturity at θ₀. It shares out a model's steps, so that all points have paths of one length.
    pub nominal_maturity: f64,
    /// How much nearer every date has come, for a finite difference.
    pub elapsed: f64,
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
enum Schedule {
    Even(usize),
    /// As the job lists them: the first may be today.
    Listed(Arc<[f64]>),
}

impl Dates {
    /// A single fixing, at maturity.
    pub(super) fn at_maturity(terms: &Terms) -> Self {
        let maturity = terms.real(&MATURITY);
        let schedule = Schedule::Even(1);
        Self { maturity, schedule, runs_on: false, nominal_maturity: maturity, elapsed: 0.0 }
    }

    pub(super) fn scheduled(terms: &Terms) -> Result<Self, Fault> {
        let dates = Self::at_maturity(terms);
        let keys = [FIXINGS.name, FIXING_TIMES.name];
        let schedule = match keys.map(|key| terms.get(key)) {
            [Some(&Value::Count(count @ 1..=MAX_FIXINGS)), None] => Schedule::Even(count as usize),
            [None, Some(Value::Reals(times))] => {
                check_listed(times, dates.maturity)?;
                Schedule::Listed(times.clone())
            }
            [Some(_), Some(_)] => {
                return Err(Fault::new(
                    &keys,
                    "both `fixings` and `fixing_times` are given",
                    "keep one",
                ));
            }
            _ => {
                let remedy = "add `fixings = 12` or `fixing_times = [0.5, 1.0]`";
                return Err(Fault::new(&keys, "the product has no `fixings`", remedy));
            }
        };
        Ok(Self { schedule, ..dates })
    }

    /// Makes the walk end at the maturity. Listed dates get the extra step even where it is empty,
    /// so that paths keep their length when a sweep moves the maturity.
    pub fn through_maturity(self) -> Self {
        Self { runs_on: matches!(self.schedule, Schedule::Listed(_)), ..self }
    }

    /// Whether today's spot is a fixing.
    pub(super) fn fixes_today(&self) -> bool {
        matches!(&self.schedule, Schedule::Listed(times) if times[0] == 0.0)
    }

    /// The number of fixings after today. They end the first steps.
    pub fn fixings(&self) -> usize {
        match &self.schedule {
            Schedule::Even(count) => *count,
            Schedule::Listed(times) => times.len() - usize::from(self.fixes_today()),
        }
    }

    /// The time of one of those fixings.
    pub fn fixing(&self, number: usize) -> f64 {
        let time = match &self.schedule {
            Schedule::Even(count) => (number + 1) as f64 / *count as f64 * self.maturity,
            Schedule::Listed(times) => times[number + usize::from(self.fixes_today())],
        };
        time - self.elapsed
    }

    pub fn last_fixing(&self) -> f64 {
        self.fixing(self.fixings() - 1)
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
    pub fn steps_by_interval(&self, steps: usize) -> Vec<usize> {
        if let Schedule::Even(count) = self.schedule {
            return vec![steps.div_ceil(count); count];
        }
        let times = Self { maturity: self.nominal_maturity, elapsed: 0.0, ..self.clone() }.times();
        let count = |(start, end): (&f64, &f64)| {
            // The margin keeps a rounded date from asking for one step more.
            ((end - start) / self.nominal_maturity * steps as f64 - 1e-6).ceil().max(1.0) as usize
        };
        std::iter::once(&0.0).chain(&times).zip(&times).map(count).collect()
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

    /// The length of each interval. A step from the last fixing to the maturity gets no slope from
    /// the maturity: it may be empty, where the path has no derivative.
    pub fn lengths(&self, directions: &Directions) -> Vec<Sloped<f64>> {
        let mut start = Sloped::fixed(0.0);
        let length = |time: f64| {
            let end = self.until(time, directions);
            end - std::mem::replace(&mut start, end)
        };
        self.times().into_iter().map(length).collect()
    }
}

fn check_listed(times: &[f64], maturity: f64) -> Result<(), Fault> {
    let fault = |problem: String, remedy: &str| {
        Err(Fault::new(
            &[FIXING_TIMES.name, MATURITY.name],
            format!("`fixing_times` {problem}"),
            remedy,
        ))
    };
    if times.len() as u64 > MAX_FIXINGS {
        return fault(format!("has {} dates", times.len()), &format!("list at most {MAX_FIXINGS}"));
    }
    if let Some(time) = times.iter().find(|&&time| !(time == 0.0 || time >= ROUNDING)) {
        return fault(
            format!("has {time:?}"),
            "give years from today: 0 for today's spot, or at least 1e-9",
        );
    }
    if let Some(pair) = times.windows(2).find(|pair| pair[0] >= pair[1]) {
        return fault(
            format!("has {} after {}", pair[1], pair[0]),
            "list each date once, in ascending order",
        );
    }
    match times.last() {
        None | Some(0.0) => {
            fault("has no date after today".into(), "add one, such as the maturity")
        }
        Some(last) if *last > maturity + ROUNDING => fault(
            format!("ends at {last}, after the `maturity` of {maturity}"),
            "drop that date, or pay later",
        ),
        Some(_) => Ok(()),
    }
}
