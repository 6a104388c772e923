//! The number type that models and payoffs are generic over, and dual numbers, which carry exact
//! derivatives through the same code. Nested, they carry second derivatives.
//!
//! Written by hand because the components are SIMD registers with our own elementary functions.

use std::ops::{Add, Mul, Sub};

use super::elementary::{self};
use super::simd::{Pack, Vector};

/// A number that may carry derivatives.
pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// The same number without its derivatives.
    type Base: Real<Base = Self::Base>;

    fn base(self) -> Self::Base;
    /// A constant of the same type as `self`.
    fn constant(self, value: f64) -> Self;
    /// `self · factor`, cheaper than a product of duals.
    fn scale(self, factor: Self::Base) -> Self;
    /// `self · factor + addend`.
    fn scale_add(self, factor: Self::Base, addend: Self) -> Self;
    /// `self · factor + addend`, rounded once.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn recip(self) -> Self;
    fn sqrt(self) -> Self;
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    /// The standard normal distribution function and density.
    fn normal(self) -> (Self, Self);
    /// Mills' ratio Φ(−x) / φ(x), for x ≥ 0.
    fn mills(self) -> Self;
    fn if_less(left: Self::Base, right: Self::Base, then: Self, otherwise: Self) -> Self;
    /// Whether that holds in any lane. It may only skip work whose result no lane would use.
    fn any_less(left: Self::Base, right: Self::Base) -> bool;
    /// As [`Pack::apart`].
    fn apart<R>(like: Self::Base, work: impl FnOnce() -> R) -> R;

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self.scale(self.base().constant(factor))
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        Self::if_less(other.base(), self.base(), self, other)
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.larger(self.times(-1.0))
    }

    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        Self::if_less(self.base(), other.base(), self, other)
    }
}

/// Computes an expression [apart](Pack::apart), with the instructions of a number's level.
macro_rules! apart {
    ($like:expr, $work:expr) => {
        Self::apart(
            $like.base(),
            #[inline(always)]
            || $work,
        )
    };
}
pub(super) use apart;

/// Implements [`Real`] for a type with no derivatives, from its arithmetic.
macro_rules! plain {
    ($x:ident; $($name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {
        type Base = Self;

        #[inline(always)]
        fn base(self) -> Self {
            self
        }

        #[inline(always)]
        fn scale(self, factor: Self) -> Self {
            self * factor
        }

        #[inline(always)]
        fn scale_add(self, factor: Self, addend: Self) -> Self {
            Real::mul_add(self, factor, addend)
        }

        $(#[inline(always)]
        fn $name(self, $($arg: $type),*) -> $result {
            let $x = self;
            $body
        })*
    };
}

impl Real for f64 {
    plain! { x;
        mul_add(factor: Self, addend: Self) -> Self = libm::fma(x, factor, addend);
        recip() -> Self = 1.0 / x;
        sqrt() -> Self = libm::sqrt(x);
        exp() -> Self = libm::exp(x);
        ln() -> Self = libm::log(x);
        normal() -> (Self, Self) = (
            0.5 * libm::erfc(-x * std::f64::consts::FRAC_1_SQRT_2),
            libm::exp(-0.5 * x * x) / libm::sqrt(std::f64::consts::TAU),
        );
        mills() -> Self = elementary::scalar_mills(x);
    }

    fn constant(self, value: f64) -> Self {
        value
    }

    fn if_less(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        if left < right { then } else { otherwise }
    }

    fn any_less(left: Self, right: Self) -> bool {
        left < right
    }

    fn apart<R>(_: Self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl<V: Vector> Real for Pack<V> {
    plain! { x;
        constant(value: f64) -> Self = x.splat(value);
        mul_add(factor: Self, addend: Self) -> Self = x.fused(factor, addend);
        recip() -> Self = x.splat(1.0) / x;
        sqrt() -> Self = x.root();
        exp() -> Self = apart!(x, elementary::exp(x));
        ln() -> Self = apart!(x, elementary::ln(x));
        normal() -> (Self, Self) = apart!(x, elementary::normal(x));
        mills() -> Self = apart!(x, elementary::mills(x));
    }

    #[inline(always)]
    fn if_less(left: Self, right: Self, then: Self, otherwise: Self) -> Self {
        left.blend_less(right, then, otherwise)
    }

    #[inline(always)]
    fn any_less(left: Self, right: Self) -> bool {
        Pack::any_less(left, right)
    }

    #[inline(always)]
    fn apart<R>(like: Self, work: impl FnOnce() -> R) -> R {
        Pack::apart(like, work)
    }
}

/// A value and its derivatives in `N` directions. The value has the bits that `T` alone would give.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual<T, const N: usize> {
    pub value: T,
    pub slopes: [T; N],
}

/// A dual with `$n` directions, from its value and its slope in direction `$i`.
///
/// A macro, as a closure may not be inlined. Unrolled, as thousands of small loops in one kernel
/// take the optimiser a minute.
macro_rules! dual {
    ($n:expr, $value:expr, |$i:ident| $slope:expr) => {
        dual!(@ $n, $value, $i, $slope, 0 1 2 3)
    };
    (@ $n:expr, $value:expr, $i:ident, $slope:expr, $($direction:literal)*) => {{
        const { assert!($n <= [$($direction),*].len()) };
        let value = $value;
        let mut slopes = [value; $n];
        $(if const { $direction < $n } {
            let $i: usize = $direction % $n;
            slopes[$i] = $slope;
        })*
        Dual { value, slopes }
    }};
}
pub(crate) use dual;

impl<T: Real, const N: usize> Dual<T, N> {
    /// A number that no direction moves.
    #[inline(always)]
    pub fn fixed(value: T) -> Self {
        let zero = value.constant(0.0);
        dual!(N, value, |_direction| zero)
    }

    /// The variable of one direction.
    #[inline(always)]
    pub fn variable(value: T, direction: usize) -> Self {
        dual!(N, value, |i| value.constant(if i == direction { 1.0 } else { 0.0 }))
    }

    /// f(self), from the value and the derivative of f.
    #[inline(always)]
    pub fn chain(self, value: T, derivative: T) -> Self {
        apart!(self, dual!(N, value, |i| self.slopes[i] * derivative))
    }
}

impl<T: Real, const N: usize> Add for Dual<T, N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        apart!(self, dual!(N, self.value + other.value, |i| self.slopes[i] + other.slopes[i]))
    }
}

impl<T: Real, const N: usize> Sub for Dual<T, N> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        apart!(self, dual!(N, self.value - other.value, |i| self.slopes[i] - other.slopes[i]))
    }
}

