//! The level that every CPU has: plain numbers, whose pairs the compiler maps to NEON.

use super::{Kernel, Pack, Vector};

/// The lanes of a kernel with dual numbers, and of any other. On x86 each multiply-add is a call at this level, so more
/// than one would only take longer to compile.
#[cfg(target_arch = "x86_64")]
pub(super) const ZEROS: (Lane, Lane) = (Lane(0.0), Lane(0.0));
#[cfg(not(target_arch = "x86_64"))]
pub(super) const ZEROS: (super::Pair<Lane>, super::Pair<super::Pair<Lane>>) = {
    let pair = super::Pair([Lane(0.0); 2]);
    (pair, super::Pair([pair; 2]))
};

#[inline]
pub(super) fn run(kernel: impl Kernel, zero: impl Vector) {
    kernel.run(Pack(zero));
}

#[derive(Clone, Copy)]
pub(super) struct Lane(f64);

macro_rules! operations {
    ($($name:ident($this:ident $(, $arg:ident)*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $arg: Self)*) -> Self {
            let ($this, $($arg),*) = (self.0, $($arg.0),*);
            Self($body)
        }
    )*};
}

impl Vector for Lane {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        Self(values[0])
    }

    #[inline(always)]
    fn convert(self, words: &[u32]) -> Self {
        Self(f64::from(words[0] as i32))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self.0;
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self.0 < other.0
    }

    #[inline]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    operations! {
        add(a, b) = a + b;
        sub(a, b) = a - b;
        mul(a, b) = a * b;
        div(a, b) = a / b;
        min(a, b) = if a < b { a } else { b };
        max(a, b) = if a > b { a } else { b };
        fused(a, b, c) = a.mul_add(b, c);
        root(a) = a.sqrt();
        blend_less(a, b, then, otherwise) = if a < b { then } else { otherwise };
        bits_add(a, b) = f64::from_bits(a.to_bits().wrapping_add(b.to_bits()));
        bits_and(a, b) = f64::from_bits(a.to_bits() & b.to_bits());
        shift_up(a) = f64::from_bits(a.to_bits() << 52);
        shift_down(a) = f64::from_bits(a.to_bits() >> 52);
    }
}
