//! Lists. Branches share them, as Python's names do, so a change is made only for the running paths.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::Tracer;
use super::value::Value;
use crate::graph::{Node, Operation};
use crate::refusal::{Flaw, Outcome, Site};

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
    pub items: RefCell<Vec<Item>>,
    /// The paths that were running when it was made.
    made_for: Node,
    /// Whether some items are not the same on all of those.
    pub is_masked: Cell<bool>,
    /// Whether a change is refused; for an iterator, whether it is used up.
    is_fixed: Cell<bool>,
    /// How deep it is, and the lists that get deeper with it. One that held itself would pass any limit.
    levels: Cell<usize>,
    holders: RefCell<Vec<Weak<List>>>,
    /// How often it has been used in any way, and changed.
    uses: Cell<usize>,
    changes: Cell<usize>,
    /// For an iterator: the lists that it reads.
    reads: RefCell<Vec<Source>>,
}

/// A list that a loop or an iterator reads as it goes.
#[derive(Clone)]
pub(super) struct Source {
    list: Rc<List>,
    is_forward: bool,
    /// The list's count of them at the start.
    changes: usize,
}

impl Item {
    pub fn of(value: Value) -> Self {
        Self { is_there: Node::ONE, value }
    }
}

impl List {
    /// The lists that a loop over it reads as it goes.
    pub fn sources(self: &Rc<Self>) -> Vec<Source> {
        if self.form == Form::Iterator {
            self.reads.borrow().clone()
        } else {
            vec![Source { list: self.clone(), is_forward: true, changes: self.changes.get() }]
        }
    }

    pub fn read_from(&self, lists: &[Value], is_forward: bool) {
        let sources = lists.iter().filter_map(Value::as_list).flat_map(Self::sources);
        let turned =
            |source: Source| Source { is_forward: source.is_forward && is_forward, ..source };
        self.reads.replace(sources.map(turned).collect());
    }

    pub fn uses(&self) -> usize {
        self.uses.get()
    }

    fn admit(self: &Rc<Self>, value: &Value, site: Site) -> Outcome<()> {
        let Some(inner) = value.as_list() else { return Ok(()) };
        inner.holders.borrow_mut().push(Rc::downgrade(self));
        self.deepen(inner.levels.get() + 1, site)
    }

    fn deepen(&self, levels: usize, site: Site) -> Outcome<()> {
        if levels <= self.levels.get() {
            return Ok(());
        }
        if levels > MAX_LEVELS {
            let problem = format!("lists lie in lists more than {MAX_LEVELS} deep");
            return site.refuse(problem, "keep the items in one flat list");
        }
        self.levels.set(levels);
        let holders = self.holders.borrow();
        holders.iter().filter_map(Weak::upgrade).try_for_each(|list| list.deepen(levels + 1, site))
    }
}

/// The values of items that all paths have.
pub(super) fn certain(items: Vec<Item>, site: Site) -> Outcome<Vec<Value>> {
    let certain = |item: Item| (item.is_there == Node::ONE).then_some(item.value);
    items.into_iter().map(certain).collect::<Option<_>>().ok_or_else(|| depends_on_a_price(site))
}

pub(super) fn depends_on_a_price(site: Site) -> Box<Flaw> {
    site.flaw(
        "the length of this loop or list depends on a price",
        "loop over all the dates, and test the price inside the loop, with `if` and `break`",
    )
}

impl Tracer<'_> {
    pub fn list(&mut self, form: Form, items: Vec<Item>, site: Site) -> Outcome<Value> {
        self.spend(items.len(), site)?;
        let list = Rc::new(List {
            form,
            items: RefCell::default(),
            made_for: self.reach[0],
            is_masked: items.iter().any(|item| item.is_there != Node::ONE).into(),
            is_fixed: false.into(),
            levels: 1.into(),
            holders: RefCell::default(),
            uses: 0.into(),
            changes: 0.into(),
            reads: RefCell::default(),
        });
        items.iter().try_for_each(|item| list.admit(&item.value, site))?;
        list.items.replace(items);
        Ok(Value::List(list))
    }

    pub fn list_of(&mut self, form: Form, values: Vec<Value>, site: Site) -> Outcome<Value> {
        self.list(form, values.into_iter().map(Item::of).collect(), site)
    }

    fn as_list(&mut self, value: Value, site: Site) -> Outcome<Rc<List>> {
        match self.present(value, site)? {
            Value::List(list) => {
                list.uses.set(list.uses.get() + 1);
                Ok(list)
            }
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
        if list.reads.borrow().iter().any(|source| source.list.changes.get() != source.changes) {
            return site.refuse(
                "a list has changed since this was made to run over it",
                "put `list( )` around it where it is made",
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
        certain(self.items(value, site)?, site)
    }

    /// Notes that a loop has come to one of its turns.
    pub fn iterate(&mut self, sources: &[Source], turn: usize, site: Site) -> Outcome<()> {
        let seen =
            |source: &Source| (source.list.clone(), if source.is_forward { turn + 1 } else { 0 });
        self.iterated.extend(sources.iter().map(seen));
        self.spend(sources.len() / 4, site)
    }

    pub fn length(&mut self, value: Value, site: Site) -> Outcome<Node> {
        let list = self.as_sequence(value, site)?;
        if !list.is_masked.get() {
            return Ok(self.graph().constant(list.items.borrow().len() as f64));
        }
        let items = self.items(Value::List(list), site)?;
        Ok(items.iter().fold(Node::ZERO, |count, item| self.graph().add(count, item.is_there)))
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
        self.spend(self.iterated.len() / 4, site)?;
        list.changes.set(list.changes.get() + 1);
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
        while paths != Node::ONE && self.pair_last_items(&list, site)? {}
        Ok(())
    }

    /// Where both sides of an `if` have added as many items, it makes one item of each pair. The list's
    /// length then does not depend on that choice.
    fn pair_last_items(&mut self, list: &Rc<List>, site: Site) -> Outcome<bool> {
        let mut items = list.items.borrow_mut();
        let mut runs = items.chunk_by(|a, b| a.is_there == b.is_there).rev();
        let (Some(second), Some(first)) = (runs.next(), runs.next()) else { return Ok(false) };
        self.spend((first.len() + second.len()) / 8, site)?;
        let fork = self.forks.get(&[first[0].is_there, second[0].is_there]);
        let Some(&(holds, paths)) = fork.filter(|_| first.len() == second.len()) else {
            return Ok(false);
        };
        let (count, start) = (first.len(), items.len() - 2 * first.len());
        let mut then: Vec<Value> = items.drain(start..).map(|item| item.value).collect();
        let otherwise = then.split_off(count);
        drop(items);
        let is_there = if paths == list.made_for { Node::ONE } else { paths };
        for value in self.merge_all(holds, then, otherwise, site)? {
            list.admit(&value, site)?;
            list.items.borrow_mut().push(Item { is_there, value });
        }
        Ok(true)
    }

    /// Refuses all later changes to a value.
    pub fn fix(&mut self, value: &Value, site: Site) -> Outcome<()> {
        let Some(list) = value.as_list() else { return Ok(()) };
        if list.form == Form::Iterator {
            return site
                .refuse("only the first path could run through this", "put `list( )` around it");
        }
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
        if [&a, &b].iter().any(|list| list.form == Form::Iterator) {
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
