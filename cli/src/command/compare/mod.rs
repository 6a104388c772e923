//! `compare`: estimators side by side, by their variance over independent samples and their time.

mod figures;
mod table;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sdmc_common::job::{Job, Source, Variant, scattered};
use sdmc_common::plan::{Plan, Step};
use sdmc_common::store::{Location, Store};
use sdmc_common::{Error, Result};
use sdmc_numerics::{Level, Point};
use sdmc_worker::{Context, retrying, run_locally};

use crate::arguments::{Compare, Cpu};
use crate::signals::Signals;
use crate::text;
use figures::Trial;

pub async fn compare(arguments: Compare) -> Result<()> {
    Cpu { threads: Some(arguments.threads), simd: Level::best() }.start()?;
    let (job, variants) = Job::variants(&Source::read(&arguments.job.path)?)?;
    let numbers = choose_points(&job, &variants, arguments.points.into());
    let points: Arc<[Point]> = job.points(numbers.iter().copied())?.into();
    let scratch = tempfile::tempdir()
        .map_err(|error| Error::failed(format!("cannot make a temporary folder: {error}")))?;
    let location = arguments.store.clone().unwrap_or_else(|| scratch.path().display().to_string());
    let location: Location = location.parse().map_err(|error: Error| error.during("--store"))?;

    let work = async {
        let mut bench =
            Bench { store: retrying(|| Store::create(&location)).await?, times: HashMap::new() };
        let mut trials = Vec::new();
        for Variant { name, job, .. } in variants {
            match job {
                Ok(job) => {
                    trials.push(bench.try_out(name, job, &points, arguments.replications).await?)
                }
                Err(error) => tracing::warn!("leaving out {name}: {error}"),
            }
        }
        Ok(trials)
    };
    let trials = Signals::catch()?.unless_stopped("nothing was written", work).await?;
    let cases = figures::cases(&job, &numbers, &trials);
    text::print(&match arguments.json {
        true => format!("{:#}\n", table::json(&cases, arguments.replications)),
        false => table::text(&cases, arguments.replications, arguments.threads),
    })
}

/// A small sweep's points, or some of a larger one's. An anchor has no sampling error to compare.
fn choose_points(job: &Job, variants: &[Variant], count: u64) -> Vec<u64> {
    let grid = &job.sweep.grid;
    let designs = || variants.iter().filter_map(|variant| variant.job.as_ref().ok()?.design().ok());
    let mut numbers = scattered(grid.points(), 4096);
    numbers.sort_unstable();
    let mut others = numbers.clone();
    others.retain(|&number| !designs().any(|design| design.anchors.contains(&grid.at(number))));
    let pool = if others.len() as u64 >= count { others } else { numbers };
    let (size, count) = (pool.len(), pool.len().min(count as usize));
    (0..count).map(|part| pool[(2 * part + 1) * size / (2 * count)]).collect()
}

/// A store, and how long each stage took to fill its folder there. Estimators share stages, and each is
/// charged for all that it needs.
struct Bench {
    store: Store,
    /// Nothing, if some of the stage was there already.
    times: HashMap<String, Option<Duration>>,
}

impl Bench {
    async fn try_out(
        &mut self,
        name: String,
        job: Job,
        points: &Arc<[Point]>,
        count: u32,
    ) -> Result<Trial> {
        tracing::info!("trying {name}");
        let plan = Arc::new(Plan::new(job)?);
        let context = Context::new(plan.clone(), self.store.clone(), Level::best());
        let mut set_up = Some(Duration::ZERO);
        let is_sampled = plan.job.design().is_ok();
        for stage in
            plan.stages().into_iter().take_while(|stage| is_sampled && stage.step != Step::Sample)
        {
            if !self.times.contains_key(&stage.folder) {
                let is_new = retrying(|| self.store.committed(&stage)).await?.is_empty();
                let start = Instant::now();
                run_locally(&context, std::slice::from_ref(&stage), &mut ()).await?;
                self.times.insert(stage.folder.clone(), is_new.then(|| start.elapsed()));
            }
            set_up = set_up.zip(self.times[&stage.folder]).map(|(sum, time)| sum + time);
        }
        let replications = context.replicate(points.clone(), count).await?;
        Ok(Trial { name, plan, set_up, replications })
    }
}
