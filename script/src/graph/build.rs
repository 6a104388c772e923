//! Builds arithmetic in its simplest form.
//!
//! The unit of prices is moved outward, so that what is inside serves every spot of a sweep. No rule
//! changes a value by more than rounding, nor breaks a tie with today's price.

use super::{Datum, Graph, Input, Node, Op, Operation};

impl Graph {
    fn is_unit(&self, node: Node) -> bool {
        self.op(node) == Op::Input(Input::Datum(Datum::Unit))
    }

    /// What a node is in the unit of prices, if it is written as a multiple of that.
    fn in_units(&self, node: Node) -> Option<Node> {
        match self.parts(node, Operation::Multiply) {
            Some([unit, rest, _]) if self.is_unit(unit) => Some(rest),
            _ => self.is_unit(node).then_some(Node::ONE),
        }
    }

    pub(super) fn both_in_units(&self, a: Node, b: Node) -> Option<(Node, Node)> {
        self.in_units(a).zip(self.in_units(b))
    }

    /// A price, from its size in the unit.
    pub fn price(&mut self, size: Node) -> Node {
        let unit = self.datum(Datum::Unit);
        match size {
            Node::ZERO => size,
            Node::ONE => unit,
            _ => self.apply(Operation::Multiply, &[unit, size]),
        }
    }

    /// An operation that a common positive factor passes through.
    fn scaling(&mut self, operation: Operation, a: Node, b: Node) -> Node {
        let Some((a, b)) = self.both_in_units(a, b) else { return self.apply(operation, &[a, b]) };
        let size = self.apply(operation, &[a, b]);
        self.price(size)
    }

    pub fn add(&mut self, a: Node, b: Node) -> Node {
        match (a, b) {
            (Node::ZERO, other) | (other, Node::ZERO) => other,
            _ => self.scaling(Operation::Add, a, b),
        }
    }

    pub fn subtract(&mut self, a: Node, b: Node) -> Node {
        if b == Node::ZERO { a } else { self.scaling(Operation::Subtract, a, b) }
    }

    pub fn negate(&mut self, a: Node) -> Node {
        match self.parts(a, Operation::Subtract) {
            Some([Node::ZERO, negated, _]) => negated,
            _ => self.subtract(Node::ZERO, a),
        }
    }

    pub fn multiply(&mut self, a: Node, b: Node) -> Node {
        match (a, b) {
            (Node::ZERO, _) | (_, Node::ZERO) => return Node::ZERO,
            (Node::ONE, other) | (other, Node::ONE) => return other,
            _ if self.facts(a).is_condition && self.facts(b).is_condition => return self.and(a, b),
            _ => {}
        }
        for (price, weight) in [(a, b), (b, a)] {
            if let (Some(size), Some(_)) = (self.in_units(price), self.as_constant(weight)) {
                let size = self.apply(Operation::Multiply, &[size, weight]);
                return self.price(size);
            }
        }
        self.apply(Operation::Multiply, &[a, b])
    }

    pub fn times(&mut self, a: Node, factor: f64) -> Node {
        let factor = self.constant(factor);
        self.multiply(a, factor)
    }

    /// a · b + c.
    pub fn multiply_add(&mut self, a: Node, b: Node, c: Node) -> Node {
        if c == Node::ZERO || [a, b].iter().any(|factor| matches!(*factor, Node::ZERO | Node::ONE))
        {
            let product = self.multiply(a, b);
            return self.add(product, c);
        }
        self.apply(Operation::MultiplyAdd, &[a, b, c])
    }

    pub fn divide(&mut self, a: Node, b: Node) -> Node {
        let (a, b) = self.both_in_units(a, b).unwrap_or((a, b));
        if a == Node::ZERO || b == Node::ONE {
            return a;
        }
        let Some(([a, ..], [b, ..])) = self.both(a, b, Operation::Exp) else {
            return self.apply(Operation::Divide, &[a, b]);
        };
        let difference = self.subtract(a, b);
        self.exp(difference)
    }

    pub(super) fn both(&self, a: Node, b: Node, of: Operation) -> Option<([Node; 3], [Node; 3])> {
        self.parts(a, of).zip(self.parts(b, of))
    }

    pub fn exp(&mut self, a: Node) -> Node {
        self.apply(Operation::Exp, &[a])
    }

    pub fn log(&mut self, a: Node) -> Node {
        match self.parts(a, Operation::Exp) {
            Some([exponent, ..]) if self.varies(a) => exponent,
            _ => self.apply(Operation::Log, &[a]),
        }
    }

    pub fn min(&mut self, a: Node, b: Node) -> Node {
        self.extreme(Operation::Min, a, b)
    }

    pub fn max(&mut self, a: Node, b: Node) -> Node {
        self.extreme(Operation::Max, a, b)
    }

    /// `Min` or `Max`. A bound that is the same on all paths goes outside, where it makes a single kink.
    pub fn extreme(&mut self, operation: Operation, a: Node, b: Node) -> Node {
        let neutral = if operation == Operation::Min { f64::INFINITY } else { f64::NEG_INFINITY };
        let (a, b) = if self.varies(a) && !self.varies(b) { (b, a) } else { (a, b) };
        if a == b || self.as_constant(a) == Some(neutral) {
            return b;
        }
        let in_units = self.both_in_units(a, b);
        let (a, b) = in_units.unwrap_or((a, b));
        let bounded = |graph: &Self, node: Node| {
            let parts = graph.parts(node, operation);
            parts.filter(|&[bound, rest, _]| !graph.varies(bound) && graph.varies(rest))
        };
        let extreme = match (bounded(self, a), bounded(self, b)) {
            (Some([bound, rest, _]), None) => {
                let rest = self.plain_extreme(operation, rest, b);
                self.apply(operation, &[bound, rest])
            }
            (None, Some([bound, rest, _])) if self.varies(a) => {
                let rest = self.plain_extreme(operation, a, rest);
                self.apply(operation, &[bound, rest])
            }
            _ => self.plain_extreme(operation, a, b),
        };
        if in_units.is_some() { self.price(extreme) } else { extreme }
    }

    fn plain_extreme(&mut self, operation: Operation, a: Node, b: Node) -> Node {
        let in_units = self.both_in_units(a, b);
        let (a, b) = in_units.unwrap_or((a, b));
        let extreme = match self.both(a, b, Operation::Exp) {
            None => self.apply(operation, &[a, b]),
            Some(([a, ..], [b, ..])) => {
                let exponent = self.apply(operation, &[a, b]);
                self.exp(exponent)
            }
        };
        if in_units.is_some() { self.price(extreme) } else { extreme }
    }

    pub fn abs(&mut self, a: Node) -> Node {
        if !self.facts(a).signs.may_be_negative() {
            return a;
        }
        let negated = self.negate(a);
        self.max(a, negated)
    }

    /// Any operation, by its rule if it has one.
    pub fn rebuild(&mut self, operation: Operation, operands @ [a, b, c]: [Node; 3]) -> Node {
        match operation {
            Operation::Add => self.add(a, b),
            Operation::Subtract => self.subtract(a, b),
            Operation::Multiply => self.multiply(a, b),
            Operation::Divide => self.divide(a, b),
            Operation::Min | Operation::Max => self.extreme(operation, a, b),
            Operation::Less => self.less(a, b),
            Operation::And => self.and(a, b),
            Operation::Not => self.not(a),
            Operation::Select => self.select(a, b, c),
            _ => self.apply(operation, &operands),
        }
    }
}
