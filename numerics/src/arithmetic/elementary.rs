//! `exp`, `ln` and the normal distribution on vectors.
//!
//! Written by hand because the platform's versions differ in their last bits and take one number
//! at a time. Each polynomial is the Chebyshev interpolant of the function named beside it, highest
//! degree first. They are part of what a path is: changing one would change every database.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::simd::{Pack, Vector};

/// (e^r − 1) / r for |r| ≤ ln(2) / 2.
const EXP: [f64; 10] = [
    2.7620088445409746e-07,
    2.763265575933203e-06,
    2.4801521295954376e-05,
    0.0001984119061583585,
    0.0013888888917213717,
    0.008333333367332009,
    0.04166666666662413,
    0.16666666666615607,
    0.5000000000000001,
    1.0000000000000013,
];

/// 2 atanh(s) / s in s², for s² ≤ 0.0295.
const LN: [f64; 7] = [
    0.16837803381159233,
    0.18121922828201514,
    0.22223434896606797,
    0.28571416016316087,
    0.4000000006177097,
    0.6666666666655285,
    2.0000000000000004,
];

/// √2 erfinv(x) / x in w − 3.125, for w = −ln(1 − x²) ≤ 6.25.
const QUANTILE_CENTRE: [f64; 18] = [
    4.546450311838336e-16,
    3.0363354927834854e-15,
    -6.350422758644277e-14,
    -1.0322272625003966e-14,
    3.777408911216484e-12,
    -1.9332393936409904e-11,
    -7.686498487751802e-11,
    1.4921183893433219e-09,
    -5.815252612294301e-09,
    -4.1129866760960346e-08,
    5.98887808171934e-07,
    -1.931031032874379e-06,
    -1.9632851315856806e-05,
    0.0002640820174541804,
    -0.0010475115700432675,
    -0.008532899165564753,
    0.33963495870117244,
    2.3386207100258884,
];

/// The same in √w − 3.5, for 2.5 ≤ √w ≤ 4.7.
const QUANTILE_TAIL: [f64; 16] = [
    -2.0547281193359768e-07,
    8.620998104225392e-07,
    -5.685681288002092e-07,
    -4.025778001858113e-06,
    1.3683804473300984e-05,
    -1.8991767728498777e-05,
    -7.98252673938193e-06,
    0.00011094367868727139,
    -0.0003182423868458221,
    0.0006091936965811668,
    -0.0009614773952709181,
    0.0015463816693482375,
    -0.002917768737788558,
    0.0046341886385132,
    1.4246346372547913,
    4.717089138201002,
];

/// Mills' ratio Φ(−d) / φ(d) in 4 / (4 + d) − 0.625, for 0 ≤ d ≤ 12.
const MILLS: [f64; 16] = [
    -0.011829515915364337,
    -0.005467570245494066,
    0.029597669848071745,
    0.0024436297473237117,
    -0.05677728322071053,
    0.009699579360396695,
    0.11521125327650118,
    -0.014729529838816745,
    -0.2777918292551892,
    -0.13757807029367192,
    0.6641539099952718,
    1.66689494687514,
    2.1645625277491694,
    1.915830835144939,
    1.2439353257045744,
    0.3660508086871136,
];

/// d times that ratio in 1 / d², for d ≥ 12. This one is the asymptotic series.
const MILLS_TAIL: [f64; 10] =
    [-34_459_425.0, 2_027_025.0, -135_135.0, 10_395.0, -945.0, 105.0, -15.0, 3.0, -1.0, 1.0];

/// ((2 Φ(−d))^(−1/32) − 1) / d in d − 6, for 0 ≤ d ≤ 12.
const TAIL_ROOT: [f64; 16] = [
    2.439285528857747e-17,
    -2.3342980924783953e-16,
    2.8046732504404618e-15,
    3.072762537689932e-14,
    4.278422229775451e-13,
    8.452460896738505e-12,
    1.2434233884784687e-10,
    2.081812719673856e-09,
    2.7598350574467352e-08,
    3.921619407015707e-07,
    4.651342764648539e-06,
    5.36506456048777e-05,
    0.0005368955774712068,
    0.004559569046213897,
    0.03581780216236305,
    0.14513240831285804,
];

