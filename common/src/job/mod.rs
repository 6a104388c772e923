//! The job file, checked once at the edge. A [`Job`] that exists can be run.

mod anchors;
mod axis;
mod book;
mod caveat;
mod cost;
mod database;
mod design;
mod encoding;
mod exercise;
mod field;
mod grid;
mod inputs;
mod keys;
mod lookalike;
mod parameter;
mod payoffs;
mod place;
mod remarks;
mod reserved;
mod scenario;
mod schema;
mod shelf;
mod single;
mod source;
mod surface;
mod sweep;
mod value;
mod variant;

use crate::Result;
pub use anchors::scattered;
pub(crate) use anchors::spanning;
pub use axis::{Axis, Shock};
pub use book::{Asked, AssetFit, Book, Move, Moves, Origin, Pricing, Risk, Slot, Trade};
pub use caveat::Caveat;
pub(crate) use caveat::WARNING_SEPARATOR;
pub(crate) use cost::{Cost, ORDER_COST};
pub use database::Database;
pub(crate) use database::FAN_IN;
pub use database::MAX_HELD_PATHS;
pub use design::Design;
pub use grid::Grid;
pub use place::Place;
pub use remarks::Remarks;
pub(crate) use reserved::RESULT_COLUMNS;
pub use scenario::Scenarios;
pub use schema::json_schema;
pub use shelf::{DATE, Download, Reader, StandIns};
pub use single::Single;
pub use source::Source;
pub use sweep::{Estimator, Sweep};
pub use variant::Variant;

/// A checked job with every default filled in.
#[derive(Clone, Debug)]
pub enum Job {
    /// One product under one model.
    Single(Box<Single>),
    /// Many trades in a market.
    Book(Box<Book>),
}

impl Job {
    /// Checks a job file, and every point of its sweep.
    pub fn parse(source: &Source) -> Result<Self> {
        source.with_root(|root| match book::is_book(root) {
            true => Ok(Self::Book(Book::read(root)?.into())),
            false => Ok(Single::read(root, None, |_, _| Vec::new())?.0.into()),
        })
    }

    /// As [`Single::takes_steps`].
    pub fn takes_steps(source: &Source, steps: u64) -> bool {
        Single::takes_steps(source, steps)
    }

    /// As [`Single::variants`].
    pub fn variants(source: &Source) -> Result<(Self, Vec<Variant>)> {
        Single::variants(source).map(|(job, variants)| (job.into(), variants))
    }
}

impl From<Single> for Job {
    fn from(job: Single) -> Self {
        Self::Single(job.into())
    }
}
