//! The AVX2 and AVX-512 levels.

use std::arch::x86_64::{__m256d, __m512d, _CMP_LT_OQ};
use std::mem::MaybeUninit;

use pulp::cast;
use pulp::x86::{V3, V4};

use super::{Kernel, Pack, Vector};

#[derive(Clone, Copy)]
pub(super) struct Ymm(V3, __m256d);

#[derive(Clone, Copy)]
pub(super) struct Zmm(V4, __m512d);

impl Ymm {
    #[inline(always)]
    pub fn zero(cpu: V3) -> Self {
        Self(cpu, cast([0.0f64; 4]))
    }
}

impl Zmm {
    #[inline(always)]
    pub fn zero(cpu: V4) -> Self {
        Self(cpu, cast([0.0f64; 8]))
    }
}

/// A kernel and its vector, as `pulp` takes them.
pub(super) struct Call<K, V>(pub K, pub V);

impl<K: Kernel, V: Vector> pulp::NullaryFnOnce for Call<K, V> {
    type Output = ();

    #[inline(always)]
    fn call(self) {
        self.0.run(Pack(self.1.splat(0.0)));
    }
}

/// `pulp` passes a small closure as integers, which hides its pointers from the optimiser. The padding prevents that.
struct Padded<F>(F, #[expect(dead_code, reason = "only its size counts")] MaybeUninit<[usize; 9]>);

impl<R, F: FnOnce() -> R> pulp::NullaryFnOnce for Padded<F> {
    type Output = R;

    #[inline(always)]
    fn call(self) -> R {
        self.0()
    }
}

/// The methods that are one intrinsic each. Casts between registers of one size cost nothing.
macro_rules! intrinsics {
    ($width:literal, $convert_set:ident.$convert:ident; $($name:ident($($arg:ident),*) = $set:ident.$op:ident$(::<$n:literal>)?;)*) => {
        const WIDTH: usize = $width;

        #[inline(always)]
        fn splat(self, value: f64) -> Self {
            Self(self.0, cast([value; $width]))
        }

        #[inline(always)]
        fn load(self, values: &[f64]) -> Self {
            let mut lanes = [0.0; $width];
            lanes.copy_from_slice(&values[..$width]);
            Self(self.0, cast(lanes))
        }

        #[inline(always)]
        fn convert(self, words: &[u32]) -> Self {
            let mut lanes = [0; $width];
            lanes.copy_from_slice(&words[..$width]);
            Self(self.0, self.0.$convert_set.$convert(cast(lanes)))
        }

        #[inline(always)]
        fn store(self, values: &mut [f64]) {
            values[..$width].copy_from_slice(&cast::<_, [f64; $width]>(self.1));
        }

        #[inline(always)]
        fn apart<R>(self, work: impl FnOnce() -> R) -> R {
            self.0.vectorize(Padded(work, MaybeUninit::uninit()))
        }

        $(#[inline(always)]
        fn $name(self, $($arg: Self),*) -> Self {
            Self(self.0, cast(self.0.$set.$op$(::<$n>)?(cast(self.1), $(cast($arg.1)),*)))
        })*
    };
}

impl Vector for Ymm {
    intrinsics! { 4, avx._mm256_cvtepi32_pd;
        add(other) = avx._mm256_add_pd;
        sub(other) = avx._mm256_sub_pd;
        mul(other) = avx._mm256_mul_pd;
        div(other) = avx._mm256_div_pd;
        min(other) = avx._mm256_min_pd;
        max(other) = avx._mm256_max_pd;
        fused(factor, addend) = fma._mm256_fmadd_pd;
        root() = avx._mm256_sqrt_pd;
        bits_add(other) = avx2._mm256_add_epi64;
        bits_and(other) = avx._mm256_and_pd;
        shift_up() = avx2._mm256_slli_epi64::<52>;
        shift_down() = avx2._mm256_srli_epi64::<52>;
    }

    #[inline(always)]
    fn blend_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        let less = self.0.avx._mm256_cmp_pd::<_CMP_LT_OQ>(self.1, other.1);
        Self(self.0, self.0.avx._mm256_blendv_pd(otherwise.1, then.1, less))
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        let less = self.0.avx._mm256_cmp_pd::<_CMP_LT_OQ>(self.1, other.1);
        self.0.avx._mm256_movemask_pd(less) != 0
    }
}

impl Vector for Zmm {
    intrinsics! { 8, avx512f._mm512_cvtepi32_pd;
        add(other) = avx512f._mm512_add_pd;
        sub(other) = avx512f._mm512_sub_pd;
        mul(other) = avx512f._mm512_mul_pd;
        div(other) = avx512f._mm512_div_pd;
        min(other) = avx512f._mm512_min_pd;
        max(other) = avx512f._mm512_max_pd;
        fused(factor, addend) = avx512f._mm512_fmadd_pd;
        root() = avx512f._mm512_sqrt_pd;
        bits_add(other) = avx512f._mm512_add_epi64;
        bits_and(other) = avx512dq._mm512_and_pd;
        shift_up() = avx512f._mm512_slli_epi64::<52>;
        shift_down() = avx512f._mm512_srli_epi64::<52>;
    }

    #[inline(always)]
    fn blend_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        let less = self.0.avx512f._mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.1, other.1);
        Self(self.0, self.0.avx512f._mm512_mask_blend_pd(less, otherwise.1, then.1))
    }

    #[inline(always)]
    fn any_less(self, other: Self) -> bool {
        self.0.avx512f._mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.1, other.1) != 0
    }
}
