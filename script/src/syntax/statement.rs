//! Reads a function's statements, and gives each of its variables a number.

use std::collections::HashMap;

use ruff_python_ast as py;

use super::expression::{arithmetic, number};
use super::file::{MAX_NESTING, Module, site};
use super::tree::{Definition, Expr, ExprKind, Formal, Stmt, StmtKind, Target};
use crate::refusal::{Flaw, Outcome, Site};

/// Each branch on a price copies them all.
const MAX_VARIABLES: usize = 1000;

pub(super) fn too_deep(site: Site) -> Box<Flaw> {
    site.flaw(
        format!("this is nested more than {MAX_NESTING} deep"),
        "give its parts names of their own, and write a long sum with `sum`",
    )
}

/// One function while it is read.
pub(super) struct Scope<'m, 'a> {
    pub module: &'m mut Module<'a>,
    pub variables: HashMap<&'a str, usize>,
    count: usize,
    depth: usize,
    is_in_loop: bool,
}

impl<'m, 'a> Scope<'m, 'a> {
    fn new(module: &'m mut Module<'a>) -> Self {
        Self { module, variables: HashMap::new(), count: 0, depth: 0, is_in_loop: false }
    }

    pub fn function(
        module: &'m mut Module<'a>,
        function: &'a py::StmtFunctionDef,
    ) -> Outcome<usize> {
        let (at, signature) = (site(&function.name), &*function.parameters);
        if let Some(decorator) = function.decorator_list.first() {
            return site(decorator).refuse("decorators are not supported", "remove it");
        }
        if function.is_async {
            return at.refuse("`async` is not supported", "write a plain `def`");
        }
        if let Some(rest) = signature.vararg.as_ref().or(signature.kwarg.as_ref()) {
            return site(&**rest)
                .refuse("`*` and `**` arguments are not supported", "name each one");
        }
        let (mut scope, mut parameters) = (Self::new(module), Vec::new());
        let placed = signature.posonlyargs.len() + signature.args.len();
        for parameter in signature.iter_non_variadic_params() {
            let (name, at) = (parameter.name().as_str(), site(parameter));
            if scope.variables.contains_key(name) {
                return at.refuse(format!("`{name}` is an argument twice"), "rename one");
            }
            scope.add_variable(name, at)?;
            let default =
                parameter.default().map(|value| Scope::constant(scope.module, value, None));
            let (default, is_keyword_only) = (default.transpose()?, parameters.len() >= placed);
            parameters.push(Formal { site: at, name: name.into(), is_keyword_only, default });
        }
        scope.declare_all(&function.body)?;
        let body = scope.block(&function.body)?;
        Ok(scope.define(at, parameters, body))
    }

    pub fn constant(
        module: &'m mut Module<'a>,
        value: &'a py::Expr,
        item: Option<usize>,
    ) -> Outcome<usize> {
        let (mut scope, site) = (Self::new(module), site(value));
        let mut value = scope.expression(value)?;
        if let Some(item) = item {
            let place = Expr { site, kind: number(item as f64) };
            value = Expr { site, kind: ExprKind::Item(Box::new([value, place])) };
        }
        Ok(scope.define(site, Vec::new(), vec![Stmt { site, kind: StmtKind::Return(Some(value)) }]))
    }

    fn define(self, site: Site, parameters: Vec<Formal>, body: Vec<Stmt>) -> usize {
        self.module.definitions.push(Definition { site, parameters, variables: self.count, body });
        self.module.definitions.len() - 1
    }

    fn add_variable(&mut self, name: &'a str, site: Site) -> Outcome<()> {
        if self.count == MAX_VARIABLES {
            let problem = format!("a function may have at most {MAX_VARIABLES} variables");
            return site.refuse(problem, "keep like values in a list");
        }
        self.variables.insert(name, self.count);
        self.count += 1;
        Ok(())
    }

    /// As in Python, a name that is assigned anywhere in a function is its own everywhere in it.
    fn declare_all(&mut self, block: &'a [py::Stmt]) -> Outcome<()> {
        block.iter().try_for_each(|statement| match statement {
            py::Stmt::Assign(assign) => {
                assign.targets.iter().try_for_each(|target| self.declare(target, false))
            }
            py::Stmt::AugAssign(py::StmtAugAssign { target, .. })
            | py::Stmt::AnnAssign(py::StmtAnnAssign { target, value: Some(_), .. }) => {
                self.declare(target, false)
            }
            py::Stmt::For(cycle) => {
                self.declare(&cycle.target, false)?;
                self.declare_all(&cycle.body)?;
                self.declare_all(&cycle.orelse)
            }
            py::Stmt::If(choice) => {
                self.declare_all(&choice.body)?;
                choice
                    .elif_else_clauses
                    .iter()
                    .try_for_each(|clause| self.declare_all(&clause.body))
            }
            _ => Ok(()),
        })
    }

    /// The variables of a comprehension are new, and hide any others of their names.
    pub fn declare(&mut self, target: &'a py::Expr, is_new: bool) -> Outcome<()> {
        match target {
            py::Expr::Name(name) if is_new || !self.variables.contains_key(name.id.as_str()) => {
                self.add_variable(name.id.as_str(), site(name))
            }
            py::Expr::Tuple(py::ExprTuple { elts, .. })
            | py::Expr::List(py::ExprList { elts, .. }) => {
                elts.iter().try_for_each(|part| self.declare(part, is_new))
            }
            _ => Ok(()),
        }
    }

    pub fn nested<T>(
        &mut self,
        site: Site,
        read: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        if self.depth == MAX_NESTING {
            return Err(too_deep(site));
        }
        self.depth += 1;
        let outcome = read(self);
        self.depth -= 1;
        outcome
    }

