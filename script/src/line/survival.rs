//! One-step survival (Glasserman and Staum, 2001; Alm, Harrach, Harrach and Keller, 2013), for a payoff whose
//! only memory is that it has not ended, as an autocallable's is.
//!
//! Each date has its own line. What is paid there is integrated along it. The path then goes on from a draw
//! that is made to survive the date, with the chance of that as a weight. One line for all dates leaves kinks
//! where two dates' edges cross, and vega jumps at those. This leaves none, so anchors fit it far better.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::terms::{Shape, Term};
use super::{Along, Line, Smoothed};
use crate::graph::{Datum, Graph, Input, Node, Op, Operation};

/// With more dates, the conditions of all the payments take too long to list.
const MAX_DATES: usize = 1000;

/// A condition, and whether it holds.
type Literal = (Node, bool);

/// The path of the survivors, as far as it is made.
struct Survivors<'a> {
    graph: &'a mut Graph,
    /// For each date so far, what has been added to the log prices from it on.
    shifts: BTreeMap<usize, Node>,
    /// The nodes of those dates, on that path.
    nodes: HashMap<Node, Node>,
    /// The dates whose prices a later one reads.
    remembered: BTreeSet<usize>,
}

fn last_date(graph: &Graph, node: Node) -> Option<usize> {
    graph.facts(node).dates.map(|(_, last)| last as usize)
}

/// It is `None` for a payoff that never ends early, or that has another memory.
pub(super) fn smooth(graph: &mut Graph, amounts: &[Node]) -> Option<Smoothed> {
    let ends: Vec<Option<usize>> = amounts.iter().map(|&amount| last_date(graph, amount)).collect();
    ends.iter().flatten().max().filter(|&&last| last < MAX_DATES)?;
    let needs: Vec<_> = amounts.iter().map(|&amount| necessary(graph, amount, 16)).collect();
    let mut tests: BTreeMap<usize, Vec<Literal>> =
        ends.iter().flatten().map(|&date| (date, Vec::new())).collect();
    for &literal in needs.iter().flatten().collect::<BTreeSet<_>>() {
        let Some(date) = last_date(graph, literal.0) else { continue };
        let mut later = needs.iter().zip(&ends).filter(|(_, end)| **end > Some(date)).peekable();
        if later.peek().is_some() && later.all(|(needs, _)| needs.contains(&literal)) {
            tests.entry(date).or_default().push(literal);
        }
    }
    tests.values().find(|tests| !tests.is_empty())?;

    let mut path = Survivors {
        graph,
        shifts: BTreeMap::new(),
        nodes: HashMap::new(),
        remembered: BTreeSet::new(),
    };
    let (mut smoothed, mut weight, mut work) = (amounts.to_vec(), Node::ONE, 0);
    for (&date, tests) in &tests {
        let (mut line, mut survives) = (Line { is_whole: true, ..Line::new(date) }, Node::ONE);
        for flow in (0..amounts.len()).filter(|&flow| ends[flow] == Some(date)) {
            let amount = path.arriving(amounts[flow], date)?;
            let mean =
                Along { graph: path.graph, line: &mut line, work: &mut work }.mean(amount)?;
            smoothed[flow] = path.graph.multiply(weight, mean);
        }
        for &(test, holds) in tests {
            let test = path.arriving(test, date)?;
            let test = if holds { test } else { path.graph.not(test) };
            survives = path.graph.and(survives, test);
        }
        path.nodes.extend(
            tests.iter().map(|&(test, holds)| (test, if holds { Node::ONE } else { Node::ZERO })),
        );
        if survives != Node::ONE {
            let mut along = Along { graph: path.graph, line: &mut line, work: &mut work };
            along.prepare(survives);
            let [Term { on, shape: Shape::FLAT, factor: Node::ONE }] = along.terms(survives)?[..]
            else {
                return None;
            };
            let (chance, step) = along.draw_within(on);
            let shift = path.graph.add(path.shift_before(date), step);
            path.shifts.insert(date, shift);
            weight = path.graph.multiply(weight, chance);
        }
    }
    // One remembered date is a forward start. More are an average or an extreme, which a date's line hardly moves.
    let (dates, is_exact_in_the_spot) = (tests.into_keys().collect(), path.remembered.is_empty());
    (path.remembered.len() <= 1).then_some(Smoothed {
        amounts: smoothed,
        dates,
        is_exact_in_the_spot,
        is_whole: true,
        ..Smoothed::default()
    })
}

/// Conditions without which an amount is zero.
fn necessary(graph: &Graph, amount: Node, depth: usize) -> BTreeSet<Literal> {
    let of = |node| necessary(graph, node, depth - 1);
    let (test, holds, rest) = match graph.op(amount) {
        _ if graph.facts(amount).is_condition => (amount, true, None),
        _ if depth == 0 => return BTreeSet::new(),
        Op::Apply(Operation::Select, [test, then, Node::ZERO]) => (test, true, Some(then)),
        Op::Apply(Operation::Select, [test, Node::ZERO, otherwise]) => {
            (test, false, Some(otherwise))
        }
        Op::Apply(Operation::Multiply, [test, rest, _] | [rest, test, _])
            if graph.facts(test).is_condition =>
        {
            (test, true, Some(rest))
        }
        Op::Apply(Operation::Add, [a, b, _]) if a != b && graph.facts(b).jumps => {
            let second = necessary(graph, b, depth / 2);
            return if second.is_empty() { second } else { &of(a) & &second };
        }
        _ => return BTreeSet::new(),
    };
    let (mut found, mut stack, mut seen) =
        (rest.map(of).unwrap_or_default(), vec![(test, holds)], BTreeSet::new());
    while let Some(literal @ (test, holds)) = stack.pop() {
        match graph.op(test) {
            _ if !seen.insert(literal) => {}
            Op::Apply(Operation::Not, [denied, ..]) => stack.push((denied, !holds)),
            Op::Apply(Operation::And, [a, b, _]) if holds => stack.extend([(a, true), (b, true)]),
            _ => _ = found.insert(literal),
        }
    }
    found
}

impl Survivors<'_> {
    fn shift_before(&self, date: usize) -> Node {
        self.shifts.range(..date).next_back().map_or(Node::ZERO, |(_, &shift)| shift)
    }

    /// A node that reads no price after `date`, on the paths that have survived up to that.
    fn arriving(&mut self, root: Node, date: usize) -> Option<Node> {
        let is_done =
            |node| self.nodes.contains_key(&node) || last_date(self.graph, node).is_none();
        let mut fresh = HashMap::new();
        let now = |path: &Self, fresh: &HashMap<Node, Node>, node| {
            *path.nodes.get(&node).or(fresh.get(&node)).unwrap_or(&node)
        };
        for node in self.graph.needed(&[root], is_done) {
            let last = last_date(self.graph, node)?;
            let moved = match self.graph.op(node) {
                Op::Apply(operation, operands) => self
                    .graph
                    .rebuild(operation, operands.map(|operand| now(self, &fresh, operand))),
                Op::Input(Input::Datum(Datum::LogSpot(_) | Datum::LogAsset(..))) => {
                    self.remembered.extend((last < date).then_some(last));
                    self.graph.add(node, self.shift_before(last + 1))
                }
                _ => return None,
            };
            if last < date {
                self.nodes.insert(node, moved)
            } else {
                fresh.insert(node, moved)
            };
        }
        Some(now(self, &fresh, root))
    }
}
