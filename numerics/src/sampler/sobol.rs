//! Independent Owen scrambles of the Joe-Kuo Sobol sequence, addressed by index.
//!
//! Path `i` is point `i / 32` of scramble `i % 32`. The `sobol` crate supplies the direction
//! numbers; it only iterates, and a database needs any point at once.

use std::sync::LazyLock;

use rand::Rng;
use sobol::params::JoeKuoD6;

use super::stream::{REPLICATES, Reserved, SPAN, Words};
use crate::arithmetic::TILE;

/// Enough for 2^45 paths.
const INDEX_BITS: usize = 40;

/// Coordinates past Joe and Kuo's table repeat it from its end, under scrambles of their own. Each
/// path is still uniform, and the bridge leaves these the finest detail.
const TABLED: usize = 21_201;

pub(super) struct Sobol {
    /// For each span of coordinates and each bit of the index, the direction numbers' leading 32
    /// digits. The first digit is in the lowest bit, as the scramble wants it.
    directions: Vec<[[u32; SPAN]; INDEX_BITS]>,
    /// For each coordinate, every replicate's two seeds.
    seeds: Vec<[Words; 2]>,
}

impl Sobol {
    pub fn new(seed: u64, dimensions: usize) -> Self {
        // The tables are parsed from text, so take the smallest that will do, and keep it.
        static TABLES: [LazyLock<JoeKuoD6>; 3] = [
            LazyLock::new(JoeKuoD6::minimal),
            LazyLock::new(JoeKuoD6::standard),
            LazyLock::new(JoeKuoD6::extended),
        ];
        let table = &*TABLES[usize::from(dimensions > 100) + usize::from(dimensions > 1000)];
        let numbers =
            sobol::Sobol::<u64>::init_direction_vals(dimensions.min(TABLED), INDEX_BITS, table);
        let mut directions = vec![[[0; SPAN]; INDEX_BITS]; dimensions.div_ceil(SPAN)];
        let repeated = numbers.iter().chain(numbers.iter().rev().cycle()).take(dimensions);
        for (coordinate, numbers) in repeated.enumerate() {
            for (bit, number) in numbers.iter().enumerate() {
                directions[coordinate / SPAN][bit][coordinate % SPAN] =
                    number.reverse_bits() as u32;
            }
        }
        let mut generator = Reserved::Scrambles.generator(seed);
        let mut words = || std::array::from_fn(|_| generator.next_u32());
        Self { directions, seeds: (0..dimensions).map(|_| [words(), words()]).collect() }
    }

    /// The coordinates from `SPAN · span` on.
    #[inline(always)]
    pub fn span(&self, span: usize, ids: &[u64; TILE], words: &mut [Words; SPAN]) {
        let (directions, seeds) = (&self.directions[span], &self.seeds[span * SPAN..]);
        let index = ids[0] / REPLICATES as u64;
        let mut strays = 0;
        for (id, aligned) in ids.iter().zip(index * REPLICATES as u64..) {
            strays |= id ^ aligned;
        }
        if strays == 0 {
            // One point under every scramble.
            let point = point(directions, index);
            for ((words, [offsets, factors]), &digits) in words.iter_mut().zip(seeds).zip(&point) {
                for lane in 0..TILE {
                    words[lane] = scramble(digits, offsets[lane], factors[lane]);
                }
            }
            return;
        }
        let mut points = [[0; SPAN]; TILE];
        for (digits, id) in points.iter_mut().zip(ids) {
            *digits = point(directions, id / REPLICATES as u64);
        }
        for (k, (words, [offsets, factors])) in words.iter_mut().zip(seeds).enumerate() {
            for lane in 0..TILE {
                let replicate = ids[lane] as usize % REPLICATES;
                words[lane] = scramble(points[lane][k], offsets[replicate], factors[replicate]);
            }
        }
    }
}

#[inline(always)]
fn point(directions: &[[u32; SPAN]; INDEX_BITS], index: u64) -> [u32; SPAN] {
    let mut digits = [0; SPAN];
    let mut bits = index % (1 << INDEX_BITS);
    while bits != 0 {
        let direction = &directions[bits.trailing_zeros() as usize];
        for k in 0..SPAN {
            digits[k] ^= direction[k];
        }
        bits &= bits - 1;
    }
    digits
}

/// A nested scramble by hashing (Burley, "Practical Hash-based Owen Scrambling", 2020, with
/// Vegdahl's constants). Carries only move upward, so each digit is flipped by a function of the
/// digits before it. Every step is a bijection, so the uniform `offset` makes each point exactly
/// uniform, and every estimate unbiased.
#[inline(always)]
fn scramble(mut digits: u32, offset: u32, factor: u32) -> u32 {
    digits ^= digits.wrapping_mul(0x3d20_adea);
    digits = digits.wrapping_add(offset).wrapping_mul(factor | 1);
    digits ^= digits.wrapping_mul(0x0552_6c56);
    digits ^= digits.wrapping_mul(0x53a2_2864);
    digits.reverse_bits()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn points_are_those_of_the_sequential_generator() {
        let ours = Sobol::new(0, 120);
        let reference = sobol::Sobol::<u32>::new(120, &JoeKuoD6::standard());
        for (count, expected) in (0..2048u64).zip(reference) {
            let gray_code = count ^ (count >> 1);
            let digits = ours.directions.iter().flat_map(|span| point(span, gray_code));
            assert_eq!(digits.take(120).map(u32::reverse_bits).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn every_scramble_keeps_one_point_in_each_box_of_the_net() {
        let sobol = Sobol::new(7, 2);
        let mut boxes = BTreeSet::new();
        for index in 0..256 {
            let mut rows = [[0; TILE]; SPAN];
            sobol.span(0, &std::array::from_fn(|lane| index * 32 + lane as u64), &mut rows);
            for lane in 0..TILE {
                let cell = |row: &Words, bits: u32| u64::from(row[lane]) >> (32 - bits);
                boxes.extend((0..=8).map(|k| (lane, k, cell(&rows[0], k), cell(&rows[1], 8 - k))));
            }
        }
        assert_eq!(boxes.len(), 256 * TILE * 9);
    }
}
