//! Where on a line an extreme that is watched continuously passes a level.
//!
//! The line moves the end of its own interval, but not the start. Given both ends, a bridge stays within a
//! level when the product of their distances from it is above a number that the path has drawn
//! (Glasserman, 2004, section 6.4). That too holds on a half-line.

use super::Along;
use super::bound::Interval;
use super::form::Form;
use super::terms::Term;
use crate::graph::{Datum, Input, Node, Op, Operation, Side, Signs};

/// Stands in for the distance of a start that is on the level or past it.
const NO_ROOM: f64 = 1e-30;

impl Along<'_> {
    /// Where `a` is less than `b`, one of which is [watched](Form::Watched).
    pub fn touches(&mut self, a: Node, b: Node) -> Option<Vec<Term>> {
        let (extreme, level, side, is_within) = match (self.form(a), self.form(b)) {
            (Form::Watched(side), Form::Power(0.0)) => (a, b, side, side == Side::High),
            (Form::Power(0.0), Form::Watched(side)) => (b, a, side, side == Side::Low),
            _ => return None,
        };
        let within = self.stays_within(extreme, level, side, is_within)?;
        if is_within { Some(within) } else { self.complement(&within) }
    }

    /// Undoes what was done to the extreme, on the level, until only its parts are left. All must be within.
    fn stays_within(
        &mut self,
        extreme: Node,
        level: Node,
        side: Side,
        is_strict: bool,
    ) -> Option<Vec<Term>> {
        use Operation::*;
        let (mut set, mut parts) = (vec![Term::flat(Node::ONE)], vec![(extreme, level)]);
        let start =
            self.line.date.checked_sub(1).map(|before| self.graph.datum(Datum::LogSpot(before)));
        while let Some((node, level)) = parts.pop() {
            *self.work += 1;
            let is_still = |node| matches!(self.form(node), Form::Power(0.0));
            let scales = |node| is_still(node) && self.graph.facts(node).signs == Signs::POSITIVE;
            let within = match (self.form(node), self.graph.op(node)) {
                (Form::Watched(found), Op::Input(Input::Datum(_))) if found == side => {
                    let later = self.graph.datum(Datum::LaterExtreme(self.line.date, side));
                    self.prepare(later);
                    parts.push((later, level));
                    vec![self.opening(start.unwrap_or(Node::ZERO), level, side)]
                }
                (Form::Watched(_), Op::Apply(operation, [a, b, _])) => {
                    parts.extend(match (operation, side) {
                        (Min, Side::Low) | (Max, Side::High) => vec![(a, level), (b, level)],
                        (Multiply, _) if scales(a) => vec![(b, self.graph.divide(level, a))],
                        (Multiply, _) if scales(b) => vec![(a, self.graph.divide(level, b))],
                        (Divide, _) if scales(b) => vec![(a, self.graph.multiply(level, b))],
                        (Add, _) if is_still(a) => vec![(b, self.graph.subtract(level, a))],
                        (Add, _) if is_still(b) => vec![(a, self.graph.subtract(level, b))],
                        (Subtract, _) if is_still(b) => vec![(a, self.graph.add(level, b))],
                        (Exp, _) => {
                            let [fixed, rest] = self.logarithm(level, 8);
                            vec![(a, self.graph.add(fixed, rest))]
                        }
                        _ => return None,
                    });
                    continue;
                }
                // The opening cannot stay within a level that its start is past.
                _ if Some(node) == start => continue,
                _ => {
                    let (mut a, mut b) = (self.terms(node)?, self.terms(level)?);
                    if (side == Side::Low) == is_strict {
                        std::mem::swap(&mut a, &mut b);
                    }
                    let less = self.below(&a, &b, true)?;
                    if is_strict { less } else { self.complement(&less)? }
                }
            };
            set = self.product(&set, &within, false)?;
        }
        Some(set)
    }

    fn opening(&mut self, start: Node, level: Node, side: Side) -> Term {
        let (graph, date) = (&mut *self.graph, self.line.date);
        let (end, reach) =
            (graph.datum(Datum::OpeningEnd(date)), graph.datum(Datum::OpeningReach(date, side)));
        let (gap, least) = (graph.subtract(level, start), graph.constant(NO_ROOM));
        let room = graph.times(gap, side.sign());
        let room = graph.max(room, least);
        let needed = graph.divide(reach, room);
        let (margin, to_level) = (graph.times(needed, side.sign()), graph.subtract(level, end));
        Term::one_on(Interval::beside(graph.subtract(to_level, margin), side == Side::Low))
    }
}
