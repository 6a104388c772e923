//! A product's fixings and maturity, and the time steps that they need.

use std::sync::Arc;

use crate::terms::{Fault, Key, Shape, Terms, Value};

/// Daily steps for 54 years, and within the 21,201 dimensions of the Sobol tables.
const MAX_FIXINGS: u64 = 20_000;

/// Dates typed with nine or ten digits may pass the maturity by this many years.
const ROUNDING: f64 = 1e-9;

pub(super) const MATURITY: Key = Key::required("maturity", Shape::Real(1e-9, 1000.0), "1.0");
pub(super) const FIXINGS: Key =
    Key::required("fixings", Shape::Count(1, MAX_FIXINGS), "12").optional();
pub(super) const FIXING_TIMES: Key =
    Key::required("fixing_times", Shape::Reals, "[0.5, 1.0]").optional();

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(crate) struct Dates {
    pub maturity: f64,
    schedule: Schedule,
    /// Whether a last step leads from the last fixing to the maturity.
    runs_on: bool,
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
        Self { maturity: terms.real(&MATURITY), schedule: Schedule::Even(1), runs_on: false }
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
    pub(super) fn through_maturity(self) -> Self {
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

    pub fn steps(&self) -> usize {
        self.fixings() + usize::from(self.runs_on)
    }

    /// The time of one of those fixings.
    pub fn fixing(&self, number: usize) -> f64 {
        match &self.schedule {
            Schedule::Even(count) => (number + 1) as f64 / *count as f64 * self.maturity,
            Schedule::Listed(times) => times[number + usize::from(self.fixes_today())],
        }
    }

    /// The end of each step.
    pub fn times(&self) -> Vec<f64> {
        let mut times: Vec<f64> = (0..self.fixings()).map(|number| self.fixing(number)).collect();
        if self.runs_on {
            times.push(self.maturity.max(times[times.len() - 1]));
        }
        times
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
