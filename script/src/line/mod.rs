//! Integrates a payoff's kinks and jumps out.
//!
//! The noise of one interval adds a normal term y to every later log price, whatever else the path does.
//! Along that *line* most payoffs are a sum of terms c · e^(p y), each on an interval of y: a comparison of
//! prices holds on a half-line, `and` intersects, and a choice keeps each side on its own part. The mean
//! of such a term is Black's formula. It is the payoff's mean given the rest of the path, so it has no
//! bias, and it has derivatives where the payoff has none.
//!
//! A payoff that only ends early gets [a line for each date](survival). For any other, a line serves only if
//! it moves every jump. If none serves a sum, each of its terms gets its own.

mod bound;
mod form;
mod mean;
mod survival;
mod terms;
mod watch;

use std::collections::{BTreeMap, HashMap};

use crate::graph::{Datum, Graph, Input, Node, Op, Operation, Stage};
use bound::Bounds;
use form::Form;

/// The most terms and bounds that are made for one program, which limits the time to compile it.
const MAX_WORK: usize = 4_000_000;

/// One line, and the forms of the nodes along it.
struct Line {
    /// The first date whose prices it moves.
    date: usize,
    /// Whether it takes all of its interval's independent noise.
    is_whole: bool,
    forms: HashMap<Node, Form>,
    bounds: Bounds,
    /// The means of powers of e^y below bounds, as far as they are made.
    chances: HashMap<(Node, u64, bool), Node>,
}

/// A line at work on a graph.
struct Along<'a> {
    graph: &'a mut Graph,
    line: &'a mut Line,
    work: &'a mut usize,
}

/// Some amounts with their kinks and jumps integrated out.
#[derive(Debug, Default)]
pub(crate) struct Smoothed {
    pub amounts: Vec<Node>,
    /// The dates of the lines that were used.
    pub dates: Vec<usize>,
    /// Whether no kink is left that moves when all prices are scaled alike.
    pub is_exact_in_the_spot: bool,
    /// Whether any kink is left at all.
    pub has_kinks: bool,
    /// Whether its lines take all of their intervals' independent noise.
    pub is_whole: bool,
}

/// It is `None` if some part of an amount has no line.
pub(crate) fn smooth(graph: &mut Graph, amounts: &[Node]) -> Option<Smoothed> {
    let smoothed = survival::smooth(graph, amounts).or_else(|| term_by_term(graph, amounts))?;
    // A bound on a deviation reads no price.
    let is_deviation =
        |node| matches!(graph.op(node), Op::Input(Input::Datum(Datum::Deviation(_))));
    let is_kink = |node| match graph.op(node) {
        Op::Apply(Operation::Min | Operation::Max | Operation::Less, [a, b, _]) => {
            graph.varies(node) && !is_deviation(a) && !is_deviation(b)
        }
        _ => false,
    };
    let has_kinks = graph.needed(&smoothed.amounts, |_| false).into_iter().any(is_kink);
    Some(Smoothed { has_kinks, ..smoothed })
}

fn term_by_term(graph: &mut Graph, amounts: &[Node]) -> Option<Smoothed> {
    let span = |graph: &Graph, node| {
        graph.facts(node).dates.map(|(first, last)| (first as usize, last as usize))
    };
    let earliest = amounts.iter().filter_map(|&amount| Some(span(graph, amount)?.0)).min();
    let mut smoothed = Smoothed { is_exact_in_the_spot: true, ..Smoothed::default() };
    let (mut lines, mut work) = (BTreeMap::new(), 0);
    for &amount in amounts {
        let (mut sum, mut terms) = (Node::ZERO, vec![(amount, Node::ONE)]);
        while let Some((term, weight)) = terms.pop() {
            work += 1;
            let mut mean = Some(term).filter(|&term| !graph.facts(term).is_rough);
            if let (None, Some((first, last))) = (mean, span(graph, term)) {
                // The second date serves a payoff that is measured against the first.
                for date in
                    [earliest.unwrap_or(first), first, second_date(graph, term, &mut work), last]
                {
                    let line = lines.entry(date).or_insert_with(|| Line::new(date));
                    mean = Along { graph, line, work: &mut work }.mean(term);
                    if mean.is_some() {
                        smoothed.dates.push(date);
                        smoothed.is_exact_in_the_spot &= date <= first;
                        break;
                    }
                }
            }
            match mean {
                _ if work > MAX_WORK => return None,
                Some(mean) => sum = graph.multiply_add(weight, mean, sum),
                None => terms.extend(split(graph, term, weight)?),
            }
        }
        smoothed.amounts.push(sum);
    }
    smoothed.dates.sort_unstable();
    smoothed.dates.dedup();
    Some(smoothed)
}

impl Line {
    fn new(date: usize) -> Self {
        Self {
            date,
            is_whole: false,
            forms: HashMap::new(),
            bounds: Bounds::default(),
            chances: HashMap::new(),
        }
    }
}

fn second_date(graph: &Graph, term: Node, work: &mut usize) -> usize {
    let (first, last) = graph.facts(term).dates.unwrap_or_default();
    let (mut second, mut stack, mut seen) = (last, vec![term], std::collections::HashSet::new());
    while let Some(node) = stack.pop().filter(|_| second > first + 1) {
        *work += 1;
        match graph.facts(node).dates {
            Some((start, _)) if start > first => second = second.min(start),
            Some((_, end)) if end > first && seen.insert(node) => {
                stack.extend(graph.operands(node))
            }
            _ => {}
        }
    }
    second as usize
}

/// The terms of a sum, or of a multiple of one, each with its weight.
fn split(graph: &mut Graph, term: Node, weight: Node) -> Option<Vec<(Node, Node)>> {
    let Op::Apply(operation, [a, b, c]) = graph.op(term) else { return None };
    let is_fixed = |node| graph.facts(node).stage < Stage::Path;
    Some(match operation {
        Operation::Add => vec![(a, weight), (b, weight)],
        Operation::Subtract => vec![(a, weight), (b, graph.negate(weight))],
        Operation::Multiply if is_fixed(a) => vec![(b, graph.multiply(weight, a))],
        Operation::Multiply if is_fixed(b) => vec![(a, graph.multiply(weight, b))],
        Operation::Divide if is_fixed(b) => vec![(a, graph.divide(weight, b))],
        Operation::Select if is_fixed(a) => {
            vec![(b, graph.select(a, weight, Node::ZERO)), (c, graph.select(a, Node::ZERO, weight))]
        }
        _ => return None,
    })
}
