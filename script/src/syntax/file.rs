//! Parses a file, and finds what its top level defines.

use std::collections::HashMap;

use ruff_python_ast::{self as py, PythonVersion};
use ruff_python_parser::{Mode, ParseErrorType, ParseOptions};
use ruff_text_size::Ranged;

use super::library::{Builtin, CONSTANTS};
use super::statement::Scope;
use super::tree::{Definition, Tree};
use crate::MAX_BYTES;
use crate::refusal::{Outcome, Site};

/// How deep statements and expressions may lie in one another, and functions and constants too.
pub(super) const MAX_NESTING: usize = 100;

/// The parser bounds its own recursion, but `1+1+1+…` makes a tree as deep as the file is long, and
/// dropping that recurses. Only the part of this stack that is used takes memory.
const STACK_BYTES: usize = 256 << 20;

pub(super) fn site(node: &impl Ranged) -> Site {
    Site(node.start().to_usize())
}

/// What a name of the top level stands for.
#[derive(Clone, Copy)]
pub(super) enum Global<'a> {
    Function(&'a py::StmtFunctionDef),
    /// A value, or one of the items that it is unpacked to.
    Constant(&'a py::Expr, Option<usize>),
    Number(f64),
    Builtin(Builtin),
    Math,
}

impl Global<'_> {
    pub fn of_math(name: &str, site: Site) -> Outcome<Self> {
        let number = CONSTANTS.iter().find(|(known, _)| *known == name);
        let found = number.map(|&(_, value)| Self::Number(value));
        found.or(Builtin::named(name, true).map(Self::Builtin)).ok_or_else(|| {
            let names: Vec<&str> = math_names().collect();
            site.flaw(
                format!("`math.{name}` is not supported"),
                format!("use {}", names.join(", ")),
            )
        })
    }
}

fn math_names() -> impl Iterator<Item = &'static str> {
    Builtin::names(true).chain(CONSTANTS.map(|(name, _)| name))
}

/// A parsed file, and what has been read of it so far.
#[derive(Default)]
pub(super) struct Module<'a> {
    pub globals: HashMap<&'a str, Global<'a>>,
    pub definitions: Vec<Definition>,
    pub pays: bool,
    /// The definition of each name that was reached. It has none while it is being read.
    reached: HashMap<&'a str, Option<usize>>,
    /// How many are being read.
    open: usize,
}

impl<'a> Module<'a> {
    fn new(body: &'a [py::Stmt]) -> Outcome<Self> {
        let mut module = Self::default();
        body.iter().try_for_each(|statement| module.declare(statement))?;
        Ok(module)
    }

    fn declare(&mut self, statement: &'a py::Stmt) -> Outcome<()> {
        match statement {
            py::Stmt::FunctionDef(function) => {
                self.bind(function.name.as_str(), Global::Function(function), site(&function.name))
            }
            py::Stmt::Assign(py::StmtAssign { targets, value, .. }) => {
                targets.iter().try_for_each(|target| self.bind_constant(target, value, None))
            }
            py::Stmt::AnnAssign(py::StmtAnnAssign { target, value, .. }) => {
                value.iter().try_for_each(|value| self.bind_constant(target, value, None))
            }
            py::Stmt::Import(import) => import.names.iter().try_for_each(|alias| {
                match is_math(alias.name.as_str(), site(alias))? {
                    true => self.bind(bound_name(alias), Global::Math, site(alias)),
                    false => Ok(()),
                }
            }),
            py::Stmt::ImportFrom(import) => {
                let module = import.module.as_ref().filter(|_| import.level == 0);
                match is_math(module.map_or(".", |name| name.as_str()), site(import))? {
                    true => import.names.iter().try_for_each(|alias| self.import(alias)),
                    false => Ok(()),
                }
            }
            py::Stmt::Expr(text) if text.value.is_string_literal_expr() => Ok(()),
            py::Stmt::If(block) if is_main_guard(block) => Ok(()),
            _ => site(statement).refuse(
                "outside its functions, a file may only have constants and imports",
                "move this into a function, or under `if __name__ == \"__main__\":`, which is skipped",
            ),
        }
    }

    fn import(&mut self, alias: &'a py::Alias) -> Outcome<()> {
        let at = site(alias);
        if alias.name.as_str() != "*" {
            return self.bind(bound_name(alias), Global::of_math(alias.name.as_str(), at)?, at);
        }
        math_names().try_for_each(|name| self.bind(name, Global::of_math(name, at)?, at))
    }

