//! The values of variables, and how those of two branches become one.

use std::rc::Rc;

use super::Tracer;
use super::list::List;
use crate::graph::Node;
use crate::refusal::{Flaw, Outcome, Site};

#[derive(Clone, Default)]
pub(super) enum Value {
    #[default]
    Unset,
    None,
    /// `True` and `False` are 1 and 0.
    Number(Node),
    /// The number of a word among those met. The empty one is 0.
    Word(Node),
    List(Rc<List>),
    Path,
    Partial(Rc<Partial>),
    /// Of one type on some paths, and of another on the rest. It is an error only if it is used.
    Mixed,
}

/// A value that on some paths is unset or `None`.
#[derive(Clone)]
pub(super) struct Partial {
    is_set: Node,
    is_some: Node,
    /// On the other paths, if there are any.
    value: Option<Value>,
}

impl Value {
    fn into_partial(self) -> Partial {
        match self {
            Self::Unset => Partial { is_set: Node::ZERO, is_some: Node::ZERO, value: None },
            Self::None => Partial { is_set: Node::ONE, is_some: Node::ZERO, value: None },
            Self::Partial(partial) => Rc::unwrap_or_clone(partial),
            value => Partial { is_set: Node::ONE, is_some: Node::ONE, value: Some(value) },
        }
    }

    fn of_partial(partial: Partial) -> Self {
        match partial {
            Partial { is_set: Node::ZERO, .. } => Self::Unset,
            Partial { is_set: Node::ONE, is_some: Node::ZERO, .. } => Self::None,
            Partial { is_some: Node::ONE, value: Some(value), .. } => value,
            _ => Self::Partial(partial.into()),
        }
    }

    /// The paths on which it is set, and what it is there.
    pub fn where_set(self) -> (Node, Self) {
        let partial = self.into_partial();
        // Where it is unset the script has failed, so only a `None` is left to tell apart.
        let is_some = if partial.is_some == partial.is_set { Node::ONE } else { partial.is_some };
        (partial.is_set, Self::of_partial(Partial { is_set: Node::ONE, is_some, ..partial }))
    }

    /// The list that it is, on the paths where it is anything.
    pub fn as_list(&self) -> Option<&Rc<List>> {
        match self {
            Self::List(list) => Some(list),
            Self::Partial(partial) => partial.value.as_ref()?.as_list(),
            _ => None,
        }
    }

    pub fn mistaken(&self, wanted: &str, site: Site) -> Box<Flaw> {
        let found = match self {
            Self::Unset | Self::None | Self::Partial(_) => "None",
            Self::Number(_) => "a number",
            Self::Word(_) => "a word",
            Self::List(_) => "a list",
            Self::Path => "the path",
            Self::Mixed => "of a type that depends on a price",
        };
        site.flaw(format!("this must be {wanted}, but is {found}"), format!("give {wanted} here"))
    }
}