const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// Past this many standard deviations the density is taken as zero, which keeps slow subnormal
/// numbers out of the kernels.
const NORMAL_RANGE: f64 = 12.0;

/// Horner's rule on the even and the odd terms apart, which halves the chain of dependent steps.
#[inline(always)]
fn polynomial<V: Vector, const N: usize>(x: Pack<V>, coefficients: &[f64; N]) -> Pack<V> {
    let square = x * x;
    let mut sums = [x.splat(coefficients[0]), x.splat(coefficients[1])];
    for i in 2..N {
        sums[i % 2] = sums[i % 2].fused(square, x.splat(coefficients[i]));
    }
    sums[N % 2].fused(x, sums[(N + 1) % 2])
}

/// e^x for one short time step, at half the cost of [`exp`] or less: Taylor's series.
#[inline(always)]
pub(crate) fn exp_of_short_step<V: Vector, const DEGREE: usize>(x: Pack<V>) -> Pack<V> {
    const FACTORIALS: [f64; 9] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0, 40320.0];
    let mut sum = x.splat(1.0 / FACTORIALS[DEGREE]);
    for power in (0..DEGREE).rev() {
        sum = sum.fused(x, x.splat(1.0 / FACTORIALS[power]));
    }
    sum
}

/// The degree at which [`exp_of_short_step`] has a bias below 1e-12 for a normal variable, if any.
/// The limits are not round, so that no finite difference at a usual vol straddles one.
pub(crate) fn taylor_degree(mean: f64, deviation: f64) -> Option<usize> {
    let limits = [(6, 0.004_17, 0.043_7), (8, 0.019_7, 0.079_7)];
    let fits = |&(_, most_mean, most_deviation): &(usize, f64, f64)| {
        mean.abs() <= most_mean && deviation <= most_deviation
    };
    limits.into_iter().find(fits).map(|(degree, ..)| degree)
}

/// [`exp`] holds x within this of zero, so that products of a few results stay finite.
pub(crate) const EXP_RANGE: f64 = 300.0;

/// e^x.
#[inline(always)]
pub(super) fn exp<V: Vector>(x: Pack<V>) -> Pack<V> {
    let x = x.max(x.splat(-EXP_RANGE)).min(x.splat(EXP_RANGE));
    // Adding 1.5 · 2^52 rounds to an integer, and leaves that integer in the low bits.
    let rounder = x.splat(1.5 * TWO_TO_52);
    let power = x.fused(x.splat(LOG2_E), rounder);
    let rest = (power - rounder).fused(x.splat(-LN_2), x);
    polynomial(rest, &EXP).fused(rest, x.splat(1.0)).bits_add(power.shift_up())
}

/// The logarithm of a positive normal number.
#[inline(always)]
pub(super) fn ln<V: Vector>(x: Pack<V>) -> Pack<V> {
    // x = 2^exponent · mantissa, with the mantissa in [√½, √2).
    let low = FRAC_1_SQRT_2.to_bits();
    let moved = x.bits_add(x.splat_bits(1f64.to_bits() - low));
    let exponent = moved.shift_down().bits_add(x.splat(TWO_TO_52)) - x.splat(TWO_TO_52 + 1023.0);
    let mantissa = moved.bits_and(x.splat_bits((1 << 52) - 1)).bits_add(x.splat_bits(low));
    let one = x.splat(1.0);
    let s = (mantissa - one) / (mantissa + one);
    exponent.fused(x.splat(LN_2), s * polynomial(s * s, &LN))
}

/// w = −ln(1 − x²), the variable of Giles, "Approximating the erfinv function" (2011). In it, one
/// polynomial serves 99.9% of draws, so that vectors seldom need the second.
#[inline(always)]
pub(crate) fn quantile_variable<V: Vector>(x: Pack<V>) -> Pack<V> {
    let zero = x.splat(0.0);
    zero - ln((zero - x).fused(x, x.splat(1.0)))
}

