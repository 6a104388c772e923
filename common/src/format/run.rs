//! Stored runs. Only the merge reads them, so they are bare [`Rows`], which cost less than Parquet.

use serde::{Deserialize, Serialize};

use super::rows::Layout;
use super::{Position, Rows};
use crate::Result;
use crate::store::{Blob, Store};

/// Readers fetch whole groups, so groups are small; a record lists them all, so they are few.
const MIN_GROUP_ROWS: usize = 2048;
const MAX_GROUPS: usize = 512;

/// What a record says of a stored run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunFile {
    blob: Blob,
    #[serde(flatten)]
    layout: Layout,
    /// The rows of each group but the last.
    group_rows: usize,
    /// The first position in each group.
    fences: Vec<Position>,
}

impl RunFile {
    /// That of some rows, under a name that starts with `stem`.
    pub fn of(stem: &str, rows: &Rows) -> Self {
        let group_rows = rows.count().div_ceil(MAX_GROUPS).max(MIN_GROUP_ROWS);
        let fences = rows.positions(0, group_rows).collect();
        Self { blob: Blob::of_run(stem, &rows.bytes), layout: rows.layout, group_rows, fences }
    }

    /// Writes the rows that it was made of.
    pub async fn write(&self, store: &Store, rows: &Rows) -> Result<()> {
        store.put_blob(&self.blob, rows.bytes.clone()).await
    }

    /// Counts the rows below `low`, and reads those from there on that are below `high`.
    pub async fn read(
        &self,
        store: &Store,
        low: Option<Position>,
        high: Option<Position>,
    ) -> Result<(u64, Rows)> {
        let groups_below = |position| self.fences.partition_point(|fence| *fence < position);
        let first = low.map_or(0, groups_below).saturating_sub(1);
        let end = high.map_or(self.fences.len(), groups_below);
        let offset = |group: usize| {
            self.blob.bytes.min((group * self.group_rows * self.layout.row_bytes()) as u64)
        };
        let bytes = store.read_range(&self.blob, offset(first)..offset(end)).await?;
        let (below, rows) = Rows { layout: self.layout, bytes }.between(low, high);
        Ok(((first * self.group_rows) as u64 + below, rows))
    }
}
