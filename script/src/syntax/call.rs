//! Reads a call, and matches its arguments with the callee's parameters.

use ruff_python_ast as py;

use super::file::{Global, site};
use super::library::{Builtin, Method};
use super::statement::Scope;
use super::tree::{Expr, ExprKind};
use crate::refusal::Outcome;

/// A parameter's name, whether only that can give it a value, and the definition of its default.
type Slot = (String, bool, Option<usize>);

impl<'a> Scope<'_, 'a> {
    pub fn call(&mut self, call: &'a py::ExprCall) -> Outcome<ExprKind> {
        if let py::Expr::Attribute(attribute) = &*call.func
            && !self.is_math(&attribute.value)
        {
            let name = attribute.attr.as_str();
            if matches!(name, "holder_may_take" | "issuer_may_pay") {
                return site(&attribute.attr).refuse(
                    format!("`{name}` is not supported: a script has no early exercise"),
                    "use the built-in `bermudan`",
                );
            }
            if let Ok(method) = name.parse::<Method>() {
                self.module.pays |= method == Method::Pay;
                let slots = method.parameters().iter().map(|&name| (name.into(), false, None));
                let mut arguments = vec![self.expression(&attribute.value)?];
                arguments.extend(self.arguments(name, slots.collect(), call)?);
                return Ok(ExprKind::Method(method, arguments));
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
    ) -> Outcome<Vec<Expr>> {
        let names: Vec<&str> = slots.iter().map(|(name, ..)| name.as_str()).collect();
        let remedy = format!("call it as `{name}({})`", names.join(", "));
        let mut values: Vec<Option<Expr>> = slots.iter().map(|_| None).collect();
        for (place, argument) in call.arguments.args.iter().enumerate() {
            if slots.get(place).is_none_or(|&(_, is_keyword_only, _)| is_keyword_only) {
                return site(argument)
                    .refuse(format!("`{name}` is given too many arguments"), remedy);
            }
            values[place] = Some(self.items(argument)?);
        }
        for keyword in &call.arguments.keywords {
            let given = keyword.arg.as_ref().map_or("**", |name| name.as_str());
            let place = names.iter().position(|name| *name == given);
            let Some(place) = place.filter(|&place| values[place].is_none()) else {
                return site(keyword)
                    .refuse(format!("`{name}` cannot take `{given}` here"), remedy);
            };
            values[place] = Some(self.items(&keyword.value)?);
        }
        let site = site(call);
        let or_default = |(value, (missing, _, default)): (Option<Expr>, &Slot)| {
            let default = default.map(|place| Expr { site, kind: ExprKind::Constant(place) });
            let problem = || format!("the argument `{missing}` of `{name}` is missing");
            value.or(default).ok_or_else(|| site.flaw(problem(), &remedy))
        };
        values.into_iter().zip(&slots).map(or_default).collect()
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
        let arguments = call.arguments.args.iter().map(|argument| self.member(argument));
        Ok(ExprKind::Builtin(builtin, arguments.collect::<Outcome<_>>()?, option))
    }
}
