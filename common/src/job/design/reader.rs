//! Reads the parts of a design, each of which must fit the sample's size.

use sdmc_numerics::Inputs;
use sdmc_numerics::estimator::{Allocation, ControlKind, Partition, Stratification};

use super::{
    Anchors, DEFAULT_ANCHORS, LEAST_PER_CONTROL, MAX_CONTROLS, MAX_SAMPLES, MIN_SAMPLES, Recipe,
    STRUCTURED, USUAL_SAMPLES_EACH, affordable_anchors, is_of_scenarios,
};
use crate::Result;
use crate::job::anchors;
use crate::job::field::{Field, Table};
use crate::job::keys::{ALLOCATION, ANCHORS, CONTROLS, PARTITION, SAMPLES, STRATA};
use crate::job::sweep::MIN_SMOOTHING_ANCHORS;
use crate::job::{Database, Place, Sweep};

const DEFAULT_SAMPLES: u64 = 16_384;

/// `structured` leaves so little sampling error that in a large sweep the time is better spent on the
/// database. Its default sample is halved, down to the first of these, while all points together
/// would evaluate more than the second times the database's paths.
const LARGE_SWEEP: (u64, u64) = (4096, 12);

/// A trade's sample is at least one of so many of its paths, and at least the second: on a ladder, and for a P&L.
const HELD_SAMPLES: [(u64, u64); 2] = [(64, 1024), (256, 512)];

/// The same for a P&L that is not smoothed. What its anchors leave lies on the few paths that end near a kink or a jump.
const UNSMOOTHED_SAMPLES: (u64, u64) = (16, 4096);

/// A P&L has so many anchors, and as many more for each parameter that moves, up to the second. Most take few paths.
const ANCHORS_OF_SCENARIOS: (u64, u64) = (8, 64);

pub(super) struct Reader<'a> {
    recipe: Recipe,
    table: Option<&'a Table<'a>>,
    pub samples: u64,
    /// Sizes matter only where a sample is drawn, and its size is not the pilot's to choose.
    is_binding: bool,
    /// An anchor costs a trade as much as `full` spends on a point, so its few points get fewer still.
    most_anchors: u64,
}

impl<'a> Reader<'a> {
    pub fn new(
        recipe: Recipe,
        table: Option<&'a Table>,
        database: &Database,
        sweep: &Sweep,
    ) -> Result<Self> {
        let (points, is_of_scenarios) = (sweep.grid.points(), is_of_scenarios(database, sweep));
        let most_anchors = match database.is_held {
            true if is_of_scenarios => {
                let moving = sweep.grid.parameters().len() as u64;
                let most = (ANCHORS_OF_SCENARIOS.0 * (1 + moving)).min(ANCHORS_OF_SCENARIOS.1);
                (points / 4).clamp(MIN_SMOOTHING_ANCHORS, most)
            }
            true => (points.isqrt() + 1).clamp(MIN_SMOOTHING_ANCHORS, DEFAULT_ANCHORS),
            false => DEFAULT_ANCHORS,
        };
        let samples = SAMPLES.count(table)?.unwrap_or_else(|| {
            let share = LARGE_SWEEP.1 * database.paths / sweep.grid.points();
            // A small database is evaluated whole.
            let is_cut = recipe == STRUCTURED.1
                && sweep.target.is_none()
                && database.paths > DEFAULT_SAMPLES;
            if database.is_held {
                let for_anchors = USUAL_SAMPLES_EACH * most_anchors * sweep.request.width() as u64;
                let (share, least) = match sweep.request.today.as_deref() {
                    Some(today) if !today.can_smooth() || recipe != STRUCTURED.1 => {
                        UNSMOOTHED_SAMPLES
                    }
                    _ => HELD_SAMPLES[usize::from(is_of_scenarios)],
                };
                (database.paths / share).max(for_anchors).clamp(least, DEFAULT_SAMPLES)
            } else if is_cut {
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
        Ok(Self {
            recipe,
            table,
            samples,
            is_binding: is_drawn && sweep.target.is_none(),
            most_anchors,
        })
    }

    fn too_few(&self, needed: u64) -> bool {
        self.is_binding && self.samples < needed
    }

    /// `each` is the number of controls that an anchor gives.
    pub fn anchors(
        &self,
        inputs: &Inputs,
        sweep: &Sweep,
        controls: ControlKind,
        each: u64,
    ) -> Result<Vec<Place>> {
        let Self { recipe, table, samples, .. } = *self;
        let listed = ANCHORS.find(table).map(Field::list).transpose()?;
        let read = |item: &Field| anchors::read(item, inputs, sweep);
        let listed =
            listed.map(|items| items.iter().map(read).collect::<Result<Vec<_>>>()).transpose()?;
        let anchors = match (recipe.anchors, listed) {
            (Anchors::None, _) => Vec::new(),
            (Anchors::Chosen, Some(listed)) => listed,
            (Anchors::Chosen, None) if controls != ControlKind::Taylor => {
                let count = affordable_anchors(samples, each).min(self.most_anchors);
                // Strata alone will do for a sample that cannot afford one anchor.
                let is_affordable =
                    recipe.strata.is_none() || !self.too_few(LEAST_PER_CONTROL * each);
                anchors::choose(&sweep.grid, if is_affordable { count } else { 0 })
            }
            (Anchors::Nominal | Anchors::Chosen, _) => vec![Place::default()],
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

    pub fn order(&self) -> Result<Option<Stratification>> {
        let Self { recipe, table, samples, .. } = *self;
        let strata = STRATA.count(table)?.filter(|_| recipe.strata.is_some());
        let partition = PARTITION.variant(table)?.unwrap_or(Partition::Graded);
        let allocation = ALLOCATION.variant(table)?.unwrap_or(match partition {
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
