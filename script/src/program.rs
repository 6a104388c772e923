//! A function's cash flows for some arguments, and the tapes that compute what is wanted of them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::course::Course;
use crate::graph::{By, Datum, Derivation, Graph, Input, Node, Op, Side};
use crate::line::{self, Smoothed};
use crate::refusal::{File, Refusal, Site};
use crate::tape::Tape;
use crate::trace::{SAME_DATE, Trace, When};

/// What a sort key adds for each unit of the mean log price, as a share of the value.
const TIE_BREAK: f64 = 1e-9;

/// A function of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Quantity {
    /// The sum of the discounted cash flows, or that of one of the [payment dates](Program::payment_times).
    Value(Option<usize>),
    /// The same with its kinks and jumps integrated out.
    Smoothed(Option<usize>),
    /// The value, with ties in the order of the mean log price.
    Key,
}

/// A quantity, or its first or second derivative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Wanted {
    /// What is differentiated.
    pub quantity: Quantity,
    /// By what, in this order. Only the last may be a direction.
    pub by: [Option<By>; 2],
}

/// What a tape is for: its values, and whether the law is fixed.
type Order = (Vec<Wanted>, bool);

/// The cash flows of a function, for all the arguments that make the same choices.
#[derive(Debug)]
pub struct Program {
    file: Arc<File>,
    site: Site,
    pub(crate) trace: Trace,
    /// The nodes that its guards and dates need.
    known: Vec<Node>,
    /// The nodes that its cash flows and its rights need.
    pub(crate) live: Vec<Node>,
    /// On a graph that continues the trace's.
    smoothed: OnceLock<Option<(Graph, Smoothed)>>,
    pub(crate) degree: OnceLock<Option<f64>>,
    tapes: Mutex<HashMap<Order, Arc<Tape>>>,
    /// Under random rates, and under fixed ones.
    pub(crate) courses: [OnceLock<Arc<Course>>; 2],
}

impl Program {
    pub(crate) fn new(file: Arc<File>, site: Site, trace: Trace) -> Self {
        let guards = trace.guards.iter().map(|(node, _)| node);
        let settled: Vec<Node> = guards.chain(trace.dates.keys()).copied().collect();
        let amounts: Vec<Node> = trace.amounts().chain(trace.conditions()).collect();
        let [known, live] = [settled, amounts].map(|roots| trace.graph.needed(&roots, |_| false));
        let (smoothed, degree, tapes, courses) = Default::default();
        Self { file, site, trace, known, live, smoothed, degree, tapes, courses }
    }

    fn known_values(&self, numbers: &[f64]) -> Vec<f64> {
        self.trace.graph.evaluate_only(&self.known, |input| match input {
            Input::Argument(place) => numbers[place],
            _ => f64::NAN,
        })
    }

    fn times_from(&self, values: &[f64]) -> Vec<f64> {
        let mut times =
            vec![f64::NAN; self.trace.dates.values().map(|when| when.next()).max().unwrap_or(0)];
        for (node, when) in &self.trace.dates {
            if let When::On(date) = *when {
                times[date] = times[date].min(values[node.place()]);
            }
        }
        times
    }

    /// Whether a call with these numbers makes the same choices, and has its dates in the same order.
    pub fn fits(&self, numbers: &[f64]) -> bool {
        let values = self.known_values(numbers);
        let times = self.times_from(&values);
        let is_in_place = |(node, when): (&Node, &When)| match (values[node.place()], *when) {
            (time, When::Past) => time < -SAME_DATE,
            (time, When::Today) => time.abs() <= SAME_DATE,
            (time, When::On(date)) => {
                time > SAME_DATE
                    && time <= times[date] + SAME_DATE
                    && time <= crate::trace::MAX_YEARS
            }
        };
        self.trace.guards.iter().all(|(node, value)| values[node.place()] == *value)
            && self.trace.dates.iter().all(is_in_place)
            && times.is_sorted_by(|earlier, later| earlier + SAME_DATE < *later)
    }

    /// Its dates after today, in order, for the [numbers](crate::Call::numbers) of a call.
    pub fn times(&self, numbers: &[f64]) -> Vec<f64> {
        self.times_from(&self.known_values(numbers))
    }

