//! Derivatives, as further nodes. What a variable does not move costs nothing, and a second derivative
//! is the derivative of a first.

use std::collections::{HashMap, HashSet};
use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};

use super::{Datum, Graph, Input, Node, Op, Operation, Signs};

/// What a derivative is by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum By {
    /// One of the [numbers of a call](crate::Call::numbers).
    Argument(usize),
    /// The unit of prices, with their sizes in it held.
    Unit,
    /// A direction in which the model gives [slopes](Input::Slope).
    Direction(usize),
    /// One of a path's [prices](Datum::is_price). Those by all of them together cost a few times the value.
    Price(Datum),
}

/// The derivatives by one variable that a graph has so far.
pub(crate) struct Derivation {
    by: By,
    slopes: HashMap<Node, Node>,
}

impl Derivation {
    pub fn new(by: By) -> Self {
        Self { by, slopes: HashMap::new() }
    }

    pub fn of(&mut self, graph: &mut Graph, root: Node) -> Node {
        for node in graph.needed(&[root], |node| self.slopes.contains_key(&node)) {
            let slope = match (graph.op(node), self.by) {
                (Op::Input(Input::Argument(place)), By::Argument(by)) if place == by => Node::ONE,
                (Op::Input(Input::Datum(Datum::Unit)), By::Unit) => Node::ONE,
                (Op::Input(Input::Datum(datum)), By::Direction(direction)) => {
                    graph.input(Input::Slope(direction, datum))
                }
                (Op::Apply(operation, operands), _) => {
                    let slope = |operand| self.slopes.get(&operand).copied().unwrap_or(Node::ZERO);
                    match operands.map(slope) {
                        [Node::ZERO, Node::ZERO, Node::ZERO] => Node::ZERO,
                        slopes => graph.chain(node, operation, operands, slopes),
                    }
                }
                _ => Node::ZERO,
            };
            self.slopes.insert(node, slope);
        }
        self.slopes[&root]
    }
}

impl Graph {
    /// The derivatives of a node by all the path's prices, in one sweep back from it.
    pub fn adjoints(&mut self, root: Node) -> HashMap<Datum, Node> {
        let (nodes, mut doubtful) = (self.needed(&[root], |_| false), HashSet::new());
        for &node in &nodes {
            if self.may_be_no_number(node)
                || self.operands(node).iter().any(|operand| doubtful.contains(operand))
            {
                doubtful.insert(node);
            }
        }
        let (mut sums, mut found) = (HashMap::from([(root, Node::ONE)]), HashMap::new());
        for node in nodes.into_iter().rev() {
            match (sums.remove(&node), self.op(node)) {
                (Some(own), Op::Input(Input::Datum(datum))) if datum.is_price() => {
                    _ = found.insert(datum, own)
                }
                (Some(own), Op::Apply(operation, operands)) => {
                    for (place, operand) in operands.into_iter().enumerate() {
                        let is_density = (operation, place) == (Operation::Distribution, 1);
                        if !self.varies(operand) || self.facts(operand).is_condition || is_density {
                            continue;
                        }
                        let slopes =
                            std::array::from_fn(
                                |other| if other == place { own } else { Node::ZERO },
                            );
                        let mut term = self.chain(node, operation, operands, slopes);
                        // What a path did not choose counts for nothing, even if it is no number there.
                        if doubtful.contains(&node) && term != own {
                            let counts = self.truth(own);
                            term = self.select(counts, term, Node::ZERO);
                        }
                        let sum = sums.entry(operand).or_insert(Node::ZERO);
                        *sum = self.add(*sum, term);
                    }
                }
                _ => {}
            }
        }
        found
    }