    fn block(&mut self, block: &'a [py::Stmt]) -> Outcome<Vec<Stmt>> {
        let read = |statement: &'a py::Stmt| {
            let site = site(statement);
            let kind = self.nested(site, |scope| scope.statement(statement)).transpose()?;
            Some(kind.map(|kind| Stmt { site, kind }))
        };
        block.iter().filter_map(read).collect()
    }

    /// It is `None` for one that does nothing.
    fn statement(&mut self, statement: &'a py::Stmt) -> Outcome<Option<StmtKind>> {
        let at = site(statement);
        Ok(Some(match statement {
            py::Stmt::Pass(_) => return Ok(None),
            py::Stmt::Expr(line) if line.value.is_literal_expr() => return Ok(None),
            py::Stmt::Expr(line) => StmtKind::Evaluate(self.expression(&line.value)?),
            py::Stmt::Assign(assign) => StmtKind::Assign(
                assign.targets.iter().map(|target| self.target(target)).collect::<Outcome<_>>()?,
                match &assign.targets[..] {
                    [py::Expr::Tuple(_) | py::Expr::List(_)] => self.items(&assign.value)?,
                    _ => self.expression(&assign.value)?,
                },
            ),
            py::Stmt::AnnAssign(assign) => match &assign.value {
                None => return Ok(None),
                Some(value) => {
                    StmtKind::Assign(vec![self.target(&assign.target)?], self.expression(value)?)
                }
            },
            py::Stmt::AugAssign(update) => StmtKind::Update(
                self.target(&update.target)?,
                arithmetic(update.op, at)?,
                self.expression(&update.value)?,
            ),
            py::Stmt::If(choice) => {
                self.choice(&choice.test, &choice.body, &choice.elif_else_clauses)?
            }
            py::Stmt::For(cycle) if !cycle.is_async => {
                let (target, items) = (self.target(&cycle.target)?, self.expression(&cycle.iter)?);
                let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
                let body = self.block(&cycle.body)?;
                self.is_in_loop = was_in_loop;
                StmtKind::For { target, items, body, otherwise: self.block(&cycle.orelse)? }
            }
            py::Stmt::Break(_) if self.is_in_loop => StmtKind::Break,
            py::Stmt::Continue(_) if self.is_in_loop => StmtKind::Continue,
            py::Stmt::Return(exit) => StmtKind::Return(
                exit.value.as_ref().map(|value| self.expression(value)).transpose()?,
            ),
            py::Stmt::Raise(_) => StmtKind::Raise,
            py::Stmt::Assert(claim) => {
                let failure = vec![Stmt { site: at, kind: StmtKind::Raise }];
                StmtKind::If(self.expression(&claim.test)?, Vec::new(), failure)
            }
            _ => return Err(unsupported(statement)),
        }))
    }

    fn choice(
        &mut self,
        test: &'a py::Expr,
        body: &'a [py::Stmt],
        clauses: &'a [py::ElifElseClause],
    ) -> Outcome<StmtKind> {
        let (test, body) = (self.expression(test)?, self.block(body)?);
        let otherwise = match clauses {
            [] => Vec::new(),
            [py::ElifElseClause { test: None, body, .. }, ..] => self.block(body)?,
            [py::ElifElseClause { test: Some(test), body, .. }, rest @ ..] => {
                let site = site(test);
                vec![Stmt {
                    site,
                    kind: self.nested(site, |scope| scope.choice(test, body, rest))?,
                }]
            }
        };
        Ok(StmtKind::If(test, body, otherwise))
    }

    pub fn target(&mut self, target: &'a py::Expr) -> Outcome<Target> {
        if let py::Expr::Tuple(py::ExprTuple { elts, .. })
        | py::Expr::List(py::ExprList { elts, .. }) = target
        {
            let parts = |scope: &mut Self| elts.iter().map(|part| scope.target(part)).collect();
            return self.nested(site(target), parts).map(Target::Unpack);
        }
        match self.expression(target)?.kind {
            ExprKind::Variable(variable) => Ok(Target::Variable(variable)),
            ExprKind::Item(parts) => {
                let [list, place] = *parts;
                Ok(Target::Item(list, place))
            }
            _ => site(target)
                .refuse("this cannot be assigned to", "assign to a name, or to one item of a list"),
        }
    }
}

fn unsupported(statement: &py::Stmt) -> Box<Flaw> {
    let (what, remedy) = match statement {
        py::Stmt::While(_) => {
            ("`while`", "write a `for` loop over the dates or a `range`, and leave it with `break`")
        }
        py::Stmt::Import(_) | py::Stmt::ImportFrom(_) => (
            "an import inside a function",
            "import `math`, and nothing else, at the top of the file",
        ),
        py::Stmt::FunctionDef(_) => (
            "a function inside a function",
            "define it at the top level, and pass it what it needs",
        ),
        py::Stmt::Global(_) | py::Stmt::Nonlocal(_) => {
            ("changing a name outside the function", "pass the value in, and return the new one")
        }
        py::Stmt::Try(_) => ("`try`", "test for the case with `if`"),
        py::Stmt::Match(_) => ("`match`", "use `if` and `elif`"),
        py::Stmt::Delete(_) => ("`del`", "make a new list with a slice"),
        py::Stmt::Break(_) | py::Stmt::Continue(_) => ("this, outside a loop,", "use `return`"),
        _ => ("this statement", "use assignments, `if`, `for` and `return`"),
    };
    site(statement).flaw(format!("{what} is not supported"), remedy)
}
