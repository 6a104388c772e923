//! From a file's text to a tree of the subset alone, with every name resolved.
//!
//! Only what the chosen function reaches is in the tree. Serialised, it leaves out places, comments,
//! annotations and the names of variables, and so changes only with what the script computes.

mod call;
mod expression;
mod file;
mod library;
mod statement;
mod tree;

pub(crate) use file::{function_names, read};
pub(crate) use library::{Builtin, Method};
pub(crate) use tree::{
    Arithmetic, Clause, Comparison, Definition, Expr, ExprKind, Formal, Given, Stmt, StmtKind,
    Target, Tree,
};
