//! ChaCha8 with the path id as stream and the step as word position.
//!
//! `rand_chacha` defines the values. It computes one stream at a time; this computes one block of
//! every lane's stream at once, which is several times faster for short streams.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::stream::{SPAN, Words};
use crate::arithmetic::TILE;

pub(super) struct Pseudo {
    /// The cipher's constant and key; a block adds its counter and stream.
    state: [u32; SPAN],
}

impl Pseudo {
    pub fn new(seed: u64) -> Self {
        let key = ChaCha8Rng::seed_from_u64(seed).get_seed();
        let bytes = [b"expand 32-byte k".as_slice(), &key].concat();
        let mut state = [0; SPAN];
        for (word, bytes) in state.iter_mut().zip(bytes.as_chunks().0) {
            *word = u32::from_le_bytes(*bytes);
        }
        Self { state }
    }

    /// The body has no inner loop left after unrolling, so the compiler vectorises across lanes.
    #[inline(always)]
    pub fn span(&self, counter: usize, ids: &[u64; TILE], words: &mut [Words; SPAN]) {
        let [mut low, mut high] = [[0; TILE]; 2];
        for lane in 0..TILE {
            (low[lane], high[lane]) = (ids[lane] as u32, (ids[lane] >> 32) as u32);
        }
        for lane in 0..TILE {
            let mut start = self.state;
            (start[12], start[14], start[15]) = (counter as u32, low[lane], high[lane]);
            let mut x = start;
            double_round(&mut x);
            double_round(&mut x);
            double_round(&mut x);
            double_round(&mut x);
            for i in 0..SPAN {
                words[i][lane] = x[i].wrapping_add(start[i]);
            }
        }
    }
}

#[inline(always)]
fn double_round(x: &mut [u32; SPAN]) {
    quarter_round(x, [0, 4, 8, 12]);
    quarter_round(x, [1, 5, 9, 13]);
    quarter_round(x, [2, 6, 10, 14]);
    quarter_round(x, [3, 7, 11, 15]);
    quarter_round(x, [0, 5, 10, 15]);
    quarter_round(x, [1, 6, 11, 12]);
    quarter_round(x, [2, 7, 8, 13]);
    quarter_round(x, [3, 4, 9, 14]);
}

#[inline(always)]
fn quarter_round(x: &mut [u32; SPAN], [a, b, c, d]: [usize; 4]) {
    mix(x, [a, b, d], 16);
    mix(x, [c, d, b], 12);
    mix(x, [a, b, d], 8);
    mix(x, [c, d, b], 7);
}

#[inline(always)]
fn mix(x: &mut [u32; SPAN], [sum, term, target]: [usize; 3], bits: u32) {
    x[sum] = x[sum].wrapping_add(x[term]);
    x[target] = (x[target] ^ x[sum]).rotate_left(bits);
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn every_word_equals_rand_chacha() {
        let ids = std::array::from_fn(|lane| (lane as u64).pow(8));
        for seed in [0, 1, u64::MAX] {
            let mut words = [[0; TILE]; SPAN];
            for counter in [0, 1, 700] {
                Pseudo::new(seed).span(counter, &ids, &mut words);
                for (lane, &id) in ids.iter().enumerate() {
                    let mut reference = ChaCha8Rng::seed_from_u64(seed);
                    reference.set_stream(id);
                    reference.set_word_pos(counter as u128 * 16);
                    for row in &words {
                        assert_eq!(row[lane], reference.next_u32());
                    }
                }
            }
        }
    }
}
