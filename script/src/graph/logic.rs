//! Builds conditions in their simplest form. All are made of `Less`, `And` and `Not`.

use super::{Graph, Node, Operation, Signs};

impl Graph {
    pub fn less(&mut self, a: Node, b: Node) -> Node {
        let (a, b) = self.both_in_units(a, b).unwrap_or((a, b));
        let (left, right) = (self.facts(a), self.facts(b));
        if a == b || !(left.signs.may_be_negative() || right.signs.may_be_positive()) {
            return Node::ZERO;
        }
        if (!left.signs.may_be_positive() && right.signs == Signs::POSITIVE)
            || (left.signs == Signs::NEGATIVE && !right.signs.may_be_negative())
        {
            return Node::ONE;
        }
        if left.is_condition && right.is_condition {
            let fails = self.not(a);
            return self.and(fails, b);
        }
        self.apply(Operation::Less, &[a, b])
    }

    pub fn at_most(&mut self, a: Node, b: Node) -> Node {
        let is_greater = self.less(b, a);
        self.not(is_greater)
    }

    pub fn equal(&mut self, a: Node, b: Node) -> Node {
        let (at_most, at_least) = (self.at_most(a, b), self.at_most(b, a));
        self.and(at_most, at_least)
    }

    /// Whether a number is other than zero.
    pub fn truth(&mut self, a: Node) -> Node {
        if self.facts(a).is_condition {
            return a;
        }
        let is_zero = self.equal(a, Node::ZERO);
        self.not(is_zero)
    }

    pub fn not(&mut self, a: Node) -> Node {
        match self.parts(a, Operation::Not) {
            Some([denied, ..]) => denied,
            None => self.apply(Operation::Not, &[a]),
        }
    }

    pub fn and(&mut self, a: Node, b: Node) -> Node {
        for (kept, other) in [(a, b), (b, a)] {
            let denied = self.parts(other, Operation::Not).map(|[denied, ..]| denied);
            let holds_it = |parts: [Node; 3]| parts[..2].contains(&kept);
            if kept == Node::ZERO || denied == Some(kept) {
                return Node::ZERO;
            }
            if kept == Node::ONE
                || a == b
                || self.parts(other, Operation::And).is_some_and(holds_it)
            {
                return other;
            }
            // What a flag becomes under `if alive and hit: alive = False`.
            if let Some([first, second, _]) =
                denied.and_then(|node| self.parts(node, Operation::And))
                && (first == kept || second == kept)
            {
                let misses = self.not(if first == kept { second } else { first });
                return self.apply(Operation::And, &[kept, misses]);
            }
        }
        self.apply(Operation::And, &[a, b])
    }

    pub fn or(&mut self, a: Node, b: Node) -> Node {
        let (a, b) = (self.not(a), self.not(b));
        let neither = self.and(a, b);
        self.not(neither)
    }

    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        let (condition, then, otherwise) = match self.parts(condition, Operation::Not) {
            Some([denied, ..]) => (denied, otherwise, then),
            None => (condition, then, otherwise),
        };
        let again =
            |node| self.parts(node, Operation::Select).filter(|parts| parts[0] == condition);
        let then = again(then).map_or(then, |parts| parts[1]);
        let otherwise = again(otherwise).map_or(otherwise, |parts| parts[2]);
        match condition {
            Node::ONE => return then,
            Node::ZERO => return otherwise,
            _ if then == otherwise => return then,
            _ => {}
        }
        if self.facts(then).is_condition && self.facts(otherwise).is_condition {
            let fails = self.not(condition);
            match (then, otherwise) {
                _ if then == Node::ONE || then == condition => {
                    return self.or(condition, otherwise);
                }
                _ if then == Node::ZERO || then == fails => return self.and(fails, otherwise),
                _ if otherwise == Node::ZERO || otherwise == condition => {
                    return self.and(condition, then);
                }
                _ if otherwise == Node::ONE || otherwise == fails => return self.or(fails, then),
                _ => {}
            }
        }
        self.apply(Operation::Select, &[condition, then, otherwise])
    }

    /// The same for a script's own choice. One that only picks the lesser or the greater of two values
    /// has a kink, and no jump.
    pub fn choose(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        let (test, if_less, if_not) = match self.parts(condition, Operation::Not) {
            Some([denied, ..]) => (denied, otherwise, then),
            None => (condition, then, otherwise),
        };
        if self.parts(test, Operation::Less).is_none() || then == otherwise {
            return self.select(condition, then, otherwise);
        }
        let tests = |graph: &mut Self, a: Node, b: Node| {
            let by_difference = |node, flipped: bool| {
                let [left, right, _] = graph.parts(node, Operation::Subtract)?;
                Some(if flipped { (left, right) } else { (right, left) })
            };
            let other_way = match (a, b) {
                (Node::ZERO, _) => by_difference(b, false),
                (_, Node::ZERO) => by_difference(a, true),
                _ => None,
            };
            graph.less(a, b) == test || other_way.is_some_and(|(a, b)| graph.less(a, b) == test)
        };
        if tests(self, if_less, if_not) {
            return self.min(if_less, if_not);
        }
        if tests(self, if_not, if_less) {
            return self.max(if_less, if_not);
        }
        self.select(condition, then, otherwise)
    }
}
