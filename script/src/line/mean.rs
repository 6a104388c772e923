//! The mean of a sum of terms over its line.
//!
//! The path as drawn has the move m, so y is normal with the mean −m and the deviation s. Below an end b,
//! with z = (b + m) / s, the mean of e^(p y) is e^(p² s² / 2 − p m) Φ(z − p s), and that of y is
//! −m Φ(z) − s φ(z).

use std::collections::HashSet;

use super::Along;
use super::bound::Interval;
use super::terms::{Shape, Term};
use crate::graph::{Datum, Node, Operation};

/// Stands in for a deviation of zero, where the formulas tend to the payoff itself.
const LEAST_DEVIATION: f64 = 1e-30;

/// Between these chances a quantile has a slope. A path that is held to the first has no weight to speak of.
const RANKS: [f64; 2] = [1e-30, 1.0 - f64::EPSILON];

impl Along<'_> {
    pub fn mean(&mut self, node: Node) -> Option<Node> {
        self.prepare(node);
        let terms = self.terms(node)?;
        let by_edges = self.has_fewer_edges(&terms);
        let mut sum = Node::ZERO;
        for like in group_by_shape(&terms) {
            let power = if let Shape::Power(power) = like[0].shape { power } else { 0.0 };
            let mut part = Node::ZERO;
            for term in &like {
                let mut weight = self.chance(term.on, power, by_edges);
                if term.shape == Shape::Linear {
                    weight = self.mean_of_y(term.on, weight);
                }
                part = self.graph.multiply_add(term.factor, weight, part);
            }
            let growth = self.growth(power);
            sum = self.graph.multiply_add(growth, part, sum);
        }
        Some(sum)
    }

    /// Φ keeps order, so it can be taken of the edges in place of the ends, where those are fewer.
    fn has_fewer_edges(&self, terms: &[Term]) -> bool {
        let (mut ends, mut edges) = (HashSet::new(), HashSet::<Node>::new());
        for Term { on, .. } in terms {
            for (operation, end) in [(Operation::Max, &on.from), (Operation::Min, &on.to)] {
                if ends.insert(*end) {
                    edges.extend(self.line.bounds.edges(operation, end));
                }
            }
        }
        edges.len() < ends.len()
    }

    /// m and s.
    fn law(&mut self) -> (Node, Node) {
        let (graph, date) = (&mut *self.graph, self.line.date);
        let (drawn, deviation) = match self.line.is_whole {
            false => (graph.datum(Datum::Move(date)), graph.datum(Datum::Deviation(date))),
            true => {
                let (draw, deviation) =
                    (graph.datum(Datum::Draw(date)), graph.datum(Datum::WholeDeviation(date)));
                (graph.multiply(deviation, draw), deviation)
            }
        };
        let least = graph.constant(LEAST_DEVIATION);
        (drawn, graph.max(deviation, least))
    }

    fn growth(&mut self, power: f64) -> Node {
        let ((drawn, deviation), graph) = (self.law(), &mut *self.graph);
        let (half, shift) =
            (graph.times(deviation, 0.5 * power * power), graph.times(drawn, -power));
        let exponent = graph.multiply_add(half, deviation, shift);
        graph.exp(exponent)
    }

    /// z − p s, or its opposite.
    fn standardised(&mut self, end: Node, power: f64, is_above: bool) -> Node {
        let ((drawn, deviation), graph) = (self.law(), &mut *self.graph);
        let sign = graph.constant(if is_above { -1.0 } else { 1.0 });
        let (precision, shift) = (graph.divide(sign, deviation), graph.times(deviation, -power));
        let shift = graph.multiply(shift, sign);
        let centre = graph.multiply_add(drawn, precision, shift);
        graph.multiply_add(end, precision, centre)
    }

    /// Φ of that.
    fn tail(&mut self, end: Node, power: f64, is_above: bool, by_edges: bool) -> Node {
        let (key, mut stack) = (|end| (end, power.to_bits(), is_above), vec![end]);
        while let Some(end) = stack.pop() {
            let known = |end| self.line.chances.get(&key(end)).copied().ok_or(end);
            let made_of = self.line.bounds.made_of.get(&end).filter(|_| by_edges);
            let chance = match made_of.map(|&(operation, ends)| (operation, ends.map(known))) {
                _ if known(end).is_ok() => continue,
                None => {
                    let z = self.standardised(end, power, is_above);
                    self.distribution(z)
                }
                Some((operation, [Ok(a), Ok(b)])) => {
                    let is_least = (operation == Operation::Min) != is_above;
                    self.graph
                        .apply(if is_least { Operation::Min } else { Operation::Max }, &[a, b])
                }
                Some((_, [Err(part), _] | [_, Err(part)])) => {
                    stack.extend([end, part]);
                    continue;
                }
            };
            self.line.chances.insert(key(end), chance);
        }
        self.line.chances[&key(end)]
    }

    /// An interval that a path is far from gets exactly zero, so no rounding hides that few paths pay.
    fn chance(&mut self, Interval { from, to }: Interval, power: f64, by_edges: bool) -> Node {
        let (Some(from), Some(to)) = (from, to) else {
            return from
                .or(to)
                .map_or(Node::ONE, |end| self.tail(end, power, from.is_some(), by_edges));
        };
        let below_end = self.tail(to, power, false, by_edges);
        // The lesser of the two ends is often the next interval's, as the dates of an autocall are.
        let start = self.intersect(Interval::beside(to, false), Interval::beside(from, false));
        let below_start =
            self.tail(start.and_then(|start| start.to).unwrap_or(from), power, false, by_edges);
        self.graph.subtract(below_end, below_start)
    }

    fn distribution(&mut self, z: Node) -> Node {
        let density = self.graph.apply(Operation::Density, &[z]);
        self.graph.apply(Operation::Distribution, &[z, density])
    }

    /// The chance of an interval of a whole line, and a y that is drawn from within it: the one that has the
    /// same rank there as the path's own draw has among all.
    pub fn draw_within(&mut self, on: Interval) -> (Node, Node) {
        // Counted from the open end, a small chance keeps its digits.
        let sign = if on.to.is_some() { 1.0 } else { -1.0 };
        let (chance, draw) =
            (self.chance(on, 0.0, false), self.graph.datum(Datum::Draw(self.line.date)));
        let below = on
            .from
            .filter(|_| on.to.is_some())
            .map_or(Node::ZERO, |from| self.tail(from, 0.0, false, false));
        let draw = self.graph.times(draw, sign);
        let (rank, (drawn, deviation), graph) =
            (self.distribution(draw), self.law(), &mut *self.graph);
        let (share, [least, most]) =
            (graph.multiply_add(rank, chance, below), RANKS.map(|end| graph.constant(end)));
        let share = graph.max(share, least);
        let share = graph.min(share, most);
        let (z, scale) = (graph.apply(Operation::Quantile, &[share]), graph.times(deviation, sign));
        let step = graph.multiply(scale, z);
        (chance, graph.subtract(step, drawn))
    }

    fn mean_of_y(&mut self, Interval { from, to }: Interval, chance: Node) -> Node {
        let from = from.map(|from| to.map_or(from, |to| self.graph.min(from, to)));
        let [at_start, at_end] = [from, to].map(|end| {
            let z = end.map(|end| self.standardised(end, 0.0, false));
            z.map_or(Node::ZERO, |z| self.graph.apply(Operation::Density, &[z]))
        });
        let ((drawn, deviation), graph) = (self.law(), &mut *self.graph);
        let (fall, centre) = (graph.subtract(at_start, at_end), graph.multiply(drawn, chance));
        let spread = graph.multiply(deviation, fall);
        graph.subtract(spread, centre)
    }
}

fn group_by_shape(terms: &[Term]) -> Vec<Vec<Term>> {
    let mut groups: Vec<Vec<Term>> = Vec::new();
    for &term in terms {
        match groups.iter_mut().find(|group| group[0].shape == term.shape) {
            Some(group) => group.push(term),
            None => groups.push(vec![term]),
        }
    }
    groups
}
