//! What `path` offers: prices on dates, and payments.

use super::Tracer;
use super::case::{Grain, Payment};
use super::list::{Form, Item};
use super::rights::{Made, Party};
use super::value::Value;
use crate::diary::Gap;
use crate::function::Assets;
use crate::graph::{Datum, Node, Operation, Side, Stage};
use crate::refusal::{Outcome, Site};
use crate::syntax::{Expr, ExprKind, Given, Method};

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

impl<'a> Tracer<'a> {
    pub fn method(
        &mut self,
        method: Method,
        owner: &'a Expr,
        given: &'a [Given],
        site: Site,
    ) -> Outcome<Value> {
        let owner = self.expression(owner)?;
        let uses = owner.as_list().map(|list| list.uses());
        let arguments = self.arguments(given)?;
        // Python would let it see the items that it has already added.
        let is_generator = matches!(given[0].1.kind, ExprKind::Comprehension(true, ..));
        if is_generator && uses != owner.as_list().map(|list| list.uses()) {
            return site
                .refuse("this generator reads the list that it extends", "use `append` in a loop");
        }
        self.invoke(method, owner, arguments, site)
    }

    /// Apart from [`Self::method`], whose frame is on the stack once for each level of nesting.
    #[inline(never)]
    fn invoke(
        &mut self,
        method: Method,
        owner: Value,
        mut arguments: Vec<(Value, Site)>,
        site: Site,
    ) -> Outcome<Value> {
        let (first, at) = arguments.remove(0);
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
        let date = self.number(first, at)?;
        let Some((second, at)) = arguments.pop() else { return self.prices(method, date, site) };
        let second = self.number(second, at)?;
        let side = match method {
            Method::Pay => return self.pay(date, second, site).map(|()| Value::None),
            Method::HolderMayTake | Method::IssuerMayPay => {
                let party =
                    if method == Method::IssuerMayPay { Party::Issuer } else { Party::Holder };
                return self.offer(party, date, second, site).map(|()| Value::None);
            }
            Method::Low => Side::Low,
            _ => Side::High,
        };
        let from = |tracer: &mut Self, from| {
            tracer.on_each_date(second, site, |tracer, to| tracer.window(from, to, side, site))
        };
        self.on_each_date(date, site, from).map(Value::Number)
    }

