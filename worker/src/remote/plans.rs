//! The plans of the jobs that a worker has lately served.

use std::collections::VecDeque;
use std::sync::Arc;

use sdmc_common::job::Job;
use sdmc_common::plan::{Plan, Stage};
use sdmc_common::{Error, Result};
use sdmc_proto::v1::Claim;
use tokio::sync::Mutex;

use super::Settings;
use super::link::Link;
use crate::Context;

/// A plan holds its grid's axes and its sampler's tables: a few megabytes at most, as a rule.
const KEPT: usize = 32;

/// Scenarios can be far larger, so plans beyond the latest two are kept only within this many bytes.
const KEPT_SCENARIO_BYTES: usize = 128 << 20;

pub(super) struct Plans {
    settings: Settings,
    /// By job id, the latest used first.
    recent: Mutex<VecDeque<(String, Context)>>,
}

impl Plans {
    pub fn new(settings: Settings) -> Self {
        Self { settings, recent: Mutex::default() }
    }

    /// What a claimed task needs, or `None` if its job is not to be had just now.
    pub async fn find(
        &self,
        link: &Link,
        job: &str,
        claim: &Claim,
    ) -> Result<Option<(Context, Stage)>> {
        let store = link.join(None).await?.store;
        let stage_of = |context: &Context| {
            context
                .plan
                .stages()
                .into_iter()
                .find(|stage| stage.folder == claim.folder && claim.index < stage.tasks)
        };
        // Held while a job is fetched, so that its other tasks wait for the same plan.
        let mut recent = self.recent.lock().await;
        let place =
            recent.iter().position(|(id, context)| id == job && stage_of(context).is_some());
        let mut context = match place.and_then(|place| recent.remove(place)) {
            Some((_, context)) => context,
            None => {
                let Some(source) = link.job(job).await else { return Ok(None) };
                let plan = crate::compute::compute(move || Plan::new(Job::parse(&source)?)).await?;
                Context::new(Arc::new(plan), store.clone(), self.settings.level)
                    .stalling(self.settings.stall.clone())
            }
        };
        // A new coordinator may have brought a new store.
        context.store = store;
        recent.push_front((job.into(), context.clone()));
        recent.truncate(KEPT);
        while recent.len() > 2 && scenario_bytes(&recent) > KEPT_SCENARIO_BYTES {
            recent.pop_back();
        }
        let stage = stage_of(&context).ok_or_else(|| {
            Error::unavailable(format!(
                "the worker {} plans this job otherwise than the coordinator",
                self.settings.name
            ))
        })?;
        Ok(Some((context, stage)))
    }
}

fn scenario_bytes(plans: &VecDeque<(String, Context)>) -> usize {
    plans.iter().map(|(_, context)| context.plan.memory()).sum()
}
