//! Rewrites a finished graph into fewer instructions. A price that is only compared with a level is compared by its logarithm, which
//! the model gives, and so needs no `exp`.

use super::{Graph, Node, Op, Operation, Signs};

/// The most factors that are looked through. Any further ones leave a comparison as it is written.
const MAX_FACTORS: usize = 4;

impl Graph {
    /// The same values, but for rounding. A price that equals today's compares as before, ties included.
    pub fn streamlined(&mut self, roots: &[Node]) -> Vec<Node> {
        let mut renamed = vec![Node::ZERO; self.len()];
        for node in self.needed(roots, |_| false) {
            renamed[node.place()] = match self.op(node) {
                Op::Apply(operation, operands) => {
                    let operands @ [a, b, _] = operands.map(|operand| renamed[operand.place()]);
                    match (operation, self.parts(b, Operation::Not)) {
                        (Operation::Less, _) if let Some(logs) = self.in_logs(a, b) => {
                            self.apply(operation, &logs)
                        }
                        (Operation::And, Some([denied, ..])) => {
                            self.apply(Operation::Select, &[denied, Node::ZERO, a])
                        }
                        _ => self.apply(operation, &operands),
                    }
                }
                _ => node,
            };
        }
        roots.iter().map(|root| renamed[root.place()]).collect()
    }

    /// The operands of a comparison of which one side is the same on all paths.
    fn in_logs(&mut self, a: Node, b: Node) -> Option<[Node; 3]> {
        let (price, level) = match (self.varies(a), self.varies(b)) {
            (true, false) => (a, b),
            (false, true) => (b, a),
            _ => return None,
        };
        let (exponent, factor) = self.as_exponential(price, MAX_FACTORS)?;
        let ratio = self.apply(Operation::Divide, &[level, factor]);
        let ratio = self.apply(Operation::Max, &[Node::ZERO, ratio]);
        let bound = self.apply(Operation::Log, &[ratio]);
        Some(if price == a { [exponent, bound, Node::ZERO] } else { [bound, exponent, Node::ZERO] })
    }

    /// If a node is e^x times a positive number that all paths share: x, and the node's value where x is 0.
    fn as_exponential(&mut self, node: Node, factors: usize) -> Option<(Node, Node)> {
        let Op::Apply(operation, mut operands) = self.op(node) else { return None };
        let is_factor = |node: Node| {
            let facts = self.facts(node);
            !self.varies(node) && facts.signs == Signs::POSITIVE && !facts.is_unbounded
        };
        let inner = match operation {
            Operation::Exp => return Some((operands[0], Node::ONE)),
            Operation::Multiply | Operation::Divide if is_factor(operands[1]) => 0,
            Operation::Multiply if is_factor(operands[0]) => 1,
            _ => return None,
        };
        let (exponent, factor) = self.as_exponential(operands[inner], factors.checked_sub(1)?)?;
        operands[inner] = factor;
        Some((exponent, self.apply(operation, &operands)))
    }
}