/// Φ⁻¹((1 + x) / 2) for |x| ≤ 1 − 2^−32, given its [`quantile_variable`].
#[inline(always)]
pub(crate) fn normal_quantile<V: Vector>(x: Pack<V>, w: Pack<V>) -> Pack<V> {
    let edge = x.splat(6.25);
    let mut ratio = polynomial(w - x.splat(3.125), &QUANTILE_CENTRE);
    if edge.any_less(w) {
        let tail = polynomial(w.root() - x.splat(3.5), &QUANTILE_TAIL);
        ratio = edge.blend_less(w, tail, ratio);
    }
    ratio * x
}

/// [`quantile`] reaches a little further than this.
pub(crate) const LEAST_CHANCE: f64 = 2e-10;

/// Φ⁻¹(chance).
#[inline(always)]
pub(crate) fn quantile<V: Vector>(chance: Pack<V>) -> Pack<V> {
    let (zero, one) = (chance.splat(0.0), chance.splat(1.0));
    normal_quantile(chance + chance - one, zero - ln(chance * (one - chance) * chance.splat(4.0)))
}

/// Φ(x) and φ(x).
#[inline(always)]
pub(super) fn normal<V: Vector>(x: Pack<V>) -> (Pack<V>, Pack<V>) {
    let density = normal_density(x);
    (normal_from_density(x, density), density)
}

#[inline(always)]
fn held_distance<V: Vector>(x: Pack<V>) -> Pack<V> {
    x.bits_and(x.splat_bits(u64::MAX >> 1)).min(x.splat(NORMAL_RANGE))
}

/// Φ(x) in half the time, with either tail good to 2 parts in 10⁸. That suits only a value that paths add noise to.
#[inline(always)]
pub(crate) fn quick_normal<V: Vector>(x: Pack<V>) -> Pack<V> {
    let (zero, one, distance) = (x.splat(0.0), x.splat(1.0), held_distance(x));
    let mut power = polynomial(distance - x.splat(6.0), &TAIL_ROOT).fused(distance, one);
    for _ in 0..5 {
        power = power * power;
    }
    let tail = distance.blend_less(x.splat(NORMAL_RANGE), x.splat(0.5), zero) / power;
    x.blend_less(zero, tail, one - tail)
}

/// φ(x).
#[inline(always)]
pub(crate) fn normal_density<V: Vector>(x: Pack<V>) -> Pack<V> {
    let distance = held_distance(x);
    let density = exp(distance * distance * x.splat(-0.5)) * x.splat(0.3989422804014327);
    distance.blend_less(x.splat(NORMAL_RANGE), density, x.splat(0.0))
}

/// Φ(x), given φ(x).
#[inline(always)]
pub(crate) fn normal_from_density<V: Vector>(x: Pack<V>, density: Pack<V>) -> Pack<V> {
    let four = x.splat(4.0);
    let tail = density * polynomial(four / (four + held_distance(x)) - x.splat(0.625), &MILLS);
    x.blend_less(x.splat(0.0), tail, x.splat(1.0) - tail)
}

/// Mills' ratio Φ(−d) / φ(d), for d ≥ 0. It keeps a tail's digits where Φ and φ themselves underflow.
#[inline(always)]
pub(super) fn mills<V: Vector>(distance: Pack<V>) -> Pack<V> {
    let (four, range) = (distance.splat(4.0), distance.splat(NORMAL_RANGE));
    let near = polynomial(four / (four + distance.min(range)) - distance.splat(0.625), &MILLS);
    if !range.any_less(distance) {
        return near;
    }
    let inverse = distance.splat(1.0) / distance.max(range);
    range.blend_less(distance, inverse * polynomial(inverse * inverse, &MILLS_TAIL), near)
}

