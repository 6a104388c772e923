//! What a calendar adds to a product.

use std::sync::Arc;

use sdmc_script::Diary;

/// The default is that of a product whose dates are given in years.
#[derive(Clone, Debug, Default)]
pub struct Dating {
    /// For a built-in product: the years from its maturity to the payment.
    pub lag: f64,
    /// Its past prices, and its dates of payment.
    pub diary: Option<Arc<dyn Diary>>,
    /// For a script whose maturity is past: that time, which the key cannot hold.
    pub past_maturity: Option<f64>,
}
