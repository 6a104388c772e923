//! The estimators that draw a sample, as combinations of a few parts, and their settings.

mod reader;

use sdmc_numerics::estimator::{ControlKind, Stratification};
use sdmc_numerics::{Inputs, Output, REPLICATES, Sampler};
use serde::Serialize;

use super::field::Table;
use super::keys::{ANCHORS, CONTROLS, KNOWN_MEANS, SAMPLES, STRATA};
use super::{Database, Grid, Place, Sweep};
use crate::Result;
use reader::Reader;

const MIN_SAMPLES: u64 = 64;
const MAX_SAMPLES: u64 = 1 << 24;
const DEFAULT_ANCHORS: u64 = 24;
const MAX_CONTROLS: u64 = 512;

/// Where anchors taper: those that have twins, and one of how many paths are sorted, if that leaves the last.
const TWINNED_ANCHORS: usize = 5;
const ORDERED_SHARE: u64 = 4;
const LEAST_ORDERED: u64 = 16_384;

/// A sample grows by this factor, up to one in so many paths and at most the last.
const GROWTH: u64 = 4;
const MOST_GROWN: (u64, u64) = (8, 32_768);

/// The fewest samples for each control, and the number that defaults allow for each control or stratum.
const LEAST_PER_CONTROL: u64 = 8;
const USUAL_SAMPLES_EACH: u64 = 32;

/// Which parts an estimator has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Recipe {
    /// The fewest samples in a stratum, if it has strata.
    strata: Option<u64>,
    /// Whether a path's rank is a control.
    ranks: bool,
    anchors: Anchors,
    known_means: bool,
    fresh: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Anchors {
    None,
    /// The payoff at θ₀ is the one control.
    Nominal,
    /// The job's, or some that span the sweep.
    Chosen,
}

const CRUDE: Recipe =
    Recipe { strata: None, ranks: false, anchors: Anchors::None, known_means: false, fresh: false };

/// Its regression needs more samples in a stratum than a mean does.
pub(super) const STRUCTURED: (&str, Recipe) = (
    "structured",
    Recipe { strata: Some(16), anchors: Anchors::Chosen, known_means: true, ..CRUDE },
);

/// Every estimator that draws a sample.
pub(super) const RECIPES: [(&str, Recipe); 8] = [
    ("crude", CRUDE),
    ("index-control", Recipe { ranks: true, ..CRUDE }),
    ("nominal-control", Recipe { anchors: Anchors::Nominal, ..CRUDE }),
    ("stratified", Recipe { strata: Some(8), ..CRUDE }),
    ("stratified-control", Recipe { strata: Some(8), ranks: true, ..CRUDE }),
    ("controls", Recipe { anchors: Anchors::Chosen, ..CRUDE }),
    ("estimated-controls", Recipe { anchors: Anchors::Chosen, fresh: true, ..CRUDE }),
    STRUCTURED,
];

pub(super) fn estimator_names() -> Vec<&'static str> {
    ["auto", "full"].into_iter().chain(RECIPES.map(|(name, _)| name)).collect()
}

/// The settings of an estimator that draws a sample.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Design {
    /// The estimator's name.
    #[serde(rename = "estimator")]
    pub name: &'static str,
    /// The paths evaluated at each point. Under a target, a pilot overrules it.
    pub samples: u64,
    /// How it uses the database's order, if it does.
    #[serde(flatten)]
    pub order: Option<Stratification>,
    /// What is taken at each anchor.
    pub controls: ControlKind,
    /// The points at which controls are taken.
    pub anchors: Vec<Place>,
    /// Whether it has controls with known true means.
    pub known_means: bool,
    /// Whether most anchors are summed on [part of the database](sdmc_numerics::estimator::Controls::tapered_totals).
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub tapers: bool,
    /// Whether its sample may be [grown](Self::grown).
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    grows: bool,
    /// Whether its sample is of paths from outside the database.
    #[serde(skip)]
    pub is_fresh: bool,
    #[serde(skip)]
    controls_per_anchor: u64,
    #[serde(skip)]
    recipe: Recipe,
    /// In the resolved job, since a pilot may then change them.
    #[serde(rename = "defaults")]
    follows_samples: Defaults,
}

/// Which settings are left to defaults that follow the sample's size.
#[derive(Clone, Copy, Debug, Serialize)]
struct Defaults {
    strata: bool,
    anchors: bool,
}

