//! Checks the folders of a job or of a whole store, and has their damage repaired.

use std::collections::HashSet;
use std::sync::Arc;

use sdmc_common::Result;
use sdmc_common::format::Manifest;
use sdmc_common::job::Source;
use sdmc_common::plan::{Plan, Stage};
use sdmc_common::store::{Audit, Damage, Store, folder_of, folders_of, job_record, plan_of};
use sdmc_numerics::Level;

use crate::repair::repair;
use crate::{Context, Progress, Share, holding, retrying};

/// How a folder was found, and how it was left.
#[non_exhaustive]
pub struct Verdict {
    /// Its present state.
    pub audit: Audit,
    /// The damage that it no longer has.
    pub repaired: Vec<Damage>,
    /// Whether a job is known that can recompute it.
    pub has_job: bool,
}

/// A pass over a store.
pub struct Verifier<'a, P> {
    store: &'a Store,
    repair: Option<Level>,
    new_progress: &'a dyn Fn() -> P,
    /// The folders that are yet to be checked.
    left: Vec<String>,
    verdicts: Vec<Verdict>,
}

impl<'a, P: Progress> Verifier<'a, P> {
    /// With `repair`, damage is recomputed at that SIMD level, each folder's with a new progress.
    pub fn new(store: &'a Store, repair: Option<Level>, new_progress: &'a dyn Fn() -> P) -> Self {
        Self { store, repair, new_progress, left: Vec::new(), verdicts: Vec::new() }
    }

    /// Checks as much of a job as the store holds.
    pub async fn job(mut self, source: &Source, plan: Plan) -> Result<Vec<Verdict>> {
        for name in retrying(|| self.store.folders_of_job(source, &plan)).await? {
            if !retrying(|| self.store.list(&name)).await?.is_empty() {
                self.left.push(name);
            }
        }
        self.check_plan(plan).await?;
        self.check_unexplained().await?;
        Ok(self.verdicts)
    }

    /// Checks every folder, with the job that made it if the store knows that.
    pub async fn all(mut self) -> Result<Vec<Verdict>> {
        let store = self.store;
        let folders = retrying(|| store.folders()).await?;
        self.left = folders.iter().map(|folder| folder.name.clone()).collect();
        let kept = folders.iter().map(|folder| job_record(&folder.name));
        let submitted = retrying(|| store.submissions()).await?;
        let mut last = None;
        for record in kept.chain(submitted) {
            if self.left.is_empty() {
                break;
            }
            let source = retrying(|| store.kept_job(&record)).await?;
            if source.is_some() && source != last {
                last.clone_from(&source);
                self.check_source(source).await?;
            }
        }
        for folder in &folders {
            if let Some(record) = folder.last_record().filter(|_| self.left.contains(&folder.name))
            {
                let manifest = retrying(|| store.sound_record::<Manifest>(&record)).await?;
                self.check_source(manifest.map(|manifest| manifest.source())).await?;
            }
        }
        self.check_unexplained().await?;
        let place = |name: &str| folders.iter().position(|folder| folder.name == name);
        self.verdicts.sort_by_cached_key(|verdict| place(&verdict.audit.folder));

        let audit = retrying(|| store.audit_ledger()).await?;
        if audit.objects > 0 {
            self.verdicts.push(Verdict { audit, repaired: Vec::new(), has_job: false });
        }
        Ok(self.verdicts)
    }

    /// Checks the folders that no job plans.
    async fn check_unexplained(&mut self) -> Result<()> {
        for folder in std::mem::take(&mut self.left) {
            self.check(&folder, None).await?;
        }
        Ok(())
    }

    /// A job of another version may not parse, or may plan other folders. It then explains none.
    async fn check_source(&mut self, source: Option<Source>) -> Result<()> {
        let Some(source) = source else { return Ok(()) };
        let Ok(plan) = plan_of(source).await else { return Ok(()) };
        self.check_plan(plan).await
    }

    async fn check_plan(&mut self, plan: Plan) -> Result<()> {
        let plan = Arc::new(plan);
        // `build` makes the database even of a job whose sweep needs none.
        for stages in [plan.database_stages(), plan.stages()] {
            for folder in folders_of(&stages) {
                if let Some(place) = self.left.iter().position(|left| *left == folder) {
                    self.left.remove(place);
                    self.check(&folder, Some((&plan, &stages))).await?;
                }
            }
        }
        Ok(())
    }

    async fn check(&mut self, folder: &str, job: Option<(&Arc<Plan>, &[Stage])>) -> Result<()> {
        let store = self.store;
        let mut in_folder = job.map_or(Vec::new(), |(_, stages)| stages.to_vec());
        in_folder.retain(|stage| folder_of(&stage.folder) == Some(folder));
        tracing::debug!("checking {folder}");
        let mut audit = retrying(|| store.audit(folder, &in_folder)).await?;
        let mut repaired = audit.damage.clone();
        // A task whose record stands counts as done whatever stops it, so a second pass without
        // the records is what finds a missing input or reports a full disk.
        for sparing in [true, false] {
            let Some(level) = self.repair.filter(|_| !audit.damage.is_empty()) else { break };
            // The job's next run writes its copy again.
            if audit.damage.iter().any(|damage| damage.record == job_record(folder)) {
                retrying(|| store.delete(vec![job_record(folder)])).await?;
            }
            // Trades that are not this job's tasks are priced again by whichever job next needs them.
            if folder.starts_with("trades/") {
                let records = audit.damage.iter().map(|damage| damage.record.clone());
                let is_planned = |record: &String| in_folder.iter().any(|stage| stage.has(record));
                let others: Vec<String> = records.filter(|record| !is_planned(record)).collect();
                retrying(|| store.delete(others.clone())).await?;
            }
            if let Some((plan, stages)) = job {
                tracing::info!("repairing {folder}");
                let context = Context::new(plan.clone(), store.clone(), level);
                let mut progress = (self.new_progress)();
                let work = repair(&context, stages, &audit, sparing, &mut progress);
                holding(store, Share::Repair, stages, work).await?;
            }
            audit = retrying(|| store.audit(folder, &in_folder)).await?;
        }
        let left: HashSet<&str> = audit.damage.iter().map(|damage| &*damage.record).collect();
        repaired.retain(|damage| !left.contains(&*damage.record));
        self.verdicts.push(Verdict { audit, repaired, has_job: job.is_some() });
        Ok(())
    }
}
