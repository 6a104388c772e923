//! The operators and the functions of numbers, with the errors that Python's raise.

use super::Tracer;
use super::value::Value;
use crate::graph::{Node, Operation};
use crate::refusal::{Outcome, Site};
use crate::syntax::{Arithmetic, Builtin};

const REMEDY: &str = "test for this case with `if`, or bound the value with `max`";

/// Whole powers of a price up to this are multiplied out, which vectors do fastest.
const MAX_MULTIPLIED: f64 = 8.0;

impl Tracer<'_> {
    pub fn arithmetic(
        &mut self,
        operator: Arithmetic,
        left: Value,
        right: Value,
        site: Site,
    ) -> Outcome<Value> {
        let form = left.as_list().or(right.as_list()).map(|list| list.form);
        let (Some(form), Arithmetic::Add | Arithmetic::Multiply) = (form, operator) else {
            let (a, b) = (self.number(left, site)?, self.number(right, site)?);
            return self.operate(operator, a, b, site).map(Value::Number);
        };
        let (list, other) = if left.as_list().is_some() { (left, right) } else { (right, left) };
        let list = self.as_sequence(list, site)?;
        let mut items = self.items(Value::List(list), site)?;
        if operator == Arithmetic::Add {
            let other = self.as_sequence(other, site)?;
            items.extend(self.items(Value::List(other), site)?);
        } else {
            let length = items.len().saturating_mul(self.whole(other, site)?.max(0) as usize);
            self.spend(length, site)?;
            items = items.iter().cycle().take(length).cloned().collect();
        }
        self.list(form, items, site)
    }

    fn operate(&mut self, operator: Arithmetic, a: Node, b: Node, site: Site) -> Outcome<Node> {
        if matches!(operator, Arithmetic::Divide | Arithmetic::FloorDivide | Arithmetic::Remainder)
        {
            let is_zero = self.graph().equal(b, Node::ZERO);
            self.check(is_zero, site, "this divides by zero", REMEDY)?;
        }
        self.check_infinities(operator, a, b, site)?;
        let graph = self.graph();
        Ok(match operator {
            Arithmetic::Add => graph.add(a, b),
            Arithmetic::Subtract => graph.subtract(a, b),
            Arithmetic::Multiply => graph.multiply(a, b),
            Arithmetic::Divide => graph.divide(a, b),
            Arithmetic::Remainder => graph.apply(Operation::Remainder, &[a, b]),
            // As Python does it, so that it agrees with `%` where the quotient is nearly whole.
            Arithmetic::FloorDivide => {
                let rest = graph.apply(Operation::Remainder, &[a, b]);
                let whole = graph.subtract(a, rest);
                let quotient = graph.divide(whole, b);
                graph.apply(Operation::Round, &[quotient, Node::ZERO])
            }
            Arithmetic::Power => self.power(a, b, site)?,
        })
    }

    /// Python lets a NaN pass, but a comparison would hide it, and the graph's rules take 0 · x for 0.
    fn check_infinities(
        &mut self,
        operator: Arithmetic,
        a: Node,
        b: Node,
        site: Site,
    ) -> Outcome<()> {
        let graph = self.graph();
        let operation = match operator {
            _ if !(graph.facts(a).is_unbounded || graph.facts(b).is_unbounded) => return Ok(()),
            Arithmetic::Add => Operation::Add,
            Arithmetic::Subtract => Operation::Subtract,
            Arithmetic::Multiply => Operation::Multiply,
            Arithmetic::Divide => Operation::Divide,
            Arithmetic::FloorDivide | Arithmetic::Remainder => Operation::Remainder,
            Arithmetic::Power => return Ok(()),
        };
        let result = graph.apply(operation, &[a, b]);
        let sides = [[Node::ZERO, result], [result, Node::ONE]];
        let [is_above, is_below] = sides.map(|pair| graph.apply(Operation::Less, &pair));
        let is_number = graph.or(is_above, is_below);
        let fails = graph.not(is_number);
        self.check(fails, site, "an infinity makes this NaN", REMEDY)
    }

    fn power(&mut self, base: Node, exponent: Node, site: Site) -> Outcome<Node> {
        let graph = self.graph();
        let (is_zero, inverts) = (graph.equal(base, Node::ZERO), graph.less(exponent, Node::ZERO));
        let (is_negative, floor) =
            (graph.less(base, Node::ZERO), graph.apply(Operation::Floor, &[exponent]));
        let is_fraction = graph.less(floor, exponent);
        for (a, b, problem) in [
            (is_zero, inverts, "this raises zero to a negative power"),
            (is_negative, is_fraction, "this raises a negative number to a fraction"),
        ] {
            let b = if a == Node::ZERO { a } else { self.settle(b) };
            let fails = self.graph().and(a, b);
            self.check(fails, site, problem, REMEDY)?;
        }
        let (is_known, graph) = (self.is_known(base), self.graph());
        Ok(match graph.as_constant(exponent).filter(|_| !is_known) {
            Some(0.5) => graph.apply(Operation::Sqrt, &[base]),
            Some(power) if power.fract() == 0.0 && power.abs() <= MAX_MULTIPLIED => {
                let factors = std::iter::repeat_n(base, power.abs() as usize);
                let product =
                    factors.fold(Node::ONE, |product, base| graph.multiply(product, base));
                if power < 0.0 { graph.divide(Node::ONE, product) } else { product }
            }
            _ => graph.apply(Operation::Power, &[base, exponent]),
        })
    }

    /// `option` is the value of its keyword.
    pub fn function(
        &mut self,
        builtin: Builtin,
        numbers: &[Node],
        option: Option<Node>,
        site: Site,
    ) -> Outcome<Node> {
        use Operation::*;
        let (a, second, graph) = (numbers[0], numbers.get(1).copied().or(option), self.graph());
        let b = second.unwrap_or(Node::ZERO);
        let operation = match builtin {
            Builtin::Float => return Ok(a),
            Builtin::Abs | Builtin::Fabs => return Ok(graph.abs(a)),
            Builtin::Pow => return self.power(a, b, site),
            Builtin::Int | Builtin::Trunc | Builtin::Ceil | Builtin::Floor
                if graph.facts(a).is_condition =>
            {
                return Ok(a);
            }
            Builtin::Int | Builtin::Trunc | Builtin::Ceil => {
                let negated = graph.negate(a);
                let [floor, mirrored] = [a, negated].map(|node| graph.apply(Floor, &[node]));
                let is_up =
                    if builtin == Builtin::Ceil { Node::ONE } else { graph.less(a, Node::ZERO) };
                let ceiling = graph.negate(mirrored);
                return Ok(graph.select(is_up, ceiling, floor));
            }
            Builtin::Round => return Ok(graph.apply(Round, &[a, b])),
            Builtin::Copysign => {
                let (size, is_negative) = (graph.abs(a), graph.less(b, Node::ZERO));
                let negated = graph.negate(size);
                return Ok(graph.select(is_negative, negated, size));
            }
            Builtin::Hypot => {
                let squares: Vec<Node> =
                    numbers.iter().map(|&side| graph.multiply(side, side)).collect();
                let sum =
                    squares.into_iter().fold(Node::ZERO, |sum, square| graph.add(sum, square));
                return Ok(graph.apply(Sqrt, &[sum]));
            }
            Builtin::Isclose => {
                let (gap, sizes) = (graph.subtract(a, b), [a, b].map(|node| graph.abs(node)));
                let (gap, size) = (graph.abs(gap), graph.max(sizes[0], sizes[1]));
                let relative = graph.times(size, 1e-9);
                let allowed = graph.max(relative, option.unwrap_or(Node::ZERO));
                return Ok(graph.at_most(gap, allowed));
            }
            Builtin::Log if second.is_some() => {
                let logs = [self.library(Log, a, site)?, self.library(Log, b, site)?];
                return self.operate(Arithmetic::Divide, logs[0], logs[1], site);
            }
            Builtin::Acos => Acos,
            Builtin::Asin => Asin,
            Builtin::Atan => Atan,
            Builtin::Cos => Cos,
            Builtin::Cosh => Cosh,
            Builtin::Erf => Erf,
            Builtin::Erfc => Erfc,
            Builtin::Exp => Exp,
            Builtin::Expm1 => Expm1,
            Builtin::Floor => Floor,
            Builtin::Log => Log,
            Builtin::Log10 => Log10,
            Builtin::Log1p => Log1p,
            Builtin::Log2 => Log2,
            Builtin::Sin => Sin,
            Builtin::Sinh => Sinh,
            Builtin::Sqrt => Sqrt,
            Builtin::Tan => Tan,
            _ => Tanh,
        };
        self.library(operation, a, site)
    }

    fn library(&mut self, operation: Operation, a: Node, site: Site) -> Outcome<Node> {
        use Operation::*;
        let graph = self.graph();
        let (fails, problem) = match operation {
            Log | Log2 | Log10 | Log1p => {
                let edge = graph.constant(if operation == Log1p { -1.0 } else { 0.0 });
                (
                    graph.at_most(a, edge),
                    "this takes the logarithm of a number that is not positive",
                )
            }
            Sqrt => (graph.less(a, Node::ZERO), "this takes the root of a negative number"),
            Asin | Acos => {
                let size = graph.abs(a);
                (graph.less(Node::ONE, size), "this takes the angle of a number beyond 1")
            }
            _ => (Node::ZERO, ""),
        };
        self.check(fails, site, problem, REMEDY)?;
        Ok(if operation == Log { self.graph().log(a) } else { self.graph().apply(operation, &[a]) })
    }
}
