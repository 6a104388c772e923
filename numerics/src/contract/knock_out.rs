//! When a barrier knocks an option out, for the rebate that is paid at that moment.

use super::keys::Side;
use super::kink::Kink;
use super::path::{Due, Flows, Path, Prices};
use crate::arithmetic::Real;

/// Stands in for a variance of zero.
const TINY: f64 = 1e-60;

pub(super) struct KnockOut<T> {
    /// A call where paths survive above the barrier.
    pub survives: Side,
    pub barrier: T,
    pub rebate: T,
}

impl<T: Real> KnockOut<T> {
    /// Pays the rebate on the first fixing that knocks.
    #[inline(always)]
    pub fn on_fixings(&self, path: &impl Path<T>, kink: &impl Kink<T>, flows: &mut impl Flows<T>) {
        let mut alive = self.rebate.constant(1.0);
        let mut nearest = self.rebate.constant(self.survives.sign() * f64::MAX);
        for date in 0..path.dates() {
            let Prices { is_fixing, log_spot, .. } = path.on(date);
            if is_fixing {
                nearest = self.survives.opposite().further(nearest, log_spot);
                let left =
                    kink.beyond(self.survives, path.spot() * nearest.exp(), self.barrier).chance;
                flows.pay(Due::On(date), self.rebate * (alive - left));
                alive = left;
            }
        }
    }

    /// Pays it when the spot first touches, as far as the path's dates tell that, and gives the chance that
    /// it never does.
    ///
    /// A Brownian bridge from a distance a to b, with the variance v, touches with the chance e^(−2ab/v). If it
    /// does so at the share s of its time, s / (1 − s) is inverse Gaussian. One normal draw gives two such
    /// values, and the chance of each (Michael, Schucany and Haas, 1976), so the discount is exact in any step.
    #[inline(always)]
    pub fn between_dates(&self, path: &impl Path<T>, flows: &mut impl Flows<T>) -> T {
        let (zero, one, sign) =
            (self.rebate.constant(0.0), self.rebate.constant(1.0), self.survives.sign());
        let today = (path.spot() * self.barrier.recip()).ln().times(sign);
        let (mut alive, mut start) = (one, today);
        for date in 0..path.dates() {
            let Prices { log_spot, before_dividend, variance, spare_draw, .. } = path.on(date);
            let (end, variance) =
                (today + before_dividend.times(sign), variance.larger(one.times(TINY)));
            let left =
                alive * (one - (start * end.larger(zero) * variance.recip()).times(-2.0).exp());

            let (product, noise) = (start * end.size(), variance * spare_draw * spare_draw);
            let root = ((noise + product.times(4.0)).sqrt() + noise.sqrt()).times(0.5);
            let (square, due) = (root * root, self.rebate * (alive - left));
            let chance = square * (square + product).recip();
            let early = start * start * start.mul_add(start, square).recip();
            flows.pay(Due::Before(date, early), due * chance);
            flows.pay(
                Due::Before(date, square * end.mul_add(end, square).recip()),
                due * (one - chance),
            );

            // A dividend may take the spot through the barrier.
            start = (today + log_spot.times(sign)).larger(zero);
            alive = T::if_less(zero.base(), start.base(), left, zero);
            flows.pay(Due::On(date), self.rebate * (left - alive));
        }
        alive
    }
}
