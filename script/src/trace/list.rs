//! Lists. Branches share them, as Python's names do, so a change is made only for the running paths.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::Tracer;
use super::value::Value;
use crate::graph::{Node, Operation};
use crate::refusal::{Flaw, Outcome, Site};
use crate::syntax::Expr;

/// How deep lists may lie in lists.
const MAX_LEVELS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    List,
    /// Or a `range`.
    Tuple,
    /// What can be run through once: a generator, or what `zip` gives.
    Iterator,
}

#[derive(Clone)]
pub(super) struct Item {
    /// The paths on which the list has it.
    pub is_there: Node,
    pub value: Value,
}

pub(super) struct List {
    pub form: Form,
    items: RefCell<Vec<Item>>,
    /// The paths that were running when it was made.
    made_for: Node,
    /// Whether some items are not the same on all of those.
    is_masked: Cell<bool>,
    /// Whether a change is refused; for an iterator, whether it is used up.
    is_fixed: Cell<bool>,
    /// A list within another can take no list, so that none gets deeper unseen, or holds itself.
    is_inner: Cell<bool>,
    levels: Cell<usize>,
    /// For an iterator: the lists that it reads, each with whether from the start.
    reads: RefCell<Vec<(Rc<List>, bool)>>,
}

impl Item {
    pub fn of(value: Value) -> Self {
        Self { is_there: Node::ONE, value }
    }
}

impl List {
    /// The lists that a loop over it reads as it goes.
    pub fn sources(self: &Rc<Self>) -> Vec<(Rc<Self>, bool)> {
        if self.form == Form::Iterator {
            self.reads.borrow().clone()
        } else {
            vec![(self.clone(), true)]
        }
    }

    pub fn read_from(&self, lists: &[Value], is_forward: bool) {
        let sources = lists.iter().filter_map(Value::as_list).flat_map(Self::sources);
        self.reads.replace(
            sources.map(|(list, was_forward)| (list, was_forward && is_forward)).collect(),
        );
    }

    fn admit(&self, value: &Value, site: Site) -> Outcome<()> {
        let Some(inner) = value.as_list() else { return Ok(()) };
        inner.is_inner.set(true);
        self.levels.set(self.levels.get().max(inner.levels.get() + 1));
        if self.is_inner.get() || self.levels.get() > MAX_LEVELS {
            let remedy = format!("fill the inner lists first, and nest at most {MAX_LEVELS} deep");
            return site.refuse("this list cannot take another list", remedy);
        }
        Ok(())
    }
}

pub(super) fn depends_on_a_price(site: Site) -> Box<Flaw> {
    site.flaw(
        "the length of this loop or list depends on a price",
        "loop over all the dates, and test the price inside the loop, with `if` and `break`",
    )
}

impl<'a> Tracer<'a> {
    pub fn list(&mut self, form: Form, items: Vec<Item>, site: Site) -> Outcome<Value> {
        self.spend(items.len(), site)?;
        let list = List {
            form,
            items: RefCell::default(),
            made_for: self.reach[0],
            is_masked: items.iter().any(|item| item.is_there != Node::ONE).into(),
            is_fixed: false.into(),
            is_inner: false.into(),
            levels: 1.into(),
            reads: RefCell::default(),
        };
        items.iter().try_for_each(|item| list.admit(&item.value, site))?;
        list.items.replace(items);
        Ok(Value::List(list.into()))
    }

    pub fn list_of(&mut self, form: Form, values: Vec<Value>, site: Site) -> Outcome<Value> {
        self.list(form, values.into_iter().map(Item::of).collect(), site)
    }

    fn as_list(&mut self, value: Value, site: Site) -> Outcome<Rc<List>> {
        match self.present(value, site)? {
            Value::List(list) => Ok(list),
            other => Err(other.mistaken("a list", site)),
        }
    }

    /// One that has a length, and can be read at any place.
    pub fn as_sequence(&mut self, value: Value, site: Site) -> Outcome<Rc<List>> {
        let list = self.as_list(value, site)?;
        if list.form == Form::Iterator {
            return site
                .refuse("this can only be run through, in order", "put `list( )` around it");
        }
        Ok(list)
    }

