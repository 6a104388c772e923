//! Runs expressions. As in Python, a part that a path does not need can raise no error on it.

use super::Tracer;
use super::list::{Form, Item, List};
use super::value::Value;
use crate::graph::Node;
use crate::refusal::{Outcome, Site};
use crate::syntax::{Clause, Comparison, Expr, ExprKind, Given, Target};

/// A comprehension while it runs.
struct Gathering<'a> {
    element: &'a Expr,
    /// For `any` and `all`: the truth at which they look no further.
    stops_at: Option<bool>,
    items: Vec<Item>,
}

impl<'a> Tracer<'a> {
    pub fn expression(&mut self, expression: &'a Expr) -> Outcome<Value> {
        self.nested(expression.site, |tracer| tracer.evaluate(expression))
    }

    pub fn condition(&mut self, expression: &'a Expr) -> Outcome<Node> {
        // Only its truth matters, so its parts may be of different types.
        if let ExprKind::Logical(is_or, parts) = &expression.kind {
            let truth = |tracer: &mut Self, part| tracer.condition(part).map(Value::Number);
            let value =
                self.nested(expression.site, |tracer| tracer.logical(*is_or, parts, truth))?;
            return self.truth(value, expression.site);
        }
        let value = self.expression(expression)?;
        self.truth(value, expression.site)
    }

    fn evaluate(&mut self, Expr { site, kind }: &'a Expr) -> Outcome<Value> {
        let site = *site;
        match kind {
            ExprKind::Number(bits) => {
                Ok(Value::Number(self.graph().constant(f64::from_bits(*bits))))
            }
            ExprKind::Word(word) => Ok(self.word(word)),
            ExprKind::None => Ok(Value::None),
            ExprKind::Variable(variable) => self.variable(*variable, site),
            ExprKind::Constant(definition) => self.constant(*definition, site),
            ExprKind::Arithmetic(operator, parts) => {
                let (left, right) = (self.expression(&parts[0])?, self.expression(&parts[1])?);
                self.arithmetic(*operator, left, right, site)
            }
            ExprKind::Not(operand) => {
                let holds = self.condition(operand)?;
                Ok(Value::Number(self.graph().not(holds)))
            }
            ExprKind::Logical(is_or, parts) => self.logical(*is_or, parts, Self::expression),
            ExprKind::Compare(first, links) => self.chain(first, links).map(Value::Number),
            ExprKind::Choose(parts) => {
                let holds = self.condition(&parts[0])?;
                let fails = self.graph().not(holds);
                let then = self.under(holds, |tracer| tracer.expression(&parts[1]))?;
                let otherwise = self.under(fails, |tracer| tracer.expression(&parts[2]))?;
                self.merge(holds, then, otherwise, site)
            }
            ExprKind::List(members) | ExprKind::Tuple(members) => {
                let form = if matches!(kind, ExprKind::List(_)) { Form::List } else { Form::Tuple };
                let items = self.members(members)?;
                self.list(form, items, site)
            }
            ExprKind::Spread(list) => self.expression(list),
            ExprKind::Comprehension(is_generator, element, clauses) => {
                let items = self.gather(element, clauses, None)?;
                self.list(if *is_generator { Form::Iterator } else { Form::List }, items, site)
            }
            ExprKind::Item(parts) => {
                let (list, place) = (self.expression(&parts[0])?, self.expression(&parts[1])?);
                self.item(list, place, site)
            }
            ExprKind::Slice(parts) => self.slice(parts),
            ExprKind::Call(definition, arguments) => {
                let arguments =
                    self.arguments(arguments)?.into_iter().map(|(value, _)| value).collect();
                self.call(&self.tree.definitions[*definition], arguments)
            }
            ExprKind::Builtin(builtin, arguments, option) => {
                self.builtin(*builtin, arguments, option.as_deref(), site)
            }
            ExprKind::Method(method, owner, arguments) => {
                self.method(*method, owner, arguments, site)
            }
        }
    }

    /// In the order of their parameters.
    pub fn arguments(&mut self, arguments: &'a [Given]) -> Outcome<Vec<(Value, Site)>> {
        let mut values = vec![Default::default(); arguments.len()];
        for (place, argument) in arguments {
            values[*place] = (self.expression(argument)?, argument.site);
        }
        Ok(values)
    }

    /// The items of a list as it is written, with each `*items` spread out.
    pub fn members(&mut self, members: &'a [Expr]) -> Outcome<Vec<Item>> {
        let mut items = Vec::new();
        for member in members {
            let value = self.expression(member)?;
            match member.kind {
                ExprKind::Spread(_) => {
                    let spread = self.items(value, member.site)?;
                    self.spend(spread.len(), member.site)?;
                    items.extend(spread);
                }
                _ => items.push(Item::of(value)),
            }
        }
        Ok(items)
    }

