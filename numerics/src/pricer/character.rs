//! What is known of a point before any path is drawn: what it costs, and which methods suit it.

use super::point::Point;
use crate::contract::{Regime, Traits};
use crate::simulation::Simulation;
use crate::terms::Role;

/// With a smaller share of the variance, the common move is too narrow to smooth a kink.
pub(super) const MIN_SMOOTHABLE_SHARE: f64 = 0.01;

/// A share of paths that a sample of the default size may well lack.
const RARE_SHARE: f64 = 1e-3;

impl Point {
    /// The number of time steps in a path.
    pub fn steps(&self) -> usize {
        self.simulation.steps()
    }

    /// The number of normal draws in a path.
    pub fn draws(&self) -> usize {
        self.simulation.draws()
    }

    /// The dates of the fixings after today, as a database has them.
    pub fn fixing_times(&self) -> Vec<f64> {
        let timeline = self.simulation.as_stored().timeline;
        (0..timeline.fixings()).map(|number| timeline.fixing(number)).collect()
    }

    /// The power of the step's length to which the bias of the steps falls, unless they are exact.
    pub fn step_order(&self) -> Option<u32> {
        let Simulation { model, timeline, .. } = &self.simulation;
        if timeline.is_continuous {
            model.watch_steps().map(|_| 1)
        } else {
            model.order(timeline.stepping)
        }
    }

    /// The length of a step, over the model's own time.
    pub fn coarseness(&self) -> f64 {
        let Simulation { model, timeline, .. } = &self.simulation;
        timeline.maturity / self.steps() as f64 / model.own_years(timeline.maturity)
    }

    /// About how many nanoseconds one step takes on one AVX-512 core: alone, and with slopes.
    pub fn step_time(&self) -> (f64, f64) {
        let Simulation { model, timeline, .. } = &self.simulation;
        let watching = if timeline.is_continuous { 4.0 } else { 0.0 };
        let time = model.step_time() + if self.is_exercisable() { 14.0 } else { watching };
        (time, if time < 1.0 { 1.1 } else { 2.7 * time })
    }

    /// About how many times as long as a vanilla option's its payoff takes, after the walk.
    pub(crate) fn payoff_work(&self) -> f64 {
        if let Some(contract) = self.script() {
            return 1.0 + 0.08 * contract.program.length() as f64;
        }
        let timeline = &self.simulation.timeline;
        let each = if self.traits().weighs_bridges { 4.0 } else { 0.5 };
        1.0 + if timeline.reads_each_date { each * timeline.fixings() as f64 } else { 0.0 }
    }

    /// Whether points that differ from it only in the spot or the payoff share its walk.
    pub fn shares_walks(&self) -> bool {
        self.scales_with_spot() && !self.is_exercisable()
    }

    /// What is added to the version in the name of its database. An average of a spread that counts today's
    /// price has one of its own, since stores may hold wrong payoffs for it under the plain version.
    pub fn database_revision(&self) -> u32 {
        let is_average = self.inputs.product.kind().name == "asian" && self.script().is_none();
        u32::from(is_average && self.simulation.is_signed() && self.traits().reads_today)
    }

    /// Whether a side may end it early.
    pub fn is_exercisable(&self) -> bool {
        self.policy.is_some()
    }

    /// Whether it may pay before its maturity.
    pub fn pays_early(&self) -> bool {
        self.traits().pays_early || self.is_exercisable()
    }

    /// Whether the payoff jumps from one path to the next.
    pub fn jumps(&self) -> bool {
        let traits = self.traits();
        traits.jumps || (traits.weighs_bridges && self.simulation.pays_last())
    }

    /// Whether it expires today, and so is worth its payoff.
    pub fn expires_today(&self) -> bool {
        self.simulation.timeline.ends_today
    }

    /// Whether its payoff has a formula for its mean over the common move, and that is wide enough.
    pub fn can_smooth(&self) -> bool {
        let Simulation { model, .. } = &self.simulation;
        // A script may take the noise of any interval, and a curve of vols may leave one with none.
        let may_lack_noise = || !model.has_density() && model.lognormal(0.0..1.0).is_some();
        self.simulation.smoothable_share() >= MIN_SMOOTHABLE_SHARE
            && self.script().is_none_or(|_| !may_lack_noise())
            && !self.traits().resists_smoothing
            && !self.is_exercisable()
    }

    /// The standard deviation of ln S at maturity.
    pub(crate) fn total_vol(&self) -> f64 {
        let maturity = self.simulation.timeline.maturity;
        self.simulation.model.vol(maturity) * maturity.sqrt()
    }

    /// Whether paths too rare to be drawn carry much of a payoff's mean.
    pub(crate) fn has_heavy_tail(&self) -> bool {
        let (model, maturity) = (&self.simulation.model, self.simulation.timeline.maturity);
        model.tail_vol(maturity) * maturity.sqrt() > 2.0
            && (!self.is_settled() || model.has_random_rate())
    }

    /// Whether so few paths make the spot's large moves that a sample may have none.
    pub(crate) fn moves_rarely(&self) -> bool {
        let Simulation { model, timeline, .. } = &self.simulation;
        model.moving_share(timeline.maturity) < RARE_SHARE && !self.is_settled()
    }

    pub(crate) fn traits(&self) -> Traits {
        self.contract.traits()
    }

    pub(crate) fn regime(&self) -> Regime {
        self.script().map_or_else(
            || self.contract.regime(self.spot),
            |contract| self.script_regime(contract),
        )
    }

    /// Whether today's spot alone has knocked its barrier, so that a spot on the other side has not.
    pub fn is_knocked_by_the_spot(&self) -> bool {
        let is_knocked = |regime| matches!(regime, Regime::Dead | Regime::Knocked);
        let spots = self.inputs.keys().filter(|key| key.role == Role::Level);
        let mut beside = spots
            .filter_map(|key| self.inputs.parameter(key.name))
            .flat_map(|level| [1.0 - 1e-9, 1.0 + 1e-9].map(|side| side * level));
        self.script().is_none()
            && is_knocked(self.regime())
            && beside.any(|spot| !is_knocked(self.contract.regime(spot)))
    }

    /// Whether the spot's path no longer matters.
    pub(crate) fn is_settled(&self) -> bool {
        self.traits().is_settled || self.regime() == Regime::Dead || self.expires_today()
    }

    /// Whether gamma is exactly zero.
    pub(crate) fn is_linear(&self) -> bool {
        let (regime, traits) = (self.regime(), self.traits());
        regime == Regime::Dead
            || (traits.is_settled && traits.is_linear)
            || ((regime == Regime::Linear || traits.is_linear) && self.scales_with_spot())
    }
}
