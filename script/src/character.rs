//! What is known of a program before any path is drawn.

use crate::graph::{Datum, Facts, Input, Node, Op, Operation};
use crate::program::Program;

impl Program {
    fn flows(&self) -> impl Iterator<Item = Facts> {
        self.trace.amounts().chain(self.trace.conditions()).map(|node| self.trace.graph.facts(node))
    }

    /// Whether its cash flows, or what its rights offer, jump from one path to the next.
    pub fn jumps(&self) -> bool {
        self.flows().any(|facts| facts.jumps)
    }

    /// The first date after today whose prices they depend on.
    pub fn first_date(&self) -> Option<usize> {
        self.flows().filter_map(|facts| Some(facts.dates?.0 as usize)).min()
    }

    /// All those dates, in order.
    pub fn observed_dates(&self) -> Vec<usize> {
        let lasts = self
            .live
            .iter()
            .filter_map(|&node| Some(self.trace.graph.facts(node).dates?.1 as usize));
        lasts.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// Whether it reads today's price, beside starting the path there.
    pub fn reads_today(&self) -> bool {
        self.trace.reads_today
    }

    /// How many operations its cash flows take on each path.
    pub fn length(&self) -> usize {
        let graph = &self.trace.graph;
        self.live
            .iter()
            .filter(|&&node| graph.varies(node) && !graph.operands(node).is_empty())
            .count()
    }

    /// The power of the unit of prices that its value is a multiple of, if it is one: 0 for a cliquet.
    pub fn degree(&self) -> Option<f64> {
        *self.degree.get_or_init(|| {
            let (graph, mut degrees) = (&self.trace.graph, vec![None; self.trace.graph.len()]);
            // Zero is of every degree.
            let common = |degrees: &[Option<f64>], nodes: &[Node]| {
                let mut found = nodes
                    .iter()
                    .filter(|&&node| node != Node::ZERO)
                    .map(|node| degrees[node.place()]);
                let first = found.next().unwrap_or(Some(0.0));
                first.filter(|_| found.all(|other| other == first))
            };
            for &node in &self.live {
                use Operation::*;
                let of = |node: Node| degrees[node.place()];
                degrees[node.place()] = match graph.op(node) {
                    Op::Input(Input::Datum(Datum::Unit)) => Some(1.0),
                    Op::Input(Input::Datum(
                        Datum::AssetToday(_) | Datum::LogAsset(..) | Datum::SignedToday,
                    )) => None,
                    Op::Constant(_) | Op::Input(_) => Some(0.0),
                    Op::Apply(Add | Subtract | Min | Max, [a, b, _]) => common(&degrees, &[a, b]),
                    Op::Apply(Less, [a, b, _]) => common(&degrees, &[a, b]).map(|_| 0.0),
                    Op::Apply(Select, [test, a, b]) => of(test).and(common(&degrees, &[a, b])),
                    Op::Apply(Multiply, [a, b, _]) => of(a).zip(of(b)).map(|(a, b)| a + b),
                    Op::Apply(Divide, [a, b, _]) => of(a).zip(of(b)).map(|(a, b)| a - b),
                    Op::Apply(..) => {
                        common(&degrees, graph.operands(node)).filter(|&degree| degree == 0.0)
                    }
                };
            }
            let has_degree = self.trace.conditions().all(|node| degrees[node.place()].is_some());
            common(&degrees, &self.trace.amounts().collect::<Vec<_>>()).filter(|_| has_degree)
        })
    }

    /// The outcomes of the comparisons that today's prices and the arguments already decide, such as that of
    /// a barrier that is watched from today. Where one changes, the price has a corner or a jump.
    pub fn stance(&self, inputs: impl Fn(Input) -> f64) -> Vec<f64> {
        let graph = &self.trace.graph;
        let (mut values, mut outcomes) = (vec![f64::NAN; graph.len()], Vec::new());
        for &node in &self.live {
            values[node.place()] = match graph.op(node) {
                Op::Constant(bits) => f64::from_bits(bits),
                Op::Input(_) if graph.varies(node) => f64::NAN,
                Op::Input(input) => inputs(input),
                Op::Apply(operation, operands) => {
                    match (operation, operands.map(|node| values[node.place()])) {
                        (_, values @ [a, b, c]) if !(a.is_nan() || b.is_nan() || c.is_nan()) => {
                            let is_kink = matches!(operation, Operation::Min | Operation::Max);
                            outcomes.extend(is_kink.then(|| Operation::Less.of(values)));
                            let value = operation.of(values);
                            outcomes.extend(
                                (operation.jumps() && operation != Operation::Remainder)
                                    .then_some(value),
                            );
                            value
                        }
                        // Some paths never pass the price that an extreme starts from.
                        (Operation::Min | Operation::Max, [a, b, _]) => a.min(b),
                        _ => f64::NAN,
                    }
                }
            };
        }
        outcomes
    }

    /// Whether one date's cash flow, or else each, reads no price after today.
    pub fn is_known(&self, flow: Option<usize>) -> bool {
        let mut counted =
            self.flows().enumerate().filter(|&(place, _)| flow.is_none_or(|only| only == place));
        counted.all(|(_, facts)| facts.dates.is_none())
    }
}
