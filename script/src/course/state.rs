//! A contract's state on a date: the values that are known by then, and that something later reads.

use std::collections::HashMap;

use crate::graph::{Datum, Graph, Input, Node, Op, Operation};
use crate::trace::When;

/// The most conditions and numbers of a state. Those that were computed last are kept.
const MAX_FLAGS: usize = 8;
const MAX_NUMBERS: usize = 6;

/// The most operations between an extreme and its comparison, and the most levels that one is compared with.
const MAX_WRAPPINGS: usize = 6;
const MAX_LEVELS: usize = 4;

#[derive(Clone, Default)]
pub(super) struct State {
    flags: Vec<Node>,
    /// Those that depend on earlier prices come first.
    pub numbers: Vec<Node>,
    pub remembered: usize,
    pub exists: bool,
}

/// The first of the turns on these dates at which a node is known.
pub(super) fn first_known(graph: &Graph, node: Node, dates: &[When]) -> usize {
    let last = graph.facts(node).dates.map_or(When::Today, |(_, last)| When::On(last as usize));
    dates.partition_point(|&date| date < last).min(dates.len() - 1)
}

impl State {
    /// For turns on some dates, each of which reads some amounts.
    pub fn at_each_turn(graph: &mut Graph, dates: &[When], amounts: &[Vec<Node>]) -> Vec<Self> {
        let (nodes, mut last_read) =
            (graph.needed(&amounts.concat(), |_| false), vec![0; graph.len()]);
        let by_nodes =
            nodes.iter().map(|&node| (first_known(graph, node, dates), graph.operands(node)));
        for (turn, read) in by_nodes.chain(amounts.iter().map(Vec::as_slice).enumerate()) {
            read.iter()
                .for_each(|node| last_read[node.place()] = turn.max(last_read[node.place()]));
        }
        let (comparisons, mut states) =
            (comparisons(graph, &nodes), vec![Self::default(); dates.len()]);
        for &node in nodes.iter().rev() {
            let turns = first_known(graph, node, dates)..last_read[node.place()];
            if !graph.varies(node) || turns.is_empty() {
                continue;
            }
            let so_far = comparisons.get(&node).into_iter().flatten();
            let flags: Vec<Node> =
                so_far.map(|comparison| compare(graph, comparison, node)).collect();
            for turn in turns {
                flags
                    .iter()
                    .chain([&node])
                    .for_each(|&one| states[turn].add(graph, one, dates[turn]));
            }
        }
        states
    }

    fn add(&mut self, graph: &Graph, node: Node, date: When) {
        let (facts, node) = (
            graph.facts(node),
            graph.parts(node, Operation::Not).map_or(node, |[denied, ..]| denied),
        );
        self.exists = true;
        if self.flags.contains(&node) || self.numbers.contains(&node) {
            return;
        }
        if facts.is_condition && self.flags.len() < MAX_FLAGS {
            self.flags.push(node);
        } else if facts.dates.is_some_and(|(first, _)| When::On(first as usize) < date) {
            self.numbers.insert(self.remembered, node);
            self.remembered = (self.remembered + 1).min(MAX_NUMBERS);
        } else if !is_the_spot(graph, node) {
            self.numbers.push(node);
        }
        self.numbers.truncate(MAX_NUMBERS);
    }

    /// Beside other numbers, what ending the contract pays is often the blend of them that matters most.
    pub fn consider(&mut self, graph: &Graph, prize: Node) {
        if self.remembered > 0 && graph.varies(prize) && !self.numbers.contains(&prize) {
            self.numbers.insert(1, prize);
            self.remembered += 1;
        }
    }

    /// Its conditions as the binary digits of one number.
    pub fn cell(&self, graph: &mut Graph) -> Node {
        let two = graph.constant(2.0);
        self.flags.iter().fold(Node::ZERO, |cell, &flag| graph.multiply_add(cell, two, flag))
    }
}

/// A policy sees that anyway.
fn is_the_spot(graph: &Graph, node: Node) -> bool {
    let log = graph.parts(node, Operation::Exp).map_or(node, |[log, ..]| log);
    matches!(graph.op(log), Op::Input(Input::Datum(Datum::LogSpot(_) | Datum::SignedSpot(_))))
}

/// The operations from a comparison down to an extreme, each with its operands. The one that leads on is left out.
type Comparison = Vec<(Operation, [Option<Node>; 2])>;

/// What a comparison says of a part of its extreme.
fn compare(graph: &mut Graph, comparison: &Comparison, part: Node) -> Node {
    comparison.iter().rfold(part, |inner, &(operation, operands)| {
        graph.apply(operation, &operands.map(|operand| operand.unwrap_or(inner)))
    })
}

/// For each part of a running low or high, how the whole is compared with levels. Whether the low so far is under a barrier is a
/// state, though the script may ask only at the end.
fn comparisons(graph: &Graph, nodes: &[Node]) -> HashMap<Node, Vec<Comparison>> {
    let mut found: HashMap<Node, Vec<Comparison>> = HashMap::new();
    for &test in nodes.iter().filter(|&&node| graph.parts(node, Operation::Less).is_some()) {
        let (mut comparison, mut core) = (Comparison::new(), test);
        while comparison.len() < MAX_WRAPPINGS
            && let Op::Apply(operation, [a, b, _]) = graph.op(core)
            && graph.operands(core).len() < 3
            && graph.varies(a) != graph.varies(b)
        {
            comparison.push((
                operation,
                [a, b].map(|operand| Some(operand).filter(|&one| !graph.varies(one))),
            ));
            core = if graph.varies(a) { a } else { b };
        }
        let Op::Apply(extreme @ (Operation::Min | Operation::Max), _) = graph.op(core) else {
            continue;
        };
        let mut parts = vec![core];
        while let Some(part) = parts.pop() {
            let known = found.entry(part).or_default();
            if !comparison.is_empty() && known.len() < MAX_LEVELS && !known.contains(&comparison) {
                known.push(comparison.clone());
                parts.extend(graph.parts(part, extreme).into_iter().flat_map(|[a, b, _]| [a, b]));
            }
        }
    }
    found
}
