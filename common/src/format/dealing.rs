//! Sorts a chunk, which is too large for a core's cache.
//!
//! Paths are dealt into piles by their keys as they are made, and then each pile is sorted alone.
//! That is a sample sort, with a pile of its own for the keys that equal a bound. So a key that
//! many paths share swells only a pile that needs no sorting.

use std::hint::select_unpredictable;
use std::ops::Range;

use sdmc_numerics::NominalPath;

use super::rows::Layout;
use super::sorting::{CACHED_PATHS, Sorter};
use super::{Position, Rows};

/// The sample has so many paths for each bound, so a pile strays from its size by about an eighth.
const OVERSAMPLING: usize = 64;

/// So many searches run side by side, since each step of one waits for a load.
const BATCH: usize = 4;

/// Paths in ranges of keys. It keeps its space from one sort to the next.
#[derive(Default)]
pub struct Piles {
    /// Keys' ordinals, ascending to the largest there is. Their number is a power of two.
    bounds: Vec<u64>,
    /// For each bound, the paths between the one before and it, and those at it, all in order of id.
    piles: Vec<[Vec<NominalPath>; 2]>,
    sorter: Sorter,
}

impl Piles {
    /// Sorts the paths `ids`, which `make` gives in order of id, `step` at a time. It is fastest if
    /// the first few are typical of all.
    pub fn sort(
        &mut self,
        ids: Range<u64>,
        step: u64,
        make: impl Fn(Range<u64>) -> Vec<NominalPath>,
    ) -> Rows {
        let paths = (ids.end - ids.start) as usize;
        if paths <= CACHED_PATHS {
            return Rows::sort(&make(ids.clone()), ids);
        }
        let count = paths.div_ceil(CACHED_PATHS).next_power_of_two();
        self.lay_out(&make(ids.start..ids.start + (count * OVERSAMPLING) as u64), count, paths);
        for start in ids.clone().step_by(step as usize) {
            self.deal(&make(start..ids.end.min(start + step)));
        }
        self.collect(Layout::of(ids), paths)
    }

    /// Makes `count` ranges that share the sample evenly, with room for about `paths` in all.
    fn lay_out(&mut self, sample: &[NominalPath], count: usize, paths: usize) {
        let mut keys: Vec<u64> = sample.iter().map(key).collect();
        keys.sort_unstable();
        let bounds = (1..count).map(|pile| keys[pile * keys.len() / count]);
        self.bounds = bounds.chain([u64::MAX]).collect();
        self.piles.resize_with(count, || [Vec::with_capacity(paths / count * 5 / 4), Vec::new()]);
    }

    /// Empties the piles into rows.
    fn collect(&mut self, layout: Layout, paths: usize) -> Rows {
        Rows::filled(layout, paths, |room| {
            for [between, tied] in &mut self.piles {
                layout.pack(self.sorter.sort(between), room);
                between.clear();
                // The next chunk's ties may fall to another bound, so their space is not kept.
                layout.pack(std::mem::take(tied).iter(), room);
            }
        })
    }

    fn deal(&mut self, paths: &[NominalPath]) {
        let (batches, rest) = paths.as_chunks::<BATCH>();
        batches.iter().for_each(|batch| self.deal_batch(batch));
        rest.iter().for_each(|&path| self.deal_batch(&[path]));
    }

    #[inline(always)]
    fn deal_batch<const N: usize>(&mut self, paths: &[NominalPath; N]) {
        let (keys, mut places) = (paths.each_ref().map(key), [0; N]);
        let mut step = self.bounds.len() / 2;
        while step > 0 {
            for (place, key) in places.iter_mut().zip(keys) {
                let is_above = self.bounds[*place + step - 1] < key;
                *place = select_unpredictable(is_above, *place + step, *place);
            }
            step /= 2;
        }
        for ((path, key), place) in paths.iter().zip(keys).zip(places) {
            self.piles[place][usize::from(self.bounds[place] == key)].push(*path);
        }
    }
}

#[inline]
fn key(path: &NominalPath) -> u64 {
    Position::of(path).key_ordinal()
}

#[cfg(test)]
mod tests {
    use sdmc_numerics::PathId;
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn it_agrees_with_a_comparison_sort_whether_keys_spread_tie_or_follow_the_ids() {
        fn spread(id: u64) -> f64 {
            xxh3_64(&id.to_le_bytes()) as i64 as f64
        }
        let keys: [fn(u64) -> f64; 6] = [
            spread,
            |id| spread(id).max(0.0),
            |id| 0.0f64.copysign(spread(id)),
            |id| (spread(id) / 1e17).floor(),
            |_| 1.0,
            |id| -(id as f64),
        ];
        let mut piles = Piles::default();
        for key in keys {
            for count in [1, 16_384, 16_385, 100_003] {
                let path = |id| NominalPath { key: key(id), id: PathId(id), payoff: id as f64 };
                let make = |ids: Range<u64>| ids.map(path).collect::<Vec<_>>();
                let mut expected = make(7..7 + count);
                expected.sort_by(|a, b| a.key.total_cmp(&b.key).then(a.id.cmp(&b.id)));
                let rows = piles.sort(7..7 + count, 5001, make);
                assert!(rows.paths_from(0).eq(expected), "{count}");
            }
        }
    }
}