    fn bind_constant(
        &mut self,
        target: &'a py::Expr,
        value: &'a py::Expr,
        item: Option<usize>,
    ) -> Outcome<()> {
        match (target, item) {
            (py::Expr::Name(name), _) => {
                self.bind(name.id.as_str(), Global::Constant(value, item), site(name))
            }
            (py::Expr::Tuple(names), None) => (names.elts.iter().enumerate())
                .try_for_each(|(item, name)| self.bind_constant(name, value, Some(item))),
            _ => site(target).refuse("a constant cannot be set this way", "write `NAME = value`"),
        }
    }

    /// Names are resolved once for the whole file, so one of its own cannot be given a second meaning.
    fn bind(&mut self, name: &'a str, global: Global<'a>, site: Site) -> Outcome<()> {
        match self.globals.insert(name, global) {
            Some(Global::Function(_) | Global::Constant(..)) => {
                site.refuse(format!("`{name}` is defined twice"), "remove or rename one of the two")
            }
            _ => Ok(()),
        }
    }

    /// The place of a function's or a constant's definition, which is read when it is first used.
    pub fn reach(&mut self, name: &'a str, global: Global<'a>, site: Site) -> Outcome<usize> {
        match self.reached.get(name) {
            Some(&Some(place)) => return Ok(place),
            Some(None) => {
                return site.refuse(
                    format!("`{name}` uses itself, and recursion is not supported"),
                    "write it as a `for` loop over a list or a `range`",
                );
            }
            None if self.open == MAX_NESTING => {
                let problem = format!("calls are nested more than {MAX_NESTING} deep");
                return site.refuse(problem, "join some of the functions");
            }
            None => {}
        }
        self.reached.insert(name, None);
        self.open += 1;
        let place = match global {
            Global::Function(function) => Scope::function(self, function)?,
            Global::Constant(value, item) => Scope::constant(self, value, item)?,
            _ => {
                return site
                    .refuse(format!("`{name}` is not defined here"), "define it with `def`");
            }
        };
        self.open -= 1;
        self.reached.insert(name, Some(place));
        Ok(place)
    }
}

fn bound_name(alias: &py::Alias) -> &str {
    alias.asname.as_ref().unwrap_or(&alias.name).as_str()
}

/// Whether an import is of `math`, and not of a module that only serves annotations.
fn is_math(module: &str, site: Site) -> Outcome<bool> {
    match module {
        "math" => Ok(true),
        "typing" | "__future__" => Ok(false),
        _ => site.refuse(
            format!("`{module}` cannot be imported"),
            "import only `math`, and use lists with min, max and sum in place of arrays",
        ),
    }
}

fn is_main_guard(block: &py::StmtIf) -> bool {
    let py::Expr::Compare(test) = &*block.test else { return false };
    test.left.as_name_expr().is_some_and(|name| name.id.as_str() == "__name__")
        && *test.ops == [py::CmpOp::Eq]
        && block.elif_else_clauses.is_empty()
}

fn parsed<T: Send>(text: &str, work: impl FnOnce(&[py::Stmt]) -> Outcome<T> + Send) -> Outcome<T> {
    if text.len() > MAX_BYTES {
        let problem = format!("the file is larger than {} KiB", MAX_BYTES >> 10);
        return Site(0).refuse(problem, "split it, and name the part that this job needs");
    }
    let parse = || {
        let options = ParseOptions::from(Mode::Module)
            .with_target_version(PythonVersion::latest())
            .with_max_recursion_depth(2 * MAX_NESTING as u16);
        let parsed =
            ruff_python_parser::parse(text, options).map_err(|error| match error.error {
                ParseErrorType::RecursionLimitExceeded => {
                    super::statement::too_deep(site(&error.location))
                }
                _ => site(&error.location).flaw(
                    format!("this is not valid Python: {}", error.error),
                    "check its brackets, colons and indentation",
                ),
            })?;
        work(parsed.syntax().as_module().map_or(&[], |module| &module.body))
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, parse);
        let outcome = thread.ok().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| Site(0).refuse("the parser could not run", "try again"))
    })
}

/// The functions of a file, in its order.
pub(crate) fn function_names(text: &str) -> Outcome<Vec<String>> {
    parsed(text, |body| {
        Module::new(body)?;
        let functions = body.iter().filter_map(py::Stmt::as_function_def_stmt);
        Ok(functions.map(|function| function.name.to_string()).collect())
    })
}

/// One function of a file, with all that it uses.
pub(crate) fn read(text: &str, name: &str) -> Outcome<Tree> {
    parsed(text, |body| {
        let mut module = Module::new(body)?;
        let Some((&name, &global @ Global::Function(_))) = module.globals.get_key_value(name)
        else {
            return Site(0)
                .refuse(format!("there is no function `{name}`"), "define it with `def`");
        };
        module.reach(name, global, Site(0))?;
        Ok(Tree { definitions: module.definitions, pays: module.pays })
    })
}
