//! Sums of terms along a line, and the parts of it where they are negative.

use super::Along;
use super::bound::Interval;
use crate::graph::{Node, Operation, Signs};

/// The most terms of one value.
const MAX_TERMS: usize = 256;

/// A comparison of values that are made of pieces is solved on each piece, if they have this few edges.
const MAX_EDGES: usize = 4;

/// Stands in for a ratio that is not positive, whose root is then far below any y.
const TINY: f64 = 1e-300;

/// How a term depends on y.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Shape {
    /// e^(p y).
    Power(f64),
    /// y itself.
    Linear,
}

impl Shape {
    pub const FLAT: Self = Self::Power(0.0);
}

/// A factor times a shape on an interval, and zero elsewhere. The path as drawn is at y = 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub on: Interval,
    pub shape: Shape,
    pub factor: Node,
}

impl Term {
    pub fn flat(factor: Node) -> Self {
        Self { on: Interval::ALL, shape: Shape::FLAT, factor }
    }

    pub fn one_on(on: Interval) -> Self {
        Self { on, ..Self::flat(Node::ONE) }
    }
}

/// Powers that are sums of fractions may differ by rounding.
pub(super) fn tidy(power: f64) -> f64 {
    if (power - power.round()).abs() < 1e-12 { power.round() + 0.0 } else { power }
}

