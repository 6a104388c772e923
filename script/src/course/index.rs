//! The one price, made of several assets', that a script mostly looks at: their worst, their best or a basket.

use crate::graph::{Datum, Graph, Input, Node, Op, Operation};
use crate::program::Program;

/// The change in a log price by which a slope is taken.
const NUDGE: f64 = 1e-4;

/// How prices, each times a factor, make an index.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Blend {
    Least,
    Greatest,
    Sum,
}

/// A script near today's prices.
struct Near<'a, F> {
    graph: &'a Graph,
    inputs: F,
    /// For each node, a bit for each asset that it reads. Assets past the 128th share bits.
    assets: Vec<u128>,
}

impl Program {
    /// Its index and each asset's factor in that, if it reads assets' own prices. An asset that is not in it has 0.
    /// `inputs` gives the arguments and today's prices.
    pub fn index(&self, count: usize, inputs: impl Fn(Input) -> f64) -> Option<(Blend, Vec<f64>)> {
        let graph = &self.trace.graph;
        let mut near = Near { graph, inputs, assets: vec![0; graph.len()] };
        for &node in &self.live {
            near.assets[node.place()] = match graph.op(node) {
                Op::Input(Input::Datum(Datum::LogAsset(_, asset))) => bit(asset),
                _ => graph.operands(node).iter().fold(0, |all, one| all | near.of(*one)),
            };
        }
        let read = self.live.iter().fold(0, |all, &node| all | near.of(node));
        let joins = |&node: &Node| {
            let gains = |operand: &Node| near.of(*operand) != near.of(node);
            near.of(node).count_ones() > 1
                && !graph.facts(node).jumps
                && graph.operands(node).iter().all(gains)
        };
        let widest =
            self.live.iter().copied().filter(joins).max_by_key(|&node| near.of(node).count_ones());
        let even =
            |asset: usize| if read & bit(asset) == 0 { 0.0 } else { 1.0 / near.today(asset) };
        (read != 0).then(|| {
            let found = widest.and_then(|node| near.blend(node, count));
            found.unwrap_or_else(|| (Blend::Sum, (0..count).map(even).collect()))
        })
    }
}

fn bit(asset: usize) -> u128 {
    1 << (asset % 128)
}

impl<F: Fn(Input) -> f64> Near<'_, F> {
    fn of(&self, node: Node) -> u128 {
        self.assets[node.place()]
    }

    fn today(&self, asset: usize) -> f64 {
        (self.inputs)(Input::Datum(Datum::AssetToday(asset)))
    }

    /// A node's slope by an asset's price on its last date, where all prices stay as they are today.
    fn slope(&self, node: Node, asset: usize) -> f64 {
        if let Op::Input(_) = self.graph.op(node) {
            return 1.0;
        }
        let (nodes, last) = (
            self.graph.needed(&[node], |_| false),
            self.graph.facts(node).dates.unwrap_or_default().1,
        );
        let [before, after] = [0.0, NUDGE].map(|nudge| {
            self.graph.evaluate_only(&nodes, |input| match input {
                Input::Datum(Datum::LogAsset(date, own)) => {
                    libm::log(self.today(own))
                        + if (date, own) == (last as usize, asset) { nudge } else { 0.0 }
                }
                Input::Datum(datum) if datum.date().is_some() => 0.0,
                _ => (self.inputs)(input),
            })[node.place()]
        });
        (after - before) / (self.today(asset) * libm::expm1(NUDGE))
    }

    fn blend(&self, node: Node, count: usize) -> Option<(Blend, Vec<f64>)> {
        let is_sound =
            |factors: &Vec<f64>| factors.iter().map(|factor| factor.abs()).sum::<f64>().is_normal();
        let Op::Apply(extreme @ (Operation::Min | Operation::Max), _) = self.graph.op(node) else {
            let factors = (0..count).map(|asset| self.slope(node, asset)).collect();
            return Some((Blend::Sum, Some(factors).filter(is_sound)?));
        };
        let is_leaf = |part: Node| {
            self.graph.parts(part, extreme).is_none() || self.of(part).count_ones() < 2
        };
        let (joints, mut factors) = (self.graph.needed(&[node], is_leaf), vec![0.0; count]);
        for &leaf in joints.iter().flat_map(|&joint| self.graph.operands(joint)) {
            let asset = self.of(leaf).trailing_zeros() as usize;
            if self.of(leaf).count_ones() == 1 && asset < count {
                factors[asset] = self.slope(leaf, asset);
            }
        }
        let falls = factors.iter().any(|&factor| factor < 0.0);
        factors.iter_mut().for_each(|factor| *factor = factor.abs());
        let blend =
            if (extreme == Operation::Min) != falls { Blend::Least } else { Blend::Greatest };
        Some((blend, Some(factors).filter(is_sound)?))
    }
}
