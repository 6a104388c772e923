//! What scripts mean, checked against CPython, and what is refused. They need `python3` on the `PATH`.

mod cpython;
mod digest;
mod grammar;
mod idioms;
mod limits;
mod paths;
mod random;
mod refusals;
mod smoothing;
