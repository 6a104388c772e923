//! Latin hypercubes, addressed by index.
//!
//! Each replicate of n paths is one hypercube: in every coordinate, its paths take the n cells of the
//! unit interval in an order of their own. A stored permutation would not scale, so the order is a
//! keyed bijection of the next power of two, applied until it lands below n (cycle walking, as in
//! Kensler, "Correlated Multi-Jittered Sampling", 2013).

use rand::{Rng, RngExt};

use super::stream::{REPLICATES, Reserved, SPAN, Words, replicate_sizes};
use crate::arithmetic::TILE;

pub(super) struct Latin {
    sizes: [u64; REPLICATES],
    /// For each coordinate, every replicate's key.
    keys: Vec<[Key; REPLICATES]>,
}

#[derive(Clone, Copy)]
struct Key {
    rounds: u64,
    /// A uniform rotation of the cells. It makes each path exactly uniform, and so every estimate
    /// unbiased, however well the bijection mixes.
    rotation: u64,
}

impl Latin {
    pub fn new(seed: u64, paths: u64, dimensions: usize) -> Self {
        let sizes = replicate_sizes(paths).map(|size| size.max(1));
        let mut generator = Reserved::Scrambles.generator(seed);
        let mut key = |size: u64| Key {
            rounds: generator.next_u64(),
            rotation: generator.random_range(0..size),
        };
        Self { keys: (0..dimensions).map(|_| sizes.map(&mut key)).collect(), sizes }
    }

    /// Takes independent uniform `words` as places within cells, and moves each into its cell.
    pub fn stratify(&self, span: usize, ids: &[u64; TILE], words: &mut [Words; SPAN]) {
        for (lane, id) in ids.iter().enumerate() {
            let replicate = *id as usize % REPLICATES;
            let size = self.sizes[replicate];
            // A spare lane may be past the database's end.
            let index = id / REPLICATES as u64 % size;
            let (bits, width) = (size.next_power_of_two().ilog2(), 1.0 / size as f64);
            for (words, keys) in words.iter_mut().zip(&self.keys[span * SPAN..]) {
                let Key { rounds, rotation } = keys[replicate];
                let mut cell = shuffle(index, rounds, bits);
                while cell >= size {
                    cell = shuffle(cell, rounds, bits);
                }
                cell += rotation;
                cell -= if cell >= size { size } else { 0 };
                let place = cell as f64 * 4_294_967_296.0 + f64::from(words[lane]);
                words[lane] = (place * width) as u32;
            }
        }
    }
}

/// A bijection of the numbers of `bits` bits. Products carry low bits up, and shifts bring them down.
#[inline]
fn shuffle(mut x: u64, key: u64, bits: u32) -> u64 {
    let mask = (1 << bits) - 1;
    for round in 0..4 {
        let key = key.rotate_left(16 * round);
        x = x.wrapping_add(key).wrapping_mul(key >> 23 | 1) & mask;
        x ^= x >> bits.div_ceil(2).max(1);
    }
    x
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_replicate_has_one_path_in_each_cell_of_each_coordinate() {
        for paths in [5, 64, 1000, 32 * 257 + 3] {
            let (latin, mut cells) = (Latin::new(3, paths, SPAN), BTreeSet::new());
            for id in 0..paths {
                let mut words = [[1 << 31; TILE]; SPAN];
                latin.stratify(0, &[id; TILE], &mut words);
                let size = (paths - id % 32).div_ceil(32);
                cells
                    .extend((0..SPAN).map(|k| (id % 32, k, (u64::from(words[k][0]) * size) >> 32)));
            }
            assert_eq!(cells.len() as u64, paths * SPAN as u64);
        }
    }
}
