//! The numbers that payoffs are computed in, made from those of a walk.

use super::black::Black;
use crate::arithmetic::{DIRECTIONS, Dual, Pack, Real, Sloped, Taped, Vector, dual};
use crate::model::{Opening, Summary};

/// A payoff's directions are the walk's, and then this one: the spot, where it only scales the path.
pub(super) const BY_SPOT: usize = DIRECTIONS;

/// A number with slopes in all of a payoff's directions.
pub(super) type Wide<T> = Dual<T, { DIRECTIONS + 1 }>;

/// The same, with each part differentiated once more by the spot.
pub(super) type Curved<T> = Wide<Dual<T, 1>>;

/// A number with its slope along ln(spot), while the future prices stay where they are. What slope a payoff
/// has then comes from today's spot being a fixing too.
pub(super) type Held<T> = Dual<T, 1>;

/// A number of a payoff's.
pub(super) trait Lifted: Real {
    /// The walk's.
    type Walked: Real;

    fn of(number: Self::Walked) -> Self;
    /// Today's spot.
    fn of_spot(spot: Self::Walked) -> Self;

    /// A number in units of the spot to this power.
    #[inline(always)]
    fn of_price(price: Self::Walked, _power: f64) -> Self {
        Self::of(price)
    }

    /// ln(S / spot).
    #[inline(always)]
    fn of_log_price(log_price: Self::Walked) -> Self {
        Self::of(log_price)
    }

    /// `power` is the statistic's.
    #[inline(always)]
    fn of_summary(path: Summary<Self::Walked>, power: f64) -> Summary<Self> {
        Summary {
            level: Self::of_price(path.level, power),
            terminal: Self::of_price(path.terminal, 1.0),
            discount: Self::of(path.discount),
        }
    }

    #[inline(always)]
    fn black(
        spread: Self::Walked,
        Opening { end, variance }: Opening<Self::Walked>,
    ) -> Black<Self> {
        Black {
            spread: Self::of(spread),
            opening: Opening { end: Self::of(end), variance: Self::of(variance) },
        }
    }
}

/// A payoff takes these as the walk has them.
macro_rules! as_walked {
    ($($number:ident),*) => {$(
        impl<V: Vector> Lifted for $number<V> {
            type Walked = Self;

            #[inline(always)]
            fn of(number: Self) -> Self {
                number
            }

            #[inline(always)]
            fn of_spot(spot: Self) -> Self {
                spot
            }
        }
    )*};
}

as_walked!(Pack, Taped);

#[inline(always)]
fn wide<T: Real>(x: Sloped<T>, by_spot: f64) -> Wide<T> {
    let [first, second, third] = x.slopes;
    Dual { value: x.value, slopes: [first, second, third, x.value.constant(by_spot)] }
}

impl<V: Vector> Lifted for Wide<Pack<V>> {
    type Walked = Sloped<Pack<V>>;

    #[inline(always)]
    fn of(number: Self::Walked) -> Self {
        wide(number, 0.0)
    }

    #[inline(always)]
    fn of_spot(spot: Self::Walked) -> Self {
        wide(spot, 1.0)
    }
}

impl<T: Real> Lifted for Curved<T> {
    type Walked = Sloped<T>;

    #[inline(always)]
    fn of(x: Sloped<T>) -> Self {
        wide(dual!(DIRECTIONS, Dual::fixed(x.value), |i| Dual::fixed(x.slopes[i])), 0.0)
    }

    #[inline(always)]
    fn of_spot(x: Sloped<T>) -> Self {
        wide(dual!(DIRECTIONS, Dual::variable(x.value, 0), |i| Dual::fixed(x.slopes[i])), 1.0)
    }
}

impl<V: Vector> Lifted for Held<Pack<V>> {
    type Walked = Pack<V>;

    #[inline(always)]
    fn of(number: Pack<V>) -> Self {
        Dual::fixed(number)
    }

    #[inline(always)]
    fn of_spot(spot: Pack<V>) -> Self {
        Dual { value: spot, slopes: [spot] }
    }

    #[inline(always)]
    fn of_price(price: Pack<V>, power: f64) -> Self {
        Dual { value: price, slopes: [price.times(-power)] }
    }

    #[inline(always)]
    fn of_log_price(log_price: Pack<V>) -> Self {
        Dual { value: log_price, slopes: [log_price.splat(-1.0)] }
    }
}