impl Design {
    /// Keys that the estimator has no use for are checked for their form alone, so that one job file
    /// can be run with any estimator.
    pub(super) fn read(
        (name, recipe): (&'static str, Recipe),
        table: Option<&Table>,
        inputs: &Inputs,
        database: &Database,
        sweep: &Sweep,
    ) -> Result<Self> {
        let reader = Reader::new(recipe, table, database, sweep)?;
        let kind = CONTROLS.variant(table)?.unwrap_or(ControlKind::Interpolation);
        let controls =
            if recipe.anchors == Anchors::Chosen { kind } else { ControlKind::Difference };
        let each = controls.per_anchor(&sweep.request, sweep.grid.parameters().len()) as u64;
        Ok(Self {
            name,
            samples: reader.samples,
            anchors: reader.anchors(inputs, sweep, controls, each)?,
            order: reader.order()?,
            controls,
            known_means: KNOWN_MEANS.flag(table)?.unwrap_or(recipe.known_means),
            tapers: false,
            grows: false,
            is_fresh: recipe.fresh,
            controls_per_anchor: each,
            recipe,
            follows_samples: Defaults {
                strata: STRATA.find(table).is_none() || recipe.strata.is_none(),
                anchors: ANCHORS.find(table).is_none(),
            },
        })
    }

    /// A point that is an anchor is summed over every path. If all are, strata have nothing to cut.
    pub(super) fn drop_idle_order(&mut self, grid: &Grid) {
        let Defaults { strata, anchors } = self.follows_samples;
        let sums_outputs = self.controls != ControlKind::Difference;
        if strata && anchors && sums_outputs && self.anchors.len() as u64 >= grid.points() {
            self.order = None;
        }
    }

    /// The anchors of a P&L are so alike that most need few paths, and most trades need only a small sample.
    pub(super) fn suit_scenarios(
        &mut self,
        table: Option<&Table>,
        database: &Database,
        sweep: &Sweep,
    ) {
        self.tapers = is_of_scenarios(database, sweep) && database.sampler == Sampler::Sobol;
        self.grows = self.tapers && SAMPLES.find(table).is_none();
    }

    /// The same with a larger sample, for a trade whose sampling error turns out to be the greater, if it may have one.
    pub fn grown(&self, paths: u64) -> Option<Self> {
        let samples = self.samples.saturating_mul(GROWTH);
        let is_allowed = self.grows && samples <= (paths / MOST_GROWN.0).min(MOST_GROWN.1);
        is_allowed.then(|| self.resized(samples))
    }

    /// How many of a database's first paths are sorted, and the sample is drawn from. Beside tapered anchors, strata serve
    /// only to bring rare paths into the sample, and sorting all would take as long as the rest.
    pub fn ordered_paths(&self, paths: u64) -> u64 {
        let part = paths / ORDERED_SHARE;
        let is_enough = part >= LEAST_ORDERED.max(self.samples.saturating_mul(2));
        let is_even = paths.is_multiple_of(ORDERED_SHARE * REPLICATES as u64);
        if self.tapers && is_enough && is_even { part } else { paths }
    }

    /// The anchors whose geometric twins are controls with known means. Those are summed on every path.
    pub fn twinned_anchors(&self) -> usize {
        self.anchors.len().min(if self.tapers { TWINNED_ANCHORS } else { usize::MAX })
    }

    /// The `estimator` that gives this design. Only `auto` leaves an order out.
    pub fn asked_for_as(&self) -> &'static str {
        if self.recipe.strata.is_some() && self.order.is_none() { "auto" } else { self.name }
    }

    /// Whether it has controls whose sums over the database a stage must compute.
    pub fn sums_controls(&self) -> bool {
        self.known_means || !self.anchors.is_empty()
    }

    /// Whether it counts on paths keeping their order at θ₀.
    pub fn uses_order(&self) -> bool {
        self.order.is_some_and(|order| order.strata > 1 || order.rank_control)
            || self.recipe.anchors == Anchors::Nominal
    }

    /// The fewest and the most samples that a pilot may choose.
    pub fn sample_range(&self, paths: u64) -> (u64, u64) {
        let smallest = self.resized(MIN_SAMPLES);
        let for_strata = smallest.order.map_or(0, |order| order.strata * order.least_samples);
        let least =
            MIN_SAMPLES.max(for_strata).max(LEAST_PER_CONTROL * smallest.anchored_controls());
        (least, if self.is_fresh { MAX_SAMPLES } else { MAX_SAMPLES.min(paths - 1) })
    }

    /// The same, with the defaults of a sample of another size, but with no anchor that it lacks.
    #[must_use]
    pub fn resized(&self, samples: u64) -> Self {
        let mut design = Self { samples, ..self.clone() };
        if let Some(order) = design.order.as_mut().filter(|_| self.follows_samples.strata) {
            order.strata = self.recipe.usual_strata(samples);
        }
        if self.follows_samples.anchors {
            design.anchors.truncate(affordable_anchors(samples, self.controls_per_anchor) as usize);
        }
        design
    }

    /// The number of controls that the anchors give.
    pub fn anchored_controls(&self) -> u64 {
        self.anchors.len() as u64 * self.controls_per_anchor
    }
}

fn affordable_anchors(samples: u64, controls_each: u64) -> u64 {
    ((samples / USUAL_SAMPLES_EACH).min(MAX_CONTROLS) / controls_each).max(1)
}

/// Whether it is a trade's P&L, with no Greeks.
fn is_of_scenarios(database: &Database, sweep: &Sweep) -> bool {
    let outputs = &sweep.request.outputs;
    database.is_held
        && outputs.contains(&Output::Pnl)
        && outputs.iter().all(|output| output.is_of_prices())
}

impl Recipe {
    fn usual_strata(self, samples: u64) -> u64 {
        let most = match (self.strata, self.ranks) {
            (None, _) => 1,
            // Each is a control, and the regression's time grows with their number.
            (_, true) => 64,
            (_, false) => 1024,
        };
        (samples / USUAL_SAMPLES_EACH).clamp(1, most)
    }
}
