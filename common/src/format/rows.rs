//! Sorted paths as packed rows, which can be searched and cut without decoding them.

use std::ops::Range;

use bytes::Bytes;
use sdmc_numerics::{NominalPath, PathId};
use serde::{Deserialize, Serialize};

use super::sorting::Sorter;
use super::{Position, pages};

/// A row is the id less `first_id` in `id_bytes` bytes, the key and the payoff, all little-endian.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Layout {
    first_id: u64,
    id_bytes: usize,
}

impl Layout {
    /// The narrowest that holds these ids.
    pub fn of(ids: Range<u64>) -> Self {
        let largest = (ids.end - ids.start).saturating_sub(1).max(1);
        Self { first_id: ids.start, id_bytes: largest.ilog2() as usize / 8 + 1 }
    }

    pub fn row_bytes(self) -> usize {
        self.id_bytes + 16
    }

    /// Writes the paths at the start of `room`, and takes that part off it.
    pub fn pack<'a>(
        self,
        paths: impl ExactSizeIterator<Item = &'a NominalPath>,
        room: &mut &mut [u8],
    ) {
        let rows = room.split_off_mut(..paths.len() * self.row_bytes()).unwrap_or_default();
        for (row, path) in rows.chunks_exact_mut(self.row_bytes()).zip(paths) {
            // A copy of fixed size is one instruction. The key overwrites what is too much.
            row[..8].copy_from_slice(&(path.id.0 - self.first_id).to_le_bytes());
            row[self.id_bytes..][..8].copy_from_slice(&path.key.to_le_bytes());
            row[self.id_bytes..][8..16].copy_from_slice(&path.payoff.to_le_bytes());
        }
    }

    #[inline]
    fn unpack(self, row: &[u8]) -> NominalPath {
        let word = |at: usize| {
            let mut word = [0; 8];
            word.copy_from_slice(&row[at..at + 8]);
            u64::from_le_bytes(word)
        };
        NominalPath {
            key: f64::from_bits(word(self.id_bytes)),
            id: PathId(self.first_id + (word(0) & u64::MAX >> (64 - 8 * self.id_bytes))),
            payoff: f64::from_bits(word(self.id_bytes + 8)),
        }
    }
}

/// Paths in the database's order.
pub struct Rows {
    pub(super) layout: Layout,
    pub(super) bytes: Bytes,
}

impl Rows {
    /// Sorts the paths `ids`. It is fastest if they fit a core's cache.
    pub fn sort(paths: &[NominalPath], ids: Range<u64>) -> Self {
        let layout = Layout::of(ids);
        Self::filled(layout, paths.len(), |room| layout.pack(Sorter::default().sort(paths), room))
    }

    /// So many rows, which `fill` [packs](Layout::pack).
    pub(super) fn filled(layout: Layout, rows: usize, fill: impl FnOnce(&mut &mut [u8])) -> Self {
        Self { layout, bytes: pages::filled(rows * layout.row_bytes(), |mut room| fill(&mut room)) }
    }

    pub(super) fn count(&self) -> usize {
        self.bytes.len() / self.layout.row_bytes()
    }

    /// The positions of every `spacing`-th row, from the row `first` on.
    pub fn positions(&self, first: usize, spacing: usize) -> impl Iterator<Item = Position> {
        (first..self.count()).step_by(spacing).map(|row| self.position(row))
    }

    fn position(&self, row: usize) -> Position {
        Position::of(&self.layout.unpack(&self.bytes[row * self.layout.row_bytes()..]))
    }

    /// The paths from the row `first` on.
    pub(super) fn paths_from(&self, first: usize) -> impl Iterator<Item = NominalPath> {
        let (layout, size) = (self.layout, self.layout.row_bytes());
        self.bytes[first * size..].chunks_exact(size).map(move |row| layout.unpack(row))
    }

    /// How many rows come before a position.
    fn count_below(&self, position: Position) -> usize {
        let (mut low, mut high) = (0, self.count());
        while low < high {
            let middle = low.midpoint(high);
            if self.position(middle) < position {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    /// How many rows are below `low`, and those from there on that are below `high`.
    pub fn between(&self, low: Option<Position>, high: Option<Position>) -> (u64, Self) {
        let from = low.map_or(0, |low| self.count_below(low));
        let to = high.map_or(self.count(), |high| self.count_below(high));
        let (layout, size) = (self.layout, self.layout.row_bytes());
        (from as u64, Self { layout, bytes: self.bytes.slice(from * size..to * size) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_ids_survive_at_the_edge_of_every_width() {
        for (count, row_bytes) in
            [(1, 17), (256, 17), (257, 18), (1 << 24, 19), ((1 << 32) + 1, 21), (1 << 40, 21)]
        {
            let path = |key: f64, id| NominalPath { key, id: PathId(id), payoff: 1.0 / key };
            let paths = [path(-0.1, 999 + count), path(0.3, 1000)];
            let rows = Rows::sort(&paths, 1000..1000 + count);
            assert_eq!(rows.bytes.len(), 2 * row_bytes);
            assert_eq!(rows.paths_from(0).collect::<Vec<_>>(), paths);
        }
    }
}
