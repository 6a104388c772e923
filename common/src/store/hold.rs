//! How a job keeps `gc` from its folders.
//!
//! A job writes its hold and then looks for [notices](super::notice); `gc` writes its notice and
//! then looks for holds. Whichever comes second sees the other, and gives way.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::{Store, folders_of};
use crate::Result;
use crate::job::Source;
use crate::plan::Stage;

/// One record for each running process.
pub(super) const HOLDS: &str = "holds";

/// One record for each job, which outlasts its processes.
pub(super) const USES: &str = "uses";

/// Thousands of tasks may start at once, and some clouds allow an object one write a second.
const USE_PRECISION: Duration = Duration::from_secs(60);

/// The body of both records. Their times are the store's own.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Need {
    /// The job file's name.
    pub job: String,
    pub folders: Vec<String>,
    /// Whether the job has yet to hand over its results.
    pub open: bool,
}

/// A process's claim on the folders of some stages.
pub struct Hold<'a> {
    store: &'a Store,
    name: String,
    need: Need,
    source: Option<&'a Source>,
}

impl<'a> Hold<'a> {
    /// How often a hold is to be renewed.
    pub const RENEWAL: Duration = Duration::from_secs(20);

    /// A hold of this age is that of a dead process.
    pub(super) const LIFE: Duration = Duration::from_secs(120);

    /// Writes nothing yet. `id` is unique to the process. With no `source` the work is upkeep,
    /// which does not count as a use of the folders.
    pub fn new(store: &'a Store, id: &str, source: Option<&'a Source>, stages: &[Stage]) -> Self {
        let job = source.map_or("a repair", |source| &source.name).into();
        let need = Need { job, folders: folders_of(stages), open: true };
        Self { store, name: format!("{HOLDS}/{id}.json"), need, source }
    }

    /// Once this returns, nothing in the folders is deleted while the hold is renewed.
    pub async fn take(&self) -> Result<()> {
        self.store.replace_record(&self.name, &self.need).await?;
        self.store.await_deletions(&self.need.folders).await?;
        self.note_use().await?;
        match (self.source, self.need.folders.last()) {
            (Some(source), Some(folder)) => self.store.keep_job(folder, source).await,
            _ => Ok(()),
        }
    }

    /// Shows that the process lives.
    pub async fn renew(&self) -> Result<()> {
        self.store.replace_record(&self.name, &self.need).await?;
        self.note_use().await
    }

    /// Ends the hold. Unless the job is `over`, its folders are kept for `gc`'s period of grace,
    /// since its next task may be waiting in a queue.
    pub async fn release(&self, over: bool) -> Result<()> {
        if over && let Some(record) = self.use_record() {
            self.store.replace_record(&record, &Need { open: false, ..self.need.clone() }).await?;
        }
        self.store.delete(vec![self.name.clone()]).await
    }

    fn use_record(&self) -> Option<String> {
        let folder = self.source.and(self.need.folders.last())?;
        Some(format!("{USES}/{}.json", folder.replace('/', "-")))
    }

    async fn note_use(&self) -> Result<()> {
        let Some(record) = self.use_record() else { return Ok(()) };
        let earlier = self.store.find_record::<Need>(&record).await.ok().flatten();
        if earlier.is_some_and(|earlier| earlier.open)
            && let Some(then) = self.store.modified(&record).await?
            && let Some(now) = self.store.modified(&self.name).await?
            && age(then, now) < USE_PRECISION
        {
            return Ok(());
        }
        self.store.replace_record(&record, &self.need).await
    }
}

/// Zero for a time that is yet to come.
pub(super) fn age(then: SystemTime, now: SystemTime) -> Duration {
    now.duration_since(then).unwrap_or_default()
}
