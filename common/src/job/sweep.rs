//! `[sweep]`: what to estimate, where, and by which estimator.

use std::fmt::Display;

use rayon::prelude::*;
use sdmc_numerics::estimator::Target;
use sdmc_numerics::terms::Fault;
use sdmc_numerics::{Inputs, Output, Point, Request};
use serde::Serialize;

use super::design::{Design, RECIPES, Recipe, STRUCTURED};
use super::field::{Field, Table, suggest};
use super::keys::{BIAS_ESTIMATE, ESTIMATOR, GREEKS, OUTPUTS, RICHARDSON, SAMPLES, TARGET_ERROR};
use super::{Cost, Database, Grid, Remarks, exercise};
use crate::Result;

/// A database of no more paths is too small for a pilot to draw from.
const MIN_PILOTED_PATHS: u64 = 1024;

/// Anchors fit a smoothed price more closely than a plain one, but strata fit it less, since the order
/// is that of the whole path. So it is smoothed from this many anchors on, or one for each point.
pub(super) const MIN_SMOOTHING_ANCHORS: u64 = 8;

/// A checked `[sweep]`, with its defaults filled in.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// What is estimated at each point.
    #[serde(flatten)]
    pub request: Request,
    /// The points.
    #[serde(flatten)]
    pub grid: Grid,
    /// What the results say beside the estimates.
    #[serde(flatten)]
    pub remarks: Remarks,
    /// The accuracy that is wanted.
    #[serde(rename = "target_error", skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
    /// How.
    #[serde(flatten)]
    pub estimator: Estimator,
    /// Whether a run builds the ordered database. A job that asks for an estimator that uses it gets
    /// it even where its sample is every path.
    #[serde(skip)]
    pub builds_database: bool,
}

/// The estimator that a sweep uses.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "estimator", rename_all = "kebab-case")]
pub enum Estimator {
    /// Every path at every point.
    Full,
    /// A sample, with any strata and controls.
    #[serde(untagged)]
    Sampled(Design),
}

impl Estimator {
    /// Its name in job files and results.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Sampled(design) => design.name,
        }
    }
}

/// The estimator that a job names.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Choice {
    Auto,
    Full,
    Sampled((&'static str, Recipe)),
}

/// What the reader of `[sweep]` needs of the rest of the job.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub inputs: &'a Inputs,
    pub nominal: &'a Point,
    pub database: &'a Database,
    pub grid: &'a Grid,
    pub remarks: &'a Remarks,
}

impl Choice {
    pub fn read(table: Option<&Table>) -> Result<Self> {
        let sampled = RECIPES.map(|recipe| (recipe.0, Self::Sampled(recipe)));
        let named = [("auto", Self::Auto), ("full", Self::Full)].into_iter().chain(sampled);
        Ok(ESTIMATOR.choice(table, named)?.unwrap_or(Self::Auto))
    }
}

impl Sweep {
    pub(super) fn read(
        table: Option<&Table>,
        choice: Choice,
        around: Surroundings,
    ) -> Result<Self> {
        let outputs = OUTPUTS.find(table).map(|field| read_outputs(field, around)).transpose()?;
        Self::asking(outputs.unwrap_or(vec![Output::Price]), table, choice, around)
    }

    /// With these outputs in place of the table's.
    pub(super) fn asking(
        outputs: Vec<Output>,
        table: Option<&Table>,
        choice: Choice,
        around: Surroundings,
    ) -> Result<Self> {
        let Surroundings { inputs, nominal, database, grid, remarks } = around;
        let mut request = Request {
            greeks: GREEKS.variant(table)?.unwrap_or_default(),
            richardson: RICHARDSON.flag(table)?.unwrap_or_default(),
            bias_estimate: BIAS_ESTIMATE.flag(table)?.unwrap_or_default(),
            is_tilted: database.tilt.is_some(),
            today: outputs.contains(&Output::Pnl).then(|| nominal.clone().into()),
            ..Request::new(outputs)
        };
        request.corrects_steps = inputs.has_free_steps
            && nominal.step_order().is_some()
            && !(request.richardson || request.bias_estimate);
        exercise::read(table, choice, around, &mut request)?;
        if let Some(table) = table.filter(|_| request.needs_check(nominal)) {
            check_request(table, &request, around)?;
        }
        let target = TARGET_ERROR
            .find(table)
            .map(|field| read_target(field, &request.outputs))
            .transpose()?;
        if let (Some(field), Some(_)) = (SAMPLES.find(table), &target) {
            return Err(
                field.invalid("is given beside `target_error`, which chooses it", "keep one")
            );
        }
        request.outer_paths.error =
            target.as_ref().and_then(|target| target.split(nominal, &request.outputs).0);
        let (grid, remarks, estimator) = (grid.clone(), remarks.clone(), Estimator::Full);
        let mut sweep = Self { request, grid, remarks, target, estimator, builds_database: false };

        let recipe = if let Choice::Sampled(recipe) = choice { recipe } else { STRUCTURED };
        let mut design = Design::read(recipe, table, inputs, database, &sweep)?;
        if choice == Choice::Auto && sweep.target.is_none() {
            design.drop_idle_order(&sweep.grid);
            design.suit_scenarios(table, database, &sweep);
        }
        let is_wanted = match choice {
            _ if sweep.request.branches.is_some() => false,
            // Only a sample has a size to choose.
            Choice::Auto if sweep.target.is_some() => true,
            // Sums of adjoints cost far less than their values on each path.
            Choice::Auto
                if sweep.request.outputs.iter().any(|&output| {
                    output.quoted_asset().is_some() && sweep.request.is_adjoint(nominal, output)
                }) =>
            {
                false
            }
            // The less variance × time wins. The two have like variances, but for what known means take off.
            Choice::Auto => {
                let (cost, paths) = (Cost::new(nominal, &sweep.request), database.paths);
                let gain = nominal.gain_of_known_means(&sweep.request, database.sampler);
                let gain = if design.known_means { gain } else { 1.0 };
                cost.sampled(database, &sweep.grid, &design) < gain * cost.full(paths, &sweep.grid)
            }
            _ => choice != Choice::Full,
        };
        let least = match sweep.target {
            Some(_) => design.sample_range(database.paths).0.max(MIN_PILOTED_PATHS),
            None => design.samples,
        };
        let is_sampled = is_wanted && (design.is_fresh || least < database.paths);
        sweep.builds_database =
            design.order.is_some() && (is_sampled || matches!(choice, Choice::Sampled(_)));
        if is_sampled {
            sweep.estimator = Estimator::Sampled(design);
        }
        sweep.request.smooths_price = sweep.smooths_price(choice, nominal);
        Ok(sweep)
    }

