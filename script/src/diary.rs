//! What a trade's calendar and market tell its script.

use std::fmt::Debug;

use crate::graph::Side;

/// Why there is no such price, and the remedy.
pub type Gap = (String, &'static str);

/// Times are in years from today, and past ones are negative.
pub trait Diary: Debug + Send + Sync {
    /// A past price of one asset, or else of the underlying.
    fn price(&self, time: f64, asset: Option<usize>) -> Result<f64, Gap>;

    /// The underlying's extreme over the past dates from one time to another.
    fn extreme(&self, from: f64, to: f64, side: Side) -> Result<f64, Gap>;

    /// The years from a cash flow's date to its payment.
    fn lag(&self, time: f64) -> f64;
}