impl Along<'_> {
    /// Joins like terms.
    pub fn collect(&mut self, mut terms: Vec<Term>) -> Option<Vec<Term>> {
        *self.work += terms.len();
        terms.sort_by(|a, b| {
            (a.on, a.shape).partial_cmp(&(b.on, b.shape)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let join = |like: &[Term]| {
            let add = |sum: Node, term: &Term| match self.graph.negate(term.factor) == sum {
                true => Node::ZERO,
                false => self.graph.add(sum, term.factor),
            };
            let factor = like[1..].iter().fold(like[0].factor, add);
            (factor != Node::ZERO).then_some(Term { factor, ..like[0] })
        };
        let terms: Vec<Term> =
            terms.chunk_by(|a, b| (a.on, a.shape) == (b.on, b.shape)).filter_map(join).collect();
        (terms.len() <= MAX_TERMS && *self.work <= super::MAX_WORK).then_some(terms)
    }

    pub fn difference(&mut self, mut a: Vec<Term>, b: &[Term]) -> Option<Vec<Term>> {
        a.extend(b.iter().map(|term| Term { factor: self.graph.negate(term.factor), ..*term }));
        self.collect(a)
    }

    /// With `is_mask`, the first is a condition, and the second may be no number where that fails.
    pub fn product(&mut self, a: &[Term], b: &[Term], is_mask: bool) -> Option<Vec<Term>> {
        if a.len() * b.len() > 4 * MAX_TERMS {
            return None;
        }
        let mut terms = Vec::new();
        for (a, b) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
            let Some(on) = self.intersect(a.on, b.on) else { continue };
            let shape = match (a.shape, b.shape) {
                (Shape::Power(a), Shape::Power(b)) => Shape::Power(tidy(a + b)),
                (Shape::Linear, Shape::FLAT) | (Shape::FLAT, Shape::Linear) => Shape::Linear,
                _ => return None,
            };
            let factor = match is_mask && self.graph.facts(a.factor).is_condition {
                true => self.graph.select(a.factor, b.factor, Node::ZERO),
                false => self.graph.multiply(a.factor, b.factor),
            };
            terms.push(Term { on, shape, factor });
        }
        self.collect(terms)
    }

    /// Where a condition fails. Beyond a half-line that is the other half, so that no terms need cancel.
    pub fn complement(&mut self, set: &[Term]) -> Option<Vec<Term>> {
        let &[Term { on: Interval { from, to }, factor, .. }] = set else {
            return self.difference(vec![Term::flat(Node::ONE)], set);
        };
        if (from.is_some() && to.is_some()) || !self.graph.facts(factor).is_condition {
            return self.difference(vec![Term::flat(Node::ONE)], set);
        }
        let other_half =
            from.or(to).map(|_| Term { on: Interval { from: to, to: from }, ..Term::flat(factor) });
        let never = Term::flat(self.graph.not(factor));
        self.collect(other_half.into_iter().chain([never]).collect())
    }

    /// `then` where a condition holds, and `otherwise` elsewhere.
    pub fn choice(&mut self, set: &[Term], then: &[Term], otherwise: &[Term]) -> Option<Vec<Term>> {
        let rest = self.complement(set)?;
        let terms = [self.product(set, then, true)?, self.product(&rest, otherwise, true)?];
        self.collect(terms.concat())
    }

    /// Where one value is less than another. If the payoff `jumps` there, the line must move that edge.
    pub fn below(&mut self, a: &[Term], b: &[Term], jumps: bool) -> Option<Vec<Term>> {
        let (bounds, mut edges) = (&self.line.bounds, Vec::new());
        for Term { on, .. } in a.iter().chain(b) {
            edges.extend(bounds.edges(Operation::Max, &on.from).iter().take(MAX_EDGES + 1));
            edges.extend(bounds.edges(Operation::Min, &on.to).iter().take(MAX_EDGES + 1));
        }
        edges.sort_unstable();
        edges.dedup();
        if edges.len() > MAX_EDGES {
            return None;
        }
        let mut set = Vec::new();
        for sides in 0..1 << edges.len() {
            let is_above =
                |edge: &Node| edges.binary_search(edge).is_ok_and(|place| sides >> place & 1 == 1);
            let narrowed =
                |piece, edge: &Node| self.intersect(piece, Interval::beside(*edge, is_above(edge)));
            let Some(piece) = edges.iter().try_fold(Interval::ALL, narrowed) else { continue };
            let bounds = &self.line.bounds;
            let [a, b] = [a, b].map(|terms| {
                let counts = |term: &&Term| {
                    bounds.edges(Operation::Max, &term.on.from).iter().all(is_above)
                        && !bounds.edges(Operation::Min, &term.on.to).iter().any(is_above)
                };
                terms
                    .iter()
                    .filter(counts)
                    .map(|term| Term { on: Interval::ALL, ..*term })
                    .collect()
            });
            let (a, b) = (self.collect(a)?, self.collect(b)?);
            let solved = self.solve(&a, &b, jumps)?;
            set.extend(self.product(&[Term::one_on(piece)], &[solved], false)?);
        }
        self.collect(set)
    }

    /// The same for two values of one piece, which may have two shapes between them.
    fn solve(&mut self, a: &[Term], b: &[Term], jumps: bool) -> Option<Term> {
        let mut shapes: Vec<Shape> = a.iter().chain(b).map(|term| term.shape).collect();
        shapes.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        shapes.dedup();
        let factors = |shape: Shape| {
            [a, b].map(|terms| {
                terms.iter().find(|term| term.shape == shape).map_or(Node::ZERO, |term| term.factor)
            })
        };
        let (slow, fast) = match shapes[..] {
            [] => return Some(Term::flat(Node::ZERO)),
            [Shape::Linear] => (Shape::FLAT, Shape::Linear),
            [only] => {
                let [a, b] = factors(only);
                let holds = self.graph.less(a, b);
                return (!(jumps && self.graph.varies(holds))).then_some(Term::flat(holds));
            }
            [slow, fast] => (slow, fast),
            _ => return None,
        };
        // a < b where `rise` · fast < `room` · slow.
        let ([fast_a, fast_b], [slow_a, slow_b]) = (factors(fast), factors(slow));
        let mut gap =
            |a, b| if a == Node::ZERO { self.graph.negate(b) } else { self.graph.subtract(a, b) };
        let (mut rise, mut room) = (gap(fast_a, fast_b), gap(slow_b, slow_a));
        let sign = |along: &Self, node| match along.graph.facts(node).signs {
            Signs::POSITIVE => Some(false),
            Signs::NEGATIVE => Some(true),
            _ => None,
        };
        // A rise that passes zero from path to path may leave a jump nearly where it was.
        let is_steady = !(jumps && self.graph.varies(rise));
        let is_falling = match (sign(self, rise), fast) {
            (None, Shape::Power(_)) if is_steady => sign(self, room)?,
            (is_falling, _) => is_falling?,
        };
        if is_falling {
            (rise, room) = (self.graph.negate(rise), self.graph.negate(room));
        }
        let edge = match (slow, fast) {
            (Shape::Power(slow), Shape::Power(fast)) => {
                let ([fixed_room, room], [fixed_rise, rise]) =
                    (self.logarithm(room, 8), self.logarithm(rise, 8));
                let (fixed, moving) =
                    (self.graph.subtract(fixed_room, fixed_rise), self.graph.subtract(rise, room));
                let gap = self.graph.subtract(fixed, moving);
                self.graph.times(gap, 1.0 / (fast - slow))
            }
            (Shape::FLAT, Shape::Linear) => self.graph.divide(room, rise),
            _ => return None,
        };
        Some(Term::one_on(Interval::beside(edge, is_falling)))
    }

    /// A logarithm as the sum of a part that is the same on all paths and the rest. Prices are made from
    /// their logarithms, so most need none taken.
    pub fn logarithm(&mut self, node: Node, depth: usize) -> [Node; 2] {
        let is_positive = |node| self.graph.facts(node).signs == Signs::POSITIVE;
        for operation in [Operation::Multiply, Operation::Divide] {
            if let Some([a, b, _]) = self.graph.parts(node, operation)
                && (depth > 0 && self.graph.varies(node) && is_positive(a) && is_positive(b))
            {
                let (a, b) = (self.logarithm(a, depth - 1), self.logarithm(b, depth - 1));
                let join = if operation == Operation::Multiply {
                    Operation::Add
                } else {
                    Operation::Subtract
                };
                return [0, 1].map(|part| self.graph.rebuild(join, [a[part], b[part], Node::ZERO]));
            }
        }
        let positive = if is_positive(node) {
            node
        } else {
            let tiny = self.graph.constant(TINY);
            self.graph.max(node, tiny)
        };
        let log = self.graph.log(positive);
        if self.graph.varies(log) { [Node::ZERO, log] } else { [log, Node::ZERO] }
    }
}
