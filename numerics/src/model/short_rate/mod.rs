//! A lognormal spot under a simulated short rate:
//! dr = `rate_reversion` (`rate_mean` − r) dt + `rate_vol` r^γ dW, with γ = ½ or 0.

mod cir;
mod hull_white;
mod spot;

pub(super) type CirRate = spot::ShortRate<cir::Cir>;
pub(super) type HullWhiteRate = spot::ShortRate<hull_white::HullWhite>;
