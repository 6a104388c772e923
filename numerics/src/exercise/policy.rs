//! When to exercise, and what a tile of paths gets by it.

use std::sync::{Arc, OnceLock};

use super::quote::{Positions, Quoter};
use super::regression;
use super::rule::{Rule, Verdict};
use super::stopping::{Stopped, Stopping};
use crate::arithmetic::{Level, Row, TILE};
use crate::contract::Right;
use crate::sampler::PathSource;
use crate::simulation::Simulation;

/// The first paths of the regression, its trial and the dual bound, which no database or fresh sample reaches.
pub(super) const TRAINING_IDS: u64 = 1 << 59;
pub(super) const TRIAL_IDS: u64 = 3 << 58;
pub(super) const OUTER_IDS: u64 = 1 << 60;
pub(super) const INNER_IDS: u64 = 1 << 61;

/// The policy of one point, fitted when it is first needed.
#[derive(Debug)]
pub(crate) struct LazyPolicy {
    pub(super) simulation: Simulation,
    pub(super) spot: f64,
    pub(super) right: Right,
    /// Whether it is kept from losing to the European.
    pub(super) is_guarded: bool,
    unguarded: OnceLock<Arc<Self>>,
    /// One for today, and one for each fixing but the last.
    rules: OnceLock<Vec<Rule>>,
    today: OnceLock<bool>,
    /// The policy that decides for today, if another does.
    pub centre: Option<Arc<Self>>,
}

impl PartialEq for LazyPolicy {
    fn eq(&self, other: &Self) -> bool {
        (self.spot, self.right) == (other.spot, other.right)
            && self.simulation == other.simulation
            && self.is_guarded == other.is_guarded
            && self.centre == other.centre
    }
}

impl LazyPolicy {
    pub fn new(simulation: Simulation, spot: f64, right: Right) -> Self {
        Self {
            simulation,
            spot,
            right,
            is_guarded: true,
            unguarded: OnceLock::new(),
            rules: OnceLock::new(),
            today: OnceLock::new(),
            centre: None,
        }
    }

    /// The bare regression's policy. It gives a database's keys and payoffs, whose bits must stay as they
    /// are, and any order makes valid strata.
    pub fn unguarded(&self) -> Arc<Self> {
        let bare = || {
            let guarded = Self::new(self.simulation.as_stored(), self.spot, self.right);
            Arc::new(Self { is_guarded: false, ..guarded })
        };
        self.unguarded.get_or_init(bare).clone()
    }

    /// The fit starts no parallel work, so a thread that waits for it cannot be holding it up.
    pub(super) fn rules(&self, level: Level) -> &[Rule] {
        self.rules.get_or_init(|| {
            let mut rules = regression::fit(self, level);
            let is_untried = self.is_guarded && self.region(0).is_none();
            if is_untried && !self.beats_holding(&rules, level) {
                rules.iter_mut().for_each(|rule| rule.is_used = false);
            }
            rules
        })
    }

    pub fn prepare(&self, level: Level) {
        self.rules(level);
    }

    pub(super) fn quoter(&self) -> Quoter {
        Quoter::new(&self.simulation, self.spot)
    }

    /// Independent paths. The seed is fixed, so a point has one policy whatever the database.
    pub(super) fn source(&self, level: Level) -> PathSource {
        PathSource::independent(self.simulation.walked_draws(), level)
    }

    /// What exercise would pay, which may be negative.
    pub(super) fn gain(&self, level: f64) -> f64 {
        self.right.side.sign() * (level - self.right.strike)
    }

    /// What paths pay, discounted and less the hedge's gains.
    pub(super) fn hedged(&self, Stopped { level, discount, hedge }: &Stopped) -> Row {
        Row(std::array::from_fn(|lane| {
            discount.0[lane] * self.gain(level.0[lane]).max(0.0) - hedge.0[lane]
        }))
    }

    pub(super) fn exercises(&self, rule: &Rule, level: f64, held_value: f64) -> bool {
        rule.is_used & rule.covers(level) & (self.gain(level) > held_value.max(0.0))
    }

    /// What exercise pays today, if today's `rule` takes it.
    pub(super) fn gain_today(&self, rule: &Rule, level: Level) -> Option<f64> {
        let (mut positions, mut verdict) = (Positions::default(), Verdict::default());
        self.quoter().start(level, &Row::default(), &mut positions);
        rule.judge(level, &positions.quote, &mut verdict);
        let spot = positions.quote.level.0[0];
        self.exercises(rule, spot, verdict.value.0[0]).then(|| self.gain(spot))
    }

    /// Decided at the policy's own point, so that no difference straddles the price's kink there.
    pub fn exercises_today(&self, level: Level) -> bool {
        if let Some(centre) = &self.centre {
            return centre.exercises_today(level);
        }
        let decide = || self.gain_today(&self.rules(level)[0], level).is_some();
        self.right.today && *self.today.get_or_init(decide)
    }

    /// Takes a tile from today to its exercise, under a model that may differ a little from the policy's.
    pub fn stop(
        &self,
        quoter: &Quoter,
        level: Level,
        draws: &[Row],
        positions: &mut Positions,
    ) -> Stopped {
        quoter.start(level, &Row::default(), positions);
        match self.exercises_today(level) {
            true => Stopped {
                level: positions.quote.level,
                discount: positions.quote.discount,
                ..Stopped::default()
            },
            false => self.follow(self.rules(level), quoter, 0, level, draws, positions),
        }
    }

    /// Takes paths on from the date `from`, at which they are not exercised.
    pub(super) fn follow(
        &self,
        rules: &[Rule],
        quoter: &Quoter,
        from: usize,
        level: Level,
        draws: &[Row],
        positions: &mut Positions,
    ) -> Stopped {
        let (mut stopped, mut verdict) = (Stopped::default(), Verdict::default());
        let mut open = Row([1.0; TILE]);
        for (date, rule) in rules.iter().enumerate().skip(from) {
            rule.judge(level, &positions.quote, &mut verdict);
            if date > from && rule.is_used {
                let (quote, held, open) = (&positions.quote, &verdict.value, &mut open);
                let (region, kept) = (&rule.region, &mut stopped);
                level.dispatch(Stopping {
                    right: self.right,
                    region,
                    quote,
                    held,
                    open,
                    stopped: kept,
                });
                if *open == Row::default() {
                    return stopped;
                }
            }
            quoter.advance(level, date, draws, positions);
            for (lane, hedge) in stopped.hedge.0.iter_mut().enumerate() {
                *hedge += open.0[lane] * verdict.hedge.0[lane] * positions.quote.gain.0[lane];
            }
        }
        for lane in (0..TILE).filter(|&lane| open.0[lane] == 1.0) {
            stopped.level.0[lane] = positions.quote.level.0[lane];
            stopped.discount.0[lane] = positions.quote.discount.0[lane];
        }
        stopped
    }
}
