//! A range of paths or points, cut into tasks.

use std::ops::Range;

/// `0..total` in blocks of one size; the last may be short.
#[derive(Clone, Copy, Debug)]
pub struct Blocks {
    total: u64,
    size: u64,
}

impl Blocks {
    pub(super) fn of_size(total: u64, size: u64) -> Self {
        Self { total, size: size.clamp(1, total) }
    }

    /// Even blocks of about `size`, each a multiple of `unit`. A few blocks come as the nearest power
    /// of two, so that the usual counts of workers all finish together.
    pub(super) fn even(total: u64, size: u64, unit: u64) -> Self {
        let count = match total.div_ceil(size.max(1)) {
            few @ ..=32 => 1 << (few * 3 / 2).ilog2(),
            many => many,
        };
        Self::of_size(total, total.div_ceil(count).next_multiple_of(unit))
    }

    /// The number of blocks.
    pub fn count(&self) -> u64 {
        self.total.div_ceil(self.size)
    }

    /// The size of a whole block.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// One block.
    pub fn get(&self, index: u64) -> Range<u64> {
        index * self.size..self.total.min((index + 1) * self.size)
    }
}
