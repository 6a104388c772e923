//! A contract with rights to end it, as a course of turns: today, each right, and the end.
//!
//! At each turn a tape gives what has been paid since the one before, what ending it would pay, and the contract's state.

mod index;
mod state;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::graph::{Datum, Graph, Node};
use crate::program::Program;
use crate::tape::{Stage, Tape};
use crate::trace::{Offer, Party, Trace, When};
pub use index::Blend;
use state::State;

/// A program's turns.
#[derive(Debug)]
#[non_exhaustive]
pub struct Course {
    /// All its instructions are its own.
    pub tape: Tape,
    /// The first and the last have no right.
    pub turns: Vec<Turn>,
}

/// One of those.
#[derive(Debug)]
#[non_exhaustive]
pub struct Turn {
    /// Who may end the contract.
    pub party: Option<Party>,
    /// Its date, unless that is today.
    pub date: Option<usize>,
    /// Whether going on can cost that party nothing, so that it never ends the contract for nothing or less.
    pub is_floored: bool,
    /// The tape's instructions that lead to it.
    pub instructions: Range<usize>,
    /// The rows that then hold: the discounted payments since the turn before; what ending pays, as of this date; 1 on the paths
    /// that have the right; a number for each combination of the state's conditions; and 1 where Python would raise an error.
    pub rows: [usize; 5],
    /// The rows of the state's numbers.
    pub numbers: Vec<usize>,
    /// How many of the first of those depend on earlier prices.
    pub remembered: usize,
    /// Whether anything to come depends on the prices so far, other than through the model.
    pub has_state: bool,
}

impl Program {
    /// The sides that have a right to end it, once for each right.
    pub fn parties(&self) -> impl Iterator<Item = Party> {
        self.trace.offers.iter().map(|offer| offer.party)
    }

    /// The most years by which a payment that stays, if a right is used, comes after that right. `times` are its dates.
    pub fn longest_stay(&self, times: &[f64]) -> f64 {
        let time = |when: When| if let When::On(date) = when { times[date] } else { 0.0 };
        let stay = |(flows, offer): (&BTreeMap<When, Node>, &Offer)| {
            Some(time(*flows.keys().next_back()?) - time(offer.when))
        };
        self.trace.between.iter().zip(&self.trace.offers).filter_map(stay).fold(0.0, f64::max)
    }

    /// With `has_fixed_rates`, discounts are the same on all paths. Otherwise no payment may [stay](Self::longest_stay).
    pub fn course(&self, has_fixed_rates: bool) -> Arc<Course> {
        let build = || Course::new(&self.trace, has_fixed_rates).into();
        self.courses[usize::from(has_fixed_rates)].get_or_init(build).clone()
    }
}

fn discount(graph: &mut Graph, when: When) -> Node {
    if let When::On(date) = when { graph.datum(Datum::Discount(date)) } else { Node::ONE }
}

impl Course {
    fn new(trace: &Trace, has_fixed_rates: bool) -> Self {
        let (mut graph, none) = (trace.graph.clone(), BTreeMap::new());
        let end = trace.dates.values().copied().max().unwrap_or(When::Today);
        let offers: Vec<Option<&Offer>> =
            [None].into_iter().chain(trace.offers.iter().map(Some)).chain([None]).collect();
        let dates: Vec<When> = [When::Today]
            .into_iter()
            .chain(trace.offers.iter().map(|offer| offer.when))
            .chain([end])
            .collect();
        let flows: Vec<&BTreeMap<When, Node>> = [&none].into_iter().chain(&trace.between).collect();
        let read = |(flows, offer): (&&BTreeMap<When, Node>, &Option<&Offer>)| {
            let of_offer = offer.iter().flat_map(|offer| [offer.prize.paid, offer.prize.paths]);
            flows.values().copied().chain(of_offer).collect()
        };
        let amounts: Vec<Vec<Node>> = flows.iter().zip(&offers).map(read).collect();
        let mut states = State::at_each_turn(&mut graph, &dates, &amounts);

        let mut failures = vec![Node::ZERO; dates.len()];
        for check in &trace.checks {
            let turn = state::first_known(&graph, check.fails, &dates);
            failures[turn] = graph.or(failures[turn], check.fails);
        }
        let mut stages = Vec::new();
        for (turn, state) in states.iter_mut().enumerate() {
            let paid = flows[turn].iter().fold(Node::ZERO, |sum, (&when, &amount)| {
                let discount = discount(&mut graph, when);
                graph.multiply_add(discount, amount, sum)
            });
            let (mut prize, mut open) = (Node::ZERO, Node::ZERO);
            if let Some(offer) = offers[turn] {
                (prize, open) = (offer.prize.paid, offer.prize.paths);
                state.consider(&graph, prize);
                if offer.prize.when != offer.when {
                    let [paid, now] =
                        [offer.prize.when, offer.when].map(|when| discount(&mut graph, when));
                    let wait = graph.divide(paid, now);
                    prize = graph.multiply(prize, wait);
                }
            }
            let cell = state.cell(&mut graph);
            stages.push([&[paid, prize, open, cell, failures[turn]], &state.numbers[..]].concat());
        }
        let mut roots = graph.streamlined(&stages.concat()).into_iter();
        stages.iter_mut().flatten().zip(&mut roots).for_each(|(root, renamed)| *root = renamed);

        let (tape, stages) = Tape::in_stages(&graph, &stages, has_fixed_rates);
        let floors = floors(&graph, &flows, &offers);
        let turn = |(turn, (instructions, rows)): (usize, Stage)| Turn {
            party: offers[turn].map(|offer| offer.party),
            date: dates[turn].next().checked_sub(1),
            is_floored: floors[turn],
            instructions,
            rows: std::array::from_fn(|place| rows[place]),
            numbers: rows[5..].to_vec(),
            remembered: states[turn].remembered,
            has_state: states[turn].exists,
        };
        Self { tape, turns: stages.into_iter().enumerate().map(turn).collect() }
    }
}

/// As [`Turn::is_floored`]. A party may be made to bear later flows, and the prizes of the other's rights.
fn floors(graph: &Graph, flows: &[&BTreeMap<When, Node>], offers: &[Option<&Offer>]) -> Vec<bool> {
    let (mut holder_may_lose, mut issuer_may_lose, mut floors) =
        (false, false, vec![false; flows.len()]);
    for ((flows, offer), is_floored) in flows.iter().zip(offers).zip(&mut floors).rev() {
        let signs = |&amount: &Node| graph.facts(amount).signs;
        match offer.map(|offer| (offer.party, signs(&offer.prize.paid))) {
            Some((Party::Holder, prize)) => {
                *is_floored = !holder_may_lose;
                issuer_may_lose |= prize.may_be_positive();
            }
            Some((Party::Issuer, prize)) => {
                *is_floored = !issuer_may_lose;
                holder_may_lose |= prize.may_be_negative();
            }
            None => {}
        }
        holder_may_lose |= flows.values().any(|amount| signs(amount).may_be_negative());
        issuer_may_lose |= flows.values().any(|amount| signs(amount).may_be_positive());
    }
    floors
}
