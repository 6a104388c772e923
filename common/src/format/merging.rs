//! Merges sorted rows.
//!
//! A heap would mispredict several branches for each path. This cuts the order into slices that fit
//! a core's cache, and gathers and sorts each afresh, so a path costs about the same at any size.

use std::ops::Range;

use sdmc_numerics::NominalPath;

use super::rows::Layout;
use super::sorting::{CACHED_PATHS, Sorter};
use super::{Position, Rows};
use crate::Result;

/// Slices end at some of every so many rows, so one strays from its size by at most this for each
/// input, whatever the keys are.
const SPACING: usize = 128;

/// Sorted rows that are to become one sequence.
pub struct Merger(pub Vec<Rows>);

impl Merger {
    /// The paths of all inputs.
    pub fn paths(&self) -> usize {
        self.0.iter().map(Rows::count).sum()
    }

    /// Merges into rows. Every path's id must be among `ids`.
    pub fn into_rows(self, ids: Range<u64>) -> Result<Rows> {
        let (layout, mut outcome) = (Layout::of(ids), Ok(()));
        let rows = Rows::filled(layout, self.paths(), |room| {
            outcome = self.for_each_slice(|sorter, slice| {
                layout.pack(sorter.sort(slice), room);
                Ok(())
            });
        });
        outcome.map(|()| rows)
    }

    /// Hands over the paths in order, `size` at a time but for the last.
    pub fn for_each_batch(
        self,
        size: usize,
        mut take: impl FnMut(&[NominalPath]) -> Result<()>,
    ) -> Result<()> {
        let mut batch = Vec::with_capacity(size);
        self.for_each_slice(|sorter, slice| {
            let mut sorted = sorter.sort(slice);
            while sorted.len() > 0 {
                batch.extend(sorted.by_ref().take(size - batch.len()));
                if batch.len() == size {
                    take(&batch)?;
                    batch.clear();
                }
            }
            Ok(())
        })?;
        if batch.is_empty() { Ok(()) } else { take(&batch) }
    }

    /// The slices ascend, but each is in no order.
    fn for_each_slice(
        &self,
        mut take: impl FnMut(&mut Sorter, &[NominalPath]) -> Result<()>,
    ) -> Result<()> {
        let (mut sorter, mut slice) = (Sorter::default(), Vec::new());
        let mut taken = vec![0; self.0.len()];
        for end in self.cuts().into_iter().map(Some).chain([None]) {
            slice.clear();
            for (input, taken) in self.0.iter().zip(&mut taken) {
                let before = slice.len();
                let is_inside = |path: &NominalPath| end.is_none_or(|end| Position::of(path) < end);
                slice.extend(input.paths_from(*taken).take_while(is_inside));
                *taken += slice.len() - before;
            }
            take(&mut sorter, &slice)?;
        }
        Ok(())
    }

    /// Where each slice after the first starts.
    fn cuts(&self) -> Vec<Position> {
        // The inputs have much the same quantiles, so equal offsets would give clumps.
        let offset = |number: usize| number * SPACING / self.0.len();
        let mut marks: Vec<Position> = (self.0.iter().enumerate())
            .flat_map(|(number, input)| input.positions(offset(number), SPACING))
            .collect();
        marks.sort_unstable();
        marks.into_iter().step_by(CACHED_PATHS / SPACING).skip(1).collect()
    }
}

#[cfg(test)]
mod tests {
    use sdmc_numerics::PathId;
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn slices_stay_small_and_batches_ascend_whether_keys_spread_tie_or_follow_the_ids() {
        let keys: [fn(u64) -> f64; 3] =
            [|id| xxh3_64(&id.to_le_bytes()) as i64 as f64, |_| 1.0, |id| -(id as f64)];
        for key in keys {
            let path = |id| NominalPath { key: key(id), id: PathId(id), payoff: id as f64 };
            let mut paths: Vec<NominalPath> = (0..100_000).map(path).collect();
            let inputs = [0..0, 0..1, 1..30_000, 30_000..40_000, 40_000..100_000]
                .map(|ids| Rows::sort(&paths[ids.start as usize..ids.end as usize], ids));
            let merger = Merger(inputs.into());
            let check = |_: &mut Sorter, slice: &[NominalPath]| {
                assert!(slice.len() <= CACHED_PATHS + 5 * SPACING);
                Ok(())
            };
            merger.for_each_slice(check).unwrap();

            paths.sort_by(|a, b| a.key.total_cmp(&b.key).then(a.id.cmp(&b.id)));
            let mut expected = paths.chunks(3000);
            let check = |batch: &[NominalPath]| {
                assert!(Some(batch) == expected.next());
                Ok(())
            };
            merger.for_each_batch(3000, check).unwrap();
            assert!(expected.next().is_none());
        }
    }
}
