//! Vectors, elementary functions, dual numbers, adjoints and small matrices. It knows nothing of finance.

mod dual;
mod elementary;
mod matrix;
mod simd;
mod slopes;
mod tape;

pub(crate) use dual::{Dual, Real, dual};
pub(crate) use elementary::{
    EXP_RANGE, LEAST_CHANCE, exp_of_short_step, normal_density, normal_from_density,
    normal_quantile, quantile, quantile_variable, quick_normal, taylor_degree,
};
pub(crate) use matrix::{Matrix, add_scaled, dot};
pub(crate) use simd::{Kernel, Pack, Vector};
pub use simd::{Level, Row, TILE};
pub(crate) use slopes::{DIRECTIONS, PathNumber, Sloped, SlopedRows, root};
pub(crate) use tape::{Adjoints, Cell, Node, Taped};
