//! Reads expressions, calls apart.

use ruff_python_ast as py;

use super::file::{Global, site};
use super::library::Builtin;
use super::statement::Scope;
use super::tree::{Arithmetic, Clause, Comparison, Expr, ExprKind};
use crate::refusal::{Flaw, Outcome, Site};

pub(super) fn number(value: f64) -> ExprKind {
    ExprKind::Number(value.to_bits())
}

pub(super) fn arithmetic(operator: py::Operator, site: Site) -> Outcome<Arithmetic> {
    Ok(match operator {
        py::Operator::Add => Arithmetic::Add,
        py::Operator::Sub => Arithmetic::Subtract,
        py::Operator::Mult => Arithmetic::Multiply,
        py::Operator::Div => Arithmetic::Divide,
        py::Operator::FloorDiv => Arithmetic::FloorDivide,
        py::Operator::Mod => Arithmetic::Remainder,
        py::Operator::Pow => Arithmetic::Power,
        _ => {
            return site.refuse(
                format!("the operator `{}` is not supported", operator.as_str()),
                "join conditions with `and` and `or`, and write a power with `**`",
            );
        }
    })
}

fn comparison(operator: py::CmpOp, right: &py::Expr) -> Outcome<Comparison> {
    let is_singleton = right.is_none_literal_expr();
    Ok(match operator {
        py::CmpOp::Lt => Comparison::Less,
        py::CmpOp::LtE => Comparison::AtMost,
        py::CmpOp::Gt => Comparison::Greater,
        py::CmpOp::GtE => Comparison::AtLeast,
        py::CmpOp::Eq => Comparison::Equal,
        py::CmpOp::NotEq => Comparison::Unequal,
        py::CmpOp::In => Comparison::In,
        py::CmpOp::NotIn => Comparison::NotIn,
        py::CmpOp::Is if is_singleton => Comparison::Equal,
        py::CmpOp::IsNot if is_singleton => Comparison::Unequal,
        py::CmpOp::Is | py::CmpOp::IsNot => {
            return site(right).refuse("`is` can only test for `None`", "use `==` or `!=`");
        }
    })
}

