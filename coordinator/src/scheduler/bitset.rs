//! A set of task indices, at one bit a task.

/// A subset of `0..bound`.
#[derive(Debug)]
pub(super) struct BitSet {
    words: Vec<u64>,
    bound: u64,
    len: u64,
}

impl BitSet {
    pub fn new(bound: u64) -> Self {
        Self { words: vec![0; bound.div_ceil(64) as usize], bound, len: 0 }
    }

    pub fn bound(&self) -> u64 {
        self.bound
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn contains(&self, index: u64) -> bool {
        index < self.bound && self.words[(index / 64) as usize] & (1 << (index % 64)) != 0
    }

    /// Returns whether the index is in range and new.
    pub fn insert(&mut self, index: u64) -> bool {
        let new = index < self.bound && !self.contains(index);
        if new {
            self.words[(index / 64) as usize] |= 1 << (index % 64);
            self.len += 1;
        }
        new
    }
}
