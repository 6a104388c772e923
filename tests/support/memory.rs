//! Runs a job's real tasks in this process, for tests that run very many jobs or bend the store.

use std::sync::Arc;

use bytes::Bytes;
use object_store::memory::InMemory;
use object_store::{ObjectStore, ObjectStoreExt};
use sdmc_common::Result;
use sdmc_common::format::{Manifest, Outcome};
use sdmc_common::job::{Job, Source};
use sdmc_common::plan::{Plan, SinglePlan, Step};
use sdmc_common::store::Store;
use sdmc_numerics::Level;
use sdmc_worker::{Context, run_locally};

use super::tables::{self, Row};

pub fn plan(job: &str) -> Result<Arc<SinglePlan>> {
    Plan::new(Job::parse(&Source::new("job.toml", job))?)?.single("a test").cloned()
}

pub fn whole(plan: &Arc<SinglePlan>) -> Arc<Plan> {
    Plan::Single(plan.clone()).into()
}

/// Blocks on a future. A retry's pause takes no time.
pub fn wait<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
        .block_on(future)
}

pub fn run_over(job: &str, objects: Arc<dyn ObjectStore>) -> Result<Bytes> {
    wait(async {
        let (plan, store) = (plan(job)?, Store::over(objects, "memory").await?);
        run_locally(
            &Context::new(whole(&plan), store.clone(), Level::best()),
            &plan.stages(),
            &mut (),
        )
        .await?;
        let outcome: Outcome = store.record(&plan.stage(Step::Collect), 0).await?;
        store.read_blob(&outcome.file).await
    })
}

/// Runs the first stage alone, so that the runs are in the store and not in memory.
pub fn write_runs(job: &str, objects: Arc<dyn ObjectStore>) {
    wait(async {
        let (plan, store) = (plan(job).unwrap(), Store::over(objects, "memory").await.unwrap());
        let context = Context::new(whole(&plan), store, Level::best());
        run_locally(&context, &[plan.stage(Step::Generate)], &mut ()).await.unwrap();
    });
}

pub fn run(job: &str) -> Vec<Row> {
    tables::rows(run_over(job, Arc::new(InMemory::new())).unwrap())
}

/// The manifest, and the paths of each shard.
pub fn build(job: &str) -> (Manifest, Vec<Vec<tables::StoredPath>>) {
    wait(async {
        let objects = Arc::new(InMemory::new());
        let (plan, store) =
            (plan(job).unwrap(), Store::over(objects.clone(), "memory").await.unwrap());
        let context = Context::new(whole(&plan), store.clone(), Level::best());
        run_locally(&context, &plan.database_stages(), &mut ()).await.unwrap();
        let manifest: Manifest = store.record(&plan.stage(Step::Index), 0).await.unwrap();
        let mut shards = Vec::new();
        for shard in &manifest.shards {
            shards.push(tables::paths(
                objects.get(&shard.name.as_str().into()).await.unwrap().bytes().await.unwrap(),
            ));
        }
        (manifest, shards)
    })
}
