//! What both schemes need of the model.

use crate::arithmetic::Sloped;

/// The parameters with their slopes.
#[derive(Clone, Copy)]
pub(super) struct Parameters {
    pub rate: Sloped<f64>,
    pub dividend: Sloped<f64>,
    pub mean: Sloped<f64>,
    pub reversion: Sloped<f64>,
    pub vol_of_vol: Sloped<f64>,
    pub correlation: Sloped<f64>,
}