    /// A list's items, as the running paths have them.
    pub fn items(&mut self, value: Value, site: Site) -> Outcome<Vec<Item>> {
        let list = self.as_list(value, site)?;
        if list.form == Form::Iterator && list.is_fixed.replace(true) {
            return site.refuse(
                "this has been run through once, and is now empty",
                "put `list( )` around it",
            );
        }
        let mut items = list.items.borrow().clone();
        self.spend(items.len() / 4, site)?;
        if list.is_masked.get() {
            let (certain, graph) = (self.conjuncts(site)?, &self.out.graph);
            for Item { is_there, value } in &mut items {
                *is_there = if certain.contains(is_there) { Node::ONE } else { *is_there };
                while let Value::Number(node) = value
                    && let Some([condition, then, _]) = graph.parts(*node, Operation::Select)
                    && certain.contains(&condition)
                {
                    *node = then;
                }
            }
        }
        Ok(items)
    }

    /// The same for a list whose length no price changes.
    pub fn values(&mut self, value: Value, site: Site) -> Outcome<Vec<Value>> {
        let certain = |item: Item| (item.is_there == Node::ONE).then_some(item.value);
        let values: Option<_> = self.items(value, site)?.into_iter().map(certain).collect();
        values.ok_or_else(|| depends_on_a_price(site))
    }

    pub fn length(&mut self, value: Value, site: Site) -> Outcome<Node> {
        let list = self.as_sequence(value, site)?;
        if !list.is_masked.get() {
            return Ok(self.graph().constant(list.items.borrow().len() as f64));
        }
        let items = self.items(Value::List(list), site)?;
        Ok(items.iter().fold(Node::ZERO, |count, item| self.graph().add(count, item.is_there)))
    }

    /// For each item that an index may name, the paths on which it does.
    fn places(&mut self, index: Value, length: usize, site: Site) -> Outcome<Vec<(usize, Node)>> {
        let (node, mut places) = (self.number(index.clone(), site)?, Vec::new());
        if self.is_known(node) {
            let index = self.whole(index, site)?;
            let place = usize::try_from(if index < 0 { index + length as i64 } else { index });
            places
                .extend(place.ok().filter(|&place| place < length).map(|place| (place, Node::ONE)));
        } else {
            self.spend(length, site)?;
            for place in 0..length {
                let graph = self.graph();
                let [from_start, from_end] =
                    [place as f64, place as f64 - length as f64].map(|index| {
                        let index = graph.constant(index);
                        graph.equal(node, index)
                    });
                places.push((place, graph.or(from_start, from_end)));
            }
        }
        let any = places.iter().fold(Node::ZERO, |any, &(_, is_it)| self.graph().or(any, is_it));
        let (none, problem) =
            (self.graph().not(any), format!("a list of {length} has no such item"));
        self.check(none, site, &problem, "count from 0, or back from -1")?;
        Ok(places)
    }

    pub fn item(&mut self, list: Value, index: Value, site: Site) -> Outcome<Value> {
        let list = self.as_sequence(list, site)?;
        let seen = list
            .is_masked
            .get()
            .then(|| self.values(Value::List(list.clone()), site))
            .transpose()?;
        let (length, mut found) = (list.items.borrow().len(), None);
        for (place, is_it) in self.places(index, length, site)? {
            let value = match &seen {
                Some(values) => values[place].clone(),
                None => list.items.borrow()[place].value.clone(),
            };
            found = Some(match found {
                Some(other) => self.merge(is_it, value, other, site)?,
                None => value,
            });
        }
        Ok(found.unwrap_or(Value::Number(Node::ONE)))
    }