    /// Whether the price is a smoothed payoff's. The papers' estimators keep the payoff as it is.
    fn smooths_price(&self, choice: Choice, nominal: &Point) -> bool {
        if matches!(choice, Choice::Sampled(recipe) if recipe != STRUCTURED) {
            return false;
        }
        // No order or anchor follows a jump closely.
        nominal.jumps()
            || match &self.estimator {
                Estimator::Sampled(design) => {
                    design.anchors.len() as u64 >= MIN_SMOOTHING_ANCHORS.min(self.grid.points())
                }
                // Beside a walk in small steps, smoothing takes no time.
                Estimator::Full => choice == Choice::Auto && nominal.step_order().is_some(),
            }
    }
}

/// Refuses a request that is wrong at any point, or at θ₀, where controls may be taken.
fn check_request(table: &Table, request: &Request, around: Surroundings) -> Result<()> {
    let Surroundings { inputs, nominal, database, grid, .. } = around;
    let check_at = |point: &Point| {
        request.check(point).and_then(|()| request.check_exercise(point, database.paths))
    };
    let field =
        |fault: &Fault| fault.keys.iter().find_map(|key| table.get(key)).unwrap_or(&table.whole);
    check_at(nominal).map_err(|fault| field(&fault).error(fault.problem, fault.remedy))?;
    let check = |number| {
        let outcome = grid.point(inputs, number).and_then(|point| check_at(&point));
        outcome.err().map(|fault| (number, fault))
    };
    match (0..grid.points()).into_par_iter().find_map_first(check) {
        None => Ok(()),
        Some((number, fault)) => {
            Err(field(&fault).error(format!("at point {number}, {}", fault.problem), fault.remedy))
        }
    }
}

fn read_outputs(field: &Field, around: Surroundings) -> Result<Vec<Output>> {
    let Surroundings { inputs, nominal, .. } = around;
    let slopes = inputs.parameters().into_iter().map(Output::By);
    let known: Vec<Output> = Output::named().chain(slopes).collect();
    let mut outputs = Vec::new();
    for item in field.list()? {
        let output = known[place_of(item.text()?, &known, &item)?];
        if outputs.contains(&output) {
            return Err(item.invalid(format!("has \"{output}\" twice"), "list each output once"));
        }
        if output.is_bound() && !nominal.is_exercisable() {
            let problem = format!(
                "has \"{output}\", which only a bermudan or a script with a right to exercise has"
            );
            return Err(item.invalid(problem, "leave it out"));
        }
        match (output, nominal.payment_times()) {
            (Output::CashFlow(_), Some(times)) if !times.is_empty() => {
                outputs.extend((0..times.len()).map(Output::CashFlow));
            }
            (Output::CashFlow(_), _) => {
                let problem =
                    "has \"cash_flows\", but the product has no set dates of payment to come";
                return Err(item.invalid(problem, "leave it out"));
            }
            _ => outputs.push(output),
        }
    }
    if outputs.is_empty() {
        return Err(field.invalid("is empty", "list at least one output, such as \"price\""));
    }
    Ok(outputs)
}

pub(super) fn place_of(word: &str, outputs: &[impl Display], field: &Field) -> Result<usize> {
    let names: Vec<String> = outputs.iter().map(ToString::to_string).collect();
    let (names, folded): (Vec<&str>, _) =
        (names.iter().map(String::as_str).collect(), word.trim().to_lowercase());
    let place = names.iter().position(|name| *name == folded);
    place.ok_or_else(|| field.invalid(format!("cannot be {word:?}"), suggest(&folded, &names)))
}

pub(super) fn read_target(field: &Field, outputs: &[impl Display]) -> Result<Target> {
    let error = |field: &Field| match field.real()? {
        error @ 1e-100.. => Ok(Some(error)),
        error => Err(field.invalid(format!("is {error:?}"), "give a positive error, such as 1e-4")),
    };
    if !field.is_table() {
        return Ok(Target(vec![error(field)?; outputs.len()]));
    }
    let mut errors = vec![None; outputs.len()];
    for (name, entry) in &field.table_by_asset()?.fields {
        let place = place_of(name, outputs, entry).map_err(|_| {
            entry.invalid("is not among the sweep's `outputs`", "list it there, or remove it here")
        })?;
        // One name stands for all the cash flows.
        let name = outputs[place].to_string();
        let count = outputs.iter().filter(|output| output.to_string() == name).count();
        errors[place..place + count].fill(error(entry)?);
    }
    if errors.iter().all(Option::is_none) {
        return Err(field.invalid("is empty", "write it as { price = 1e-4 }, or as one number"));
    }
    Ok(Target(errors))
}
