//! Draws the stratified ranks, looks up their path ids, and adds up the controls: all that the
//! points of a sweep share.

use std::ops::RangeInclusive;

use futures::{StreamExt, TryStreamExt};
use sdmc_common::format::{Manifest, Piece, Sample, SampleSize, Shard, encode_ids};
use sdmc_common::job::{Design, Single};
use sdmc_common::plan::Step;
use sdmc_common::{Error, Result};
use sdmc_numerics::estimator::{Fitted, Sampled, Stratum, Totals, draw_ranks, fresh_ids};
use sdmc_numerics::{Level, PathId, PathSource, Sampler};

use super::pilot::sample_size;
use super::{Sweeper, steps, sums};

/// Each may hold a whole column of ids.
const SHARDS_AT_ONCE: usize = 8;

/// One sample. A sweep's own is replication 0, and other numbers give independent ones.
pub(crate) struct Drawn {
    pub design: Design,
    pub replication: u32,
    pub strata: Vec<Stratum>,
    pub ids: Vec<PathId>,
    pub totals: Vec<Totals>,
}

pub(super) async fn run(context: &Sweeper) -> Result<Sample> {
    let (size, totals) = (sample_size(context).await?, sums::control_totals(context).await?);
    let Drawn { strata, ids, totals, .. } = Drawn::new(context, size, &totals, 0).await?;
    let bytes = context.compute(move |_| encode_ids(&ids)).await?;
    let stem = format!("{}/sample", context.plan.sweep);
    let rungs = steps::add_up(context, 0).await?;
    Ok(Sample {
        ids: context.store.write_blob(&stem, bytes).await?,
        strata,
        controls: totals,
        rungs,
    })
}

impl Drawn {
    /// `totals` are those of the job's controls.
    pub async fn new(
        context: &Sweeper,
        size: SampleSize,
        totals: &[Totals],
        replication: u32,
    ) -> Result<Self> {
        let mut drawn = Self::several(context, size, totals, replication..=replication).await?;
        drawn.pop().ok_or_else(|| Error::failed("no sample was drawn"))
    }

    /// Some replications, for one reading of the index and the shards.
    pub async fn several(
        context: &Sweeper,
        size: SampleSize,
        totals: &[Totals],
        replications: RangeInclusive<u32>,
    ) -> Result<Vec<Self>> {
        let Sweeper { plan, store, .. } = context;
        let (job, database) = (&plan.job, plan.job.database);
        let design = job.design()?.resized(size.designed_for);
        let mut totals = match design.anchors.len() == job.design()?.anchors.len() {
            true => totals.to_vec(),
            false => job.controls(&design)?.totals_among(&job.controls(job.design()?)?, totals),
        };
        let (order, is_fresh) = (design.order, design.is_fresh);
        let (shards, cells) = match order {
            Some(_) => store
                .record(&plan.stage(Step::Index), 0)
                .await
                .map(|Manifest { shards, cells, .. }| (shards, cells))?,
            None => Default::default(),
        };

        let numbers = replications.clone();
        let draw = move |_: &Sweeper| {
            let whole = || (vec![Stratum::whole(database.paths, size.samples)], Vec::new());
            let (strata, rank_totals) =
                order.map_or_else(whole, |order| order.apply(&cells, size.samples));
            let ranks = |replication| match is_fresh {
                true => fresh_ids(size.samples, replication).collect(),
                false => draw_ranks(&strata, database.seed, replication),
            };
            Ok((numbers.flat_map(ranks).collect::<Vec<u64>>(), strata, rank_totals))
        };
        let (ranks, strata, rank_totals) = context.compute(draw).await?;
        totals.extend(rank_totals);
        let ids = match order {
            Some(_) => ids_at(context, &shards, ranks).await?,
            None => ranks.into_iter().map(PathId).collect(),
        };
        let one = |(replication, ids): (u32, &[PathId])| Self {
            design: design.clone(),
            replication,
            strata: strata.clone(),
            ids: ids.to_vec(),
            totals: totals.clone(),
        };
        Ok(replications.zip(ids.chunks(size.samples as usize)).map(one).collect())
    }

    /// Fits the controls, and hands the estimator to `work`. It belongs on a compute thread.
    pub fn fit<T>(&self, context: &Sweeper, work: impl FnOnce(&Fitted) -> Result<T>) -> Result<T> {
        self.fit_on(&context.plan.job, context.source(), context.level, work)
    }

    /// The same for any job, given its paths.
    pub fn fit_on<T>(
        &self,
        job: &Single,
        source: &PathSource,
        level: Level,
        work: impl FnOnce(&Fitted) -> Result<T>,
    ) -> Result<T> {
        let (design, database) = (&self.design, &job.database);
        let fresh = design.is_fresh.then(|| job.sweep_source(Sampler::Pseudo, level));
        let ranks = (design.order.filter(|order| order.rank_control))
            .map(|_| draw_ranks(&self.strata, database.seed, self.replication));
        let controls = job.controls(design)?;
        let sampled = Sampled {
            request: &job.sweep.request,
            sampler: database.sampler,
            strata: &self.strata,
            source: fresh.as_ref().unwrap_or(source),
            sample: &self.ids,
            is_fresh: design.is_fresh,
            uses_order: design.uses_order(),
            ranks: ranks.as_deref(),
            controls: &controls,
            totals: &self.totals,
        };
        work(&sampled.fit())
    }
}

/// The path ids at some ranks of the database.
async fn ids_at(context: &Sweeper, shards: &[Shard], ranks: Vec<u64>) -> Result<Vec<PathId>> {
    let sort = |_: &Sweeper| {
        let mut wanted: Vec<(u64, usize)> = ranks.into_iter().zip(0..).collect();
        wanted.sort_unstable();
        Ok(wanted)
    };
    let wanted = context.compute(sort).await?;
    let mut ids = vec![PathId::default(); wanted.len()];
    let below = |rank: u64| wanted.partition_point(|&(other, _)| other < rank);
    let lookups = (0..).zip(shards).map(|(index, shard)| {
        let in_shard = below(shard.first_rank)..below(shard.first_rank + shard.rows);
        look_up(context, index, shard, &wanted[in_shard])
    });
    let mut found =
        futures::stream::iter(lookups.collect::<Vec<_>>()).buffer_unordered(SHARDS_AT_ONCE);
    while let Some(pairs) = found.try_next().await? {
        pairs.into_iter().for_each(|(place, id)| ids[place] = id);
    }
    Ok(ids)
}

/// The path ids at some ranks of one shard, each with its place in the sample.
async fn look_up(
    context: &Sweeper,
    index: u64,
    shard: &Shard,
    wanted: &[(u64, usize)],
) -> Result<Vec<(usize, PathId)>> {
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let Sweeper { plan, store, .. } = context;
    let piece: Piece = store.record(&plan.stage(Step::Merge(plan.tree.levels())), index).await?;
    let rows: Vec<u64> = wanted.iter().map(|(rank, _)| rank - shard.first_rank).collect();
    let selection = piece.file.fetch_ids(store, &rows).await?;
    let ids = context.compute(move |_| selection.ids_at(&rows)).await?;
    Ok(wanted.iter().map(|&(_, place)| place).zip(ids).collect())
}
