//! The outputs of a sweep, as functions of a path.

mod columns;
mod objection;
mod output;
mod request;
mod size;
mod stencil;

pub use output::Output;
pub use request::{Greeks, Method, Request};
