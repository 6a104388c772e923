//! The outputs of a sweep, as functions of a path.

mod character;
mod columns;
mod exercise;
mod objection;
mod output;
mod request;
mod stencil;
mod ways;

pub use exercise::{Exercise, OuterPaths};
pub use output::Output;
pub use request::{Greeks, Method, Request};
