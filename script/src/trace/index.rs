//! Reads a list by place: one item, or a slice.

use std::collections::{BTreeMap, HashMap};

use super::Tracer;
use super::list::{Item, List};
use super::value::Value;
use crate::graph::{Node, Operation};
use crate::refusal::{Outcome, Site};
use crate::syntax::Expr;

impl<'a> Tracer<'a> {
    /// For each item that an index may name, the paths on which it does.
    pub fn places(
        &mut self,
        index: Value,
        length: usize,
        site: Site,
    ) -> Outcome<Vec<(usize, Node)>> {
        let (node, mut places) = (self.number(index.clone(), site)?, Vec::new());
        if self.is_known(node) {
            let index = self.whole(index, site)?;
            let place = usize::try_from(if index < 0 { index + length as i64 } else { index });
            places
                .extend(place.ok().filter(|&place| place < length).map(|place| (place, Node::ONE)));
        } else {
            for place in 0..length {
                self.spend(1, site)?;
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
        let seen = match list
            .is_masked
            .get()
            .then(|| self.items(Value::List(list.clone()), site))
            .transpose()?
        {
            Some(items) if items.iter().any(|item| item.is_there != Node::ONE) => {
                return self.counted_item(items, index, site);
            }
            seen => seen,
        };
        let (length, mut found) = (list.items.borrow().len(), None);
        let index = self.number(index, site)?;
        if !self.is_known(index)
            && seen.is_none()
            && let Some(node) = self.chosen_item(&list, index, site)?
        {
            return Ok(Value::Number(node));
        }
        for (place, is_it) in self.places(Value::Number(index), length, site)? {
            let value = match &seen {
                Some(items) => items[place].value.clone(),
                None => list.items.borrow()[place].value.clone(),
            };
            found = Some(match found {
                Some(other) => self.merge(is_it, value, other, site)?,
                None => value,
            });
        }
        Ok(found.unwrap_or(Value::Number(Node::ONE)))
    }

    /// A known number at a place that prices choose among known ones, as `fixings[i]` after a `break`.
    /// It is chosen by the same conditions, and so is decided as early as the place is.
    fn chosen_item(&mut self, list: &List, index: Node, site: Site) -> Outcome<Option<Node>> {
        let items = list.items.borrow();
        let (mut found, mut choices, mut stack) = (HashMap::new(), BTreeMap::new(), vec![index]);
        while let Some(node) = stack.pop() {
            self.spend(1, site)?;
            match self.out.graph.parts(node, Operation::Select) {
                // So many choices cost more than a test for each item.
                Some(_) if choices.len() > 2 * items.len() => return Ok(None),
                Some(_) if choices.contains_key(&node) => {}
                Some(parts) => {
                    choices.insert(node, parts);
                    stack.extend(&parts[1..]);
                }
                None => {
                    let place =
                        self.out.graph.as_constant(node).filter(|place| place.fract() == 0.0);
                    let place = place
                        .map(|place| if place < 0.0 { place + items.len() as f64 } else { place });
                    match place
                        .filter(|&place| place >= 0.0)
                        .and_then(|place| items.get(place as usize))
                    {
                        Some(&Item { value: Value::Number(item), .. }) if self.is_known(item) => {
                            found.insert(node, item)
                        }
                        _ => return Ok(None),
                    };
                }
            }
        }
        for (node, [test, then, otherwise]) in choices {
            let item = self.graph().select(test, found[&then], found[&otherwise]);
            found.insert(node, item);
        }
        Ok(Some(found[&index]))
    }

    /// An item where prices decide which items there are, as in `hits[0]`.
    fn counted_item(&mut self, mut items: Vec<Item>, index: Value, site: Site) -> Outcome<Value> {
        let index = self.whole(index, site)?;
        if index >= 0 {
            items.reverse();
        }
        // The first few of the items so far, which are taken from the far end.
        let skipped = (if index < 0 { !index } else { index } as usize).min(items.len());
        let mut first = vec![Value::Unset; skipped + 1];
        for Item { is_there, value } in items {
            self.spend(first.len(), site)?;
            let moved = std::iter::once(value).chain(first[..skipped].iter().cloned()).collect();
            first = self.merge_all(is_there, moved, first, site)?;
        }
        let (is_found, value) = first.swap_remove(skipped).where_set();
        let none = self.graph().not(is_found);
        self.check(none, site, "this list has no such item", "test its length first")?;
        Ok(if is_found == Node::ZERO { Value::Number(Node::ONE) } else { value })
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
}
