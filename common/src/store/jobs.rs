//! The job files that a store keeps, from which its folders can be explained and recomputed.

use super::Store;
use crate::job::{Job, Source};
use crate::plan::Plan;
use crate::{Error, ErrorKind, Result};

/// A coordinator's records of its jobs.
pub(super) const SUBMITTED: &str = "jobs/submitted";
pub(super) const ENDED: &str = "jobs/ended";

/// The copy of the job whose last stage commits to a folder.
pub fn job_record(folder: &str) -> String {
    format!("{folder}/job.json")
}

/// Checking ten million points takes seconds, which the async threads cannot spare.
pub async fn plan_of(source: Source) -> Result<Plan> {
    let planning = tokio::task::spawn_blocking(move || Plan::new(Job::parse(&source)?));
    planning.await.map_err(Error::failed)?
}

impl Store {
    /// The records in which coordinators keep their jobs' files.
    pub async fn submissions(&self) -> Result<Vec<String>> {
        self.list(SUBMITTED).await
    }

    /// Reads the job in a submission or a [`job_record`], unless it is absent or damaged.
    pub async fn kept_job(&self, record: &str) -> Result<Option<Source>> {
        match Source::load(self, record).await {
            Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
            other => other,
        }
    }

    pub(super) async fn keep_job(&self, folder: &str, source: &Source) -> Result<()> {
        let record = job_record(folder);
        if self.modified(&record).await?.is_none() {
            source.save(self, &record, &format!("{folder}/scenarios")).await?;
        }
        Ok(())
    }
}