impl<T: Real, const N: usize> Mul for Dual<T, N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        apart!(
            self,
            dual!(N, self.value * other.value, |i| {
                self.slopes[i].mul_add(other.value, self.value * other.slopes[i])
            })
        )
    }
}

impl<T: Real, const N: usize> Real for Dual<T, N> {
    type Base = T::Base;

    #[inline(always)]
    fn base(self) -> T::Base {
        self.value.base()
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::fixed(self.value.constant(value))
    }

    #[inline(always)]
    fn scale(self, factor: T::Base) -> Self {
        apart!(self, dual!(N, self.value.scale(factor), |i| self.slopes[i].scale(factor)))
    }

    #[inline(always)]
    fn scale_add(self, factor: T::Base, addend: Self) -> Self {
        apart!(
            self,
            dual!(N, self.value.scale_add(factor, addend.value), |i| {
                self.slopes[i].scale_add(factor, addend.slopes[i])
            })
        )
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        apart!(
            self,
            dual!(N, self.value.mul_add(factor.value, addend.value), |i| {
                let rest = self.value.mul_add(factor.slopes[i], addend.slopes[i]);
                self.slopes[i].mul_add(factor.value, rest)
            })
        )
    }

    #[inline(always)]
    fn recip(self) -> Self {
        let value = self.value.recip();
        self.chain(value, (value * value).times(-1.0))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        self.chain(value, value.recip().times(0.5))
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.recip())
    }

    #[inline(always)]
    fn normal(self) -> (Self, Self) {
        let (cdf, density) = self.value.normal();
        (self.chain(cdf, density), self.chain(density, (self.value * density).times(-1.0)))
    }

    #[inline(always)]
    fn mills(self) -> Self {
        let ratio = self.value.mills();
        self.chain(ratio, self.value.mul_add(ratio, ratio.constant(-1.0)))
    }

    #[inline(always)]
    fn if_less(left: T::Base, right: T::Base, then: Self, otherwise: Self) -> Self {
        apart!(
            then,
            dual!(N, T::if_less(left, right, then.value, otherwise.value), |i| {
                T::if_less(left, right, then.slopes[i], otherwise.slopes[i])
            })
        )
    }

    #[inline(always)]
    fn any_less(left: T::Base, right: T::Base) -> bool {
        T::any_less(left, right)
    }

    #[inline(always)]
    fn apart<R>(like: T::Base, work: impl FnOnce() -> R) -> R {
        T::apart(like, work)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_duals_give_first_and_second_derivatives() {
        // f(x) = Φ(ln x) + √x · eˣ / (1 + x), differentiated by hand at x = 1.
        let x = Dual::<_, 1>::variable(Dual::<f64, 1>::variable(1.0, 0), 0);
        let f = (x.sqrt() * x.exp()).mul_add((x.constant(1.0) + x).recip(), x.ln().normal().0);
        let (density, half_e) = (0.3989422804014327, std::f64::consts::E / 2.0);
        assert!((f.value.value - (0.5 + half_e)).abs() < 1e-14);
        assert!((f.slopes[0].value - (density + half_e)).abs() < 1e-14);
        assert!((f.slopes[0].slopes[0] - (0.75 * half_e - density)).abs() < 1e-14);
    }
}
