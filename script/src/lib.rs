//! Compiles a payoff that is written in a subset of Python. It never runs Python, and does no I/O.
//!
//! | Step | Gives | Needs |
//! |---|---|---|
//! | `syntax` | A [`Function`]: a checked tree, and the digest that stands for it in hashes | The file |
//! | `trace` | A [`Program`]: its cash flows as a `graph` with no loop and no branch | Its arguments |
//! | `line` | The same flows, with their kinks and jumps integrated out | |
//! | `tape` | A [`Tape`]: instructions for some values and derivatives | What is wanted |
//! | `course` | A [`Course`]: a tape that stops at each right to end the contract, with its state there | |
//!
//! This crate is internal to `sdmc`: its items are public for the workspace's other crates only.

mod character;
mod course;
mod diary;
mod function;
mod graph;
mod line;
mod program;
mod refusal;
mod syntax;
mod tape;
mod trace;

pub use course::{Blend, Course, Turn};
pub use diary::{Diary, Gap};
pub use function::{Argument, Assets, Call, Function, Parameter};
pub use graph::{By, Datum, Input, Operation, Side};
pub use program::{Program, Quantity, Wanted};
pub use refusal::Refusal;
pub use tape::{Instruction, Tape};
pub use trace::Party;

/// The largest file of payoffs.
pub const MAX_BYTES: usize = 256 << 10;
