//! The level that every CPU has: pairs of lanes, which the compiler maps to SSE2 or NEON.

use super::Vector;

macro_rules! lanewise {
    ($($name:ident($this:ident $(, $arg:ident)*) = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $arg: Self)*) -> Self {
            #[inline(always)]
            fn lane($this: f64 $(, $arg: f64)*) -> f64 {
                $body
            }
            [lane(self[0] $(, $arg[0])*), lane(self[1] $(, $arg[1])*)]
        }
    )*};
}

impl Vector for [f64; 2] {
    const WIDTH: usize = 2;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        [value; 2]
    }

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        [values[0], values[1]]
    }

    #[inline(always)]
    fn convert(self, words: &[u32]) -> Self {
        [f64::from(words[0] as i32), f64::from(words[1] as i32)]
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[..2].copy_from_slice(&self);
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self[0] < other[0] || self[1] < other[1]
    }

    lanewise! {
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