/// The same for one number.
pub(super) fn scalar_mills(distance: f64) -> f64 {
    if distance > NORMAL_RANGE {
        return MILLS_TAIL.iter().fold(0.0, |sum, term| sum / (distance * distance) + term)
            / distance;
    }
    let tail = 0.5 * libm::erfc(distance * FRAC_1_SQRT_2);
    tail * libm::exp(0.5 * distance * distance) * libm::sqrt(std::f64::consts::TAU)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::simd::{Kernel, Level, Row};

    #[derive(Clone, Copy)]
    enum Function {
        Exp,
        ShortStep(usize),
        Ln,
        Quantile,
        Cdf,
        QuickCdf,
        Mills,
    }

    struct Apply<'a>(Function, &'a mut Row);

    impl Kernel for Apply<'_> {
        #[inline(always)]
        fn run<V: Vector>(self, zero: Pack<V>) {
            let x = zero.load(self.1, 0);
            let y = match self.0 {
                Function::Exp => exp(x),
                Function::Ln => ln(x),
                Function::ShortStep(6) => exp_of_short_step::<V, 6>(x),
                Function::ShortStep(_) => exp_of_short_step::<V, 8>(x),
                Function::Quantile => normal_quantile(x, quantile_variable(x)),
                Function::Cdf => normal(x).0,
                Function::QuickCdf => quick_normal(x),
                Function::Mills => mills(x),
            };
            y.store(self.1, 0);
        }
    }

    /// The value at `x`, after checking that every level gives the same bits.
    fn at(function: Function, x: f64) -> f64 {
        let values = Level::available().into_iter().map(|level| {
            let mut row = Row([x; _]);
            level.dispatch(Apply(function, &mut row));
            row.0[0]
        });
        let values: Vec<f64> = values.collect();
        assert!(values.iter().all(|y| y.to_bits() == values[0].to_bits()), "{x}: {values:?}");
        values[0]
    }

    fn span(from: f64, to: f64) -> impl Iterator<Item = f64> {
        (0..=4001).map(move |i| from + (to - from) * f64::from(i) / 4001.0)
    }

    fn cdf(x: f64) -> f64 {
        0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
    }

    #[test]
    fn exp_and_ln_agree_with_libm() {
        assert_eq!((at(Function::Exp, 0.0), at(Function::Ln, 1.0)), (1.0, 0.0));
        for x in span(-3.0, 3.0).chain(span(-300.0, 300.0)) {
            let y = libm::exp(x);
            assert!((at(Function::Exp, x) / y - 1.0).abs() < 2e-14, "exp({x})");
            assert!((at(Function::Ln, y) / libm::log(y) - 1.0).abs() < 1e-15, "ln({y})");
        }
    }

    #[test]
    fn the_longest_short_step_has_the_lognormal_mean() {
        for (degree, mean, deviation) in [(6, 0.004_17, 0.043_7), (8, 0.019_7, 0.079_7)] {
            assert_eq!(taylor_degree(mean, deviation), Some(degree));
            assert_ne!(taylor_degree(mean, 1.01 * deviation), Some(degree));
            let weight = |z: f64| libm::exp(-0.5 * z * z);
            let term = |z| weight(z) * at(Function::ShortStep(degree), mean + deviation * z);
            let found =
                span(-9.0, 9.0).map(term).sum::<f64>() / span(-9.0, 9.0).map(weight).sum::<f64>();
            assert!((found - libm::exp(mean + 0.5 * deviation * deviation)).abs() < 1e-12);
        }
    }

    #[test]
    fn the_distribution_function_is_accurate_far_into_the_tail() {
        for x in span(-11.9, 11.9) {
            assert!((at(Function::Cdf, x) / cdf(x) - 1.0).abs() < 1e-12, "{x}");
            assert!((at(Function::QuickCdf, x) / cdf(x) - 1.0).abs() < 2e-8, "{x}");
        }
        assert_eq!((at(Function::Cdf, -1e40), at(Function::Cdf, 1e40)), (0.0, 1.0));
    }

    #[test]
    fn mills_ratio_agrees_with_laplaces_continued_fraction() {
        for x in span(3.0, 40.0).chain([1e3, 1e9, 1e30]) {
            let fraction = (1..=200).rev().fold(x, |rest, n| x + f64::from(n) / rest);
            for ratio in [at(Function::Mills, x), scalar_mills(x)] {
                assert!((ratio * fraction - 1.0).abs() < 1e-12, "{x}");
            }
        }
    }

    #[test]
    fn the_quantile_inverts_the_distribution_function_down_to_the_last_word() {
        for power in span(-32.0, 0.0) {
            let x = libm::exp2(power) - 1.0;
            let z = at(Function::Quantile, x);
            assert!((2.0 * cdf(z) / (1.0 + x) - 1.0).abs() < 1e-10, "{x}");
            assert_eq!(at(Function::Quantile, -x), -z);
        }
    }
}
