//! How each node of a graph depends on a line's y.

use std::rc::Rc;

use super::Along;
use super::terms::{Shape, Term, tidy};
use crate::graph::{Datum, Input, Node, Op, Operation, Side};

#[derive(Clone, Debug)]
pub(super) enum Form {
    /// The node times e^(p y). Most nodes are of this form or the next, and need no new ones.
    Power(f64),
    /// The node plus a multiple of y.
    Shifted(f64),
    Terms(Rc<[Term]>),
    /// It is made of the extreme of the line's own interval, and can only be compared with a level.
    Watched(Side),
    /// Anything else, and a jump that the line does not move.
    Unknown,
}

impl Form {
    pub const STILL: Self = Self::Power(0.0);

    fn shifted(slope: f64) -> Self {
        if tidy(slope) == 0.0 { Self::STILL } else { Self::Shifted(tidy(slope)) }
    }

    fn slope(&self) -> Option<f64> {
        match *self {
            Self::Power(0.0) => Some(0.0),
            Self::Shifted(slope) => Some(slope),
            _ => None,
        }
    }
}

impl Along<'_> {
    /// Finds the forms of a node and of all that it needs.
    pub fn prepare(&mut self, root: Node) {
        let is_done = |node| {
            let facts = self.graph.facts(node);
            let is_earlier = facts.dates.is_none_or(|(_, last)| (last as usize) < self.line.date);
            self.line.forms.contains_key(&node) || (is_earlier && !facts.jumps)
        };
        for node in self.graph.needed(&[root], is_done) {
            *self.work += 1;
            let form = match self.graph.op(node) {
                Op::Input(Input::Datum(datum)) => self.of_datum(datum),
                Op::Apply(operation, operands) => self.of_operation(operation, operands),
                _ => Form::STILL,
            };
            self.line.forms.insert(node, form);
        }
    }

    pub fn form(&self, node: Node) -> Form {
        self.line.forms.get(&node).cloned().unwrap_or(Form::STILL)
    }

    pub fn terms(&mut self, node: Node) -> Option<Vec<Term>> {
        Some(match self.form(node) {
            _ if node == Node::ZERO => Vec::new(),
            Form::Power(power) => vec![Term { shape: Shape::Power(power), ..Term::flat(node) }],
            Form::Shifted(slope) => {
                vec![
                    Term::flat(node),
                    Term { shape: Shape::Linear, ..Term::flat(self.graph.constant(slope)) },
                ]
            }
            Form::Terms(terms) => terms.to_vec(),
            Form::Watched(_) | Form::Unknown => return None,
        })
    }

    fn of_datum(&self, datum: Datum) -> Form {
        match datum {
            _ if datum.date().is_none_or(|date| date < self.line.date) => Form::STILL,
            Datum::Extreme(date, side) if date == self.line.date => Form::Watched(side),
            Datum::LogSpot(_)
            | Datum::LogAsset(..)
            | Datum::Extreme(..)
            | Datum::LaterExtreme(..) => Form::Shifted(1.0),
            _ => Form::Unknown,
        }
    }

    fn of_operation(&mut self, operation: Operation, operands: [Node; 3]) -> Form {
        let forms = operands.map(|operand| self.form(operand));
        if forms.iter().any(|form| matches!(form, Form::Unknown)) {
            return Form::Unknown;
        }
        let watched = forms.iter().find(|form| matches!(form, Form::Watched(_)));
        let terms = match (watched, self.pure(operation, operands, &forms)) {
            (Some(form), _) if operation != Operation::Less => return form.clone(),
            (Some(_), _) => self.touches(operands[0], operands[1]),
            // The line leaves this jump where it is.
            (None, _) if operation.jumps() && operation != Operation::Less => None,
            (None, Some(form)) => return form,
            (None, None) => self.piecewise(operation, operands),
        };
        terms.map_or(Form::Unknown, |terms| Form::Terms(terms.into()))
    }

    /// The form of a result that is its node times a power, or plus a multiple, of y.
    fn pure(&self, operation: Operation, operands: [Node; 3], forms: &[Form; 3]) -> Option<Form> {
        use Form::{Power, Shifted};
        use Operation::*;
        let constant = |place: usize| self.graph.as_constant(operands[place]);
        let slopes = || forms[0].slope().zip(forms[1].slope());
        Some(match (operation, forms) {
            (Less, _) => return None,
            (_, [Power(0.0), Power(0.0), Power(0.0)]) => Form::STILL,
            (Add | Subtract | Min | Max, [_, Power(power), _]) if operands[0] == Node::ZERO => {
                Power(*power)
            }
            (Add | Subtract | Min | Max, [Power(a), Power(b), _]) if a == b => Power(*a),
            (Min | Max, [Shifted(a), Shifted(b), _]) if a == b => Shifted(*a),
            (Select, [Power(0.0), Power(a), Power(b)]) if a == b => Power(*a),
            (Add, _) => slopes().map(|(a, b)| Form::shifted(a + b))?,
            (Subtract, _) => slopes().map(|(a, b)| Form::shifted(a - b))?,
            (Multiply, [Power(a), Power(b), _]) => Power(tidy(a + b)),
            (Divide, [Power(a), Power(b), _]) => Power(tidy(a - b)),
            (Multiply, [Shifted(slope), ..]) => Form::shifted(slope * constant(1)?),
            (Multiply, [_, Shifted(slope), _]) => Form::shifted(slope * constant(0)?),
            (Divide, [Shifted(slope), ..]) => Form::shifted(slope / constant(1)?),
            (Operation::Power, [Power(power), ..]) => Power(tidy(power * constant(1)?)),
            (Sqrt, [Power(power), ..]) => Power(0.5 * power),
            (Exp, [Shifted(slope), ..]) => Power(*slope),
            (Log, [Power(power), ..]) => Shifted(*power),
            _ => return None,
        })
    }

    fn piecewise(&mut self, operation: Operation, [a, b, c]: [Node; 3]) -> Option<Vec<Term>> {
        let (first, second) = (self.terms(a)?, self.terms(b)?);
        match operation {
            Operation::Add => self.collect([first, second].concat()),
            Operation::Subtract => self.difference(first, &second),
            Operation::Multiply | Operation::And => self.product(&first, &second, false),
            Operation::Divide => {
                let Form::Power(power) = self.form(b) else { return None };
                let inverse = Term::flat(self.graph.divide(Node::ONE, b));
                self.product(&first, &[Term { shape: Shape::Power(0.0 - power), ..inverse }], false)
            }
            Operation::Not => self.complement(&first),
            Operation::Less => self.below(&first, &second, true),
            Operation::Select => {
                let third = self.terms(c)?;
                self.choice(&first, &second, &third)
            }
            Operation::Min | Operation::Max => {
                let is_less = self.below(&first, &second, false)?;
                let (then, otherwise) =
                    if operation == Operation::Min { (first, second) } else { (second, first) };
                self.choice(&is_less, &then, &otherwise)
            }
            _ => None,
        }
    }
}
