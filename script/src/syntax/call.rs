//! Reads a call, and matches its arguments with the callee's parameters.

use ruff_python_ast as py;

use super::file::{Global, site};
use super::library::{Builtin, Method};
use super::statement::Scope;
use super::tree::{Expr, ExprKind, Given};
use crate::refusal::Outcome;

/// A parameter's name, whether only that can give it a value, and the definition of its default.
type Slot = (String, bool, Option<usize>);

impl<'a> Scope<'_, 'a> {
    pub fn call(&mut self, call: &'a py::ExprCall) -> Outcome<ExprKind> {
        if let py::Expr::Attribute(attribute) = &*call.func
            && !self.is_math(&attribute.value)
        {
            let name = attribute.attr.as_str();
            if let Ok(method) = name.parse::<Method>() {
                self.module.pays |= method.pays();
                let slots = method.parameters().iter().map(|&name| (name.into(), false, None));
                let owner = self.expression(&attribute.value)?.into();
                let arguments = match (method, &*call.arguments.args, &*call.arguments.keywords) {
                    (Method::Extend, [items], []) => vec![(0, self.items(items)?)],
                    _ => self.arguments(name, slots.collect(), call)?,
                };
                return Ok(ExprKind::Method(method, owner, arguments));
            }
        }
        if !(call.func.is_name_expr() || call.func.is_attribute_expr()) {
            // What is called may have a better explanation, as `lambda` has.
            self.expression(&call.func)?;
        }
        match self.global(&call.func)? {
            (name, Global::Builtin(builtin)) => self.builtin(name, builtin, call),
            (name, global @ Global::Function(_)) => {
                let place = self.module.reach(name, global, site(call))?;
                let slots = (self.module.definitions[place].parameters.iter())
                    .map(|formal| (formal.name.clone(), formal.is_keyword_only, formal.default));
                Ok(ExprKind::Call(place, self.arguments(name, slots.collect(), call)?))
            }
            (name, _) => {
                site(call).refuse(format!("`{name}` is not a function"), "remove the brackets")
            }
        }
    }

    fn arguments(
        &mut self,
        name: &str,
        slots: Vec<Slot>,
        call: &'a py::ExprCall,
    ) -> Outcome<Vec<Given>> {
        let names: Vec<&str> = slots.iter().map(|(name, ..)| name.as_str()).collect();
        let remedy = format!("call it as `{name}({})`", names.join(", "));
        let (mut values, mut is_given) = (Vec::new(), vec![false; slots.len()]);
        for (place, argument) in call.arguments.args.iter().enumerate() {
            if slots.get(place).is_none_or(|&(_, is_keyword_only, _)| is_keyword_only) {
                return site(argument)
                    .refuse(format!("`{name}` is given too many arguments"), remedy);
            }
            is_given[place] = true;
            values.push((place, self.expression(argument)?));
        }
        for keyword in &call.arguments.keywords {
            let given = keyword.arg.as_ref().map_or("**", |name| name.as_str());
            let place = names.iter().position(|name| *name == given);
            let Some(place) = place.filter(|&place| !is_given[place]) else {
                return site(keyword)
                    .refuse(format!("`{name}` cannot take `{given}` here"), remedy);
            };
            is_given[place] = true;
            values.push((place, self.expression(&keyword.value)?));
        }
        let site = site(call);
        for (place, (missing, _, default)) in slots.iter().enumerate() {
            if !is_given[place] {
                let problem = || format!("the argument `{missing}` of `{name}` is missing");
                let default = default.ok_or_else(|| site.flaw(problem(), &remedy))?;
                values.push((place, Expr { site, kind: ExprKind::Constant(default) }));
            }
        }
        Ok(values)
    }

    fn builtin(
        &mut self,
        name: &str,
        builtin: Builtin,
        call: &'a py::ExprCall,
    ) -> Outcome<ExprKind> {
        // Python's way to write an infinity with no import.
        if let (Builtin::Float, [py::Expr::StringLiteral(text)]) = (builtin, &*call.arguments.args)
        {
            let value =
                text.value.to_str().trim().parse().ok().filter(|value: &f64| !value.is_nan());
            let refusal = || site(text).flaw("this is not a number", "write a number, or \"inf\"");
            return value.map(super::expression::number).ok_or_else(refusal);
        }
        let mut option = None;
        for keyword in &call.arguments.keywords {
            let given = keyword.arg.as_ref().map_or("**", |name| name.as_str());
            if builtin.keyword() != Some(given) {
                return site(keyword).refuse(
                    format!("`{name}` with `{given}` is not supported"),
                    "leave it out; to compare by a key, list the keys with a comprehension",
                );
            }
            option = Some(self.expression(&keyword.value)?.into());
        }
        let arguments = match &*call.arguments.args {
            [first @ py::Expr::Generator(_), rest @ ..] if builtin.consumes() => {
                std::iter::once(self.items(first)?).chain(self.members(rest)?).collect()
            }
            all => self.members(all)?,
        };
        Ok(ExprKind::Builtin(builtin, arguments, option))
    }
}
