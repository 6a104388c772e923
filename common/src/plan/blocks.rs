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

    /// As few blocks of at most about `size` as will do, evened out, each a multiple of `unit`.
    pub(super) fn even(total: u64, size: u64, unit: u64) -> Self {
        Self::of_size(total, total.div_ceil(total.div_ceil(size.max(1))).next_multiple_of(unit))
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
