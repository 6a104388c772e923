//! The intervals of a line. An end is the tightest of some *edges*, each where one comparison turns. Ends
//! remember their edges, so that an interval which is empty on every path is seen to be so.

use std::collections::HashMap;

use super::Along;
use crate::graph::{Node, Operation};

/// The values of y between two ends, either of which may be missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Interval {
    pub from: Option<Node>,
    pub to: Option<Node>,
}

impl Interval {
    pub const ALL: Self = Self { from: None, to: None };

    pub fn beside(edge: Node, is_above: bool) -> Self {
        Self { from: is_above.then_some(edge), to: (!is_above).then_some(edge) }
    }
}

/// The ends that are the greatest (`Max`) or the least (`Min`) of several edges.
#[derive(Default)]
pub(super) struct Bounds {
    edges: HashMap<(Operation, Node), Vec<Node>>,
    ends: HashMap<(Operation, Vec<Node>), Node>,
    /// The two that each was made of.
    pub made_of: HashMap<Node, (Operation, [Node; 2])>,
}

impl Bounds {
    /// In order.
    pub fn edges<'a>(&'a self, operation: Operation, end: &'a Option<Node>) -> &'a [Node] {
        end.and_then(|end| self.edges.get(&(operation, end))).map_or(end.as_slice(), Vec::as_slice)
    }
}

impl Along<'_> {
    fn tighter(&mut self, operation: Operation, a: Option<Node>, b: Option<Node>) -> Option<Node> {
        let (Some(first), Some(second)) = (a, b) else { return a.or(b) };
        let bounds = &mut self.line.bounds;
        let (left, right) = (bounds.edges(operation, &a), bounds.edges(operation, &b));
        let mut edges = [left, right].concat();
        edges.sort();
        edges.dedup();
        *self.work += edges.len() / 4;
        if edges.len() == left.len().max(right.len()) {
            return if edges.len() == left.len() { a } else { b };
        }
        Some(*bounds.ends.entry((operation, edges)).or_insert_with_key(|(_, edges)| {
            let end = self.graph.apply(operation, &[first, second]);
            bounds.edges.insert((operation, end), edges.clone());
            bounds.made_of.insert(end, (operation, [first, second]));
            end
        }))
    }

    /// What two intervals have in common, unless that is nothing on every path.
    pub fn intersect(&mut self, a: Interval, b: Interval) -> Option<Interval> {
        let from = self.tighter(Operation::Max, a.from, b.from);
        let to = self.tighter(Operation::Min, a.to, b.to);
        let bounds = &self.line.bounds;
        let (lower, upper) =
            (bounds.edges(Operation::Max, &from), bounds.edges(Operation::Min, &to));
        let is_upper = |edge: &Node| upper.binary_search(edge).is_ok();
        let is_empty =
            lower.iter().chain(&from).any(is_upper) || to.is_some_and(|to| lower.contains(&to));
        (!is_empty).then_some(Interval { from, to })
    }
}
