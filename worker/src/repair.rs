//! Runs again the tasks whose work is damaged. They are pure, so they write the same bytes.

use std::collections::{BTreeSet, HashMap};

use sdmc_common::plan::{Stage, Step};
use sdmc_common::store::{Audit, folder_of};
use sdmc_common::{ErrorKind, Result};

use crate::local::run_each;
use crate::{Context, Count, Progress, retrying, run_locally};

/// `stages` are the job's, in running order: those of the damaged folder and those before them.
/// While `sparing`, sound records stay, so that other jobs never see their tasks undone.
pub(crate) async fn repair(
    context: &Context,
    stages: &[Stage],
    audit: &Audit,
    sparing: bool,
    progress: &mut impl Progress,
) -> Result<()> {
    let mut sound: HashMap<&str, bool> = HashMap::new();
    for damage in &audit.damage {
        *sound.entry(&damage.record).or_insert(true) &= damage.record_is_sound;
    }
    let damaged = |stage: &Stage| -> BTreeSet<u64> {
        (0..stage.tasks).filter(|&index| sound.contains_key(stage.record(index).as_str())).collect()
    };
    let merges = |stage: &Stage| matches!(stage.step, Step::Merge(_));
    let last_merge = stages.iter().rposition(|stage| merges(stage) && !damaged(stage).is_empty());

    for (place, stage) in stages.iter().enumerate() {
        if folder_of(&stage.folder) != Some(&audit.folder) {
            continue;
        }
        // A merge reads a part of every run, and the runs were deleted.
        let feeds_a_merge = (merges(stage) || stage.step == Step::Generate)
            && last_merge.is_some_and(|last| place < last);
        let tasks =
            if audit.merged && feeds_a_merge { (0..stage.tasks).collect() } else { damaged(stage) };
        let redo = async |index| {
            if !sparing || sound.get(stage.record(index).as_str()) == Some(&false) {
                context.store.delete(vec![stage.record(index)]).await?;
            }
            context.run_task(stage, index).await
        };
        let attempt = async |progress: &mut dyn Progress| {
            let mut count =
                Count { stage: &stage.name, tasks: tasks.len() as u64, done: 0, reused: 0 };
            run_each(context, stage, tasks.iter().copied(), &redo, || {
                count.done += 1;
                progress.update(count);
            })
            .await
        };
        match attempt(progress).await {
            // Its inputs were in another folder, which has been deleted.
            Err(error) if error.kind() == ErrorKind::Missing => {
                run_locally(context, &stages[..place], progress).await?;
                attempt(progress).await?;
            }
            outcome => outcome?,
        }
    }
    if audit.merged {
        let runs = context.store.folder(&audit.folder).await?.runs();
        retrying(|| context.store.delete_folder(&runs)).await?;
    }
    Ok(())
}
