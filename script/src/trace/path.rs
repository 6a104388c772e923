//! What `path` offers: prices on dates, and payments.

use std::collections::HashMap;

use super::Tracer;
use super::list::{Form, Item};
use super::value::Value;
use crate::function::Assets;
use crate::graph::{Datum, Node, Op, Operation, Side};
use crate::refusal::{Outcome, Site};
use crate::syntax::{Expr, Method};

/// Dates within this many years are one, as those typed with nine digits must be.
pub(crate) const SAME_DATE: f64 = 1e-9;

const MAX_DATES: usize = 20_000;
pub(crate) const MAX_YEARS: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum When {
    Past,
    Today,
    /// One of the dates after today, by its number.
    On(usize),
}

impl When {
    /// The number of the first date after it.
    pub fn next(self) -> usize {
        if let Self::On(date) = self { date + 1 } else { 0 }
    }
}

/// A payment on some of the running paths.
#[derive(Clone, Copy)]
struct Payment {
    /// What is supposed of those paths, and what is left of their other conditions.
    supposed: Node,
    paths: Node,
    date: Node,
    amount: Node,
}

impl<'a> Tracer<'a> {
    pub fn method(&mut self, method: Method, arguments: &'a [Expr], site: Site) -> Outcome<Value> {
        let (owner, first) = (self.expression(&arguments[0])?, self.expression(&arguments[1])?);
        if matches!(method, Method::Append | Method::Extend) {
            let items = if method == Method::Append {
                vec![Item::of(first)]
            } else {
                self.items(first, site)?
            };
            return self.extend(owner, items, site).map(|()| Value::None);
        }
        if !matches!(owner, Value::Path) {
            return Err(owner.mistaken("the path", site));
        }
        let date = self.number(first, arguments[1].site)?;
        let Some(second) = arguments.get(2) else { return self.prices(method, date, site) };
        let (value, at) = (self.expression(second)?, second.site);
        let second = self.number(value, at)?;
        match method {
            Method::Pay => self.pay(date, second, site).map(|()| Value::None),
            Method::Low => self.window(date, second, Side::Low, site),
            _ => self.window(date, second, Side::High, site),
        }
    }

    fn when(&mut self, date: Node, site: Site) -> Outcome<When> {
        if !self.is_known(date) {
            let remedy = "loop over the dates, and test the price inside the loop";
            return site.refuse("this date is computed from a price", remedy);
        }
        let time = self.value_of(date);
        if time.is_nan() || time > MAX_YEARS {
            let remedy = format!("give years from today, up to {MAX_YEARS}");
            return site.refuse(format!("this date is {time:?}"), remedy);
        }
        let place = |times: &[f64]| {
            let place = times.partition_point(|&other| other < time - SAME_DATE);
            if times.get(place).is_some_and(|&other| other <= time + SAME_DATE) {
                Ok(place)
            } else {
                Err(place)
            }
        };
        let when = match place(self.times) {
            _ if time < -SAME_DATE => When::Past,
            _ if time <= SAME_DATE => When::Today,
            Ok(place) => When::On(place),
            // Any number will do, as the script is run again.
            Err(_) => When::On(
                self.times.len()
                    + place(&self.new_times).unwrap_or_else(|place| {
                        self.new_times.insert(place, time);
                        place
                    }),
            ),
        };
        if self.times.len() + self.new_times.len() > MAX_DATES {
            return site.refuse(format!("the script has more than {MAX_DATES} dates"), "use fewer");
        }
        self.out.dates.insert(date, when);
        Ok(when)
    }

    /// The number of a date whose prices are read, unless it is today.
    fn observed(&mut self, date: Node, site: Site) -> Outcome<Option<usize>> {
        match self.when(date, site)? {
            When::On(date) => Ok(Some(date)),
            When::Today => {
                self.out.reads_today = true;
                Ok(None)
            }
            When::Past => site.refuse(
                format!(
                    "this reads a price at {:?}, which is past, and the job has no past prices",
                    self.value_of(date)
                ),
                "give that price to the function as an argument",
            ),
        }
    }

    /// Whether the underlying can be negative.
    fn underlying(&mut self, site: Site) -> Outcome<bool> {
        match self.assets {
            Assets::One => Ok(false),
            Assets::Several { is_signed: Some(is_signed), .. } => Ok(is_signed),
            Assets::Several { .. } => site.refuse(
                "this reads one price, but the model has several assets and the product has no `underlying`",
                "read `path.spots(t)`, or add `underlying = \"basket\"`, \"max\" or \"min\" to the product",
            ),
        }
    }

    fn price(&mut self, date: Node, asset: Option<usize>, site: Site) -> Outcome<Node> {
        let is_signed = asset.is_none() && self.underlying(site)?;
        let (date, graph) = (self.observed(date, site)?, self.graph());
        Ok(match (date, asset) {
            (None, None) => graph.datum(if is_signed { Datum::SignedToday } else { Datum::Unit }),
            (None, Some(asset)) => graph.datum(Datum::AssetToday(asset)),
            (Some(date), Some(asset)) => {
                let log = graph.datum(Datum::LogAsset(date, asset));
                graph.exp(log)
            }
            (Some(date), None) => {
                let datum = graph.datum(if is_signed {
                    Datum::SignedSpot(date)
                } else {
                    Datum::LogSpot(date)
                });
                let size = if is_signed { datum } else { graph.exp(datum) };
                graph.price(size)
            }
        })
    }