    pub(super) fn when(&mut self, date: Node, site: Site) -> Outcome<When> {
        if !self.is_known(date) {
            let remedy = "loop over the dates, and test the price inside the loop";
            return site.refuse("this date is computed from a price", remedy);
        }
        let time = self.value_of(date);
        if time.is_nan() || time > MAX_YEARS {
            let remedy = format!("give years from today, up to {MAX_YEARS}");
            return site.refuse(format!("this date is {time:?}"), remedy);
        }
        let place = self.times.partition_point(|&other| other < time - SAME_DATE);
        let is_it = |other: f64| other <= time + SAME_DATE;
        let when = match self.times.get(place) {
            _ if time < -SAME_DATE => When::Past,
            _ if time <= SAME_DATE => When::Today,
            Some(&other) if is_it(other) => When::On(place),
            // The script is run again, so the number need only differ from those of other dates.
            _ => {
                let place = self.new_times.partition_point(|&(other, _)| other < time - SAME_DATE);
                if !self.new_times.get(place).is_some_and(|&(other, _)| is_it(other)) {
                    self.new_times.insert(place, (time, self.times.len() + self.new_times.len()));
                }
                When::On(self.new_times[place].1)
            }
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
                "give that price to the function as an argument, or price the trade in a book with `closes`",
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
        if let (When::Past, Some(diary)) = (self.when(date, site)?, self.diary) {
            let time = self.exactly(date);
            return self.recalled(diary.price(time, asset), site);
        }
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

    /// The time of a date that the result then depends on.
    fn exactly(&mut self, date: Node) -> f64 {
        let date = self.settle(date);
        self.value_of(date)
    }

    fn recalled(&mut self, price: Result<f64, Gap>, site: Site) -> Outcome<Node> {
        match price {
            Ok(price) => Ok(self.graph().constant(price)),
            Err((problem, remedy)) => site.refuse(problem, remedy),
        }
    }

    fn chosen_price(&mut self, date: Node, asset: Option<usize>, site: Site) -> Outcome<Value> {
        self.on_each_date(date, site, |tracer, date| tracer.price(date, asset, site))
            .map(Value::Number)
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

    fn window(&mut self, from: Node, to: Node, side: Side, site: Site) -> Outcome<Node> {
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
        if let (When::Past, Some(diary)) = (start, self.diary) {
            let (from, until) =
                (self.exactly(from), if end == When::Past { self.exactly(to) } else { 0.0 });
            extreme = self.recalled(diary.extreme(from, until, side), site)?;
            if end == When::Past {
                return Ok(extreme);
            }
            let today = self.price(Node::ZERO, None, site)?;
            extreme = self.graph().extreme(operation, extreme, today);
        }
        let start = start.max(When::Today);
        // While dates are still being found, one stands for all.
        let first = if self.new_times.is_empty() || start == end {
            start.next()
        } else {
            end.next().saturating_sub(1)
        };
        self.spend(end.next().saturating_sub(first), site)?;
        for date in first..end.next() {
            let graph = self.graph();
            let log = graph.datum(Datum::Extreme(date, side));
            let size = graph.exp(log);
            let price = graph.price(size);
            extreme = graph.extreme(operation, extreme, price);
        }
        self.out.windows.extend((start < end).then_some((start, end, side)));
        Ok(extreme)
    }

    /// A date that prices choose is split into cases, so that each turns on no later price than it must.
    pub(super) fn by_case<T>(
        &mut self,
        [date, amount]: [Node; 2],
        site: Site,
        of_case: impl Fn(&mut Self, Payment) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let whole = Payment { supposed: Node::ONE, paths: self.reach[0], date, amount };
        let mut by = |grain| -> Outcome<Vec<T>> {
            self.cases(whole, grain, site)?.into_iter().map(|case| of_case(self, case)).collect()
        };
        by(Grain::Choice).or_else(|flaw| by(Grain::Comparison).map_err(|_| flaw))
    }

    fn pay(&mut self, date: Node, amount: Node, site: Site) -> Outcome<()> {
        let payments =
            self.by_case([date, amount], site, |tracer, case| tracer.paid(case, site))?;
        for made in payments.into_iter().filter(|made| made.when != When::Past) {
            let before = self.out.flows.get(&made.when).copied().unwrap_or(Node::ZERO);
            let sum = self.graph().add(before, made.paid);
            self.out.flows.insert(made.when, sum);
            self.out.payments.push((made.paid, site));
            self.made.push(made);
        }
        Ok(())
    }

    fn when_due(&mut self, date: Node, site: Site) -> Outcome<f64> {
        if !self.is_known(date) {
            self.when(date, site)?;
        }
        Ok(self.value_of(date))
    }

    /// The date on which a cash flow is paid.
    fn payment(&mut self, date: Node) -> Node {
        let time = self.value_of(date);
        match self.diary.map_or(0.0, |diary| diary.lag(time)) {
            0.0 => date,
            lag => {
                let paid = self.exactly(date) + lag;
                self.graph().constant(paid)
            }
        }
    }

    /// When one case is paid, and what.
    pub(super) fn paid(
        &mut self,
        Payment { supposed, paths, date, amount }: Payment,
        site: Site,
    ) -> Outcome<Made> {
        let (due, payment) = (self.when_due(date, site)?, self.payment(date));
        let (when, graph) = (self.when(payment, site)?, self.graph());
        let paths = graph.and(supposed, paths);
        let paid = graph.choose(paths, amount, Node::ZERO);
        let facts = graph.facts(paid);
        let later = match facts.dates.map(|(_, last)| last as usize) {
            _ if !self.new_times.is_empty() => None,
            Some(last) => (When::On(last) > when || self.times[last] > due + 2.0 * SAME_DATE)
                .then(|| self.times[last]),
            None => (facts.stage == Stage::Today && due < -SAME_DATE).then_some(0.0),
        };
        let offers_before = self.out.offers.len();
        let Some(later) = later else {
            return Ok(Made { when, due, paths, paid, offers_before, site });
        };
        site.refuse(
            format!(
                "this pays at {:?}, but depends on a later price, at {later:?}",
                self.value_of(date)
            ),
            "pay on or after the last date that the amount, or the choice to pay it, depends on",
        )
    }
}