impl Tracer<'_> {
    pub fn word(&mut self, word: &str) -> Value {
        self.steps += word.len() / 64;
        let next = self.words.len();
        let number = *self.words.entry(word.into()).or_insert(next);
        Value::Word(self.graph().constant(number as f64))
    }

    /// The first value on the paths where `condition` holds, and the second on the rest.
    pub fn merge(
        &mut self,
        condition: Node,
        then: Value,
        otherwise: Value,
        site: Site,
    ) -> Outcome<Value> {
        Ok(match (then, otherwise) {
            (then, _) if condition == Node::ONE => then,
            (_, otherwise) if condition == Node::ZERO => otherwise,
            (Value::Number(a), Value::Number(b)) => {
                Value::Number(self.graph().choose(condition, a, b))
            }
            (Value::Word(a), Value::Word(b)) => Value::Word(self.graph().select(condition, a, b)),
            (Value::List(a), Value::List(b)) => self.merge_lists(condition, a, b, site)?,
            (Value::Path, Value::Path) => Value::Path,
            (a @ (Value::Unset | Value::None | Value::Partial(_)), b)
            | (a, b @ (Value::Unset | Value::None | Value::Partial(_))) => {
                let (a, b) = (a.into_partial(), b.into_partial());
                let value = match (a.value, b.value) {
                    (Some(a), Some(b)) => Some(self.merge(condition, a, b, site)?),
                    (a, b) => a.or(b),
                };
                let is_set = self.graph().select(condition, a.is_set, b.is_set);
                let is_some = self.graph().select(condition, a.is_some, b.is_some);
                Value::of_partial(Partial { is_set, is_some, value })
            }
            _ => Value::Mixed,
        })
    }

    pub fn variable(&mut self, variable: usize, site: Site) -> Outcome<Value> {
        let (is_set, value) = self.frame.variables[variable].clone().where_set();
        let is_unset = self.graph().not(is_set);
        let (problem, remedy) =
            ("this variable has no value yet", "give it one before the `if` or the loop");
        if is_unset == Node::ONE {
            return site.refuse(problem, remedy);
        }
        self.check(is_unset, site, problem, remedy)?;
        Ok(value)
    }

    /// A value that must not be `None`.
    pub fn present(&mut self, value: Value, site: Site) -> Outcome<Value> {
        let Partial { is_some, value: Some(value), .. } = value.into_partial() else {
            return Ok(Value::None);
        };
        let is_none = self.graph().not(is_some);
        self.check(is_none, site, "this is None", "test it with `is not None` first")?;
        Ok(value)
    }

    pub fn number(&mut self, value: Value, site: Site) -> Outcome<Node> {
        match self.present(value, site)? {
            Value::Number(node) => Ok(node),
            other => Err(other.mistaken("a number", site)),
        }
    }

    /// A whole number that the arguments settle, such as a loop's length.
    pub fn whole(&mut self, value: Value, site: Site) -> Outcome<i64> {
        let node = self.number(value, site)?;
        let settled = self.settle(node);
        self.out.counts.push(node);
        match self.graph().as_constant(settled) {
            Some(value) if value.fract() == 0.0 && value.abs() < 1e15 => Ok(value as i64),
            Some(value) => site.refuse(
                format!("this must be a whole number, but is {value:?}"),
                "divide with `//`, or use `round`",
            ),
            None => Err(super::list::depends_on_a_price(site)),
        }
    }

    /// Whether `if` would take a value as true. It is a constant wherever the arguments settle it.
    pub fn truth(&mut self, value: Value, site: Site) -> Outcome<Node> {
        let Partial { is_some, value, .. } = value.into_partial();
        let holds = match value {
            None => Node::ZERO,
            Some(Value::Number(node) | Value::Word(node)) => self.graph().truth(node),
            Some(Value::List(list)) if list.form == super::Form::Iterator => Node::ONE,
            Some(list @ Value::List(_)) => {
                let items = self.items(list, site)?;
                items.iter().fold(Node::ZERO, |any, item| self.graph().or(any, item.is_there))
            }
            Some(other) => return Err(other.mistaken("a condition", site)),
        };
        let holds = self.settle(holds);
        let holds = self.graph().and(is_some, holds);
        Ok(self.on_running_paths(holds))
    }

    pub fn equal(&mut self, a: Value, b: Value, site: Site) -> Outcome<Node> {
        let (a, b) = (a.into_partial(), b.into_partial());
        let are_alike = match (a.value, b.value) {
            (Some(Value::Number(a)), Some(Value::Number(b)))
            | (Some(Value::Word(a)), Some(Value::Word(b))) => self.graph().equal(a, b),
            (None, _) | (_, None) => Node::ZERO,
            (Some(Value::Number(_) | Value::Word(_)), Some(Value::Number(_) | Value::Word(_))) => {
                Node::ZERO
            }
            _ => {
                return site.refuse(
                    "only numbers and words can be compared",
                    "compare lists item by item, with `all` and `zip`",
                );
            }
        };
        let graph = self.graph();
        let (if_some, if_none) = (graph.and(b.is_some, are_alike), graph.not(b.is_some));
        Ok(graph.select(a.is_some, if_some, if_none))
    }
}
