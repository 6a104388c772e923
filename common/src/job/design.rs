//! The estimators that draw a sample, as combinations of a few parts, and their settings.

use sdmc_numerics::Contract;
use sdmc_numerics::estimator::{Allocation, ControlKind, Partition, Stratification};
use serde::Serialize;

use super::anchors::{self, Anchor};
use super::field::{Field, Table};
use super::keys::{ALLOCATION, ANCHORS, CONTROLS, KNOWN_MEANS, PARTITION, SAMPLES, STRATA};
use super::{Database, Sweep};
use crate::Result;

const DEFAULT_SAMPLES: u64 = 16_384;

/// `structured` leaves so little sampling error that in a large sweep the time is better spent on the
/// database. Its default sample is halved, down to the first of these, while all points together
/// would evaluate more than the second times the database's paths.
const LARGE_SWEEP: (u64, u64) = (4096, 12);

const MIN_SAMPLES: u64 = 64;
const MAX_SAMPLES: u64 = 1 << 24;
const DEFAULT_ANCHORS: u64 = 24;
const MAX_CONTROLS: u64 = 512;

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
    /// For each anchor, the parameters in which it differs from θ₀.
    pub anchors: Vec<Anchor>,
    /// Whether it has controls with known true means.
    pub known_means: bool,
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
        contract: &Contract,
        database: &Database,
        sweep: &Sweep,
    ) -> Result<Self> {
        let reader = Reader::new(recipe, table, database, sweep)?;
        let kind =
            CONTROLS.choice(table, ControlKind::NAMED)?.unwrap_or(ControlKind::Interpolation);
        let controls =
            if recipe.anchors == Anchors::Chosen { kind } else { ControlKind::Difference };
        let each = controls.per_anchor(&sweep.request, sweep.grid.parameters().len()) as u64;
        Ok(Self {
            name,
            samples: reader.samples,
            anchors: reader.anchors(contract, sweep, controls, each)?,
            order: reader.order()?,
            controls,
            known_means: KNOWN_MEANS.flag(table)?.unwrap_or(recipe.known_means),
            is_fresh: recipe.fresh,
            controls_per_anchor: each,
            recipe,
            follows_samples: Defaults {
                strata: STRATA.find(table).is_none() || recipe.strata.is_none(),
                anchors: ANCHORS.find(table).is_none(),
            },
        })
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
            design.anchors.truncate(usual_anchors(samples, self.controls_per_anchor) as usize);
        }
        design
    }

    /// The number of controls that the anchors give.
    pub fn anchored_controls(&self) -> u64 {
        self.anchors.len() as u64 * self.controls_per_anchor
    }
}

/// Reads the parts of a design, each of which must fit the sample's size.
struct Reader<'a> {
    recipe: Recipe,
    table: Option<&'a Table<'a>>,
    samples: u64,
    /// Sizes matter only where a sample is drawn, and its size is not the pilot's to choose.
    is_binding: bool,
}

impl<'a> Reader<'a> {
    fn new(
        recipe: Recipe,
        table: Option<&'a Table>,
        database: &Database,
        sweep: &Sweep,
    ) -> Result<Self> {
        let samples = SAMPLES.count(table)?.unwrap_or_else(|| {
            let share = LARGE_SWEEP.1 * database.paths / sweep.grid.points();
            // A small database is evaluated whole.
            let is_cut = recipe == STRUCTURED.1
                && sweep.target.is_none()
                && database.paths > DEFAULT_SAMPLES;
            if is_cut {
                1 << share.clamp(LARGE_SWEEP.0, DEFAULT_SAMPLES).ilog2()
            } else {
                DEFAULT_SAMPLES
            }
        });
        let is_drawn = recipe.fresh || samples < database.paths;
        if let Some(field) = SAMPLES.find(table)
            && is_drawn
            && !(MIN_SAMPLES..=MAX_SAMPLES).contains(&samples)
        {
            let remedy = format!(
                "use from {MIN_SAMPLES} to {MAX_SAMPLES}, or the number of paths to evaluate them all"
            );
            return Err(field.invalid(format!("is {samples}"), remedy));
        }
        Ok(Self { recipe, table, samples, is_binding: is_drawn && sweep.target.is_none() })
    }

