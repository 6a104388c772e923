//! What a sweep can estimate.

use serde::Serialize;

/// A price or a Greek. Greeks are per unit of their parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Output {
    /// The discounted expected payoff.
    Price,
    /// Its derivative by the spot.
    Delta,
    /// Its second derivative by the spot.
    Gamma,
    /// Its derivative by the volatility.
    Vega,
    /// Its derivative by the rate.
    Rho,
    /// Its change in a year as every future date comes nearer.
    Theta,
}

impl Output {
    /// Every output.
    pub const ALL: [Self; 6] =
        [Self::Price, Self::Delta, Self::Gamma, Self::Vega, Self::Rho, Self::Theta];

    /// Its name in job files and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Price => "price",
            Self::Delta => "delta",
            Self::Gamma => "gamma",
            Self::Vega => "vega",
            Self::Rho => "rho",
            Self::Theta => "theta",
        }
    }

    /// How one path's value is computed, for the results' `method` column.
    pub fn method(self) -> &'static str {
        if self == Self::Price { "payoff" } else { "smoothed" }
    }
}
