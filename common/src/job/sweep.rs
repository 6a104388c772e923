//! `[sweep]`: what to estimate, where, and by which estimator.

use sdmc_numerics::estimator::{CELLS, MIN_STRATUM_SAMPLES, spread_out};
use sdmc_numerics::{Contract, Output, Point};
use serde::Serialize;

use super::contract::{moved_fault, parameter};
use super::field::{Field, Table};
use super::{Database, Grid};
use crate::Result;
use crate::plan::Cost;

const DEFAULT_SAMPLES: u64 = 16_384;
const MIN_SAMPLES: u64 = 64;
const MAX_SAMPLES: u64 = 1 << 24;
const DEFAULT_ANCHORS: u64 = 24;
const MAX_CONTROLS: u64 = 512;

/// Anchors are chosen among this many points of a larger sweep.
const ANCHOR_CANDIDATES: u64 = 8192;

/// A checked `[sweep]`, with its defaults filled in.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// What is estimated at each point.
    pub outputs: Vec<Output>,
    /// The points.
    #[serde(flatten)]
    pub grid: Grid,
    /// How.
    #[serde(flatten)]
    pub estimator: Estimator,
    /// Whether a run builds the ordered database. A job that asks for `structured` gets it even
    /// where its sample is every path.
    #[serde(skip)]
    pub builds_database: bool,
}

/// The estimator that a sweep uses.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "estimator", rename_all = "kebab-case")]
pub enum Estimator {
    /// Every path at every point.
    Full,
    /// A stratified sample with controls.
    Structured(Design),
}

/// The settings of the `structured` estimator.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Design {
    /// The paths evaluated at each point: fewer than the database has.
    pub samples: u64,
    /// The most strata.
    pub strata: u64,
    /// For each anchor, the parameters in which it differs from θ₀.
    pub anchors: Vec<Vec<(&'static str, f64)>>,
}

impl Estimator {
    /// Its name in job files and results.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Structured(_) => "structured",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Request {
    Auto,
    Structured,
    Full,
}

impl Sweep {
    pub(super) fn read(
        field: Option<&Field>,
        contract: &Contract,
        nominal: &Point,
        database: &Database,
    ) -> Result<Self> {
        let mut sweep = Self {
            outputs: vec![Output::Price],
            grid: Grid::default(),
            estimator: Estimator::Full,
            builds_database: false,
        };
        let Some(field) = field else { return Ok(sweep) };
        let table = field.table_of(&[
            "outputs",
            "samples",
            "scenarios",
            "labels",
            "grid",
            "estimator",
            "greeks",
            "strata",
            "anchors",
        ])?;
        if let Some(field) = table.get("outputs") {
            sweep.outputs = read_outputs(field)?;
        }
        if let Some(field) = table.get("greeks") {
            field.choice([("auto", ())])?;
        }
        sweep.grid = Grid::read(&table, contract)?;
        let requests =
            [("auto", Request::Auto), ("structured", Request::Structured), ("full", Request::Full)];
        let request =
            table.get("estimator").map_or(Ok(Request::Auto), |field| field.choice(requests))?;

        let design = Design::read(&table, contract, database, &sweep)?;
        let cost = Cost::new(nominal, &sweep.outputs);
        let wanted = |design: &Design| match request {
            Request::Auto => {
                cost.structured(database.paths, &sweep.grid, design)
                    < cost.full(database.paths, &sweep.grid)
            }
            _ => request == Request::Structured,
        };
        if design.samples < database.paths && wanted(&design) {
            sweep.estimator = Estimator::Structured(design);
        }
        sweep.builds_database =
            request == Request::Structured || !matches!(sweep.estimator, Estimator::Full);
        Ok(sweep)
    }
}

fn read_outputs(field: &Field) -> Result<Vec<Output>> {
    let mut outputs = Vec::new();
    for item in field.list()? {
        let output = item.choice(Output::ALL.map(|output| (output.name(), output)))?;
        if outputs.contains(&output) {
            return Err(
                item.invalid(format!("has {:?} twice", output.name()), "list each output once")
            );
        }
        outputs.push(output);
    }
    if outputs.is_empty() {
        return Err(field.invalid("is empty", "list at least one output, such as \"price\""));
    }
    Ok(outputs)
}

impl Design {
    fn read(
        table: &Table,
        contract: &Contract,
        database: &Database,
        sweep: &Sweep,
    ) -> Result<Self> {
        let mut samples = DEFAULT_SAMPLES;
        if let Some(field) = table.get("samples") {
            samples = field.count(1..=u64::MAX)?;
            if samples < database.paths && !(MIN_SAMPLES..=MAX_SAMPLES).contains(&samples) {
                let remedy = format!(
                    "use from {MIN_SAMPLES} to {MAX_SAMPLES}, or the number of paths to evaluate them all"
                );
                return Err(field.invalid(format!("is {samples}"), remedy));
            }
        }
        // Sizes matter only where a sample is drawn.
        let too_few = |needed: u64| samples < needed.min(database.paths);

        let mut strata = (samples / 32).clamp(1, 1024);
        if let Some(field) = table.get("strata") {
            strata = field.count(1..=CELLS as u64)?;
            let needed = strata * MIN_STRATUM_SAMPLES;
            if too_few(needed) {
                let problem =
                    format!("is {strata}, which needs {needed} samples, and there are {samples}");
                return Err(field.invalid(problem, "use fewer strata or more samples"));
            }
        }

        let outputs = sweep.outputs.len() as u64;
        let Some(field) = table.get("anchors") else {
            let anchors = choose_anchors(&sweep.grid, DEFAULT_ANCHORS.min(samples / 32 / outputs));
            return Ok(Self { samples, strata, anchors });
        };
        let items = field.list()?;
        let controls = items.len() as u64 * outputs;
        if controls > MAX_CONTROLS || too_few(8 * controls) {
            let remedy = format!(
                "use fewer anchors: a sweep takes {MAX_CONTROLS} controls at most, and 8 samples for each"
            );
            return Err(field.invalid(format!("gives {controls} controls, one for each anchor and output, for {samples} samples"), remedy));
        }
        let anchors =
            items.iter().map(|item| read_anchor(item, contract)).collect::<Result<_>>()?;
        Ok(Self { samples, strata, anchors })
    }
}

fn read_anchor(field: &Field, contract: &Contract) -> Result<Vec<(&'static str, f64)>> {
    let table = field.table()?;
    let moved = table
        .fields
        .iter()
        .map(|(name, field)| Ok((parameter(contract, name, field)?, field.real()?)));
    let moved: Vec<_> = moved.collect::<Result<_>>()?;
    contract
        .at(moved.clone())
        .map_err(|fault| moved_fault(&table, "this anchor", &moved, &fault))?;
    Ok(moved)
}

fn choose_anchors(grid: &Grid, count: u64) -> Vec<Vec<(&'static str, f64)>> {
    let points = grid.points();
    // A prime above any sweep's size visits the points in a scattered order, and none twice.
    let scattered =
        |i: u64| if points <= ANCHOR_CANDIDATES { i } else { i * 2_654_435_761 % points };
    let numbers: Vec<u64> = (0..points.min(ANCHOR_CANDIDATES)).map(scattered).collect();
    let coordinates = |&number: &u64| grid.at(number).into_iter().map(|(_, value)| value).collect();
    let candidates: Vec<Vec<f64>> = numbers.iter().map(coordinates).collect();
    spread_out(&candidates, count as usize)
        .into_iter()
        .map(|place| grid.at(numbers[place]))
        .collect()
}
