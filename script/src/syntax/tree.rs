//! The subset of Python, as data.

use serde::Serialize;

use super::library::{Builtin, Method};
use crate::refusal::Site;

/// A function and all that it reaches.
#[derive(Debug, Serialize)]
pub(crate) struct Tree {
    /// Each comes after those that it uses, so the chosen function is last.
    pub definitions: Vec<Definition>,
    /// Whether any of them calls `pay`.
    #[serde(skip)]
    pub pays: bool,
}

/// A function, or a constant of the file as a function of no arguments.
#[derive(Debug, Serialize)]
pub(crate) struct Definition {
    #[serde(skip)]
    pub site: Site,
    /// They are its first variables.
    pub parameters: Vec<Formal>,
    pub variables: usize,
    pub body: Vec<Stmt>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Formal {
    #[serde(skip)]
    pub site: Site,
    #[serde(skip)]
    pub name: String,
    #[serde(skip)]
    pub is_keyword_only: bool,
    /// The definition of its default.
    pub default: Option<usize>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Stmt {
    #[serde(skip)]
    pub site: Site,
    pub kind: StmtKind,
}

#[derive(Debug, Serialize)]
pub(crate) enum StmtKind {
    Evaluate(Expr),
    Assign(Vec<Target>, Expr),
    /// `target += value`, and the like.
    Update(Target, Arithmetic, Expr),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    For {
        target: Target,
        items: Expr,
        body: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    Break,
    Continue,
    Return(Option<Expr>),
    /// A `raise`, or an `assert` that fails.
    Raise,
}

#[derive(Debug, Serialize)]
pub(crate) enum Target {
    Variable(usize),
    Item(Expr, Expr),
    Unpack(Vec<Target>),
}

#[derive(Debug, Serialize)]
pub(crate) struct Expr {
    #[serde(skip)]
    pub site: Site,
    pub kind: ExprKind,
}

#[derive(Debug, Serialize)]
pub(crate) enum ExprKind {
    /// Its bits, since JSON has no infinity.
    Number(u64),
    Word(String),
    None,
    Variable(usize),
    /// The value of a definition with no arguments.
    Constant(usize),
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    Not(Box<Expr>),
    /// `or` if the flag is set, and else `and`.
    Logical(bool, Vec<Expr>),
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    /// The condition, and the two values.
    Choose(Box<[Expr; 3]>),
    List(Vec<Expr>),
    Tuple(Vec<Expr>),
    /// `*items`, in a list or among a built-in function's arguments.
    Spread(Box<Expr>),
    /// A generator if the flag is set.
    Comprehension(bool, Box<Expr>, Vec<Clause>),
    Item(Box<[Expr; 2]>),
    /// The list, and the start, stop and step, each of which may be `None`.
    Slice(Box<[Expr; 4]>),
    /// A definition, with a value for each of its parameters.
    Call(usize, Vec<Given>),
    /// With the value of [its one keyword](Builtin::keyword), if that is given.
    Builtin(Builtin, Vec<Expr>, Option<Box<Expr>>),
    /// With what it is called on.
    Method(Method, Box<Expr>, Vec<Given>),
}

/// An argument, after the place of its parameter. They are kept in the order that Python computes them.
pub(crate) type Given = (usize, Expr);

#[derive(Debug, Serialize)]
pub(crate) enum Clause {
    For(Target, Expr),
    If(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    Remainder,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    In,
    NotIn,
}

impl Tree {
    /// The chosen function.
    pub fn entry(&self) -> &Definition {
        &self.definitions[self.definitions.len() - 1]
    }
}
