//! Black's formula and its inverse, for the option that is out of the money. Prices are not discounted.

use crate::arithmetic::Real;

/// The least and the greatest deviation of ln S that is sought.
const DEVIATIONS: [f64; 2] = [1e-6, 20.0];

/// A forward and a strike.
#[derive(Clone, Copy)]
pub(super) struct Vanilla {
    pub forward: f64,
    pub strike: f64,
}

impl Vanilla {
    pub fn log_moneyness(self) -> f64 {
        libm::log(self.strike / self.forward)
    }

    /// The price at a deviation of ln S, and its slope by that.
    pub fn price(self, deviation: f64) -> (f64, f64) {
        let Self { forward, strike } = self;
        let (sign, d) =
            ((strike - forward).signum(), 0.5 * deviation - self.log_moneyness() / deviation);
        let ((spot_share, density), (strike_share, _)) =
            ((sign * d).normal(), (sign * (d - deviation)).normal());
        (sign * (forward * spot_share - strike * strike_share), forward * density)
    }

    /// The deviation that gives a price, from a guess. Newton's method on the price's logarithm is fast also far from
    /// the money, and bisection guards it.
    pub fn deviation(self, price: f64, guess: f64) -> f64 {
        let ([mut low, mut high], mut deviation) = (DEVIATIONS, guess);
        for _ in 0..64 {
            let (own, slope) = self.price(deviation);
            *if own > price { &mut high } else { &mut low } = deviation;
            let step = libm::log(price / own) * own / slope;
            if step.abs() < 1e-7 * deviation {
                return deviation + step;
            }
            let next = deviation + step;
            deviation = if low < next && next < high { next } else { (low * high).sqrt() };
        }
        deviation
    }
}

#[cfg(test)]
mod tests {
    use super::Vanilla;

    /// At the money the price is the forward times 2Φ(s / 2) − 1.
    #[test]
    fn the_inverse_finds_the_deviation_near_the_money_and_far_from_it() {
        let at = |strike| Vanilla { forward: 100.0, strike };
        assert!((at(100.0).price(0.2).0 - 7.965_567_455_405_797).abs() < 1e-12);
        for (strike, deviation) in [(100.0, 0.2), (40.0, 0.15), (180.0, 0.1), (99.0, 3.0)] {
            let price = at(strike).price(deviation).0;
            assert!(
                (at(strike).deviation(price, 0.01) / deviation - 1.0).abs() < 1e-10,
                "{strike}"
            );
        }
    }
}
