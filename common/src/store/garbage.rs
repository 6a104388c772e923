//! Finds what a store no longer needs, and deletes it.

use std::collections::{BTreeSet, HashSet};
use std::time::{Duration, SystemTime};

use futures::{StreamExt, TryStreamExt};
use serde_json::Value;

use super::hold::{HOLDS, USES, age};
use super::inventory::DATABASES;
use super::leftovers::is_leftover;
use super::notice::{self, NOTICES};
use super::room::Scraps;
use super::{Blob, Folder, Hold, Horizon, Object, REQUESTS, Store, Usage, folder_of};
use crate::format::Manifest;
use crate::{Outage, Result};

/// Which finished folders go. With neither rule none does, and with both, those that meet both.
pub struct Retention {
    /// Those that no job has used for this long.
    pub older_than: Option<Duration>,
    /// All but these.
    pub keep: Option<BTreeSet<String>>,
    /// How long unfinished work may be silent before it counts as abandoned.
    pub grace: Duration,
}

/// Why something goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A whole folder, which [`Retention::older_than`] names.
    Old,
    /// A whole folder, which [`Retention::keep`] leaves out.
    Unwanted,
    /// A whole folder, whose job was abandoned.
    Unfinished,
    /// Data that no record names, and runs that are merged.
    Orphans,
    /// The files of writes that were killed.
    Leftovers,
    /// Holds, notices and records of use that no longer say anything.
    Marks,
}

/// Objects that go for one reason.
#[non_exhaustive]
pub struct Heap {
    /// The folder that they are in.
    pub folder: String,
    /// Why.
    pub reason: Reason,
    /// The objects.
    pub objects: Vec<Object>,
}

/// What `gc` finds.
#[derive(Default)]
#[non_exhaustive]
pub struct Garbage {
    /// What goes.
    pub heaps: Vec<Heap>,
    /// The folders that are left alone because of a job, each with the cause.
    pub spared: Vec<(String, String)>,
}

impl Heap {
    /// The size of its objects.
    pub fn bytes(&self) -> u64 {
        self.objects.iter().map(|object| object.bytes).sum()
    }

    pub(super) fn is_whole_folder(&self) -> bool {
        matches!(self.reason, Reason::Old | Reason::Unwanted | Reason::Unfinished)
    }
}

impl Garbage {
    fn add(&mut self, folder: &str, reason: Reason, objects: Vec<Object>) {
        if !objects.is_empty() {
            self.heaps.push(Heap { folder: folder.into(), reason, objects });
        }
    }
}

impl Retention {
    fn verdict(&self, folder: &Folder, idle: Duration) -> Option<Reason> {
        match (&self.keep, self.older_than) {
            (Some(keep), _) if keep.contains(&folder.name) => None,
            _ if !folder.is_finished() => Some(Reason::Unfinished),
            (_, Some(limit)) => (idle >= limit).then_some(Reason::Old),
            (Some(_), None) => Some(Reason::Unwanted),
            (None, None) => None,
        }
    }
}

impl Store {
    /// What [`Store::delete_garbage`] would delete. It writes nothing.
    pub async fn find_garbage(&self, retention: &Retention, now: SystemTime) -> Result<Garbage> {
        self.find_rest(retention, now, &Garbage::default()).await
    }

    /// The same once some has `gone`. That leaves folders unfinished which no job is writing to.
    async fn find_rest(
        &self,
        retention: &Retention,
        now: SystemTime,
        gone: &Garbage,
    ) -> Result<Garbage> {
        let (grace, memory) = (retention.grace, retention.older_than.unwrap_or_default());
        let usage = self.usage(Horizon { now, grace, memory }).await?;
        let (mut garbage, mut staying) = (Garbage::default(), Vec::new());
        for folder in self.folders().await? {
            // A cancelled job's last tasks may still commit.
            let is_begun =
                gone.heaps.iter().any(|heap| heap.is_whole_folder() && heap.folder == folder.name);
            let warm = !folder.is_finished() && age(folder.modified(), now) < grace && !is_begun;
            let last_used = usage.last_used(&folder);
            if let Some(need) = usage.need(&folder).or(warm.then_some("it was written to lately")) {
                garbage.spared.push((folder.name.clone(), need.into()));
            } else if let Some(reason) = retention.verdict(&folder, age(last_used, now)) {
                garbage.add(&folder.name, reason, folder.objects);
                continue;
            } else {
                let leftovers = folder.objects.iter().filter(|object| is_leftover(&object.name));
                garbage.add(&folder.name, Reason::Orphans, self.orphans(&folder).await?);
                garbage.add(&folder.name, Reason::Leftovers, leftovers.cloned().collect());
            }
            staying.push((folder.name, last_used));
        }
        self.find_spent_marks(usage, &staying, now, &mut garbage).await?;
        Ok(garbage)
    }