    /// The dates on which it may pay, from today on, given those.
    pub fn payment_times(&self, times: &[f64]) -> Vec<f64> {
        let time = |when: &When| if let When::On(date) = *when { times[date] } else { 0.0 };
        self.trace.flows.keys().map(time).collect()
    }

    /// The spans over which it watches an extreme: the dates that end their intervals, and the side.
    pub fn windows(&self) -> impl Iterator<Item = (std::ops::Range<usize>, Side)> {
        self.trace.windows.iter().map(|(start, end, side)| (start.next()..end.next(), *side))
    }

    /// The places of the numbers that move a date, or must be whole. A tape has no derivative by those.
    pub fn structural(&self) -> Vec<usize> {
        let Trace { graph, dates, counts, .. } = &self.trace;
        let roots: Vec<Node> = dates.keys().chain(counts).copied().collect();
        let place = |node| {
            if let Op::Input(Input::Argument(place)) = graph.op(node) { Some(place) } else { None }
        };
        graph.needed(&roots, |_| false).into_iter().filter_map(place).collect()
    }

    fn smoothed(&self) -> Option<&(Graph, Smoothed)> {
        let smooth = || {
            self.trace.offers.is_empty().then_some(())?;
            let (mut graph, amounts) =
                (self.trace.graph.clone(), self.trace.flows.values().copied());
            let smoothed = line::smooth(&mut graph, &amounts.collect::<Vec<_>>())?;
            Some((graph, smoothed))
        };
        self.smoothed.get_or_init(smooth).as_ref()
    }

    /// If its kinks and jumps can be integrated out: the dates whose openings that takes.
    pub fn smoothed_dates(&self) -> Option<&[usize]> {
        self.smoothed().map(|(_, smoothed)| smoothed.dates.as_slice())
    }

    /// Whether the smoothed value has no kink along today's price, where that only scales the path.
    pub fn is_smooth_in_the_spot(&self) -> bool {
        self.smoothed().is_some_and(|(_, smoothed)| {
            let starts_afresh = !self.trace.reads_today && self.trace.windows.is_empty();
            !smoothed.has_kinks || (smoothed.is_exact_in_the_spot && starts_afresh)
        })
    }

    /// Whether the flows of one date, or of all, have a formula once smoothed, where the first interval's law is
    /// fixed. `is_whole` says whether [`Datum::Deviation`] is all of that interval's.
    pub fn has_formula(&self, only: Option<usize>, is_whole: bool) -> bool {
        let mut flows = self
            .trace
            .flows
            .values()
            .enumerate()
            .filter(|(flow, _)| only.is_none_or(|only| only == *flow));
        flows.all(|(_, &amount)| {
            self.trace.graph.facts(amount).dates.is_none_or(|(_, last)| last == 0)
        }) && self.smoothed().is_some_and(|(_, smoothed)| is_whole || smoothed.is_whole)
    }

    /// The tape of some values. It has one output more, which is 1 on the paths where Python would raise an
    /// error. With `has_fixed_law`, discounts and deviations are the same on all paths.
    pub fn tape(&self, wanted: &[Wanted], has_fixed_law: bool) -> Arc<Tape> {
        let mut tapes = self.tapes.lock().unwrap_or_else(PoisonError::into_inner);
        let tape = tapes.entry((wanted.to_vec(), has_fixed_law)).or_insert_with(|| {
            let (mut graph, mut roots) = self.build(wanted);
            roots.push(
                self.trace.checks.iter().fold(Node::ZERO, |any, check| graph.or(any, check.fails)),
            );
            let roots = graph.streamlined(&roots);
            Tape::new(&graph, &roots, has_fixed_law).into()
        });
        tape.clone()
    }

    /// The same values on one path.
    pub fn evaluate(&self, wanted: &[Wanted], inputs: impl Fn(Input) -> f64) -> Vec<f64> {
        let ((graph, roots), mut values) = (self.build(wanted), Vec::new());
        graph.evaluate(&mut values, inputs);
        roots.iter().map(|root| values[root.place()]).collect()
    }

