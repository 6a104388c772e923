//! A product that is written as a function of the path. It is compiled for each point's arguments, and the
//! dates that it reads and pays on make the timeline.

mod interpret;
mod keys;

use std::sync::{Arc, OnceLock};

use sdmc_script::{Argument, Assets, Call, Parameter, Program, Side};

use super::dating::Dating;
use super::fixings::{FIXING_TIMES, FIXINGS, Fixings};
use super::path::Regime;
use super::payoff::{Describe, Traits};
use crate::market::{MATURITY, OwnDates, Schedule, Timeline};
use crate::terms::{Fault, Script, Terms, Value, Variable};
pub(crate) use interpret::interpret;
use keys::START;
pub use keys::{DATE_ARGUMENTS, SCRIPT_KEYS};

/// The fewest steps of a span whose low and high are both watched. One step draws the two from one number,
/// and so misses paths that pass two levels within it. With the levels w apart and the step's variance v,
/// those have a chance of about e^(−2 w² / v), which is then far below that of staying between them.
const LEAST_STEPS_OF_A_CORRIDOR: f64 = 16.0;

/// A script with its arguments.
#[derive(Clone, Debug)]
pub(crate) struct Scripted {
    called: Arc<Called>,
    /// The one date of payment that counts, if not all do.
    pub flow: Option<usize>,
}

#[derive(Debug)]
pub(crate) struct Called {
    pub script: Arc<Script>,
    call: Call,
    pub program: Arc<Program>,
    pub numbers: Vec<f64>,
    /// The program's dates.
    pub times: Vec<f64>,
    /// What takes the model's prices too, and so is left for the point to find.
    pub regime: OnceLock<Regime>,
}

impl std::ops::Deref for Scripted {
    type Target = Called;

    fn deref(&self) -> &Called {
        &self.called
    }
}

impl PartialEq for Scripted {
    fn eq(&self, other: &Self) -> bool {
        self.flow == other.flow && self.has_arguments_of(other)
    }
}

impl Scripted {
    pub fn new(
        script: &Arc<Script>,
        terms: &Terms,
        assets: Assets,
        dating: &Dating,
    ) -> Result<Self, Fault> {
        let argument = |(&key, parameter): (&&str, &Parameter)| {
            Ok(match terms.get(key) {
                _ if key == FIXINGS.name => Argument::List(fixing_times(terms, dating)?),
                Some(&Value::Real(value)) if key == MATURITY.name => {
                    Argument::Real(dating.past_maturity.unwrap_or(value))
                }
                Some(&Value::Real(value)) => Argument::Real(value),
                Some(Value::Reals(values)) => Argument::List(values.to_vec()),
                Some(&Value::Word(word)) => Argument::Word(word.into()),
                _ => parameter.default.clone().unwrap_or(Argument::None),
            })
        };
        let arguments = script
            .keys
            .iter()
            .zip(script.function.parameters())
            .map(argument)
            .collect::<Result<_, Fault>>()?;
        let call = Call { arguments, assets, diary: dating.diary.clone() };
        let (program, numbers) = (script.function.program(&call)?, call.numbers());
        let (times, script) = (program.times(&numbers), script.clone());
        let called = Called { script, call, program, numbers, times, regime: OnceLock::new() };
        Ok(Self { called: called.into(), flow: None })
    }