    async fn orphans(&self, folder: &Folder) -> Result<Vec<Object>> {
        let mut named = HashSet::new();
        let mut bodies = futures::stream::iter(folder.records())
            .map(|record| self.sound_record::<Value>(&record.name))
            .buffer_unordered(REQUESTS);
        while let Some(body) = bodies.try_next().await? {
            // There is no telling what a damaged record names.
            let Some(body) = body else { return Ok(Vec::new()) };
            named.extend(Blob::named_in(&body).into_iter().map(|blob| blob.name));
        }
        if let Some(record) = folder.last_record().filter(|_| folder.kind() == DATABASES)
            && let Some(manifest) = self.sound_record::<Manifest>(&record).await?
        {
            let runs = folder.runs();
            named.retain(|name| !name.starts_with(&runs));
            named.extend(manifest.shards.into_iter().map(|shard| shard.name));
        }
        let is_orphan =
            |object: &&Object| Blob::could_be(&object.name) && !named.contains(&object.name);
        Ok(folder.objects.iter().filter(is_orphan).cloned().collect())
    }

    /// `staying` has the folders that are not deleted, each with the time of its last use.
    async fn find_spent_marks(
        &self,
        usage: Usage,
        staying: &[(String, SystemTime)],
        now: SystemTime,
        garbage: &mut Garbage,
    ) -> Result<()> {
        // A record stays while it names a sweep, or is the last to have used a database.
        let tells = |record: &Object, folders: &[String]| {
            staying.iter().any(|(name, last_used)| {
                folders.last() == Some(name)
                    || (folders.contains(name) && record.modified >= *last_used)
            })
        };
        let silent = usage.idle.into_iter().filter(|(record, folders)| !tells(record, folders));
        garbage.add(USES, Reason::Marks, silent.map(|(record, _)| record).collect());
        garbage.add(HOLDS, Reason::Marks, usage.expired);
        let mut notices = self.objects_under(NOTICES).await?;
        notices.retain(|notice| age(notice.modified, now) > notice::LIFE);
        garbage.add(NOTICES, Reason::Marks, notices);
        // Nothing guards these folders, but no write to them takes as long as a hold lives.
        for folder in [USES, HOLDS, NOTICES, "jobs", "coordinators"] {
            let mut leftovers = self.leftovers(folder)?;
            leftovers.retain(|file| age(file.modified, now) > Hold::LIFE);
            garbage.add(folder, Reason::Leftovers, leftovers);
        }
        Ok(())
    }

    /// Deletes what was `found`, as far as it is still garbage once jobs have been warned off, and
    /// returns that. `id` is unique to the process.
    pub async fn delete_garbage(
        &self,
        id: &str,
        retention: &Retention,
        found: &Garbage,
    ) -> Result<Garbage> {
        let folders: Vec<String> = found.heaps.iter().map(|heap| heap.folder.clone()).collect();
        let shown: HashSet<&str> =
            found.heaps.iter().flat_map(|heap| &heap.objects).map(|object| &*object.name).collect();
        let (mut scraps, mut gone) = (Scraps::of(found), Garbage::default());
        loop {
            let deletion = self.under_notice(id, &folders, async |now| {
                let mut garbage = self.find_rest(retention, now, &gone).await?;
                garbage
                    .heaps
                    .retain(|heap| heap.objects.iter().all(|object| shown.contains(&*object.name)));
                for heap in &garbage.heaps {
                    self.delete_heap(heap).await?;
                }
                Ok(garbage)
            });
            match deletion.await {
                Err(error) if error.outage() == Some(Outage::Full) => {
                    if !self.make_room(retention, &mut scraps, &mut gone).await? {
                        return Ok(gone);
                    }
                }
                outcome => {
                    let mut garbage = outcome?;
                    garbage.heaps.append(&mut gone.heaps);
                    return Ok(garbage);
                }
            }
        }
    }

    pub(super) async fn delete_heap(&self, heap: &Heap) -> Result<()> {
        let mut names: Vec<&str> = heap.objects.iter().map(|object| object.name.as_str()).collect();
        names.sort_by_key(|name| turn(name));
        for names in names.chunk_by(|a, b| turn(a) == turn(b)) {
            let (leftovers, objects): (Vec<&str>, _) =
                names.iter().partition(|name| is_leftover(name));
            self.delete(objects.into_iter().map(Into::into).collect()).await?;
            leftovers.into_iter().try_for_each(|name| self.delete_leftover(name))?;
        }
        if heap.is_whole_folder() {
            self.delete_empty_folders(&heap.folder);
        }
        Ok(())
    }
}

/// The order of deletion, in which a job can go on from wherever `gc` is killed. The last stage's
/// record goes first, so that the folder reads as unfinished. Then those that name runs, which are
/// gone already, from the lowest level up; then the other records; and only then the data.
pub(super) fn turn(name: &str) -> u32 {
    let inside = folder_of(name).and_then(|folder| name[folder.len()..].strip_prefix("/tasks/"));
    match inside.and_then(|path| path.split('/').next()) {
        Some("index" | "collect") => 0,
        Some("generate") => 1,
        Some(stage) => {
            let level = stage.strip_prefix("merge-").and_then(|level| level.parse::<u8>().ok());
            1 + u32::from(level.unwrap_or(u8::MAX))
        }
        None => u32::MAX,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_goes_before_its_data_and_a_merge_after_its_inputs() {
        let order = [
            "tasks/index",
            "tasks/generate",
            "tasks/merge-1",
            "tasks/merge-2",
            "tasks/merge",
            "shards",
        ];
        let turns = order.map(|part| turn(&format!("databases/{:032}/{part}/0", 0)));
        assert!(turns.is_sorted_by(|a, b| a < b), "{turns:?}");
    }
}
