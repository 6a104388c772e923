//! The operations that a level must supply, and the packs of lanes that kernels compute with.

use std::ops::{Add, Div, Mul, Sub};

use super::{Row, TILE};

/// Some lanes of `f64`. Every operation is exactly specified by IEEE 754 or acts on bits.
pub(crate) trait Vector: Copy {
    const WIDTH: usize;
    fn splat(self, value: f64) -> Self;
    fn load(self, values: &[f64]) -> Self;
    /// Loads signed integers, exactly.
    fn convert(self, words: &[u32]) -> Self;
    fn store(self, values: &mut [f64]);
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    /// `if self < other { self } else { other }`
    fn min(self, other: Self) -> Self;
    /// `if self > other { self } else { other }`
    fn max(self, other: Self) -> Self;
    fn fused(self, factor: Self, addend: Self) -> Self;
    fn root(self) -> Self;
    fn blend_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    fn any_less(self, other: Self) -> bool;
    fn bits_add(self, other: Self) -> Self;
    fn bits_and(self, other: Self) -> Self;
    /// Shifts the low bits up into the exponent's field.
    fn shift_up(self) -> Self;
    /// Shifts the exponent's field down into the low bits.
    fn shift_down(self) -> Self;
    /// Does `work` in a function of its own, with this level's instructions.
    fn apart<R>(self, work: impl FnOnce() -> R) -> R;
}

/// Two registers. Polynomials are long chains of dependent operations, and a second independent
/// chain keeps both multiply-add ports busy.
#[derive(Clone, Copy)]
pub(super) struct Pair<V>(pub [V; 2]);

macro_rules! each_register {
    ($($name:ident($($arg:ident),*);)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: Self),*) -> Self {
            Self([self.0[0].$name($($arg.0[0]),*), self.0[1].$name($($arg.0[1]),*)])
        }
    )*};
}

impl<V: Vector> Vector for Pair<V> {
    const WIDTH: usize = 2 * V::WIDTH;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self([self.0[0].splat(value); 2])
    }

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        let (low, high) = values[..Self::WIDTH].split_at(V::WIDTH);
        Self([self.0[0].load(low), self.0[0].load(high)])
    }

    #[inline(always)]
    fn convert(self, words: &[u32]) -> Self {
        let (low, high) = words[..Self::WIDTH].split_at(V::WIDTH);
        Self([self.0[0].convert(low), self.0[0].convert(high)])
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        let (low, high) = values[..Self::WIDTH].split_at_mut(V::WIDTH);
        self.0[0].store(low);
        self.0[1].store(high);
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self.0[0].any_less(other.0[0]) | self.0[1].any_less(other.0[1])
    }

    #[inline(always)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        self.0[0].apart(work)
    }

    each_register! {
        add(other);
        sub(other);
        mul(other);
        div(other);
        min(other);
        max(other);
        fused(factor, addend);
        root();
        blend_less(other, then, otherwise);
        bits_add(other);
        bits_and(other);
        shift_up();
        shift_down();
    }
}

/// The lanes that a kernel computes with at once.
#[derive(Clone, Copy)]
pub(crate) struct Pack<V>(pub(super) V);

macro_rules! as_the_vector {
    ($vis:vis $name:ident($($arg:ident),*)) => {
        #[inline(always)]
        $vis fn $name(self, $($arg: Self),*) -> Self {
            Self(self.0.$name($($arg.0),*))
        }
    };
}

impl<V: Vector> Pack<V> {
    pub const WIDTH: usize = V::WIDTH;
    /// How many packs make a row.
    pub const PER_ROW: usize = TILE / Self::WIDTH;

    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        Self(self.0.splat(value))
    }

    #[inline(always)]
    pub fn splat_bits(self, bits: u64) -> Self {
        self.splat(f64::from_bits(bits))
    }

    /// The first values of a slice.
    #[inline(always)]
    pub fn read(self, values: &[f64]) -> Self {
        Self(self.0.load(values))
    }

    /// The first words of a slice, each read as a signed integer.
    #[inline(always)]
    pub fn convert(self, words: &[u32]) -> Self {
        Self(self.0.convert(words))
    }

    #[inline(always)]
    pub fn write(self, values: &mut [f64]) {
        self.0.store(values);
    }

    /// The `part`-th pack of a row. The remainder spares the bounds check.
    #[inline(always)]
    pub fn load(self, row: &Row, part: usize) -> Self {
        self.read(&row.0[part % Self::PER_ROW * Self::WIDTH..])
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row, part: usize) {
        self.write(&mut row.0[part % Self::PER_ROW * Self::WIDTH..]);
    }

    #[inline(always)]
    pub fn any_less(self, other: Self) -> bool {
        self.0.any_less(other.0)
    }

    /// Does `work`, which must be `#[inline(always)]`, in a function of its own.
    ///
    /// Each intrinsic is a call until the optimiser inlines it, and a kernel with a hundred thousand of those takes it
    /// minutes. It tidies such a function once, and then inlines that wherever it pays.
    #[inline(always)]
    pub fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.apart(work)
    }

    as_the_vector!(pub min(other));
    as_the_vector!(pub max(other));
    as_the_vector!(pub fused(factor, addend));
    as_the_vector!(pub root());
    as_the_vector!(pub blend_less(other, then, otherwise));
    as_the_vector!(pub bits_add(other));
    as_the_vector!(pub bits_and(other));
    as_the_vector!(pub shift_up());
    as_the_vector!(pub shift_down());
}

macro_rules! operator {
    ($($trait:ident $name:ident),*) => {$(
        impl<V: Vector> $trait for Pack<V> {
            type Output = Self;
            as_the_vector!($name(other));
        }
    )*};
}

operator!(Add add, Sub sub, Mul mul, Div div);
