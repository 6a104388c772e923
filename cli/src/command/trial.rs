//! Runs a job at a few of its points, and times each part.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sdmc_common::job::Single;
use sdmc_common::plan::{Plan, SinglePlan, Stage, Step};
use sdmc_common::store::{Location, Store};
use sdmc_common::{Error, Result};
use sdmc_numerics::{Level, Point};
use sdmc_worker::{Context, Replication, retrying, run_locally};
use tempfile::TempDir;

/// One estimator's runs.
pub struct Trial {
    pub name: String,
    pub plan: Arc<SinglePlan>,
    /// Its stages' time, unless they were reused.
    pub set_up: Option<Duration>,
    pub replications: Vec<Replication>,
}

/// A folder for a store that is deleted with it.
pub fn scratch_folder() -> Result<TempDir> {
    tempfile::tempdir()
        .map_err(|error| Error::failed(format!("cannot make a temporary folder: {error}")))
}

/// A store, and how long each stage took to fill its folder there. Estimators share stages, and each is
/// charged for all that it needs.
pub struct Bench {
    store: Store,
    pub level: Level,
    /// Nothing, if some of the stage was there already.
    times: HashMap<String, Option<Duration>>,
}

impl Bench {
    pub async fn new(location: &Location, level: Level) -> Result<Self> {
        Ok(Self {
            store: retrying(|| Store::create(location)).await?,
            level,
            times: HashMap::new(),
        })
    }

    pub async fn try_out(
        &mut self,
        name: String,
        job: Single,
        points: &Arc<[Point]>,
        count: u32,
    ) -> Result<Trial> {
        let plan = Arc::new(SinglePlan::new(job)?);
        let context =
            Context::new(Plan::Single(plan.clone()).into(), self.store.clone(), self.level);
        let mut set_up = Some(Duration::ZERO);
        let is_sampled = plan.job.design().is_ok();
        // Only the pilot reads what these two commit.
        let is_needed = |stage: &Stage| {
            plan.job.sweep.target.is_some() || !matches!(stage.step, Step::Ladder | Step::Refine)
        };
        let before =
            plan.stages().into_iter().take_while(|stage| is_sampled && stage.step != Step::Sample);
        for stage in before.filter(is_needed) {
            if !self.times.contains_key(&stage.folder) {
                let is_new = retrying(|| self.store.committed(&stage)).await?.is_empty();
                let start = Instant::now();
                run_locally(&context, std::slice::from_ref(&stage), &mut ()).await?;
                self.times.insert(stage.folder.clone(), is_new.then(|| start.elapsed()));
            }
            set_up = set_up.zip(self.times[&stage.folder]).map(|(sum, time)| sum + time);
        }
        let replications = context.sweeper()?.replicate(points.clone(), count).await?;
        Ok(Trial { name, plan, set_up, replications })
    }
}
