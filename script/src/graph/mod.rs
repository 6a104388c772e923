//! Arithmetic with no loop and no branch. A node comes after its operands, and equal nodes are one, so
//! every pass over a graph is a loop in the order of its nodes.

mod build;
mod derive;
mod facts;
mod input;
mod logic;
mod operation;
mod streamline;

use std::collections::{BTreeSet, HashMap};

pub use derive::By;
pub(crate) use derive::Derivation;
pub(crate) use facts::{Facts, Signs, Stage};
pub use input::{Datum, Input, Side};
pub use operation::Operation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Node(u32);

impl Node {
    /// They are also false and true.
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn place(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// Its bits.
    Constant(u64),
    Input(Input),
    /// The operands that it does not take are zero.
    Apply(Operation, [Node; 3]),
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    ops: Vec<Op>,
    facts: Vec<Facts>,
    known: HashMap<Op, Node>,
}

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { ops: Vec::new(), facts: Vec::new(), known: HashMap::new() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    pub fn len(&self) -> usize {
        self.ops.len()
    }

    pub fn op(&self, node: Node) -> Op {
        self.ops[node.place()]
    }

    pub fn facts(&self, node: Node) -> Facts {
        self.facts[node.place()]
    }

    pub fn operands(&self, node: Node) -> &[Node] {
        match &self.ops[node.place()] {
            Op::Apply(operation, operands) => &operands[..operation.arity()],
            _ => &[],
        }
    }

    /// A node's operands, if it is this operation.
    pub fn parts(&self, node: Node, operation: Operation) -> Option<[Node; 3]> {
        match self.op(node) {
            Op::Apply(found, operands) if found == operation => Some(operands),
            _ => None,
        }
    }

    pub fn as_constant(&self, node: Node) -> Option<f64> {
        if let Op::Constant(bits) = self.op(node) { Some(f64::from_bits(bits)) } else { None }
    }

    /// Whether it differs from path to path.
    pub fn varies(&self, node: Node) -> bool {
        self.facts(node).stage == Stage::Path
    }

    fn insert(&mut self, op: Op, facts: impl FnOnce(&Self) -> Facts) -> Node {
        if let Some(&node) = self.known.get(&op) {
            return node;
        }
        let node = Node(self.ops.len() as u32);
        self.facts.push(facts(self));
        self.ops.push(op);
        self.known.insert(op, node);
        node
    }

    pub fn constant(&mut self, value: f64) -> Node {
        // Adding zero turns −0 into 0.
        self.insert(Op::Constant((value + 0.0).to_bits()), |_| Facts::of_constant(value))
    }

    pub fn argument(&mut self, place: usize, signs: Signs) -> Node {
        let input = Input::Argument(place);
        self.insert(Op::Input(input), |_| Facts { signs, ..Facts::of_input(input) })
    }

    pub fn input(&mut self, input: Input) -> Node {
        self.insert(Op::Input(input), |_| Facts::of_input(input))
    }

    pub fn datum(&mut self, datum: Datum) -> Node {
        self.input(Input::Datum(datum))
    }

    /// The node as it is written, unless all its operands are constants.
    pub fn apply(&mut self, operation: Operation, given: &[Node]) -> Node {
        let operands = std::array::from_fn(|place| given.get(place).copied().unwrap_or(Node::ZERO));
        if let [Some(a), Some(b), Some(c)] = operands.map(|operand| self.as_constant(operand)) {
            return self.constant(operation.of([a, b, c]));
        }
        self.insert(Op::Apply(operation, operands), |graph| {
            Facts::of_operation(operation, operands.map(|operand| graph.facts(operand)))
        })
    }

    /// In order, the nodes that `roots` need, short of those that are `done`.
    pub fn needed(&self, roots: &[Node], done: impl Fn(Node) -> bool) -> Vec<Node> {
        let (mut found, mut stack) = (BTreeSet::new(), roots.to_vec());
        while let Some(node) = stack.pop() {
            if !done(node) && found.insert(node) {
                stack.extend(self.operands(node));
            }
        }
        found.into_iter().collect()
    }

    /// One node's value, from those of the nodes before it.
    fn value(&self, node: Node, values: &[f64], inputs: &impl Fn(Input) -> f64) -> f64 {
        match self.op(node) {
            Op::Constant(bits) => f64::from_bits(bits),
            Op::Input(input) => inputs(input),
            Op::Apply(operation, operands) => {
                operation.of(operands.map(|operand| values[operand.place()]))
            }
        }
    }

    /// Extends `values` to every node.
    pub fn evaluate(&self, values: &mut Vec<f64>, inputs: impl Fn(Input) -> f64) {
        for place in values.len()..self.len() {
            values.push(self.value(Node(place as u32), values, &inputs));
        }
    }

    /// The values of some [needed](Self::needed) nodes, each in its place.
    pub fn evaluate_only(&self, nodes: &[Node], inputs: impl Fn(Input) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; nodes.last().map_or(0, |last| last.place()) + 1];
        for &node in nodes {
            values[node.place()] = self.value(node, &values, &inputs);
        }
        values
    }
}
