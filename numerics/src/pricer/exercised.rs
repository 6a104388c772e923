//! The value of a contract with a right to exercise, on a tile of paths.

use std::sync::Arc;

use super::column::Reading;
use super::point::Point;
use crate::arithmetic::{Level, Row};
use crate::exercise::{Deal, LazyPolicy, Lean, Positions, Quoter, Stopped};
use crate::terms::{Fault, PAYOFFS};

/// A payment that stays for longer than this many years after a right is more than a lag of settlement.
const LONGEST_LAG: f64 = 0.1;

/// A script's paths that end alike are in the order of their hedges' gains, times this.
const TIE_BREAK: f64 = 1e-9;

/// Values one point under a policy, which may be that of a point nearby.
pub(super) struct Exercised {
    point: Point,
    policy: Arc<LazyPolicy>,
    quoter: Quoter,
    /// Each with the row that it goes to.
    picks: Vec<(Reading, usize)>,
    /// Whether a path on which a script fails stops the job.
    pub is_strict: bool,
}

impl Exercised {
    /// Adds a reading to the one of `all` that is for its point.
    pub fn enrol(
        all: &mut Vec<Self>,
        point: &Point,
        policy: &Arc<LazyPolicy>,
        pick: (Reading, usize),
    ) {
        let place = all.iter().rposition(|other| other.point == *point).unwrap_or_else(|| {
            let (quoter, policy) =
                (policy.quoter_at(&point.simulation, point.spot), policy.clone());
            all.push(Self {
                point: point.clone(),
                policy,
                quoter,
                picks: Vec::new(),
                is_strict: true,
            });
            all.len() - 1
        });
        all[place].picks.push(pick);
    }

    /// `draws` are as the database has them, and as the walk takes them.
    pub fn run(
        &self,
        level: Level,
        draws: [&[Row]; 2],
        positions: &mut Positions,
        values: &mut [Row],
    ) {
        let Self { policy, quoter, .. } = self;
        let (mut stopped, mut meshed, mut grown) = (None, None, None);
        for &(reading, row) in &self.picks {
            let mut stop = |nodes| policy.stop(quoter, nodes, level, draws[1], positions);
            let value = match reading {
                Reading::Tree { branches, foresees } => {
                    let grow = || policy.grow(quoter, branches, level, draws, positions);
                    grown.get_or_insert_with(grow)[usize::from(foresees)]
                }
                Reading::Meshed(nodes) => *meshed.get_or_insert_with(|| stop(Some(nodes)).hedged()),
                _ => self.read(stopped.get_or_insert_with(|| stop(None)), reading),
            };
            // Adding zero turns −0 into 0, which must not sort apart.
            values[row] = Row(value.0.map(|value| 0.0 + value));
            if positions.has_failed && self.is_strict {
                self.point.fail_on(level, draws[1]);
            }
        }
    }

    fn read(
        &self,
        stopped @ Stopped { value, hedge, shortfall }: &Stopped,
        reading: Reading,
    ) -> Row {
        let plus = |other: &Row, factor: f64| {
            Row(std::array::from_fn(|lane| value.0[lane] + factor * other.0[lane]))
        };
        match (reading, &self.policy.deal) {
            (Reading::Key, Deal::Vanilla(_)) => plus(shortfall, 1.0),
            (Reading::Key, Deal::Script(_)) => plus(hedge, TIE_BREAK),
            (Reading::SmoothedPayoff, _) => stopped.hedged(),
            _ => *value,
        }
    }
}

impl Point {
    /// Which way its price leans, if a side may end it early.
    pub fn lean(&self) -> Option<Lean> {
        self.policy.as_ref().map(|policy| policy.deal.lean())
    }

    fn longest_stay(&self) -> f64 {
        self.script().map_or(0.0, |contract| contract.program.longest_stay(&contract.times))
    }

    /// Whether its script makes a payment before a right, and dates it well after. The right does not cancel that.
    pub fn keeps_a_late_payment(&self) -> bool {
        self.longest_stay() > LONGEST_LAG
    }

    /// A path that has ended cannot discount a later payment at a rate of its own.
    pub(super) fn check_late_payments(&self) -> Result<(), Fault> {
        if self.longest_stay() == 0.0 || !self.simulation.model.has_random_rate() {
            return Ok(());
        }
        Err(Fault::new(
            &[PAYOFFS],
            "the script makes a payment before a right to end the contract, and dates it later; under a random rate, that cannot be valued",
            "date it no later than the right, or make it after the right if ending the contract should cancel it",
        ))
    }
}