    /// Whether a node or its slope may be other than finite where its operands are finite.
    fn may_be_no_number(&self, node: Node) -> bool {
        use Operation::*;
        let is_unsigned =
            |operand| ![Signs::POSITIVE, Signs::NEGATIVE].contains(&self.facts(operand).signs);
        self.facts(node).is_unbounded
            || match self.op(node) {
                Op::Apply(Divide | Remainder, [_, divisor, _]) => is_unsigned(divisor),
                Op::Apply(Log | Log2 | Log10 | Sqrt | Power, [a, ..]) => {
                    self.facts(a).signs != Signs::POSITIVE
                }
                Op::Apply(operation, _) => matches!(operation, Log1p | Asin | Acos),
                _ => false,
            }
    }

    fn chain(
        &mut self,
        node: Node,
        operation: Operation,
        [a, b, _]: [Node; 3],
        [da, db, dc]: [Node; 3],
    ) -> Node {
        use Operation::*;
        match operation {
            Add => self.add(da, db),
            Subtract => self.subtract(da, db),
            Multiply | MultiplyAdd => {
                let rest = self.multiply_add(a, db, dc);
                self.multiply_add(da, b, rest)
            }
            Divide => {
                let (fall, inverse) = (self.multiply(node, db), self.divide(Node::ONE, b));
                let rise = self.subtract(da, fall);
                self.multiply(rise, inverse)
            }
            Min | Max => {
                let is_first = if operation == Min { self.less(a, b) } else { self.less(b, a) };
                self.select(is_first, da, db)
            }
            Select => self.select(a, db, dc),
            Less | And | Not | Round | Floor => Node::ZERO,
            Remainder => {
                let whole = self.subtract(node, a);
                let quotient = self.divide(whole, b);
                self.multiply_add(quotient, db, da)
            }
            Power | Sqrt => {
                let exponent = if operation == Sqrt { self.constant(0.5) } else { b };
                let (scaled, log) = (self.multiply(exponent, da), self.log(a));
                let by_base = self.divide(scaled, a);
                let rate = self.multiply_add(log, db, by_base);
                // At a base of zero that is 0 × ∞. A path that rests there has no slope.
                let (slope, is_clear) = (self.multiply(node, rate), self.truth(a));
                self.select(is_clear, slope, Node::ZERO)
            }
            _ => {
                let factor = self.slope_of(node, operation, a, b);
                self.multiply(factor, da)
            }
        }
    }

    /// The derivative of a function of `a` alone.
    fn slope_of(&mut self, node: Node, operation: Operation, a: Node, density: Node) -> Node {
        use Operation::*;
        let one_plus = |graph: &mut Self, sign: f64, root: Node| {
            let signed = graph.times(root, sign);
            graph.multiply_add(signed, root, Node::ONE)
        };
        let over = |graph: &mut Self, numerator: f64, denominator: Node| {
            let numerator = graph.constant(numerator);
            graph.divide(numerator, denominator)
        };
        match operation {
            Distribution => density,
            Density => {
                let negated = self.negate(a);
                self.multiply(negated, node)
            }
            Quantile => {
                let density = self.apply(Density, &[node]);
                over(self, 1.0, density)
            }
            Log => over(self, 1.0, a),
            Log2 => over(self, LOG2_E, a),
            Log10 => over(self, LOG10_E, a),
            Log1p | Atan => {
                let sum =
                    if operation == Atan { one_plus(self, 1.0, a) } else { self.add(Node::ONE, a) };
                over(self, 1.0, sum)
            }
            Asin | Acos => {
                let square = one_plus(self, -1.0, a);
                let root = self.apply(Sqrt, &[square]);
                over(self, if operation == Asin { 1.0 } else { -1.0 }, root)
            }
            Erf | Erfc => {
                let negated = self.negate(a);
                let exponent = self.multiply(negated, a);
                let bell = self.exp(exponent);
                self.times(bell, if operation == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI })
            }
            Sin => self.apply(Cos, &[a]),
            Cos => {
                let sine = self.apply(Sin, &[a]);
                self.negate(sine)
            }
            Sinh => self.apply(Cosh, &[a]),
            Cosh => self.apply(Sinh, &[a]),
            Tan => one_plus(self, 1.0, node),
            Tanh => one_plus(self, -1.0, node),
            _ => self.exp(a),
        }
    }
}
