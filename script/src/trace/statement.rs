//! Runs statements.

use super::Tracer;
use super::flow::Way;
use super::list::Form;
use super::value::Value;
use crate::graph::Node;
use crate::refusal::{Outcome, Site};
use crate::syntax::{Arithmetic, Expr, Stmt, StmtKind, Target};

impl<'a> Tracer<'a> {
    pub fn block(&mut self, block: &'a [Stmt]) -> Outcome<()> {
        for statement in block {
            if self.is_running() {
                self.nested(statement.site, |tracer| tracer.statement(statement))?;
            }
        }
        Ok(())
    }

    fn statement(&mut self, Stmt { site, kind }: &'a Stmt) -> Outcome<()> {
        match kind {
            StmtKind::Evaluate(expression) => drop(self.expression(expression)?),
            StmtKind::Assign(targets, value) => {
                let value = self.expression(value)?;
                targets.iter().try_for_each(|target| self.assign(target, value.clone(), *site))?;
            }
            StmtKind::Update(target, operator, value) => {
                self.update(target, *operator, value, *site)?
            }
            StmtKind::If(test, then, otherwise) => self.choice(test, then, otherwise)?,
            StmtKind::For { target, items, body, otherwise } => {
                self.cycle(target, items, body, otherwise)?;
            }
            StmtKind::Break => self.leave(Way::Break, self.frame.variables.clone()),
            StmtKind::Continue => self.leave(Way::Continue, self.frame.variables.clone()),
            StmtKind::Return(value) => {
                let value =
                    value.as_ref().map_or(Ok(Value::None), |value| self.expression(value))?;
                self.leave(Way::Return, vec![value]);
            }
            StmtKind::Raise => {
                let remedy = "change the product's keys, or this test of them";
                self.check(Node::ONE, *site, "the script raises an error here", remedy)?;
                self.narrow(Node::ZERO);
            }
        }
        Ok(())
    }

    pub fn assign(&mut self, target: &'a Target, value: Value, site: Site) -> Outcome<()> {
        match target {
            Target::Variable(variable) => self.frame.variables[*variable] = value,
            Target::Item(list, place) => {
                let (list, place) = (self.expression(list)?, self.expression(place)?);
                self.set_item(list, place, value, site)?;
            }
            Target::Unpack(targets) => {
                let values = self.values(value, site)?;
                if values.len() != targets.len() {
                    let problem =
                        format!("{} values are given to {} names", values.len(), targets.len());
                    return site.refuse(problem, "write one name for each value");
                }
                for (target, value) in targets.iter().zip(values) {
                    self.assign(target, value, site)?;
                }
            }
        }
        Ok(())
    }

    fn update(
        &mut self,
        target: &'a Target,
        operator: Arithmetic,
        value: &'a Expr,
        site: Site,
    ) -> Outcome<()> {
        let updated = |tracer: &mut Self, old: Value| {
            let value = tracer.expression(value)?;
            match old.as_list().filter(|list| list.form == Form::List) {
                None => tracer.arithmetic(operator, old, value, site),
                Some(_) if operator == Arithmetic::Add => {
                    let items = tracer.items(value, site)?;
                    tracer.extend(old.clone(), items, site).map(|()| old)
                }
                Some(_) => site.refuse("only `+=` can change a list", "write `a = a * n`"),
            }
        };
        match target {
            Target::Variable(variable) => {
                let old = self.variable(*variable, site)?;
                self.frame.variables[*variable] = updated(self, old)?;
                Ok(())
            }
            Target::Item(list, place) => {
                let (list, place) = (self.expression(list)?, self.expression(place)?);
                let old = self.item(list.clone(), place.clone(), site)?;
                let new = updated(self, old)?;
                self.set_item(list, place, new, site)
            }
            Target::Unpack(_) => {
                site.refuse("several names cannot be updated at once", "update each")
            }
        }
    }

    fn choice(&mut self, test: &'a Expr, then: &'a [Stmt], otherwise: &'a [Stmt]) -> Outcome<()> {
        let holds = match self.condition(test)? {
            Node::ONE => return self.block(then),
            Node::ZERO => return self.block(otherwise),
            holds => holds,
        };
        let (before, fails) = (self.frame.variables.clone(), self.graph().not(holds));
        let reach = self.reach[0];
        let sides = [holds, fails].map(|side| self.graph().and(reach, side));
        self.forks.extend([(sides, (holds, reach)), ([sides[1], sides[0]], (fails, reach))]);
        let ((), after_then) = self.branch(holds, |tracer| tracer.block(then))?;
        let first = std::mem::replace(&mut self.frame.variables, before);
        let ((), after_otherwise) = self.branch(fails, |tracer| tracer.block(otherwise))?;
        let second = std::mem::take(&mut self.frame.variables);
        let is_first = match (after_then, after_otherwise) {
            (Node::ZERO, _) => Node::ZERO,
            (_, Node::ZERO) => Node::ONE,
            _ => holds,
        };
        self.frame.variables = self.merge_all(is_first, first, second, test.site)?;
        let through = self.graph().select(holds, after_then, after_otherwise);
        self.narrow(through);
        Ok(())
    }

    fn cycle(
        &mut self,
        target: &'a Target,
        items: &'a Expr,
        body: &'a [Stmt],
        otherwise: &'a [Stmt],
    ) -> Outcome<()> {
        let (site, list) = (items.site, self.expression(items)?);
        let sources = list.as_list().map(super::List::sources).unwrap_or_default();
        let (values, outer) = (self.values(list, site)?, self.iterated.len());
        self.loop_scope(site, |tracer| {
            for (turn, value) in values.into_iter().enumerate() {
                if !tracer.is_running() {
                    break;
                }
                tracer.iterate(&sources, turn, site)?;
                tracer.assign(target, value, site)?;
                tracer.loop_scope(site, |tracer| tracer.block(body))?;
                tracer.iterated.truncate(outer);
            }
            // A `break` in the `else` belongs to the loop outside.
            tracer.outside_the_loop(|tracer| tracer.block(otherwise))
        })
    }

    /// A scope that paths leave with their variables.
    fn loop_scope(
        &mut self,
        site: Site,
        run: impl FnOnce(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let count = self.frame.variables.len();
        self.spend(1, site)?;
        let joined = self.scope(site, |tracer| {
            run(tracer)?;
            Ok(std::mem::take(&mut tracer.frame.variables))
        })?;
        self.frame.variables = joined.unwrap_or_else(|| vec![Value::Unset; count]);
        Ok(())
    }
}
