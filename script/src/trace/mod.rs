//! Runs a function on symbols in place of prices, and so turns it into a graph.
//!
//! Loops unroll. A choice that the arguments settle takes one side, and leaves a guard that says when
//! the result holds for other arguments. A choice that turns on a price takes both sides, and selects.

mod arithmetic;
mod builtin;
mod case;
mod expression;
mod flow;
mod index;
mod list;
mod path;
mod rights;
mod statement;
mod value;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use crate::diary::Diary;
use crate::function::{Argument, Assets, Call};
use crate::graph::{Graph, Input, Node, Side, Signs, Stage};
use crate::refusal::{Flaw, Outcome, Site};
use crate::syntax::Tree;
use flow::Frame;
use list::{Form, List};
pub(crate) use path::{MAX_YEARS, SAME_DATE, When};
use rights::Made;
pub(crate) use rights::Offer;
pub use rights::Party;
use value::Value;

/// The most steps of running a script, and the most operations that it may unroll to.
const MAX_STEPS: usize = 5_000_000;
const MAX_NODES: usize = 500_000;

/// How deep it may be at once, counted through its calls.
const MAX_DEPTH: usize = 200;

/// Paths on which Python would raise an error.
#[derive(Debug)]
pub(crate) struct Check {
    pub fails: Node,
    pub flaw: Box<Flaw>,
}

/// What running a function gave.
#[derive(Debug)]
pub(crate) struct Trace {
    pub graph: Graph,
    /// The values that settled its choices.
    pub guards: Vec<(Node, f64)>,
    /// Its dates, and where each fell.
    pub dates: BTreeMap<Node, When>,
    /// The numbers that had to be whole.
    pub counts: Vec<Node>,
    /// What is paid on each date from today on, and by each call of `pay`.
    pub flows: BTreeMap<When, Node>,
    pub payments: Vec<(Node, Site)>,
    /// The rights to end the contract, in the order of their dates.
    pub offers: Vec<Offer>,
    /// If there are any: the flows that come before each, and then those after the last.
    pub between: Vec<BTreeMap<When, Node>>,
    pub checks: Vec<Check>,
    /// The spans over which it watches an extreme.
    pub windows: Vec<(When, When, Side)>,
    pub reads_today: bool,
}

impl Trace {
    /// Its cash flows, and what its rights pay.
    pub fn amounts(&self) -> impl Iterator<Item = Node> {
        self.flows.values().copied().chain(self.offers.iter().map(|offer| offer.prize.paid))
    }

    /// The paths that have each right.
    pub fn conditions(&self) -> impl Iterator<Item = Node> {
        self.offers.iter().map(|offer| offer.prize.paths)
    }
}

struct Tracer<'a> {
    tree: &'a Tree,
    assets: Assets,
    diary: Option<&'a dyn Diary>,
    numbers: &'a [f64],
    out: Trace,
    /// The values of the nodes so far, of which only the known ones mean anything.
    values: Vec<f64>,
    /// The dates after today, in order, and any more that have been met, each with a number of its own.
    times: &'a [f64],
    new_times: Vec<(f64, usize)>,
    /// For each open scope, from the outermost: the paths that are still running, among those that
    /// entered it.
    reach: Vec<Node>,
    /// For the paths that took the two sides of an `if`: its condition, and the paths that came to it.
    forks: HashMap<[Node; 2], (Node, Node)>,
    frame: Frame,
    constants: BTreeMap<usize, Value>,
    words: HashMap<String, usize>,
    /// The lists that open loops run over, each with how many of its items may be changed.
    iterated: Vec<(Rc<List>, usize)>,
    /// The payments so far.
    made: Vec<Made>,
    steps: usize,
    depth: usize,
}

/// Dates are numbered in their order, which only a first run shows.
pub(crate) fn trace(tree: &Tree, call: &Call) -> Outcome<Trace> {
    let (numbers, mut times) = (call.numbers(), Vec::new());
    for _ in 0..4 {
        let mut tracer = Tracer {
            diary: call.diary.as_deref(),
            ..Tracer::new(tree, call.assets, &numbers, &times)
        };
        tracer.run(call)?;
        let Tracer { out, new_times, .. } = tracer;
        let met: BTreeSet<When> = out.dates.values().copied().collect();
        let kept = (0..times.len()).filter(|&date| met.contains(&When::On(date)));
        if new_times.is_empty() && kept.clone().count() == times.len() {
            return Ok(out);
        }
        times =
            kept.map(|date| times[date]).chain(new_times.iter().map(|(time, _)| *time)).collect();
        times.sort_by(f64::total_cmp);
    }
    tree.entry()
        .site
        .refuse("the script's dates depend on one another", "compute them from the arguments")
}

