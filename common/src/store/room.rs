//! Makes room for `gc`'s [notice](super::notice) in a store that is full.
//!
//! Jobs cannot be warned off, but neither can they write. So garbage goes a little at a time, each time after
//! a look at what jobs need, and only until the notice fits.

use std::collections::VecDeque;

use super::garbage::turn;
use super::{Folder, Garbage, Heap, Horizon, Object, Retention, Store};
use crate::Result;

/// What is left of the garbage that was found, in an order in which it may go.
pub(super) struct Scraps<'a> {
    heaps: VecDeque<(&'a Heap, Vec<Object>)>,
    /// How many objects go next. It doubles, for a store that is far over its quota.
    batch: usize,
}

impl<'a> Scraps<'a> {
    /// What no job can read comes first.
    pub fn of(found: &'a Garbage) -> Self {
        let mut heaps: Vec<_> =
            found.heaps.iter().map(|heap| (heap, heap.objects.clone())).collect();
        heaps.sort_by_key(|(heap, _)| heap.is_whole_folder());
        heaps.iter_mut().for_each(|(_, objects)| objects.sort_by_key(|object| turn(&object.name)));
        Self { heaps: heaps.into(), batch: 1 }
    }
}

impl Store {
    /// Deletes some scraps and adds them to `gone`, or says that none is left.
    pub(super) async fn make_room(
        &self,
        retention: &Retention,
        scraps: &mut Scraps<'_>,
        gone: &mut Garbage,
    ) -> Result<bool> {
        let Some((heap, mut objects)) = scraps.heaps.pop_front() else { return Ok(false) };
        // The store's own clock is read by writing to it.
        let (now, memory) = (chrono::Utc::now().into(), retention.older_than.unwrap_or_default());
        let usage = self.usage(Horizon { now, grace: retention.grace, memory }).await?;
        let folder = Folder { name: heap.folder.clone(), objects: Vec::new() };
        if let Some(need) = usage.need(&folder) {
            gone.spared.push((folder.name, need.into()));
            return Ok(true);
        }
        let rest = objects.split_off(scraps.batch.min(objects.len()));
        let batch = Heap { folder: folder.name, reason: heap.reason, objects };
        self.delete_heap(&batch).await?;
        gone.heaps.push(batch);
        scraps.batch = scraps.batch.saturating_mul(2);
        if !rest.is_empty() {
            scraps.heaps.push_front((heap, rest));
        }
        Ok(true)
    }
}