    pub fn slice(&mut self, [list, start, stop, step]: &'a [Expr; 4]) -> Outcome<Value> {
        let (site, list) = (list.site, self.expression(list)?);
        let list = self.as_sequence(list, site)?;
        let mut bound = |part: &'a Expr| match self.expression(part)? {
            Value::None => Ok(None),
            value => self.whole(value, part.site).map(Some),
        };
        let (start, stop, step) = (bound(start)?, bound(stop)?, bound(step)?.unwrap_or(1));
        let values = self.values(Value::List(list.clone()), site)?;
        let length = values.len() as i64;
        let (first, last) = if step < 0 { (length - 1, -1) } else { (0, length) };
        let within = |index: i64| {
            (if index < 0 { index + length } else { index }).clamp(first.min(last), first.max(last))
        };
        let places =
            self.range(start.map_or(first, within), stop.map_or(last, within), step, site)?;
        self.list_of(list.form, places.map(|place| values[place as usize].clone()).collect(), site)
    }

    pub fn range(
        &mut self,
        start: i64,
        stop: i64,
        step: i64,
        site: Site,
    ) -> Outcome<impl Iterator<Item = i64> + use<>> {
        if step == 0 {
            return site.refuse("the step is 0", "give a step of 1 or more, or -1 or less");
        }
        let count = (((stop - start) * step.signum()).max(0) as u64).div_ceil(step.unsigned_abs());
        self.spend(count as usize, site)?;
        Ok((0..count as i64).map(move |turn| start + turn * step))
    }

    /// A list that may be changed at `place`, and the paths to change it for.
    fn changing(&mut self, list: Value, place: usize, site: Site) -> Outcome<(Rc<List>, Node)> {
        let list = self.as_sequence(list, site)?;
        if list.form != Form::List || list.is_fixed.get() {
            return site.refuse(
                "this cannot be changed: it is a tuple, a constant, or one of two lists that a price chose between",
                "change a copy, made with `list( )`",
            );
        }
        if self.iterated.iter().any(|(other, seen)| Rc::ptr_eq(other, &list) && place >= *seen) {
            return site.refuse(
                "a loop is running over this list",
                "loop over a copy, made with `list( )`",
            );
        }
        let paths = if list.made_for == self.reach[0] { Node::ONE } else { self.reach[0] };
        Ok((list, paths))
    }

    pub fn set_item(&mut self, list: Value, index: Value, value: Value, site: Site) -> Outcome<()> {
        let length = self.values(list.clone(), site)?.len();
        for (place, is_it) in self.places(index, length, site)? {
            let (list, paths) = self.changing(list.clone(), place, site)?;
            let (paths, old) =
                (self.graph().and(paths, is_it), list.items.borrow()[place].value.clone());
            let new = self.merge(paths, value.clone(), old, site)?;
            list.admit(&new, site)?;
            list.is_masked.set(list.is_masked.get() || paths != Node::ONE);
            list.items.borrow_mut()[place].value = new;
        }
        Ok(())
    }

    pub fn extend(&mut self, list: Value, items: Vec<Item>, site: Site) -> Outcome<()> {
        let (list, paths) = self.changing(list, usize::MAX, site)?;
        self.spend(items.len(), site)?;
        for Item { is_there, value } in items {
            list.admit(&value, site)?;
            let is_there = self.graph().and(paths, is_there);
            list.is_masked.set(list.is_masked.get() || is_there != Node::ONE);
            list.items.borrow_mut().push(Item { is_there, value });
        }
        Ok(())
    }

    /// Refuses all later changes to a value.
    pub fn fix(&mut self, value: &Value, site: Site) -> Outcome<()> {
        let Some(list) = value.as_list().filter(|list| list.form != Form::Iterator) else {
            return Ok(());
        };
        self.spend(list.items.borrow().len(), site)?;
        list.is_fixed.set(true);
        list.items.borrow().iter().try_for_each(|item| self.fix(&item.value, site))
    }

    pub fn merge_lists(
        &mut self,
        condition: Node,
        a: Rc<List>,
        b: Rc<List>,
        site: Site,
    ) -> Outcome<Value> {
        if Rc::ptr_eq(&a, &b) {
            return Ok(Value::List(a));
        }
        if a.form != b.form && [&a, &b].iter().any(|list| list.form == Form::Iterator) {
            return Ok(Value::Mixed);
        }
        // The result is a copy. If either has another name, a change to one would have to show in the other.
        let is_shared = |list: &Rc<List>| list.form == Form::List && Rc::strong_count(list) > 1;
        let is_fixed = [&a, &b].into_iter().any(|list| is_shared(list) || list.is_fixed.get());
        let form = if a.form == b.form { a.form } else { Form::Tuple };
        let [first, second] = [a, b].map(|list| {
            list.is_fixed.set(list.is_fixed.get() || is_shared(&list));
            list.items.borrow().clone()
        });
        let length = first.len().max(second.len());
        let absent = || std::iter::repeat(Item { is_there: Node::ZERO, value: Value::Unset });
        let mut items = Vec::new();
        for (a, b) in
            first.into_iter().chain(absent()).zip(second.into_iter().chain(absent())).take(length)
        {
            let value = match (a.is_there, b.is_there) {
                (Node::ZERO, _) => b.value,
                (_, Node::ZERO) => a.value,
                _ => self.merge(condition, a.value, b.value, site)?,
            };
            items.push(Item {
                is_there: self.graph().select(condition, a.is_there, b.is_there),
                value,
            });
        }
        let merged = self.list(form, items, site)?;
        merged.as_list().inspect(|list| list.is_fixed.set(is_fixed));
        Ok(merged)
    }
}
