//! A job of `[model]` and `[product]`.

use sdmc_numerics::estimator::Controls;
use sdmc_numerics::terms::Value;
use sdmc_numerics::{Inputs, Level, Output, PathSource, Point, Sampler};
use serde::Serialize;

use super::field::Table;
use super::sweep::{Choice, Surroundings};
use super::{
    Database, Design, Estimator, Grid, Place, Remarks, Source, Sweep, Variant, book, caveat,
    inputs, keys, variant,
};
use crate::{Error, Result};

/// A checked job of one product, with every default filled in. Serialised, it is the resolved job.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Single {
    /// The model and the product at θ₀.
    #[serde(flatten)]
    pub inputs: Inputs,
    /// The same, ready to price.
    #[serde(skip)]
    pub nominal: Point,
    /// The paths.
    pub database: Database,
    /// The points and outputs.
    pub sweep: Sweep,
}

impl Single {
    /// Checks a job file, and every point of its sweep.
    pub fn parse(source: &Source) -> Result<Self> {
        Ok(source.with_root(|root| Self::read(root, None, |_, _| Vec::new()))?.0)
    }

    /// Whether a job file would be valid with these `steps`, at every point and anchor.
    pub fn takes_steps(source: &Source, steps: u64) -> bool {
        source.with_root(|root| Self::read(root, Some(steps), |_, _| Vec::new())).is_ok()
    }

    /// What `sdmc compare` sets side by side: the file's `[[compare]]` entries, or else every estimator.
    pub fn variants(source: &Source) -> Result<(Self, Vec<Variant>)> {
        source.with_root(|root| Self::read(root, None, variant::every_estimator))
    }

    pub(super) fn read(
        root: &Table,
        steps: Option<u64>,
        unlisted: fn(Option<&Table>, &Self) -> Vec<Variant>,
    ) -> Result<(Self, Vec<Variant>)> {
        if book::is_book(root) {
            return Err(Error::input(format!(
                "{} is a book\n  help: this takes a job of one product, with [model] and [product]",
                root.whole.source().name
            )));
        }
        if let Some(field) = root.get("risk") {
            let remedy = "list the product as a trade of a job with [market] and [book]";
            return Err(field.invalid("is for a book, and not for a job of one product", remedy));
        }
        let root = root.whole.table_of(&["model", "product", "database", "sweep", "compare"])?;
        let (inputs, nominal) = inputs::read(&root, steps)?;
        let database = Database::read(root.get("database"), &nominal)?;
        let known = keys::names(&[keys::SUBJECT, keys::METHOD]);
        let table = root.get("sweep").map(|field| field.table_of(&known)).transpose()?;
        let table = table.as_ref();
        let grid = table.map(|table| Grid::read(table, &inputs)).transpose()?.unwrap_or_default();
        let around = Surroundings {
            inputs: &inputs,
            nominal: &nominal,
            database: &database,
            grid: &grid,
            remarks: &Remarks::new(caveat::find(&root, &inputs, &nominal, &grid), &grid),
        };
        let sweep = Sweep::read(table, Choice::read(table)?, around)?;
        let job = Self { inputs, nominal, database, sweep };
        let variants = match root.get("compare") {
            Some(entries) => variant::listed(entries, table, &job)?,
            None => unlisted(table, &job),
        };
        Ok((job, variants))
    }

    /// What determines the job's database.
    pub fn definition(&self) -> serde_json::Value {
        let Inputs { model, product, .. } = &self.inputs;
        serde_json::json!({ "model": model, "product": product, "database": self.database })
    }

    /// Regenerates the database's paths. It builds tables, so it belongs on a compute thread.
    pub fn path_source(&self, level: Level) -> PathSource {
        self.source(self.database.sampler, 0, level)
    }

    /// The paths of a sampler, with all the further draws that the sweep needs.
    pub fn sweep_source(&self, sampler: Sampler, level: Level) -> PathSource {
        self.source(sampler, self.sweep.request.refinement(&self.nominal), level)
    }

    fn source(&self, sampler: Sampler, refinement: u32, level: Level) -> PathSource {
        let Database { seed, paths, tilt, .. } = self.database;
        self.nominal.paths(sampler, seed, paths, refinement, level).tilted(tilt, &self.nominal)
    }

    /// The model's `steps`, if it has that key and the job does not leave them to the program.
    pub fn steps(&self) -> Option<u64> {
        match self.inputs.model.get("steps") {
            Some(&Value::Count(steps)) if !self.inputs.has_free_steps => Some(steps),
            _ => None,
        }
    }

    /// The same job at other sizes and with no target, unless its model refuses those [steps](Self::steps).
    pub fn resized(&self, steps: u64, paths: u64, samples: u64) -> Option<Self> {
        let mut job = Self { database: self.database.resized(paths), ..self.clone() };
        if self.steps().is_some() {
            job.inputs.model.set("steps", Value::Count(steps));
            job.nominal = job.inputs.at([]).ok()?;
        }
        job.sweep.target = None;
        if let Estimator::Sampled(design) = &mut job.sweep.estimator {
            *design = design.resized(samples);
        }
        Some(job)
    }

    /// Some points of the sweep.
    pub fn points(&self, numbers: impl IntoIterator<Item = u64>) -> Result<Vec<Point>> {
        numbers.into_iter().map(|number| self.moved(&self.sweep.grid.place(number))).collect()
    }

    /// What to call each output at a point. A cash flow goes by its date there.
    pub fn output_names(&self, point: u64) -> Vec<String> {
        let times = self.points([point]).ok().and_then(|points| points[0].payment_times());
        let name = |output: &Output| match (*output, &times) {
            (Output::CashFlow(flow), Some(times)) => {
                format!("{output} at {}", (times[flow] * 1e4).round() / 1e4)
            }
            _ => output.to_string(),
        };
        self.sweep.request.outputs.iter().map(name).collect()
    }

    /// The error of its script on any path that this process has run. No result counts after one.
    pub fn failure(&self) -> Option<Error> {
        self.nominal.failure().map(inputs::script_error)
    }

    /// The controls of its design, or of that resized.
    pub fn controls(&self, design: &Design) -> Result<Controls> {
        let request = &self.sweep.request;
        let anchors: Vec<Point> =
            design.anchors.iter().map(|anchor| self.moved(anchor)).collect::<Result<_>>()?;
        let controls =
            Controls::new(request, design.controls, &anchors, &self.sweep.grid.parameters());
        Ok(match (design.known_means, anchors.is_empty()) {
            (false, _) => controls,
            (true, false) => controls.with_known_means(
                request,
                &self.nominal,
                &anchors[..design.twinned_anchors()],
            ),
            (true, true) => controls.with_known_means(
                request,
                &self.nominal,
                std::slice::from_ref(&self.nominal),
            ),
        })
    }

    /// The settings of an estimator that draws a sample.
    pub fn design(&self) -> Result<&Design> {
        match &self.sweep.estimator {
            Estimator::Sampled(design) => Ok(design),
            Estimator::Full => Err(Error::failed("this job draws no sample")),
        }
    }

    fn moved(&self, place: &Place) -> Result<Point> {
        place.point(&self.inputs, &self.sweep.grid).map_err(|fault| Error::failed(fault.problem))
    }
}
