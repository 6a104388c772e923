//! Which paths are running: branches, calls, and the ways out of a loop or a function.

use std::collections::HashSet;

use super::Tracer;
use super::value::Value;
use crate::graph::{Node, Operation};
use crate::refusal::{Outcome, Site};
use crate::syntax::Definition;

/// Some paths that have left a scope, among those that entered it, and what they took along.
pub(super) type Exit = (Node, Vec<Value>);

/// A scope that paths can leave early.
#[derive(Default)]
pub(super) struct Exits {
    /// Its place in the tracer's `reach`.
    scope: usize,
    taken: Vec<Exit>,
}

/// One call of a function.
#[derive(Default)]
pub(super) struct Frame {
    pub variables: Vec<Value>,
    /// The function's own scope, and then two for each open loop: the whole of it, and one turn.
    exits: Vec<Exits>,
}

#[derive(Clone, Copy)]
pub(super) enum Way {
    Return,
    Break,
    Continue,
}

impl<'a> Tracer<'a> {
    pub fn is_running(&self) -> bool {
        !self.reach.contains(&Node::ZERO)
    }

    /// Lets only the paths go on for which `condition` holds.
    pub fn narrow(&mut self, condition: Node) {
        for reach in &mut self.reach {
            *reach = self.out.graph.and(*reach, condition);
        }
    }

    /// A condition, or a constant if the latest choices already decide it. A side that no path can take
    /// must not be run, as its values may make no sense.
    pub fn on_running_paths(&mut self, condition: Node) -> Node {
        if self.graph().as_constant(condition).is_some() || !self.is_running() {
            return condition;
        }
        let (graph, reach) = (&mut self.out.graph, self.reach[0]);
        let denied = graph.not(condition);
        match [condition, denied].map(|side| graph.and(reach, side)) {
            [Node::ZERO, _] => Node::ZERO,
            [_, Node::ZERO] => Node::ONE,
            _ => condition,
        }
    }

    /// Conditions that hold on every running path.
    pub fn conjuncts(&mut self, site: Site) -> Outcome<HashSet<Node>> {
        let (mut reach, mut found) = (self.reach[0], HashSet::from([Node::ONE, self.reach[0]]));
        while let Some([earlier, latest, _]) = self.out.graph.parts(reach, Operation::And) {
            found.extend([earlier, latest]);
            reach = earlier;
        }
        self.spend(found.len() / 8, site)?;
        Ok(found)
    }

    /// Runs something on the paths where `condition` holds. It also gives those of them that came through.
    pub fn branch<T>(
        &mut self,
        condition: Node,
        run: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<(T, Node)> {
        let before = self.reach.clone();
        self.narrow(condition);
        self.reach.push(Node::ONE);
        let outcome = run(self)?;
        let through =
            self.reach.last().copied().filter(|_| self.is_running()).unwrap_or(Node::ZERO);
        self.reach = before;
        Ok((outcome, through))
    }

    /// A value on the paths where `condition` holds, if any of the running ones do.
    pub fn under(
        &mut self,
        condition: Node,
        run: impl FnOnce(&mut Self) -> Outcome<Value>,
    ) -> Outcome<Value> {
        if condition == Node::ZERO { Ok(Value::Unset) } else { Ok(self.branch(condition, run)?.0) }
    }

    pub fn merge_all(
        &mut self,
        condition: Node,
        then: Vec<Value>,
        otherwise: Vec<Value>,
        site: Site,
    ) -> Outcome<Vec<Value>> {
        self.spend(then.len() / 4, site)?;
        then.into_iter().zip(otherwise).map(|(a, b)| self.merge(condition, a, b, site)).collect()
    }

    /// Takes the running paths out of a scope.
    pub fn leave(&mut self, way: Way, values: Vec<Value>) {
        let open = self.frame.exits.len();
        let exits = &mut self.frame.exits[match way {
            Way::Return => 0,
            Way::Break => open - 2,
            Way::Continue => open - 1,
        }];
        exits.taken.push((self.reach[exits.scope], values));
        self.narrow(Node::ZERO);
    }

    /// Runs something within the scope of a whole loop, but where `break` and `continue` pass that by.
    pub fn outside_the_loop(&mut self, run: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<()> {
        let own = self.frame.exits.pop();
        run(self)?;
        self.frame.exits.extend(own);
        Ok(())
    }

    /// Runs a scope that paths can leave early, and joins them again at its end. `run` gives what those
    /// that reach the end take along. There is nothing to give if all paths have gone further out.
    pub fn scope(
        &mut self,
        site: Site,
        run: impl FnOnce(&mut Self) -> Outcome<Vec<Value>>,
    ) -> Outcome<Option<Vec<Value>>> {
        let gone = |frame: &Frame| frame.exits.iter().map(|exits| exits.taken.len()).sum::<usize>();
        let before = gone(&self.frame);
        self.frame.exits.push(Exits { scope: self.reach.len(), taken: Vec::new() });
        let last = self.branch(Node::ONE, run)?;
        let mut exits = self.frame.exits.pop().unwrap_or_default().taken;
        exits.push((last.1, last.0));
        exits.retain(|(paths, _)| *paths != Node::ZERO);
        if gone(&self.frame) > before || exits.is_empty() {
            let through =
                exits.iter().fold(Node::ZERO, |any, (paths, _)| self.graph().or(any, *paths));
            self.narrow(through);
        }
        self.join(exits, site)
    }

    /// An exit is tested only on the paths that took none before it, so its own condition will do.
    fn join(&mut self, mut exits: Vec<Exit>, site: Site) -> Outcome<Option<Vec<Value>>> {
        let mut rest = Node::ONE;
        for (paths, _) in &mut exits {
            let parts = self.out.graph.parts(*paths, Operation::And);
            match parts.filter(|parts| parts[0] == rest) {
                Some([_, own, _]) => *paths = own,
                None if rest == Node::ONE => {}
                None => continue,
            }
            let stays = self.graph().not(*paths);
            rest = self.graph().and(rest, stays);
        }
        let Some((_, mut joined)) = exits.pop() else { return Ok(None) };
        for (paths, values) in exits.into_iter().rev() {
            joined = self.merge_all(paths, values, joined, site)?;
        }
        Ok(Some(joined))
    }

    pub fn call(&mut self, function: &'a Definition, mut variables: Vec<Value>) -> Outcome<Value> {
        self.spend(function.variables / 4, function.site)?;
        variables.resize(function.variables, Value::Unset);
        let caller = std::mem::replace(&mut self.frame, Frame { variables, exits: Vec::new() });
        let returned = self.scope(function.site, |tracer| {
            tracer.block(&function.body)?;
            tracer.frame.variables.clear();
            Ok(vec![Value::None])
        })?;
        self.frame = caller;
        // A function that always raises an error gives something that nothing will use.
        Ok(returned.and_then(|mut values| values.pop()).unwrap_or(Value::Number(Node::ONE)))
    }

    /// Python computes it once, before any path, and all paths would share a change to it.
    pub fn constant(&mut self, definition: usize, site: Site) -> Outcome<Value> {
        if let Some(value) = self.constants.get(&definition) {
            return Ok(value.clone());
        }
        let reach = std::mem::replace(&mut self.reach, vec![Node::ONE]);
        let value = self.call(&self.tree.definitions[definition], Vec::new())?;
        self.reach = reach;
        self.fix(&value, site)?;
        self.constants.insert(definition, value.clone());
        Ok(value)
    }
}