    fn build(&self, wanted: &[Wanted]) -> (Graph, Vec<Node>) {
        let is_smoothed =
            wanted.iter().any(|wanted| matches!(wanted.quantity, Quantity::Smoothed(_)));
        let smoothed = is_smoothed.then(|| self.smoothed()).flatten();
        let mut graph = smoothed.map_or(&self.trace.graph, |(graph, _)| graph).clone();
        let plain: Vec<Node> = self.trace.flows.values().copied().collect();
        let (mut derivations, mut adjoints) = (HashMap::new(), HashMap::new());
        let root = |&Wanted { quantity, by }: &Wanted| {
            let node = match quantity {
                Quantity::Value(flow) => self.discounted(&mut graph, &plain, flow),
                Quantity::Smoothed(flow) => self.discounted(
                    &mut graph,
                    smoothed.map_or(&plain, |(_, smoothed)| &smoothed.amounts),
                    flow,
                ),
                Quantity::Key => {
                    let value = self.discounted(&mut graph, &plain, None);
                    self.key(&mut graph, value)
                }
            };
            by.into_iter().flatten().fold(node, |node, by| match by {
                By::Price(datum) => {
                    let all = adjoints.entry(node).or_insert_with(|| graph.adjoints(node));
                    all.get(&datum).copied().unwrap_or(Node::ZERO)
                }
                _ => derivations
                    .entry(by)
                    .or_insert_with(|| Derivation::new(by))
                    .of(&mut graph, node),
            })
        };
        let roots = wanted.iter().map(root).collect();
        (graph, roots)
    }

    fn discounted(&self, graph: &mut Graph, amounts: &[Node], only: Option<usize>) -> Node {
        let flows = self.trace.flows.keys().zip(amounts).enumerate();
        flows.filter(|(flow, _)| only.is_none_or(|only| only == *flow)).fold(
            Node::ZERO,
            |sum, (_, (when, &amount))| {
                let discount = if let When::On(date) = *when {
                    graph.datum(Datum::Discount(date))
                } else {
                    Node::ONE
                };
                graph.multiply_add(discount, amount, sum)
            },
        )
    }

    fn key(&self, graph: &mut Graph, value: Node) -> Node {
        let is_price = |&&node: &&Node| {
            matches!(
                self.trace.graph.op(node),
                Op::Input(Input::Datum(
                    Datum::LogSpot(_)
                        | Datum::SignedSpot(_)
                        | Datum::LogAsset(..)
                        | Datum::Extreme(..)
                ))
            )
        };
        let prices: Vec<Node> = self.live.iter().filter(is_price).copied().collect();
        let sum = prices.iter().fold(Node::ZERO, |sum, &price| graph.add(sum, price));
        let (nudge, size) =
            (graph.times(sum, TIE_BREAK / prices.len().max(1) as f64), graph.abs(value));
        let scale = graph.add(size, Node::ONE);
        graph.multiply_add(nudge, scale, value)
    }

    /// All that its checks and payments read.
    pub fn inputs(&self) -> Vec<Input> {
        let Trace { graph, checks, payments, .. } = &self.trace;
        let checked = checks.iter().map(|check| check.fails);
        let roots: Vec<Node> = checked.chain(payments.iter().map(|(paid, _)| *paid)).collect();
        let input = |node| if let Op::Input(input) = graph.op(node) { Some(input) } else { None };
        graph.needed(&roots, |_| false).into_iter().filter_map(input).collect()
    }

    /// The error that Python would raise on a path with those inputs, or a payment there that is no number.
    pub fn failure(&self, inputs: impl Fn(Input) -> f64) -> Option<Refusal> {
        let (Trace { graph, checks, payments, .. }, mut values) = (&self.trace, Vec::new());
        graph.evaluate(&mut values, inputs);
        if let Some(check) = checks.iter().find(|check| values[check.fails.place()] > 0.0) {
            return Some(self.file.refusal(&check.flaw));
        }
        let (paid, site) = payments.iter().find(|(paid, _)| !values[paid.place()].is_finite())?;
        let problem = format!("on some paths, this pays {}", values[paid.place()]);
        Some(self.file.refusal(&site.flaw(problem, "bound the amount with `min` and `max`")))
    }

    /// The error for a value that is no number on a path where each payment is one.
    pub fn overflow(&self) -> Refusal {
        self.file.refusal(&self.site.flaw(
            "on or near some paths, this payoff or its derivative is not a finite number",
            "bound its amounts with `min` and `max`, and keep roots and logarithms away from 0",
        ))
    }
}
