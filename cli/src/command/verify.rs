//! `verify`.

use sdmc_common::store::{Damage, folder_of};
use sdmc_common::{Error, ErrorKind, Result};
use sdmc_worker::{Verdict, Verifier};

use super::inspect::existing_store;
use crate::arguments::{JobFile, Verify};
use crate::logging::Logging;
use crate::progress::Meter;
use crate::signals::Signals;
use crate::text::{self, bytes, count, counted, table};

/// For each folder.
const DAMAGE_SHOWN: usize = 20;

pub async fn verify(arguments: Verify, logging: &Logging) -> Result<()> {
    arguments.cpu.start()?;
    let job = arguments.job.as_ref().map(JobFile::read).transpose()?;
    let store = existing_store(&arguments.store).await?;
    let meter = || Meter::new(logging);
    let verifier = Verifier::new(&store, arguments.repair.then_some(arguments.cpu.simd), &meter);
    let work = async {
        match job {
            Some((source, plan)) => verifier.job(&source, plan).await,
            None => verifier.all().await,
        }
    };
    let verdicts = Signals::catch()?.unless_stopped("run the command again", work).await?;
    if let Some(job) = arguments.job.as_ref().filter(|_| verdicts.is_empty()) {
        let (root, job) = (store.root(), job.path.display());
        return Err(Error::failed(format!("{root} holds nothing of {job}")));
    }
    text::print(&describe(&verdicts))?;

    let damaged: Vec<&Verdict> =
        verdicts.iter().filter(|verdict| !verdict.audit.damage.is_empty()).collect();
    if damaged.is_empty() {
        return Ok(());
    }
    let remedy = if damaged.iter().all(|verdict| folder_of(&verdict.audit.folder).is_none()) {
        "a coordinator's record of a job cannot be recomputed: delete it, and submit the job again"
    } else if !arguments.repair && damaged.iter().any(|verdict| verdict.has_job) {
        "the same command with --repair recomputes what is damaged"
    } else {
        "`sdmc verify JOB --repair` recomputes a folder of that job; or delete the folder, and a run will"
    };
    let places = counted(damaged.len() as u64, "folder");
    let message = format!("{} has damage in {places}\n  help: {remedy}", store.root());
    Err(Error::new(ErrorKind::Damaged, message))
}

fn describe(verdicts: &[Verdict]) -> String {
    if verdicts.is_empty() {
        return "The store is empty.\n".into();
    }
    let rows = verdicts.iter().map(|Verdict { audit, repaired, .. }| {
        let state = match (audit.damage.is_empty(), repaired.is_empty(), audit.finished) {
            (false, ..) => "DAMAGED",
            (_, false, _) => "repaired",
            (.., false) => "sound, unfinished",
            _ => "sound",
        };
        vec![audit.folder.clone(), count(audit.objects), bytes(audit.bytes), state.into()]
    });
    let mut text = table(&["folder", "objects", "read", "state"], rows);
    for verdict in verdicts {
        text += &list("Repaired: ", &verdict.repaired);
        text += &list("", &verdict.audit.damage);
    }
    text
}

fn list(prefix: &str, damage: &[Damage]) -> String {
    let shown = damage.iter().take(DAMAGE_SHOWN);
    let text: String = shown.map(|damage| format!("{prefix}{}\n", damage.message)).collect();
    match damage.len().saturating_sub(DAMAGE_SHOWN) {
        0 => text,
        more => format!("{text}... and {} more in that folder\n", count(more as u64)),
    }
}
