//! When to exercise, at one point.

use std::sync::{Arc, OnceLock};

use super::deal::Deal;
use super::follow::{Follower, Stopped};
use super::mesh::Mesh;
use super::quote::{Positions, Quoter};
use super::regression;
use super::rule::Rule;
use crate::arithmetic::{Level, Row};
use crate::sampler::PathSource;
use crate::simulation::Simulation;

/// The policy of one point, fitted when it is first needed.
#[derive(Debug)]
pub(crate) struct LazyPolicy {
    pub(super) simulation: Simulation,
    pub(super) spot: f64,
    pub deal: Deal,
    /// Whether it is the plainer one of a vanilla's database.
    pub(super) is_frozen: bool,
    stored: OnceLock<Arc<Self>>,
    /// One for each turn but the last.
    rules: OnceLock<Vec<Rule>>,
    today: OnceLock<Option<usize>>,
    pub(super) mesh: OnceLock<Mesh>,
    /// The policy that decides for today, if another does.
    centre: Option<Arc<Self>>,
}

impl PartialEq for LazyPolicy {
    fn eq(&self, other: &Self) -> bool {
        (self.spot, &self.deal) == (other.spot, &other.deal)
            && self.simulation == other.simulation
            && self.is_frozen == other.is_frozen
            && self.centre == other.centre
    }
}

impl LazyPolicy {
    /// A `centre` decides for today, so that no difference straddles the price's kink there.
    pub fn new(simulation: Simulation, spot: f64, deal: Deal, centre: Option<Arc<Self>>) -> Self {
        let (stored, rules, today, mesh) = Default::default();
        Self { simulation, spot, deal, is_frozen: false, stored, rules, today, mesh, centre }
    }

    /// The policy that gives a database's keys and payoffs. A vanilla's must keep their bits, so it has the fewest terms and no
    /// safeguard. Any order makes valid strata.
    pub fn stored(&self) -> Arc<Self> {
        let stored = || {
            let own = Self::new(self.simulation.as_stored(), self.spot, self.deal.clone(), None);
            Arc::new(Self { is_frozen: matches!(self.deal, Deal::Vanilla(_)), ..own })
        };
        self.stored.get_or_init(stored).clone()
    }

    /// The fit starts no parallel work, so a thread that waits for it cannot be holding it up.
    pub(super) fn rules(&self, level: Level) -> &[Rule] {
        self.rules.get_or_init(|| self.guarded(regression::fit(self, level), level))
    }

    pub fn prepare(&self, level: Level) {
        self.rules(level);
    }

    pub(super) fn quoter(&self) -> Quoter {
        self.quoter_at(&self.simulation, self.spot)
    }

    /// For a model that may differ a little from its own.
    pub fn quoter_at(&self, simulation: &Simulation, spot: f64) -> Quoter {
        Quoter::new(&self.deal, simulation, spot, (&self.simulation, self.spot))
    }

    /// Independent paths. The seed is fixed, so a point has one policy whatever the database.
    pub(super) fn source(&self, level: Level) -> PathSource {
        PathSource::independent(self.simulation.walked_draws(), level)
    }

    /// The turn at which it ends the contract, if that is today.
    pub fn ends_today(&self, level: Level) -> Option<usize> {
        let decide = || {
            let (quoter, rules) = (&self.quoter(), self.rules(level));
            Follower { quoter, rules, mesh: None, today: None, level }.deciding_today().today
        };
        match &self.centre {
            Some(centre) => centre.ends_today(level),
            None => *self.today.get_or_init(decide),
        }
    }

    /// The most that its one side can make by ending the contract today, if it may.
    pub fn best_today(&self, level: Level) -> Option<f64> {
        let (quoter, mut paid, mut best) = (self.quoter(), 0.0, None);
        let follower = self.follower(&quoter, level);
        follower.find_today(|turn, quote, _| {
            let rule = &follower.rules[turn];
            paid += quote.paid.0[0];
            let held = best.map_or(-rule.sign() * f64::MAX, |best| best - paid);
            best = rule.better(quote, 0, held).map(|prize| paid + prize).or(best);
            None::<()>
        });
        best
    }

    pub(super) fn follower<'a>(&'a self, quoter: &'a Quoter, level: Level) -> Follower<'a> {
        Follower {
            quoter,
            rules: self.rules(level),
            mesh: None,
            today: self.ends_today(level),
            level,
        }
    }

    /// Takes a tile from today to its exercise. With some `nodes`, a mesh of so many decides.
    pub fn stop(
        &self,
        quoter: &Quoter,
        nodes: Option<u32>,
        level: Level,
        draws: &[Row],
        positions: &mut Positions,
    ) -> Stopped {
        let mesh = nodes.map(|nodes| self.own_mesh(nodes as usize, level));
        Follower { mesh, ..self.follower(quoter, level) }.follow(draws, positions)
    }

    /// The number of its turns after today, and of those before its last date.
    pub fn count_turns(&self) -> [usize; 2] {
        let turns = self.quoter().turns;
        let later = || turns.iter().filter(|turn| turn.stop > 0);
        [later().count(), later().filter(|turn| turn.stop < turns[turns.len() - 1].stop).count()]
    }
}
