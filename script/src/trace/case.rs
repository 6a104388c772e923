//! Dates that prices choose among known ones, as after a loop that ends at a `break`.

use std::collections::{HashMap, HashSet};

use super::Tracer;
use crate::graph::{Graph, Node, Op, Operation};
use crate::refusal::{Outcome, Site};

/// What a date is split into cases by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grain {
    /// The whole conditions that choose it. A loop with a `break` then has one case for each turn.
    Choice,
    /// Each comparison within those. It sees through more, but the cases can double with each turn.
    Comparison,
}

/// Conditions, each with the constant that it is taken to be.
#[derive(Clone, Default)]
struct Supposition(HashMap<Node, Node>);

impl Supposition {
    fn with(mut self, graph: &Graph, condition: Node, holds: bool) -> Self {
        let (condition, holds) = match graph.parts(condition, Operation::Not) {
            Some([denied, ..]) => (denied, !holds),
            None => (condition, holds),
        };
        if graph.as_constant(condition).is_none() {
            self.0.insert(condition, if holds { Node::ONE } else { Node::ZERO });
        }
        self
    }

    fn of(&self, node: Node) -> Node {
        self.0.get(&node).copied().unwrap_or(node)
    }
}

/// A payment on some of the running paths.
#[derive(Clone, Copy)]
pub(super) struct Payment {
    /// What is supposed of those paths, and what is left of their other conditions.
    pub supposed: Node,
    pub paths: Node,
    pub date: Node,
    pub amount: Node,
}

