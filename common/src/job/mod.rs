//! The job file, checked once at the edge. A [`Job`] that exists can be run.

mod axis;
mod contract;
mod database;
mod encoding;
mod field;
mod grid;
mod record;
mod scenario;
mod source;
mod sweep;

use std::ops::Range;

use sdmc_numerics::{Contract, Point};
use serde::Serialize;
use toml::de::{DeTable, DeValue};

use crate::{Error, Result};
pub use axis::{Axis, Shock};
pub use database::Database;
use field::Field;
pub use grid::Grid;
pub use scenario::Scenarios;
pub use source::Source;
pub use sweep::{Design, Estimator, Sweep};

/// A checked job with every default filled in. Serialised, it is the resolved job.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Job {
    /// The model and the product at θ₀.
    #[serde(flatten)]
    pub contract: Contract,
    /// The same, ready to price.
    #[serde(skip)]
    pub nominal: Point,
    /// The paths.
    pub database: Database,
    /// The points and outputs.
    pub sweep: Sweep,
}

impl Job {
    /// Checks a job file, and every point of its sweep.
    pub fn parse(source: &Source) -> Result<Self> {
        let document = DeTable::parse(&source.text).map_err(|error| {
            let remedy =
                "write each line as `key = value`, with words in \"quotes\" and numbers like 0.25";
            source.error(
                error.span().map_or(0, |span| span.start),
                format!("this is not valid TOML: {}", error.message()),
                remedy,
            )
        })?;
        let document = DeValue::Table(document.into_inner());
        let root =
            Field::root(source, &document).table_of(&["model", "product", "database", "sweep"])?;
        let (contract, nominal) = contract::read(&root)?;
        let database = Database::read(root.get("database"))?;
        let sweep = Sweep::read(root.get("sweep"), &contract, &nominal, &database)?;
        Ok(Self { contract, nominal, database, sweep })
    }

    /// What determines the job's database.
    pub fn definition(&self) -> serde_json::Value {
        let Contract { model, product } = &self.contract;
        serde_json::json!({ "model": model, "product": product, "database": self.database })
    }

    /// Some points of the sweep.
    pub fn points(&self, numbers: Range<u64>) -> Result<Vec<Point>> {
        numbers.map(|number| self.moved(&self.sweep.grid.at(number))).collect()
    }

    /// The anchors of the `structured` estimator.
    pub fn anchors(&self) -> Result<Vec<Point>> {
        self.design()?.anchors.iter().map(|anchor| self.moved(anchor)).collect()
    }

    /// The settings of the `structured` estimator.
    pub fn design(&self) -> Result<&Design> {
        match &self.sweep.estimator {
            Estimator::Structured(design) => Ok(design),
            Estimator::Full => Err(Error::failed("this job draws no sample")),
        }
    }

    /// The number of paths evaluated at each point.
    pub fn samples(&self) -> u64 {
        self.design().map_or(self.database.paths, |design| design.samples)
    }

    fn moved(&self, parameters: &[(&str, f64)]) -> Result<Point> {
        self.contract.at(parameters.iter().copied()).map_err(|fault| Error::failed(fault.problem))
    }
}