    fn too_few(&self, needed: u64) -> bool {
        self.is_binding && self.samples < needed
    }

    /// `each` is the number of controls that an anchor gives.
    fn anchors(
        &self,
        contract: &Contract,
        sweep: &Sweep,
        controls: ControlKind,
        each: u64,
    ) -> Result<Vec<Anchor>> {
        let Self { recipe, table, samples, .. } = *self;
        let listed = ANCHORS.find(table).map(Field::list).transpose()?;
        let read = |item: &Field| anchors::read(item, contract, &sweep.request);
        let listed =
            listed.map(|items| items.iter().map(read).collect::<Result<Vec<_>>>()).transpose()?;
        let anchors = match (recipe.anchors, listed) {
            (Anchors::None, _) => Vec::new(),
            (Anchors::Chosen, Some(listed)) => listed,
            (Anchors::Chosen, None) if controls != ControlKind::Taylor => {
                let count = usual_anchors(samples, each);
                // Strata alone will do for a sample that cannot afford one anchor.
                let is_affordable =
                    recipe.strata.is_none() || !self.too_few(LEAST_PER_CONTROL * each);
                anchors::choose(&sweep.grid, if is_affordable { count } else { 0 })
            }
            (Anchors::Nominal | Anchors::Chosen, _) => vec![Anchor::new()],
        };
        let anchored_controls = anchors.len() as u64 * each;
        let blamed = [ANCHORS, SAMPLES, CONTROLS].iter().find_map(|key| key.find(table));
        if let Some(field) = blamed
            && (anchored_controls > MAX_CONTROLS
                || self.too_few(LEAST_PER_CONTROL * anchored_controls))
        {
            let problem = format!(
                "gives {anchored_controls} controls, {each} for each anchor, for {samples} samples"
            );
            let remedy = format!(
                "use fewer anchors or more samples: a sweep takes {MAX_CONTROLS} controls at most, and {LEAST_PER_CONTROL} samples for each"
            );
            return Err(field.invalid(problem, remedy));
        }
        Ok(anchors)
    }

    fn order(&self) -> Result<Option<Stratification>> {
        let Self { recipe, table, samples, .. } = *self;
        let strata = STRATA.count(table)?.filter(|_| recipe.strata.is_some());
        let partition = PARTITION.choice(table, Partition::NAMED)?.unwrap_or(Partition::Graded);
        let allocation = ALLOCATION.choice(table, Allocation::NAMED)?.unwrap_or(match partition {
            Partition::Equal => Allocation::Proportional,
            Partition::Adaptive => Allocation::Neyman,
            _ => Allocation::Equal,
        });
        let order = (recipe.strata.is_some() || recipe.ranks).then(|| Stratification {
            strata: strata.unwrap_or_else(|| recipe.usual_strata(samples)),
            partition,
            allocation,
            least_samples: recipe.strata.unwrap_or(MIN_SAMPLES),
            rank_control: recipe.ranks,
        });
        if let (Some(field), Some(strata), Some(least)) =
            (STRATA.find(table), strata, recipe.strata)
        {
            if self.too_few(strata * least) {
                let problem = format!(
                    "is {strata}, which needs {} samples, and there are {samples}",
                    strata * least
                );
                return Err(field.invalid(problem, "use fewer strata or more samples"));
            }
            if recipe.ranks && strata > MAX_CONTROLS {
                let remedy = format!("use at most {MAX_CONTROLS}: each has a control of its own");
                return Err(field.invalid(format!("is {strata}"), remedy));
            }
        }
        Ok(order)
    }
}

fn usual_anchors(samples: u64, controls_each: u64) -> u64 {
    ((samples / USUAL_SAMPLES_EACH).min(MAX_CONTROLS) / controls_each).clamp(1, DEFAULT_ANCHORS)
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