impl Tracer<'_> {
    /// Of the conditions that a date still turns on, the one that is decided first.
    fn earliest_test(
        &mut self,
        date: Node,
        grain: Grain,
        given: &Supposition,
        site: Site,
    ) -> Outcome<Option<Node>> {
        let graph = &self.out.graph;
        let (mut tests, mut seen, mut stack) = (Vec::new(), HashSet::new(), vec![date]);
        while let Some(node) = stack.pop() {
            if self.is_known(given.of(node)) || !seen.insert(node) {
                continue;
            }
            let is_whole = grain == Grain::Choice && graph.facts(node).is_condition;
            match graph.op(node) {
                Op::Apply(Operation::Not, [denied, ..]) => stack.push(denied),
                _ if is_whole => tests.push(node),
                Op::Apply(Operation::Select, [test, then, _]) if given.of(test) == Node::ONE => {
                    stack.push(then)
                }
                Op::Apply(Operation::Select, [test, _, otherwise])
                    if given.of(test) == Node::ZERO =>
                {
                    stack.push(otherwise)
                }
                op => {
                    tests.extend(matches!(op, Op::Apply(Operation::Less, _)).then_some(node));
                    stack.extend(graph.operands(node));
                }
            }
        }
        let order = |&test: &Node| (graph.facts(test).dates.map(|(_, last)| last), test);
        let test = tests.into_iter().min_by_key(order);
        self.spend(seen.len() / 4, site).map(|()| test)
    }

    /// Some nodes, on the paths of which a supposition is true.
    fn supposing<const N: usize>(
        &mut self,
        roots: [Node; N],
        given: &Supposition,
        site: Site,
    ) -> Outcome<[Node; N]> {
        let Some(&first) = given.0.keys().min() else { return Ok(roots) };
        let nodes =
            self.out.graph.needed(&roots, |node| node < first || given.0.contains_key(&node));
        self.spend(1 + (nodes.len() + given.0.len()) / 2, site)?;
        let (graph, mut changed) = (self.graph(), given.clone());
        for node in nodes {
            if let Op::Apply(operation, operands) = graph.op(node)
                && let now = operands.map(|operand| changed.of(operand))
                && now != operands
            {
                changed.0.insert(node, given.of(graph.rebuild(operation, now)));
            }
        }
        Ok(roots.map(|node| changed.of(node)))
    }

    /// Splits a payment into those on known dates, and any whose date no condition settles.
    pub fn cases(&mut self, whole: Payment, grain: Grain, site: Site) -> Outcome<Vec<Payment>> {
        let (mut open, mut cases) = (vec![whole], Vec::new());
        while let Some(case) = open.pop() {
            if case.paths != Node::ZERO && case.supposed != Node::ZERO {
                let parts = self.split(case, grain, site)?;
                cases.extend(parts.is_empty().then_some(case));
                open.extend(parts);
            }
        }
        Ok(cases)
    }

    /// One part for each test that may be the first to settle the date, and one for none. Each is built
    /// from the payment itself: to rebuild what is left after each test takes the square of the dates in nodes.
    fn split(&mut self, case: Payment, grain: Grain, site: Site) -> Outcome<Vec<Payment>> {
        let (mut given, mut rest, mut parts) = (Supposition::default(), case.supposed, Vec::new());
        let part = |tracer: &mut Self, supposed, given: &Supposition| {
            let roots = [case.paths, case.date, case.amount];
            let [paths, date, amount] = tracer.supposing(roots, given, site)?;
            Outcome::Ok(Payment { supposed, paths, date, amount })
        };
        while (grain == Grain::Choice || parts.is_empty())
            && let Some(test) = self.earliest_test(case.date, grain, &given, site)?
        {
            let test = if rest == Node::ONE { self.earliest_part(test, &given) } else { test };
            let ([now], graph) = (self.supposing([test], &given, site)?, &self.out.graph);
            let [if_so, if_not] = [true, false]
                .map(|holds| given.clone().with(graph, test, holds).with(graph, now, holds));
            if graph.as_constant(now).is_some() {
                given = if now == Node::ONE { if_so } else { if_not };
                continue;
            }
            let mut sides = [(now, if_so), (self.graph().not(now), if_not)];
            if !self.seems_settled(case.date, &sides[0].1, site)? {
                sides.reverse();
            }
            let [(ends, settled), (goes_on, open)] = sides;
            let supposed = self.graph().and(rest, ends);
            (given, rest) = (open, self.graph().and(rest, goes_on));
            parts.push(part(self, supposed, &settled)?);
        }
        if !given.0.is_empty() {
            parts.push(part(self, rest, &given)?);
        }
        Ok(parts)
    }

    /// After `if when is None and hit: when = t`, the first turn's test shows only as a part of the second's.
    fn earliest_part(&self, test: Node, given: &Supposition) -> Node {
        let graph = &self.out.graph;
        let last = |node| graph.facts(node).dates.map(|(_, last)| last);
        let left = |&node: &Node| graph.parts(node, Operation::And).map(|[left, ..]| left);
        let part = std::iter::successors(Some(test), left).find(|&part| last(part) < last(test));
        let plain = |part| graph.parts(part, Operation::Not).map_or(part, |[denied, ..]| denied);
        part.map(plain).filter(|&part| !self.is_known(given.of(part))).unwrap_or(test)
    }

    /// Whether a date has no next test, or one that is decided.
    fn seems_settled(&mut self, date: Node, given: &Supposition, site: Site) -> Outcome<bool> {
        let Some(test) = self.earliest_test(date, Grain::Choice, given, site)? else {
            return Ok(true);
        };
        let [now] = self.supposing([test], given, site)?;
        Ok(self.is_known(now))
    }

    /// A date as a condition and two simpler dates, if a price chooses it.
    fn as_choice(&mut self, date: Node, site: Site) -> Outcome<Option<[Node; 3]>> {
        if self.is_known(date) {
            return Ok(None);
        }
        if let Some(parts) = self.out.graph.parts(date, Operation::Select) {
            return Ok(Some(parts));
        }
        let none = Supposition::default();
        let Some(test) = self.earliest_test(date, Grain::Choice, &none, site)? else {
            return Ok(None);
        };
        let sides = [true, false].map(|holds| none.clone().with(&self.out.graph, test, holds));
        let [then] = self.supposing([date], &sides[0], site)?;
        let [otherwise] = self.supposing([date], &sides[1], site)?;
        Ok(Some([test, then, otherwise]))
    }

    /// Reads something for each value that `date` may have, and lets each path select its own.
    pub fn on_each_date(
        &mut self,
        date: Node,
        site: Site,
        read: impl Fn(&mut Self, Node) -> Outcome<Node>,
    ) -> Outcome<Node> {
        let (mut found, mut stack) = (HashMap::new(), vec![(date, self.as_choice(date, site)?)]);
        while let Some((node, choice)) = stack.pop() {
            self.spend(1, site)?;
            let sides = |[test, a, b]: [Node; 3]| {
                (test, [a, b].map(|side| found.get(&side).copied().ok_or(side)))
            };
            let value = match choice.map(sides) {
                None => read(self, node)?,
                Some((test, [Ok(then), Ok(otherwise)])) => {
                    self.graph().select(test, then, otherwise)
                }
                Some((_, [Err(side), _] | [_, Err(side)])) => {
                    stack.extend([(node, choice), (side, self.as_choice(side, site)?)]);
                    continue;
                }
            };
            found.insert(node, value);
        }
        Ok(found[&date])
    }
}
