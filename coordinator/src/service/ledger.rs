//! Jobs in the store: one record when a job is submitted, and one when it ends. Both are written
//! once, so of two coordinators or two endings, the first stands. A scenario file is kept from the
//! one to the other.

use std::collections::BTreeSet;

use sdmc_common::Result;
use sdmc_common::format::Outcome;
use sdmc_common::job::Source;
use sdmc_common::store::Store;
use serde::{Deserialize, Serialize};

use crate::scheduler::JobId;

const SUBMITTED: &str = "jobs/submitted";
const ENDED: &str = "jobs/ended";
const SCENARIOS: &str = "jobs/scenarios";

/// All that is needed to describe and fetch an ended job, in any later version of the program.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Closure {
    pub name: String,
    pub verdict: Verdict,
    pub stages: Vec<StageCount>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Verdict {
    Done(Box<Outcome>),
    Failed(String),
    Cancelled,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StageCount {
    pub name: String,
    pub tasks: u64,
    pub done: u64,
    pub reused: u64,
}

/// Ids must have passed `check_id`, since they become names.
pub(super) struct Ledger(Store);

impl Ledger {
    pub fn new(store: Store) -> Self {
        Self(store)
    }

    /// Says whether the id is this job's own.
    pub async fn submit(&self, job: &JobId, source: &Source) -> Result<bool> {
        let (record, stem) = (format!("{SUBMITTED}/{job}.json"), format!("{SCENARIOS}/{job}/file"));
        source.save(&self.0, &record, &stem).await
    }

    pub async fn source(&self, job: &JobId) -> Result<Option<Source>> {
        Source::load(&self.0, &format!("{SUBMITTED}/{job}.json")).await
    }

    pub async fn close(&self, job: &JobId, closure: &Closure) -> Result<()> {
        self.0.write_record(&format!("{ENDED}/{job}.json"), closure).await?;
        if let Err(error) = self.0.delete_folder(&format!("{SCENARIOS}/{job}")).await {
            tracing::warn!(%job, "its scenario file stays in the store: {error}");
        }
        Ok(())
    }

    pub async fn closure(&self, job: &JobId) -> Result<Option<Closure>> {
        self.0.find_record(&format!("{ENDED}/{job}.json")).await
    }

    pub async fn ended(&self) -> Result<BTreeSet<JobId>> {
        self.ids(ENDED).await
    }

    pub async fn unfinished(&self) -> Result<Vec<JobId>> {
        Ok(self.ids(SUBMITTED).await?.difference(&self.ended().await?).cloned().collect())
    }

    async fn ids(&self, folder: &str) -> Result<BTreeSet<JobId>> {
        let names = self.0.list(folder).await?;
        let ids = names
            .iter()
            .filter_map(|name| name.strip_prefix(folder)?.strip_prefix('/')?.strip_suffix(".json"));
        Ok(ids.filter(|id| sdmc_proto::check_id(id).is_ok()).map(JobId::from).collect())
    }
}
