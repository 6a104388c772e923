//! What a calendar adds to a product.

use std::sync::Arc;

use sdmc_script::Diary;

/// The default is that of a product whose dates are given in years.
#[derive(Clone, Debug, Default)]
pub struct Dating {
    /// For a built-in product that pays only at its maturity: the years from then to the payment.
    pub lag: f64,
    /// For a script: its past prices, and its dates of payment.
    pub diary: Option<Arc<dyn Diary>>,
    /// For a script whose maturity is past: that time, which the key cannot hold.
    pub past_maturity: Option<f64>,
}
