//! Which jobs use which folders, when they last did, and which still need them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::hold::{HOLDS, Need, USES, age};
use super::jobs::{ENDED, SUBMITTED};
use super::{Blob, Folder, Hold, Object, Store, folder_of, folders_of, plan_of};
use crate::Result;
use crate::job::Source;

/// How the present is judged.
#[derive(Clone, Copy)]
pub struct Horizon {
    /// The time.
    pub now: SystemTime,
    /// How long a job that has not handed over its results may be silent.
    pub grace: Duration,
    /// Uses that are older than this may be overlooked.
    pub memory: Duration,
}

/// The uses of a store's folders.
#[derive(Default)]
pub struct Usage {
    folders: BTreeMap<String, Uses>,
    /// Why no folder is known to be free.
    unreadable_job: Option<String>,
    /// The records of jobs that need nothing now, each with its folders.
    pub(super) idle: Vec<(Object, Vec<String>)>,
    /// The holds of dead processes.
    pub(super) expired: Vec<Object>,
}

#[derive(Default)]
struct Uses {
    jobs: BTreeSet<String>,
    last: Option<SystemTime>,
    need: Option<String>,
}

impl Usage {
    /// The names of the job files that have used a folder.
    pub fn jobs(&self, folder: &Folder) -> Vec<&str> {
        let uses = self.folders.get(&folder.name);
        uses.into_iter().flat_map(|uses| &uses.jobs).map(String::as_str).collect()
    }

    /// When a folder was last written to or reused.
    pub fn last_used(&self, folder: &Folder) -> SystemTime {
        let reused = self.folders.get(&folder.name).and_then(|uses| uses.last);
        reused.map_or(folder.modified(), |reused| reused.max(folder.modified()))
    }

    /// Why a folder must stay as it is, if it must.
    pub fn need(&self, folder: &Folder) -> Option<&str> {
        let need = self.folders.get(&folder.name).and_then(|uses| uses.need.as_deref());
        need.or(self.unreadable_job.as_deref())
    }

    fn note(&mut self, folders: &[String], job: &str, time: SystemTime) {
        for folder in folders {
            let uses = self.folders.entry(folder.clone()).or_default();
            uses.jobs.insert(job.into());
            uses.last = uses.last.max(Some(time));
        }
    }

    fn reserve(&mut self, folders: &[String], why: &str) {
        for folder in folders {
            self.folders.entry(folder.clone()).or_default().need.get_or_insert_with(|| why.into());
        }
    }
}

impl Store {
    /// Reads what jobs have said of their needs.
    pub async fn usage(&self, horizon: Horizon) -> Result<Usage> {
        let mut usage = Usage::default();
        // A process updates its job's record before it lets go, so in this order none is missed.
        self.read_holds(horizon, &mut usage).await?;
        self.read_uses(horizon, &mut usage).await?;
        self.read_ledger(horizon, &mut usage).await?;
        Ok(usage)
    }

    async fn read_holds(&self, horizon: Horizon, usage: &mut Usage) -> Result<()> {
        for hold in self.objects_under(HOLDS).await? {
            if age(hold.modified, horizon.now) >= Hold::LIFE {
                usage.expired.push(hold);
            } else if let Some(need) = self.find_record::<Need>(&hold.name).await? {
                usage.reserve(&need.folders, &format!("{} is running", need.job));
            }
        }
        Ok(())
    }

    async fn read_uses(&self, horizon: Horizon, usage: &mut Usage) -> Result<()> {
        for record in self.objects_under(USES).await? {
            let Some(need) = self.sound_record::<Need>(&record.name).await? else { continue };
            usage.note(&need.folders, &need.job, record.modified);
            if need.open && age(record.modified, horizon.now) < horizon.grace {
                usage.reserve(&need.folders, &format!("{} has not finished", need.job));
            } else {
                usage.idle.push((record, need.folders));
            }
        }
        Ok(())
    }

    async fn read_ledger(&self, horizon: Horizon, usage: &mut Usage) -> Result<()> {
        let id = |object: &Object| object.name.rsplit('/').next().unwrap_or_default().to_string();
        let ended: HashMap<String, Object> =
            self.objects_under(ENDED).await?.into_iter().map(|end| (id(&end), end)).collect();
        let mut submissions = self.objects_under(SUBMITTED).await?;
        submissions.sort_by(|a, b| a.name.cmp(&b.name));
        // A scheduled job is the same every night, and is planned once.
        let mut planned: Option<(Source, Option<Vec<String>>)> = None;
        for submission in submissions {
            let file = id(&submission);
            let (job, end) = (file.trim_end_matches(".json"), ended.get(&file));
            let since = end.map(|end| age(end.modified, horizon.now));
            if let Some(end) = end.filter(|_| since < Some(horizon.grace)) {
                let body = self.sound_record::<Value>(&end.name).await?.unwrap_or_default();
                let files = Blob::named_in(&body);
                let folders: Vec<String> =
                    files.iter().filter_map(|file| folder_of(&file.name)).map(Into::into).collect();
                usage.reserve(&folders, &format!("the job {job} may yet be fetched"));
            }
            if since > Some(horizon.memory) {
                continue;
            }
            let mut folders = None;
            if let Some(source) = self.kept_job(&submission.name).await? {
                folders = match planned.take() {
                    Some((earlier, folders)) if earlier == source => folders,
                    _ => plan_of(source.clone()).await.ok().map(|plan| folders_of(&plan.stages())),
                };
                let time = end.unwrap_or(&submission).modified;
                usage.note(folders.as_deref().unwrap_or_default(), &source.name, time);
                planned = Some((source, folders.clone()));
            }
            match (end, folders) {
                (Some(_), _) => {}
                (None, Some(folders)) => {
                    usage.reserve(&folders, &format!("the job {job} has not ended"));
                }
                (None, None) => {
                    usage.unreadable_job =
                        Some(format!("the job {job} has not ended, and cannot be read"));
                }
            }
        }
        Ok(())
    }
}