    /// On a date that may be a choice among known ones, as after a loop that ends at a `break`.
    fn chosen_price(&mut self, date: Node, asset: Option<usize>, site: Site) -> Outcome<Value> {
        let (mut prices, mut stack) = (HashMap::new(), vec![date]);
        while let Some(node) = stack.pop() {
            self.spend(1, site)?;
            let choice =
                self.out.graph.parts(node, Operation::Select).filter(|_| !self.is_known(node));
            let price = match choice.map(|[test, a, b]| {
                (test, [a, b].map(|side| prices.get(&side).copied().ok_or(side)))
            }) {
                None => self.price(node, asset, site)?,
                Some((test, [Ok(then), Ok(otherwise)])) => {
                    self.graph().select(test, then, otherwise)
                }
                Some((_, [Err(side), _] | [_, Err(side)])) => {
                    stack.extend([node, side]);
                    continue;
                }
            };
            prices.insert(node, price);
        }
        Ok(Value::Number(prices[&date]))
    }

    fn prices(&mut self, method: Method, date: Node, site: Site) -> Outcome<Value> {
        let assets = match (method, self.assets) {
            (Method::Spot, _) => return self.chosen_price(date, None, site),
            (_, Assets::One) => vec![None],
            (_, Assets::Several { count, .. }) => (0..count).map(Some).collect(),
        };
        let prices = assets.into_iter().map(|asset| self.chosen_price(date, asset, site));
        let prices = prices.collect::<Outcome<_>>()?;
        self.list_of(Form::List, prices, site)
    }

    fn window(&mut self, from: Node, to: Node, side: Side, site: Site) -> Outcome<Value> {
        if self.underlying(site)? {
            return site.refuse(
                "with negative `weights` the underlying can be negative, and cannot be watched between dates",
                "take the `min` or `max` of its prices on many dates",
            );
        }
        let mut extreme = self.price(from, None, site)?;
        let (start, end) = (self.when(from, site)?, self.when(to, site)?);
        if self.value_of(to) < self.value_of(from) - SAME_DATE {
            return site.refuse("this span ends before it starts", "give the earlier date first");
        }
        let operation = if side == Side::Low { Operation::Min } else { Operation::Max };
        // While dates are still being found, one stands for all.
        let first =
            if self.new_times.is_empty() { start.next() } else { end.next().saturating_sub(1) };
        self.spend(end.next().saturating_sub(first), site)?;
        for date in first..end.next() {
            let graph = self.graph();
            let log = graph.datum(Datum::Extreme(date, side));
            let size = graph.exp(log);
            let price = graph.price(size);
            extreme = graph.extreme(operation, extreme, price);
        }
        self.out.windows.extend((start < end).then_some((start, end, side)));
        Ok(Value::Number(extreme))
    }

    /// A date that prices choose is split into cases, by the earliest comparison first. So each case turns
    /// on no later price than it must.
    fn pay(&mut self, date: Node, amount: Node, site: Site) -> Outcome<()> {
        let mut cases = vec![Payment { supposed: Node::ONE, paths: self.reach[0], date, amount }];
        while let Some(case) = cases.pop() {
            if case.paths == Node::ZERO {
                continue;
            }
            let graph = &self.out.graph;
            let open = graph.needed(&[case.date], |node| self.is_known(node));
            let tests =
                open.into_iter().filter(|&node| graph.parts(node, Operation::Less).is_some());
            match tests.min_by_key(|&test| graph.facts(test).dates.map(|(_, last)| last)) {
                None => self.record(case, site)?,
                Some(test) => {
                    for outcome in [Node::ZERO, Node::ONE] {
                        cases.push(self.supposing(case, test, outcome, site)?);
                    }
                }
            }
        }
        Ok(())
    }

    fn supposing(
        &mut self,
        case: Payment,
        test: Node,
        outcome: Node,
        site: Site,
    ) -> Outcome<Payment> {
        let nodes =
            self.out.graph.needed(&[case.paths, case.date, case.amount], |node| node <= test);
        self.spend(nodes.len() + 1, site)?;
        let (graph, mut changed) = (self.graph(), HashMap::from([(test, outcome)]));
        let now = |changed: &HashMap<Node, Node>, node| changed.get(&node).copied().unwrap_or(node);
        for node in nodes {
            if let Op::Apply(operation, operands) = graph.op(node)
                && operands.iter().any(|operand| changed.contains_key(operand))
            {
                changed.insert(
                    node,
                    graph.rebuild(operation, operands.map(|operand| now(&changed, operand))),
                );
            }
        }
        let holds = if outcome == Node::ONE { test } else { graph.not(test) };
        let [paths, date, amount] =
            [case.paths, case.date, case.amount].map(|node| now(&changed, node));
        Ok(Payment { supposed: graph.and(case.supposed, holds), paths, date, amount })
    }

    fn record(
        &mut self,
        Payment { supposed, paths, date, amount }: Payment,
        site: Site,
    ) -> Outcome<()> {
        let (when, graph) = (self.when(date, site)?, self.graph());
        let paths = graph.and(supposed, paths);
        let paid = graph.choose(paths, amount, Node::ZERO);
        let last = graph.facts(paid).dates.map(|(_, last)| last as usize);
        if let Some(last) = last.filter(|&last| self.new_times.is_empty() && When::On(last) > when)
        {
            return site.refuse(
                format!("this pays at {:?}, but depends on a later price, at {:?}", self.value_of(date), self.times[last]),
                "pay on or after the last date that the amount, or the choice to pay it, depends on",
            );
        }
        if when != When::Past {
            let before = self.out.flows.get(&when).copied().unwrap_or(Node::ZERO);
            let sum = self.graph().add(before, paid);
            self.out.flows.insert(when, sum);
            self.out.payments.push((paid, site));
        }
        Ok(())
    }
}