    fn logical(
        &mut self,
        is_or: bool,
        parts: &'a [Expr],
        evaluate: impl Fn(&mut Self, &'a Expr) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let mut value = evaluate(self, &parts[0])?;
        for part in &parts[1..] {
            let holds = self.truth(value.clone(), part.site)?;
            let goes_on = if is_or { self.graph().not(holds) } else { holds };
            let next = self.under(goes_on, |tracer| evaluate(tracer, part))?;
            value = self.merge(goes_on, next, value, part.site)?;
        }
        Ok(value)
    }

    fn chain(&mut self, first: &'a Expr, links: &'a [(Comparison, Expr)]) -> Outcome<Node> {
        let (mut left, mut all) = (self.expression(first)?, Node::ONE);
        for (comparison, right) in links {
            all = self.settle(all);
            all = self.on_running_paths(all);
            if all == Node::ZERO {
                break;
            }
            let link = |tracer: &mut Self| {
                let value = tracer.expression(right)?;
                let left = std::mem::replace(&mut left, value.clone());
                tracer.compare(*comparison, left, value, right.site)
            };
            let (holds, _) = self.branch(all, link)?;
            all = self.graph().and(all, holds);
        }
        Ok(all)
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
        site: Site,
    ) -> Outcome<Node> {
        use Comparison::*;
        let holds = match comparison {
            Equal | Unequal => self.equal(left, right, site)?,
            In | NotIn => {
                let mut any = Node::ZERO;
                for Item { is_there, value } in self.items(right, site)? {
                    self.spend(1, site)?;
                    let is_it = self.equal(left.clone(), value, site)?;
                    let is_found = self.graph().and(is_there, is_it);
                    any = self.graph().or(any, is_found);
                }
                any
            }
            Less | AtLeast | Greater | AtMost => {
                let (a, b) = (self.number(left, site)?, self.number(right, site)?);
                let (a, b) = if matches!(comparison, Less | AtLeast) { (a, b) } else { (b, a) };
                self.graph().less(a, b)
            }
        };
        let is_denied = matches!(comparison, Unequal | NotIn | AtLeast | AtMost);
        Ok(if is_denied { self.graph().not(holds) } else { holds })
    }

    pub fn gather(
        &mut self,
        element: &'a Expr,
        clauses: &'a [Clause],
        stops_at: Option<bool>,
    ) -> Outcome<Vec<Item>> {
        let mut gathering = Gathering { element, stops_at, items: Vec::new() };
        self.branch(Node::ONE, |tracer| tracer.clauses(clauses, Node::ONE, &mut gathering))?;
        Ok(gathering.items)
    }

    /// `is_there` holds on the paths that have passed the clauses before.
    fn clauses(
        &mut self,
        clauses: &'a [Clause],
        is_there: Node,
        gathering: &mut Gathering<'a>,
    ) -> Outcome<()> {
        let Some((clause, rest)) = clauses.split_first() else {
            let value = match gathering.stops_at {
                None => self.expression(gathering.element)?,
                Some(stops_at) => {
                    let holds = self.condition(gathering.element)?;
                    let goes_on = if stops_at { self.graph().not(holds) } else { holds };
                    self.narrow(goes_on);
                    Value::Number(holds)
                }
            };
            gathering.items.push(Item { is_there, value });
            return Ok(());
        };
        let mut go_on =
            |tracer: &mut Self, passes: Node, named: Option<(&'a Target, Value)>, site| {
                let passes = tracer.on_running_paths(passes);
                let is_there = tracer.graph().and(is_there, passes);
                if is_there == Node::ZERO {
                    return Ok(());
                }
                let run = |tracer: &mut Self| {
                    if let Some((target, value)) = named {
                        tracer.assign(target, value, site)?;
                    }
                    tracer.nested(site, |tracer| tracer.clauses(rest, is_there, gathering))
                };
                let ((), through) = tracer.branch(passes, run)?;
                let through = tracer.graph().select(passes, through, Node::ONE);
                tracer.narrow(through);
                Ok(())
            };
        match clause {
            Clause::If(test) => {
                let passes = self.condition(test)?;
                go_on(self, passes, None, test.site)
            }
            Clause::For(target, items) => {
                let list = self.expression(items)?;
                let sources = list.as_list().map(List::sources).unwrap_or_default();
                let outer = self.iterated.len();
                for (turn, item) in self.items(list, items.site)?.into_iter().enumerate() {
                    if self.is_running() {
                        self.iterate(&sources, turn, items.site)?;
                        go_on(self, item.is_there, Some((target, item.value)), items.site)?;
                        self.iterated.truncate(outer);
                    }
                }
                Ok(())
            }
        }
    }
}
