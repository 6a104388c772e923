//! `gc`.

use std::collections::BTreeSet;

use sdmc_common::Result;
use sdmc_common::store::{Garbage, Heap, Reason, Retention, plan_of};
use sdmc_worker::retrying;

use super::inspect::existing_store;
use crate::arguments::Gc;
use crate::driver::read_job;
use crate::text::{self, bytes, count, counted, table};

pub async fn gc(arguments: Gc) -> Result<()> {
    let Gc { store, older_than, keep, grace, delete } = arguments;
    let mut jobs = Vec::new();
    for job in &keep {
        let (source, _) = read_job(job, None)?;
        jobs.push((plan_of(source.clone()).await?, source));
    }
    let store = existing_store(&store).await?;
    let mut folders = BTreeSet::new();
    for (plan, source) in &jobs {
        folders.extend(retrying(|| store.folders_of_job(source, plan)).await?);
    }
    let retention = Retention { older_than, keep: (!keep.is_empty()).then_some(folders), grace };
    let found = retrying(|| store.find_garbage(&retention, chrono::Utc::now().into())).await?;
    text::print(&describe(&found))?;
    if found.heaps.is_empty() {
        return text::print("Nothing to delete.\n");
    }
    if !delete {
        let advice = "Nothing was deleted: add --delete to do so";
        return text::print(&format!("Would delete {}. {advice}.\n", total(&found)));
    }
    let id = sdmc_proto::random_id()?;
    let deleted = retrying(|| store.delete_garbage(&id, &retention, &found)).await?;
    for (folder, why) in deleted.spared.iter().filter(|spared| !found.spared.contains(spared)) {
        text::print(&format!("Kept {folder} after all: {why}.\n"))?;
    }
    text::print(&format!("Deleted {}.\n", total(&deleted)))
}

fn describe(garbage: &Garbage) -> String {
    let mut text: String =
        garbage.spared.iter().map(|(folder, why)| format!("Keeping {folder}: {why}.\n")).collect();
    let row = |heap: &Heap| {
        let what = match heap.reason {
            Reason::Old => "all: not used lately",
            Reason::Unwanted => "all: of no kept job",
            Reason::Unfinished => "all: never finished",
            Reason::Orphans => "data that no task needs",
            Reason::Leftovers => "interrupted writes",
            Reason::Marks => "spent marks",
        };
        vec![
            heap.folder.clone(),
            count(heap.objects.len() as u64),
            bytes(heap.bytes()),
            what.into(),
        ]
    };
    if !garbage.heaps.is_empty() {
        text += &table(&["folder", "objects", "size", "what"], garbage.heaps.iter().map(row));
    }
    text
}

fn total(garbage: &Garbage) -> String {
    let objects = garbage.heaps.iter().map(|heap| heap.objects.len() as u64).sum();
    let size = garbage.heaps.iter().map(Heap::bytes).sum();
    format!("{}, {}", counted(objects, "object"), bytes(size))
}
