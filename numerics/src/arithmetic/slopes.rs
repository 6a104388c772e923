//! The derivatives that one walk carries.

use super::dual::{Dual, Real, dual};
use super::simd::{Pack, Row, Vector};

/// A walk is differentiated in this many directions at once. More Greeks take more walks. A spot
/// that only scales the path needs none.
pub(crate) const DIRECTIONS: usize = 3;

/// A number with its derivatives in those directions.
pub(crate) type Sloped<T> = Dual<T, DIRECTIONS>;

/// A tile of such numbers: the values, then each direction's slopes.
pub(crate) type SlopedRows = [Row; 1 + DIRECTIONS];

/// √x, with no slope at zero in place of an infinite one.
#[inline(always)]
pub(crate) fn root<T: Real>(x: T) -> T {
    let tiny = x.constant(1e-100);
    T::if_less(x.base(), tiny.base(), x.constant(0.0), x.larger(tiny).sqrt())
}

/// A number that a walk computes with: lanes alone for prices, or with slopes for Greeks.
pub(crate) trait PathNumber<V: Vector>: Real<Base = Pack<V>> {
    fn broadcast(zero: Pack<V>, coefficient: &Sloped<f64>) -> Self;
    /// The same slopes with another value. For plain lanes, the compiler then drops the work for `self`.
    fn with_value(self, value: Pack<V>) -> Self;
    fn fetch(zero: Pack<V>, rows: &SlopedRows, part: usize) -> Self;
    fn keep(self, rows: &mut SlopedRows, part: usize);
    /// Stores the value and each slope in the row that `places` has for it, if any.
    fn scatter(self, rows: &mut [Row], places: &[Option<usize>; 1 + DIRECTIONS], part: usize);
}

impl<V: Vector> PathNumber<V> for Pack<V> {
    #[inline(always)]
    fn broadcast(zero: Self, coefficient: &Sloped<f64>) -> Self {
        zero.splat(coefficient.value)
    }

    #[inline(always)]
    fn with_value(self, value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn fetch(zero: Self, rows: &SlopedRows, part: usize) -> Self {
        zero.load(&rows[0], part)
    }

    #[inline(always)]
    fn keep(self, rows: &mut SlopedRows, part: usize) {
        self.store(&mut rows[0], part);
    }

    #[inline(always)]
    fn scatter(self, rows: &mut [Row], places: &[Option<usize>; 1 + DIRECTIONS], part: usize) {
        if let Some(row) = places[0] {
            self.store(&mut rows[row], part);
        }
    }
}

impl<V: Vector> PathNumber<V> for Sloped<Pack<V>> {
    #[inline(always)]
    fn broadcast(zero: Pack<V>, coefficient: &Sloped<f64>) -> Self {
        dual!(DIRECTIONS, zero.splat(coefficient.value), |i| zero.splat(coefficient.slopes[i]))
    }

    #[inline(always)]
    fn with_value(self, value: Pack<V>) -> Self {
        Dual { value, ..self }
    }

    #[inline(always)]
    fn fetch(zero: Pack<V>, rows: &SlopedRows, part: usize) -> Self {
        dual!(DIRECTIONS, zero.load(&rows[0], part), |i| zero.load(&rows[1 + i], part))
    }

    #[inline(always)]
    fn keep(self, rows: &mut SlopedRows, part: usize) {
        self.value.store(&mut rows[0], part);
        for i in 0..DIRECTIONS {
            self.slopes[i].store(&mut rows[1 + i], part);
        }
    }

    #[inline(always)]
    fn scatter(self, rows: &mut [Row], places: &[Option<usize>; 1 + DIRECTIONS], part: usize) {
        self.value.scatter(rows, places, part);
        for i in 0..DIRECTIONS {
            if let Some(row) = places[1 + i] {
                self.slopes[i].store(&mut rows[row], part);
            }
        }
    }
}
