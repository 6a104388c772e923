//! The keys that say when a path-dependent product looks at the spot, and what it has seen already.

use std::sync::Arc;

use crate::market::{MATURITY, Schedule, Timeline};
use crate::terms::{Fault, Key, Shape, Terms, Value};

/// Daily steps for 54 years, and within the 21,201 dimensions of the Sobol tables.
const MAX_FIXINGS: u64 = 20_000;

/// Dates typed with nine or ten digits may pass the maturity by this many years.
const ROUNDING: f64 = 1e-9;

pub(crate) const FIXINGS: Key =
    Key::required("fixings", Shape::Count(1, MAX_FIXINGS), "12").optional();
pub(crate) const FIXING_TIMES: Key =
    Key::required("fixing_times", Shape::Reals, "[0.5, 1.0]").optional();
pub(super) const PAST_FIXINGS: Key =
    Key::required("past_fixings", Shape::Reals, "[97.5, 101]").optional();
pub(super) const MONITORING: Key =
    Key::required("monitoring", Shape::Word(&["discrete", "continuous"]), "\"continuous\"")
        .or(|| Value::Word("discrete"));

/// The keys of a product with fixings, from those that it has before and after them. Their order is part of
/// a database's name.
macro_rules! keys_with_fixings {
    ([$($before:expr),*], [$($after:expr),*]) => {{
        use $crate::contract::fixings::{FIXING_TIMES, FIXINGS, PAST_FIXINGS};
        use $crate::market::{MATURITY, UNDERLYING, WEIGHTS};
        &[$($before,)* MATURITY, FIXINGS, FIXING_TIMES, PAST_FIXINGS, $($after,)* UNDERLYING, WEIGHTS]
    }};
}
pub(super) use keys_with_fixings;

pub(super) struct Fixings {
    /// With none to come, the walk has one date at the maturity.
    pub timeline: Timeline,
    pub past: Arc<[f64]>,
    /// Whether today's spot is one.
    pub today: bool,
    /// How many are after today.
    pub to_come: usize,
}

impl Fixings {
    pub fn new(terms: &Terms) -> Result<Self, Fault> {
        let is_continuous = terms.is(&MONITORING, Value::Word("continuous"));
        let past = match terms.get(PAST_FIXINGS.name) {
            Some(Value::Reals(past)) => past.clone(),
            _ => Arc::default(),
        };
        let keys = [FIXINGS.name, FIXING_TIMES.name];
        let (schedule, today, to_come) = match keys.map(|key| terms.get(key)) {
            [Some(&Value::Count(count @ 1..=MAX_FIXINGS)), None] => {
                (Schedule::Even(count as usize), false, count as usize)
            }
            [None, Some(Value::Reals(times))] => {
                check_listed(times, terms.real(&MATURITY))?;
                let first = usize::from(times.first() == Some(&0.0));
                (Schedule::Listed(times.clone(), first), first == 1, times.len() - first)
            }
            [Some(_), Some(_)] => {
                return Err(Fault::new(
                    &keys,
                    "both `fixings` and `fixing_times` are given",
                    "keep one",
                ));
            }
            _ if is_continuous => (Schedule::Even(1), false, 1),
            _ => {
                let remedy = "add `fixings = 12`, or `fixing_times = [0.5, 1.0]`, which is [] once all are past";
                return Err(Fault::new(&keys, "the product has no `fixings`", remedy));
            }
        };
        if to_come == 0 && !today && past.is_empty() && !is_continuous {
            let remedy = match terms.takes(&PAST_FIXINGS) {
                true => "add a date, such as the maturity, or list the `past_fixings`",
                false => "add a date, such as the maturity",
            };
            return Err(Fault::new(
                &keys[1..],
                "`fixing_times` is empty, and no fixing is past",
                remedy,
            ));
        }
        if let Some(price) = past.iter().find(|price| price.abs() > 1e12) {
            return Err(Fault::new(
                &[PAST_FIXINGS.name],
                format!("`past_fixings` has {price:?}"),
                "list prices up to 1e12",
            ));
        }
        let mut timeline =
            Timeline::new(terms, if to_come == 0 { Schedule::Even(1) } else { schedule });
        timeline.is_continuous = is_continuous;
        Ok(Self {
            timeline,
            past,
            today: today || is_continuous,
            to_come: to_come.max(is_continuous.into()),
        })
    }

    /// For a product that needs a positive underlying.
    pub fn positive(self) -> Result<Self, Fault> {
        match self.past.iter().find(|&&price| price < 1e-12) {
            None => Ok(self),
            Some(price) => Err(Fault::new(
                &[PAST_FIXINGS.name],
                format!("`past_fixings` has {price:?}, but prices must be positive"),
                "list the prices at which the underlying was fixed",
            )),
        }
    }

    /// The past fixing that is greatest when multiplied by `sign`.
    pub fn past_extreme(&self, sign: f64) -> Option<f64> {
        self.past.iter().map(|price| sign * price).reduce(f64::max).map(|best| sign * best)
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
        Some(last) if *last > maturity + ROUNDING => fault(
            format!("ends at {last}, after the `maturity` of {maturity}"),
            "drop that date, or pay later",
        ),
        _ => Ok(()),
    }
}