/// The value of a default, if it is one that a job could give.
pub(crate) fn default(tree: &Tree, definition: usize) -> Outcome<Argument> {
    let (mut tracer, site) =
        (Tracer::new(tree, Assets::One, &[], &[]), tree.definitions[definition].site);
    let number = |tracer: &mut Tracer, value: Value| {
        let node = tracer.number(value, site)?;
        Ok(tracer.value_of(node))
    };
    Ok(match tracer.constant(definition, site)? {
        Value::None => Argument::None,
        Value::Word(word) => {
            let number = tracer.value_of(word) as usize;
            let word = tracer.words.into_iter().find(|(_, other)| *other == number);
            Argument::Word(word.unwrap_or_default().0)
        }
        list @ Value::List(_) => {
            let items = tracer.values(list, site)?.into_iter();
            Argument::List(items.map(|item| number(&mut tracer, item)).collect::<Outcome<_>>()?)
        }
        other => Argument::Real(number(&mut tracer, other)?),
    })
}

impl<'a> Tracer<'a> {
    fn new(tree: &'a Tree, assets: Assets, numbers: &'a [f64], times: &'a [f64]) -> Self {
        let out = Trace {
            graph: Graph::new(),
            guards: Vec::new(),
            dates: BTreeMap::new(),
            counts: Vec::new(),
            flows: BTreeMap::new(),
            payments: Vec::new(),
            offers: Vec::new(),
            between: Vec::new(),
            checks: Vec::new(),
            windows: Vec::new(),
            reads_today: false,
        };
        Self {
            tree,
            assets,
            diary: None,
            numbers,
            out,
            values: Vec::new(),
            times,
            new_times: Vec::new(),
            reach: vec![Node::ONE],
            forks: HashMap::new(),
            frame: Frame::default(),
            constants: BTreeMap::new(),
            words: HashMap::from([(String::new(), 0)]),
            iterated: Vec::new(),
            made: Vec::new(),
            steps: 0,
            depth: 0,
        }
    }

    fn run(&mut self, call: &Call) -> Outcome<()> {
        let (entry, mut places) = (self.tree.entry(), 0..);
        let mut symbol = |tracer: &mut Self, value: f64| {
            let place = places.next().unwrap_or_default();
            let node = tracer.out.graph.argument(place, Signs::near(value));
            Value::Number(if value.is_finite() { node } else { tracer.settle(node) })
        };
        let mut arguments = vec![Value::Path];
        for argument in &call.arguments {
            arguments.push(match argument {
                Argument::Real(value) => symbol(self, *value),
                Argument::List(values) => {
                    let items = values.iter().map(|&value| symbol(self, value)).collect();
                    self.list_of(Form::List, items, entry.site)?
                }
                Argument::Word(word) => self.word(word),
                Argument::None => Value::None,
            });
        }
        self.call(entry, arguments)?;
        if self.new_times.is_empty() {
            self.order_offers()?;
        }
        self.spend(0, entry.site)
    }

    fn graph(&mut self) -> &mut Graph {
        &mut self.out.graph
    }

    fn spend(&mut self, steps: usize, site: Site) -> Outcome<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps <= MAX_STEPS && self.out.graph.len() <= MAX_NODES {
            return Ok(());
        }
        site.refuse(
            format!("unrolled, the script passes {MAX_NODES} operations or {MAX_STEPS} steps"),
            "use fewer dates, and keep a running sum or extreme in place of a loop within a loop",
        )
    }

    fn nested<T>(&mut self, site: Site, run: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(1, site)?;
        if self.depth == MAX_DEPTH {
            let problem =
                format!("with the calls that lead here, this is nested more than {MAX_DEPTH} deep");
            return site.refuse(problem, "give its parts names of their own");
        }
        self.depth += 1;
        let outcome = run(self);
        self.depth -= 1;
        outcome
    }

    fn is_known(&self, node: Node) -> bool {
        self.out.graph.facts(node).stage == Stage::Known
    }

    /// Of a known node.
    fn value_of(&mut self, node: Node) -> f64 {
        let numbers = self.numbers;
        self.out.graph.evaluate(&mut self.values, |input| match input {
            Input::Argument(place) => numbers[place],
            _ => f64::NAN,
        });
        self.values[node.place()]
    }

    /// A known node as a constant, which the result then depends on. Any other is left as it is.
    fn settle(&mut self, node: Node) -> Node {
        if !self.is_known(node) || self.out.graph.as_constant(node).is_some() {
            return node;
        }
        let value = self.value_of(node);
        self.out.guards.push((node, value));
        self.graph().constant(value)
    }

    /// Notes an error of the running paths on which `fails` holds. One of all paths is raised at once.
    fn check(&mut self, fails: Node, site: Site, problem: &str, remedy: &str) -> Outcome<()> {
        let fails = self.settle(fails);
        let holds = self.graph().not(fails);
        if holds == Node::ONE || self.conjuncts(site)?.contains(&holds) {
            return Ok(());
        }
        let reach = self.reach[0];
        match self.graph().and(reach, fails) {
            Node::ZERO => {}
            Node::ONE => return site.refuse(problem, remedy),
            fails => {
                let flaw = site.flaw(format!("on some paths, {problem}"), remedy);
                self.out.checks.push(Check { fails, flaw });
            }
        }
        Ok(())
    }
}