impl<'a> Scope<'_, 'a> {
    pub fn expression(&mut self, expression: &'a py::Expr) -> Outcome<Expr> {
        let site = site(expression);
        Ok(Expr { site, kind: self.nested(site, |scope| scope.kind(expression))? })
    }

    /// One that is used up at once, and so may be a generator. One that was kept for later would see
    /// later values of its variables.
    pub fn items(&mut self, expression: &'a py::Expr) -> Outcome<Expr> {
        let py::Expr::Generator(generator) = expression else { return self.expression(expression) };
        let site = site(expression);
        let read =
            |scope: &mut Self| scope.comprehension(true, &generator.elt, &generator.generators);
        Ok(Expr { site, kind: self.nested(site, read)? })
    }

    /// Each is a value, or `*items`.
    pub fn members(&mut self, expressions: &'a [py::Expr]) -> Outcome<Vec<Expr>> {
        let read = |expression: &'a py::Expr| {
            let py::Expr::Starred(starred) = expression else { return self.expression(expression) };
            let kind = ExprKind::Spread(self.items(&starred.value)?.into());
            Ok(Expr { site: site(expression), kind })
        };
        expressions.iter().map(read).collect()
    }

    fn kind(&mut self, expression: &'a py::Expr) -> Outcome<ExprKind> {
        let at = site(expression);
        Ok(match expression {
            py::Expr::NumberLiteral(literal) => match &literal.value {
                py::Number::Float(value) => number(*value),
                py::Number::Int(value) => match value.as_u64() {
                    Some(value) => number(value as f64),
                    None => {
                        return at.refuse("this whole number is too large", "write it like 1e20");
                    }
                },
                py::Number::Complex { .. } => return Err(unsupported(expression)),
            },
            py::Expr::BooleanLiteral(literal) => number(f64::from(u8::from(literal.value))),
            py::Expr::StringLiteral(literal) => ExprKind::Word(literal.value.to_str().into()),
            py::Expr::NoneLiteral(_) => ExprKind::None,
            py::Expr::Name(name) if self.variables.contains_key(name.id.as_str()) => {
                ExprKind::Variable(self.variables[name.id.as_str()])
            }
            py::Expr::Name(_) | py::Expr::Attribute(_) => match self.global(expression)? {
                (_, Global::Number(value)) => number(value),
                (name, global @ Global::Constant(..)) => {
                    ExprKind::Constant(self.module.reach(name, global, at)?)
                }
                (name, _) => {
                    return at
                        .refuse(format!("`{name}` is not a value"), "call it, with its arguments");
                }
            },
            py::Expr::BinOp(operation) => ExprKind::Arithmetic(
                arithmetic(operation.op, at)?,
                Box::new([self.expression(&operation.left)?, self.expression(&operation.right)?]),
            ),
            py::Expr::UnaryOp(operation) => {
                let operand = self.expression(&operation.operand)?;
                let sign = match operation.op {
                    py::UnaryOp::Not => return Ok(ExprKind::Not(operand.into())),
                    py::UnaryOp::Invert => return at.refuse("`~` is not supported", "use `not`"),
                    py::UnaryOp::UAdd => Arithmetic::Add,
                    py::UnaryOp::USub => Arithmetic::Subtract,
                };
                ExprKind::Arithmetic(
                    sign,
                    Box::new([Expr { site: at, kind: number(0.0) }, operand]),
                )
            }
            py::Expr::BoolOp(chain) => ExprKind::Logical(
                chain.op.is_or(),
                chain.values.iter().map(|value| self.expression(value)).collect::<Outcome<_>>()?,
            ),
            py::Expr::Compare(chain) => {
                let first = self.expression(&chain.left)?;
                let link = |(&operator, right): (&py::CmpOp, &'a py::Expr)| {
                    Ok((comparison(operator, right)?, self.expression(right)?))
                };
                let links = chain.ops.iter().zip(&chain.comparators).map(link);
                ExprKind::Compare(first.into(), links.collect::<Outcome<_>>()?)
            }
            py::Expr::If(choice) => ExprKind::Choose(Box::new([
                self.expression(&choice.test)?,
                self.expression(&choice.body)?,
                self.expression(&choice.orelse)?,
            ])),
            py::Expr::List(list) => ExprKind::List(self.members(&list.elts)?),
            py::Expr::Tuple(tuple) => ExprKind::Tuple(self.members(&tuple.elts)?),
            py::Expr::ListComp(list) => self.comprehension(false, &list.elt, &list.generators)?,
            py::Expr::Subscript(subscript) => self.subscript(subscript)?,
            py::Expr::Call(call) => self.call(call)?,
            _ => return Err(unsupported(expression)),
        })
    }

    /// What a name that is no variable stands for, or an attribute of `math`.
    pub fn global(&self, expression: &'a py::Expr) -> Outcome<(&'a str, Global<'a>)> {
        let at = site(expression);
        match expression {
            py::Expr::Name(name) if !self.variables.contains_key(name.id.as_str()) => {
                let name = name.id.as_str();
                let global = self.module.globals.get(name).copied();
                let found = global.or(Builtin::named(name, false).map(Global::Builtin));
                Ok((name, found.ok_or_else(|| undefined(name, at))?))
            }
            py::Expr::Attribute(attribute) if self.is_math(&attribute.value) => {
                Ok((attribute.attr.as_str(), Global::of_math(attribute.attr.as_str(), at)?))
            }
            py::Expr::Attribute(attribute) => {
                if attribute.value.as_name_expr().is_some_and(|name| name.id.as_str() == "math") {
                    self.global(&attribute.value)?;
                }
                site(&attribute.attr).refuse(
                    format!("the attribute `{}` is not supported", attribute.attr),
                    match attribute.attr.as_str() {
                        "sort" => "write `a = sorted(a)`",
                        "reverse" => "write `a = a[::-1]`",
                        "copy" => "write `list(a)`",
                        _ => "call `spot`, `spots`, `low`, `high` or `pay` on the path, and `append` or `extend` on a list",
                    },
                )
            }
            _ => at
                .refuse("only a function can be called", "call one by the name that `def` gave it"),
        }
    }

    pub fn is_math(&self, expression: &'a py::Expr) -> bool {
        expression.is_name_expr() && matches!(self.global(expression), Ok((_, Global::Math)))
    }

    fn subscript(&mut self, subscript: &'a py::ExprSubscript) -> Outcome<ExprKind> {
        let list = self.expression(&subscript.value)?;
        let py::Expr::Slice(slice) = &*subscript.slice else {
            return Ok(ExprKind::Item(Box::new([list, self.expression(&subscript.slice)?])));
        };
        let mut part = |part: &'a Option<Box<py::Expr>>| match part {
            Some(part) => self.expression(part),
            None => Ok(Expr { site: site(slice), kind: ExprKind::None }),
        };
        let parts = [list, part(&slice.lower)?, part(&slice.upper)?, part(&slice.step)?];
        Ok(ExprKind::Slice(parts.into()))
    }

    fn comprehension(
        &mut self,
        is_generator: bool,
        element: &'a py::Expr,
        generators: &'a [py::Comprehension],
    ) -> Outcome<ExprKind> {
        let (outer, mut clauses) = (self.variables.clone(), Vec::new());
        for generator in generators {
            if generator.is_async {
                return site(generator).refuse("`async` is not supported", "write a plain `for`");
            }
            let items = self.items(&generator.iter)?;
            self.declare(&generator.target, true)?;
            clauses.push(Clause::For(self.target(&generator.target)?, items));
            for test in &generator.ifs {
                clauses.push(Clause::If(self.expression(test)?));
            }
        }
        let element = self.expression(element)?;
        self.variables = outer;
        Ok(ExprKind::Comprehension(is_generator, element.into(), clauses))
    }
}

fn undefined(name: &str, site: Site) -> Box<Flaw> {
    let remedy = match name {
        "math" => "add `import math`".into(),
        "print" => "remove it; the output \"cash_flows\" shows what the script pays".into(),
        _ if Global::of_math(name, site).is_ok() => format!("add `from math import {name}`"),
        _ => format!(
            "make it an argument, or define it in the file; the built-in functions are {}",
            Builtin::names(false).collect::<Vec<_>>().join(", ")
        ),
    };
    site.flaw(format!("`{name}` is not defined"), remedy)
}

fn unsupported(expression: &py::Expr) -> Box<Flaw> {
    let (what, remedy) = match expression {
        py::Expr::Lambda(_) => ("`lambda`", "define a function with `def`, and call that"),
        py::Expr::Named(_) => ("`:=`", "assign on a line of its own"),
        py::Expr::Dict(_) | py::Expr::DictComp(_) => ("a dict", "use a list, and number its items"),
        py::Expr::Set(_) | py::Expr::SetComp(_) => ("a set", "use a list"),
        py::Expr::Generator(_) => {
            ("a generator that is not used up at once", "make it a list, with [ ]")
        }
        py::Expr::Starred(_) => ("`*` in this place", "name each item, or take a slice"),
        py::Expr::Yield(_) | py::Expr::YieldFrom(_) => ("`yield`", "return a list"),
        _ => ("this kind of value", "use numbers, lists and words in quotes"),
    };
    site(expression).flaw(format!("{what} is not supported"), remedy)
}
