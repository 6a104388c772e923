//! Python's built-in functions.

use super::Tracer;
use super::list::{Form, Item, certain};
use super::value::Value;
use crate::graph::{Node, Operation};
use crate::refusal::{Outcome, Site};
use crate::syntax::{Arithmetic, Builtin, Expr, ExprKind};

impl<'a> Tracer<'a> {
    pub fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &'a [Expr],
        option: Option<&'a Expr>,
        site: Site,
    ) -> Outcome<Value> {
        if let (
            Builtin::Any | Builtin::All,
            [Expr { kind: ExprKind::Comprehension(true, element, clauses), .. }],
        ) = (builtin, arguments)
        {
            let items = self.gather(element, clauses, Some(builtin == Builtin::Any))?;
            return self.any_or_all(builtin, items, site);
        }
        let members = self.members(arguments)?;
        let option = option.map(|option| self.expression(option)).transpose()?;
        if !builtin.arity().contains(&members.len()) {
            let problem =
                format!("`{}` cannot take {} arguments", <&str>::from(builtin), members.len());
            return site.refuse(problem, "call it as Python's documentation says");
        }
        let arguments = certain(members, site)?;
        self.applied(builtin, arguments, option, site)
    }

    /// Apart from [`Self::builtin`], whose frame is on the stack once for each level of nesting.
    #[inline(never)]
    fn applied(
        &mut self,
        builtin: Builtin,
        arguments: Vec<Value>,
        option: Option<Value>,
        site: Site,
    ) -> Outcome<Value> {
        let Some(first) = arguments.first().cloned() else {
            return self.list(
                if builtin == Builtin::List { Form::List } else { Form::Tuple },
                Vec::new(),
                site,
            );
        };
        let second = arguments.get(1).cloned().or(option.clone());
        match builtin {
            Builtin::Bool => self.truth(first, site).map(Value::Number),
            Builtin::Len => self.length(first, site).map(Value::Number),
            Builtin::Any | Builtin::All => {
                let items = self.items(first, site)?;
                self.any_or_all(builtin, items, site)
            }
            Builtin::List | Builtin::Tuple => {
                let items = self.items(first, site)?;
                self.list(
                    if builtin == Builtin::List { Form::List } else { Form::Tuple },
                    items,
                    site,
                )
            }
            Builtin::Sum | Builtin::Fsum => self.total(Arithmetic::Add, first, second, site),
            Builtin::Prod => self.total(Arithmetic::Multiply, first, second, site),
            Builtin::Min | Builtin::Max => {
                let items = match arguments.len() {
                    1 => self.items(first, site)?,
                    _ => arguments.into_iter().map(Item::of).collect(),
                };
                let operation =
                    if builtin == Builtin::Min { Operation::Min } else { Operation::Max };
                self.extreme(operation, items, option, site)
            }
            Builtin::Sorted => self.sorted(first, option, site),
            Builtin::Range => {
                let bounds = arguments.into_iter().map(|bound| self.whole(bound, site));
                let numbers = match bounds.collect::<Outcome<Vec<_>>>()?[..] {
                    [start, stop, step] => self.range(start, stop, step, site)?,
                    [start, stop] => self.range(start, stop, 1, site)?,
                    ref stop => self.range(0, stop[0], 1, site)?,
                };
                let mut values = Vec::new();
                for number in numbers {
                    self.spend(0, site)?;
                    values.push(Value::Number(self.graph().constant(number as f64)));
                }
                self.list_of(Form::Tuple, values, site)
            }
            Builtin::Enumerate | Builtin::Zip | Builtin::Reversed => {
                let values = match builtin {
                    Builtin::Enumerate => self.enumerated(first, second, site)?,
                    Builtin::Zip => self.zipped(&arguments, option, site)?,
                    _ => self.values(first, site)?.into_iter().rev().collect(),
                };
                let iterator = self.list_of(Form::Iterator, values, site)?;
                iterator
                    .as_list()
                    .inspect(|list| list.read_from(&arguments, builtin != Builtin::Reversed));
                Ok(iterator)
            }
            _ => {
                let numbers = arguments.into_iter().map(|argument| self.number(argument, site));
                let numbers = numbers.collect::<Outcome<Vec<_>>>()?;
                let option = option.map(|option| self.number(option, site)).transpose()?;
                self.function(builtin, &numbers, option, site).map(Value::Number)
            }
        }
    }

    fn any_or_all(&mut self, builtin: Builtin, items: Vec<Item>, site: Site) -> Outcome<Value> {
        let flip = |tracer: &mut Self, node| {
            if builtin == Builtin::All { tracer.graph().not(node) } else { node }
        };
        let mut any = Node::ZERO;
        for Item { is_there, value } in items {
            self.spend(1, site)?;
            let holds = self.truth(value, site)?;
            let decides = flip(self, holds);
            let decides = self.graph().and(is_there, decides);
            any = self.graph().or(any, decides);
        }
        Ok(Value::Number(flip(self, any)))
    }

    /// An item as a number, which it need only be where the list has it.
    fn number_in(&mut self, Item { is_there, value }: Item, site: Site) -> Outcome<Node> {
        match value {
            Value::Number(node) => Ok(node),
            value => Ok(self.branch(is_there, |tracer| tracer.number(value, site))?.0),
        }
    }

    fn total(
        &mut self,
        operator: Arithmetic,
        list: Value,
        start: Option<Value>,
        site: Site,
    ) -> Outcome<Value> {
        let neutral = if operator == Arithmetic::Add { Node::ZERO } else { Node::ONE };
        let mut total = start.unwrap_or(Value::Number(neutral));
        for item in self.items(list, site)? {
            let term = match item.is_there {
                Node::ONE => item.value,
                is_there => {
                    let number = self.number_in(item, site)?;
                    Value::Number(self.graph().choose(is_there, number, neutral))
                }
            };
            self.spend(1, site)?;
            total = self.arithmetic(operator, total, term, site)?;
        }
        Ok(total)
    }

    fn extreme(
        &mut self,
        operation: Operation,
        items: Vec<Item>,
        default: Option<Value>,
        site: Site,
    ) -> Outcome<Value> {
        let (mut best, mut any) = (Node::ZERO, Node::ZERO);
        for item in items {
            self.spend(1, site)?;
            let (is_there, number, graph) =
                (item.is_there, self.number_in(item, site)?, self.graph());
            let further =
                if any == Node::ZERO { number } else { graph.extreme(operation, number, best) };
            let next = graph.select(any, further, number);
            best = if any == Node::ZERO { next } else { graph.select(is_there, next, best) };
            any = graph.or(any, is_there);
        }
        if let Some(default) = default {
            return self.merge(any, Value::Number(best), default, site);
        }
        let none = self.graph().not(any);
        self.check(
            none,
            site,
            "this list is empty",
            "give a value for that case, as in `default=0`",
        )?;
        Ok(Value::Number(best))
    }

    /// Batcher's merge exchange (Knuth, volume 3, algorithm 5.2.2M), whose comparisons do not depend on
    /// the values.
    fn sorted(&mut self, list: Value, reverse: Option<Value>, site: Site) -> Outcome<Value> {
        let values = self.values(list, site)?.into_iter().map(|value| self.number(value, site));
        let mut numbers = values.collect::<Outcome<Vec<_>>>()?;
        let top = numbers.len().next_power_of_two() / 2;
        for p in std::iter::successors(Some(top), |p| Some(p / 2)).take_while(|&p| p > 0) {
            let (mut q, mut r, mut d) = (top, 0, p);
            while d > 0 {
                self.spend(numbers.len(), site)?;
                for i in (0..numbers.len().saturating_sub(d)).filter(|i| i & p == r) {
                    self.spend(0, site)?;
                    let (a, b, graph) = (numbers[i], numbers[i + d], self.graph());
                    (numbers[i], numbers[i + d]) = (graph.min(a, b), graph.max(a, b));
                }
                (d, q, r) = (q - p, q / 2, p);
            }
        }
        if self.whole(reverse.unwrap_or(Value::Number(Node::ZERO)), site)? != 0 {
            numbers.reverse();
        }
        self.list_of(Form::List, numbers.into_iter().map(Value::Number).collect(), site)
    }

    fn enumerated(&mut self, list: Value, start: Option<Value>, site: Site) -> Outcome<Vec<Value>> {
        let start = start.map_or(Ok(Node::ZERO), |start| self.number(start, site))?;
        let pairs = self.values(list, site)?.into_iter().enumerate().map(|(place, value)| {
            let place = self.graph().constant(place as f64);
            let number = Value::Number(self.graph().add(start, place));
            self.list_of(Form::Tuple, vec![number, value], site)
        });
        pairs.collect()
    }

    fn zipped(
        &mut self,
        lists: &[Value],
        strict: Option<Value>,
        site: Site,
    ) -> Outcome<Vec<Value>> {
        let lists = lists
            .iter()
            .map(|list| self.values(list.clone(), site))
            .collect::<Outcome<Vec<_>>>()?;
        let length = lists.iter().map(Vec::len).min().unwrap_or_default();
        if let Some(strict) = strict.filter(|_| lists.iter().any(|list| list.len() > length)) {
            let is_strict = self.truth(strict, site)?;
            self.check(
                is_strict,
                site,
                "these lists differ in length",
                "give each an item for every date",
            )?;
        }
        let row = |place: usize| lists.iter().map(|list| list[place].clone()).collect();
        (0..length).map(|place| self.list_of(Form::Tuple, row(place), site)).collect()
    }
}