    pub fn has_arguments_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.called, &other.called) || self.call.arguments == other.call.arguments
    }

    /// `nominal` is the same at θ₀, which sets the length of all the sweep's paths.
    pub fn timeline(&self, terms: &Terms, nominal: &Self) -> Result<Timeline, Fault> {
        let stand_in = [Timeline::simulated_years(terms.real(&MATURITY))];
        let shape = if nominal.times.is_empty() { &stand_in[..] } else { &nominal.times };
        let times = if self.times.is_empty() { shape } else { &self.times };
        let is_watched = |contract: &Self| contract.program.windows().next().is_some();
        let steps = nominal.corridor_steps(shape);
        let is_alike = self.times.len() == nominal.times.len()
            && (is_watched(nominal) || !is_watched(self))
            && self.corridor_steps(shape).iter().zip(&steps).all(|(own, nominal)| own <= nominal);
        if !is_alike && !self.times.is_empty() {
            return Err(Fault::new(
                &[MATURITY.name, START.name],
                format!(
                    "the script has {} dates after today, and at the nominal point {}, or watches other spans",
                    self.times.len(),
                    nominal.times.len()
                ),
                "all points share their paths, so run one job for each set of dates",
            ));
        }
        let dates = OwnDates::new(times, shape).cut(|date, _| steps[date]);
        let mut timeline = Timeline::new(terms, Schedule::Own(dates)).needing_each_bridge();
        timeline.maturity = times[times.len() - 1];
        timeline.is_continuous = is_watched(nominal);
        timeline.ends_today = self.times.is_empty();
        Ok(timeline)
    }

    /// For each of the dates `times`, the steps that lead to it.
    fn corridor_steps(&self, times: &[f64]) -> Vec<usize> {
        let mut shortest = vec![[f64::INFINITY; 2]; times.len()];
        let start = |date: usize| date.checked_sub(1).map_or(0.0, |before| times[before]);
        for (dates, side) in self.program.windows().filter(|(dates, _)| dates.end <= times.len()) {
            let years = times[dates.end - 1] - start(dates.start);
            for sides in &mut shortest[dates] {
                let least = &mut sides[usize::from(side == Side::High)];
                *least = least.min(years);
            }
        }
        let steps = |(date, [low, high]): (usize, [f64; 2])| {
            let span = if low.max(high).is_finite() { low.min(high) } else { f64::INFINITY };
            (LEAST_STEPS_OF_A_CORRIDOR * (times[date] - start(date)) / span - 1e-6).ceil().max(1.0)
                as usize
        };
        shortest.into_iter().enumerate().map(steps).collect()
    }

    /// The place among its numbers of the argument that a variable is.
    pub fn place_of(&self, variable: Variable) -> Option<usize> {
        let argument =
            self.script.keys.iter().position(|&key| variable == Variable::Parameter(key))?;
        Some(self.call.places(argument).start)
    }

    /// Whether a variable moves its dates, or must be whole.
    pub fn is_structural(&self, variable: Variable) -> bool {
        [MATURITY, START].iter().any(|key| variable == key.variable())
            || self
                .place_of(variable)
                .is_some_and(|place| self.program.structural().contains(&place))
    }

    /// The same with one date's payments alone.
    pub fn only(&self, flow: usize) -> Self {
        Self { flow: Some(flow), ..self.clone() }
    }
}

/// A count of fixings divides the time from the start to the maturity evenly.
fn fixing_times(terms: &Terms, dating: &Dating) -> Result<Vec<f64>, Fault> {
    let (start, maturity) = (terms.real(&START), terms.real(&MATURITY));
    // A calendar's dates are in order, and may be past.
    if dating.diary.is_none() || terms.get(FIXING_TIMES.name).is_none() {
        Fixings::new(terms)?;
    }
    if let Some(Value::Reals(times)) = terms.get(FIXING_TIMES.name) {
        return Ok(times.to_vec());
    }
    if start > maturity {
        let problem = format!("`start` is {start}, after the `maturity` of {maturity}");
        return Err(Fault::new(
            &[START.name, MATURITY.name],
            problem,
            "give both in years from today",
        ));
    }
    let count = terms.count(&FIXINGS);
    let time = |number: usize| start + number as f64 / count as f64 * (maturity - start);
    Ok((1..count).map(time).chain([maturity]).collect())
}

impl Describe for Scripted {
    fn traits(&self) -> Traits {
        let program = &self.program;
        Traits {
            reads_today: program.reads_today(),
            is_settled: program.first_date().is_none(),
            is_linear: matches!(program.degree(), Some(0.0 | 1.0)),
            jumps: program.jumps() || program.parties().next().is_some(),
            resists_smoothing: program.smoothed_dates().is_none(),
            pays_early: true,
            ..Traits::default()
        }
    }
}
