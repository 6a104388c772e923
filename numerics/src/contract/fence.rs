//! An option with barriers on its fixings, as plain data. Smoothing that must know where the barriers are works from this.

use super::keys::Side;

/// A vanilla option that is paid at maturity if every fixing has been inside, or else if one has not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fence {
    /// The lower barrier and the upper.
    pub levels: [Option<f64>; 2],
    pub side: Side,
    pub strike: f64,
    /// Whether the paths that stay inside get the option.
    pub is_out: bool,
    /// What the others get: at the knock if it `is_out`, and else at maturity.
    pub rebate: Option<f64>,
}
